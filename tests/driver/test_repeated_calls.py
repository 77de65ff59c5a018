"""A thread keeps its last search's memory for the next, which must never show in a result."""

import gc

import ljmpi
from ljmpi.driver.ledger import Ledger
from ljmpi.methods.batches.batch import forget_trials

CALLS = [
    {"n_atoms": 20, "seed": 0},
    {"n_atoms": 20, "seed": 1},
    {"n_atoms": 20, "seed": 1, "revision": 1},
    {"n_atoms": 20, "seed": 1, "potential": "morse:6"},
    {"n_atoms": 21, "seed": 1, "potential": "morse:6"},
    {"n_atoms": 13, "method": "pure", "box": 1.0},
    {"n_atoms": 13, "method": "pure", "box": 2.0},
    {"n_atoms": 13, "method": "pure", "box": 2.0, "seed": 1},
]


def outcome(settings):
    run = ljmpi.search(trials=3, **settings)
    return [run.trials[name].tolist() for name in ("energy", "evaluations")]


def test_a_call_gives_the_same_bits_whatever_came_before():
    in_a_row = [outcome(settings) for settings in CALLS]
    for settings, expected in zip(CALLS, in_a_row, strict=True):
        forget_trials()
        assert outcome(settings) == expected


def test_a_call_frees_its_bookkeeping_without_the_garbage_collector():
    def ledgers():
        return sum(type(one) is Ledger for one in gc.get_objects())

    gc.disable()
    try:
        before = ledgers()
        ljmpi.search(13, until_known=True)
        assert ledgers() == before
    finally:
        gc.enable()
