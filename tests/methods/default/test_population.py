"""The long trials of the default search."""

import numpy as np
import pytest

import ljmpi
from benchmarks.methods.unfamiliar_models import MODELS
from ljmpi.energies import plain
from ljmpi.methods.batches.batch import forget_trials
from ljmpi.methods.default import close_packed
from ljmpi.methods.default.ladder import ladder


def first_population(*system, **settings):
    index = ladder(ljmpi.search(*system, trials=1, **settings).system).indices[0]
    return ljmpi.search(*system, trials=3, first_trial=index - 1, **settings)


@pytest.fixture(scope="module")
def spec_of(tmp_path_factory):
    return lambda model: MODELS[model](tmp_path_factory.mktemp("models"))


# Published by Doye, Wales and Simdyankin (2001), and Elliott, Shibuta and Wales (2009).
@pytest.mark.parametrize(
    ("model", "n", "energy"), [("dzugutov", 30, -59.907899), ("fs-fe", 38, -130.964518)]
)
def test_it_finds_what_short_trials_pass_over(spec_of, model, n, energy):
    run = ljmpi.search(n, potential=spec_of(model), trials=700, target=energy)
    assert plain.energy(run.best.positions, run.potential) == pytest.approx(energy, abs=1e-5)


@pytest.mark.parametrize("model", ["fs-fe", "glue-pb", "zetterling-1"])
def test_the_sum_over_near_pairs_has_no_force_at_a_minimum_of_the_whole_sum(
    monkeypatch, spec_of, model
):
    """A walk that may not move only relaxes, in single and then in double precision."""
    start = ljmpi.search(90, potential=spec_of(model), trials=1, revision=2, without="hopping")
    table = close_packed._table(start.system, start.potential, 3, ("moving",), "random")
    table = table | {"starts": 0}
    monkeypatch.setattr(close_packed, "_table", lambda *_: table)
    trials = ljmpi.search(90, source=start, trials=2).trials
    assert trials["energy"][1] == pytest.approx(start.best.energy, abs=1e-6)
    assert trials["evaluations"][1] < 40


@pytest.mark.parametrize(
    ("n", "settings"),
    [(n, {}) for n in (2, 3, 7, 26)]
    + [("Ag5Cu8", {}), ("Ag3Au4Cu5", {}), (12, {"potential": "blj:1.3", "composition": "free"})],
    ids=str,
)
def test_a_population_owes_nothing_to_the_trials_before_it_and_leaves_nothing(n, settings):
    run = first_population(n, seed=5, **settings)
    assert not run.trials["status"].any()
    assert run.trials["evaluations"][1] > 4 * run.trials["evaluations"][::2].mean()
    assert run.system.counts in (None, run.best.counts)
    for row, trial in enumerate(run.trials["index"].tolist()):
        forget_trials()
        alone = ljmpi.search(n, trials=1, first_trial=trial, seed=5, **settings).trials
        for field in ("energy", "evaluations"):
            assert alone[field][0] == run.trials[field][row]


def test_it_starts_from_given_structures_of_another_size():
    run = ljmpi.search(13, source=ljmpi.search(16, trials=2))
    assert run.trials["evaluations"][-1] > 10 * np.median(run.trials["evaluations"])
    assert run.trials["energy"][-1] == pytest.approx(-44.326801, abs=1e-6)


@pytest.mark.parametrize("revision", range(3, close_packed.NEWEST + 1))
def test_the_kernel_and_the_ladder_agree_on_which_trials_are_long(revision):
    rungs = ladder(ljmpi.System.of(3), revision)
    indices = [*range(400), *(rungs.index_of(15) + k for k in (-1, 0, 1))]
    runs = [
        ljmpi.search(3, trials=400, revision=revision),
        ljmpi.search(3, trials=3, first_trial=indices[400], revision=revision),
    ]
    evaluations = np.concatenate([run.trials["evaluations"] for run in runs])
    is_long = evaluations > 20 * np.median(evaluations)
    assert is_long.sum() > 4
    assert is_long.tolist() == (rungs.effort(indices) > 1).tolist()


def test_a_long_search_has_deeper_populations_but_no_dearer_trials():
    rungs = ladder(ljmpi.System.of(90))
    shorter, longer = (np.array(rungs.between(0, trials)) for trials in (10**4, 10**7))
    assert len(longer) > 3 * len(shorter) and longer[-1, 1] > 100 * shorter[-1, 1]
    assert longer[:, 1].sum() / 10**7 < 1.5 * shorter[:, 1].sum() / 10**4
