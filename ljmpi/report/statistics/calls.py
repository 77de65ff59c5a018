"""What became of a calculator's calls that gave no listed minimum: failed, or set aside."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ljmpi.basics.grouping import grouped
from ljmpi.systems.calls import Call
from ljmpi.systems.records import ABSURD, SUPPORT_ALONE
from ljmpi.systems.run import RunHeader


class SetAside(NamedTuple):
    """Calls that gave an energy, but whose structures are not listed, all for one reason."""

    reason: str
    calls: int
    below_best: int  # how many of them are lower than the best listed minimum
    lowest: float  # their lowest energy


def has_failed(call: Call) -> bool:
    """Whether the calculator gave no answer that can be believed."""
    return not call.usable and call.status != SUPPORT_ALONE


def set_aside(runs: Iterable[RunHeader], best: float | None) -> list[SetAside]:
    """The calls that the search set aside, by reason, with the lowest first.

    `best` is the lowest listed energy. If there is none, every call counts as below it.
    """
    # Runs of one seed start with copies of each other's calls.
    calls = {
        (run.seed, call.energy): call
        for run in runs
        for call in run.calls
        if call.message and len(call.positions) and math.isfinite(call.energy)
    }
    found = []
    for reason, alike in grouped(calls.values(), _reason).items():
        energies = [call.energy for call in alike]
        below = sum(best is None or energy < best for energy in energies)
        found.append(SetAside(reason, len(alike), below, min(energies)))
    return sorted(found, key=lambda group: group.lowest)


def _reason(call: Call) -> str:
    return f"absurd: {call.message}" if call.status == ABSURD else call.message
