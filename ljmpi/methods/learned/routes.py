"""Which of the two searches a calculator gets: on a fitted guide, or on the learned model.

The learned model needs the fewest calls, but takes tenths of a second to choose each one, and
has no model of an alloy's order. The guide suits large clusters of metals or noble gases when
calls are quick. Every call's note holds the route, so a resumed run never chooses again.
"""

import math
from collections.abc import Callable, Sequence
from itertools import compress

from ljmpi.basics.errors import InputError
from ljmpi.methods.learned.calculated import RERANK
from ljmpi.systems import System
from ljmpi.systems.calls import Call
from ljmpi.systems.run import RunHeader

GUIDE, LEARNED = "guide", "learned"
UNDECIDED = "undecided"  # while the first calls are being timed, they follow the learned route
MODELS = {GUIDE: "a fitted guide", LEARNED: "the learned model"}
MOST_ATOMS = {GUIDE: 1000, LEARNED: 200}
FEWEST_ATOMS = 50  # smaller clusters often have shapes that no embedded-atom form favours
TIMED_CALLS = 10  # at most: the first may have to load a model, and the computer may be busy
QUICK_CALL = 1.0  # seconds
LEAST_CPU_SHARE = 0.1  # of its wall time: a call that used less has waited for work elsewhere
# These bond by direction or by charge, which an embedded-atom form cannot describe.
NON_METALS = frozenset("H B C N O F Si P S Cl Ge As Se Br Sb Te I At".split())  # noqa: SIM905


def guide_obstacle(system: System) -> str:
    """What keeps this system from the guide, as a phrase; empty if nothing does."""
    if system.support is not None:
        return "a support"
    return "molecules" if system.members else ""


def check_size(system: System, route: str | None = None) -> None:
    """Refuse a system that the route, or with None every route, cannot take."""
    obstacle = guide_obstacle(system)
    if route == GUIDE and obstacle:
        raise InputError(f"--route guide cannot handle {obstacle}: leave it out")
    limit = MOST_ATOMS[LEARNED if obstacle or route == LEARNED else GUIDE]
    if system.n_atoms > limit:
        cause = " and --route learned" if route == LEARNED else obstacle and f" and {obstacle}"
        raise InputError(
            f"{system.formula} has too many atoms: the limit with a calculator{cause} is {limit:,}"
        )


def route_of(calls: Sequence[Call]) -> str:
    """The route that a stored run took."""
    return GUIDE if any(call.note.get("route") == GUIDE for call in calls) else LEARNED


def present_route(run: RunHeader, note: Callable[[str], None]) -> str:
    """The route after the run's calls so far. `note` tells the user why, if that needs saying."""
    system, asked = run.system, run.settings.get("route")
    is_large = system.n_atoms > MOST_ATOMS[LEARNED]
    if run.method == RERANK.name:
        asked = GUIDE if is_large else LEARNED
    route, reason = choose(system, run.calls, asked)
    if reason:
        other = LEARNED if route == GUIDE else GUIDE
        advice = "" if is_large else f". --route {other} overrules that"
        note(f"{system.formula}: searching on {MODELS[route]}, since {reason}{advice}")
    return route


def choose(system: System, calls: Sequence[Call], asked: str | None) -> tuple[str, str]:
    """The route after these calls, which may be UNDECIDED, and why if that is worth saying."""
    if any(call.note.get("route") != UNDECIDED for call in calls):
        return route_of(calls), ""
    if asked:
        return asked, ""
    if system.n_atoms > MOST_ATOMS[LEARNED]:
        return GUIDE, f"the learned model takes at most {MOST_ATOMS[LEARNED]} atoms"
    if system.n_atoms < FEWEST_ATOMS or guide_obstacle(system):
        return LEARNED, ""
    elements = compress(system.potential.elements, system.counts or ())
    if others := sorted(NON_METALS.intersection(elements)):
        return LEARNED, f"a guide describes the bonds of {others[0]} badly"
    seconds = [idle_seconds(call) for call in calls if call.usable]
    quickest = min(seconds, default=math.inf)
    if quickest >= QUICK_CALL and len(seconds) < TIMED_CALLS:
        return UNDECIDED, ""
    return GUIDE if quickest < QUICK_CALL else LEARNED, f"a call takes {quickest:.2g} s"


def idle_seconds(call: Call) -> float:
    """About how long the calculator would have taken for this call on an idle computer.

    That is its CPU time, which other jobs hardly change, unless several cores made the call shorter
    than that, or its work was done out of sight: on a GPU, under srun, or by a server.
    """
    wall = call.seconds - float(call.note.get("search_seconds", 0))
    cpu = float(call.note.get("cpu_seconds", wall))
    return min(wall, cpu) if cpu >= LEAST_CPU_SHARE * wall else wall
