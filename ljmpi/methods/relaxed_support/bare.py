"""The calls of the support alone, whose energy is subtracted from that of every structure.

A rigid support takes one call. One that relaxes takes a relaxation.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ljmpi.basics.errors import LjmpiError
from ljmpi.systems import System
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.records import SUPPORT_ALONE

if TYPE_CHECKING:
    from ljmpi.methods.relaxed_support.relaxation import Relaxation

# Its error enters every energy, so it gets a further step unless its forces are this share of fmax.
TIGHT = 0.2


def support_energy(system: System, calls: Sequence[Call], fmax: float) -> float | None:
    """In eV: 0 with no support, and None while it needs more calls of the support alone."""
    if system.support is None:
        return 0.0
    reference = reference_call(system, calls, fmax)
    return None if reference is None else reference.total_energy


def support_request(system: System, calls: Sequence[Call], fmax: float) -> Request:
    """The next call of the support alone."""
    assert system.support is not None
    if not system.support.relaxes:
        return Request.of_support_alone(system)
    return _relaxation(system, calls, fmax).next_request()


def reference_call(system: System, calls: Sequence[Call], fmax: float) -> Call | None:
    """The call that gives the bare support's energy and positions, or None if there is none yet."""
    assert system.support is not None
    alone = [call for call in calls if call.status == SUPPORT_ALONE]
    if not (alone and system.support.relaxes):
        return next(iter(alone), None)
    if first := next((call for call in calls if len(call.positions)), None):
        # Once it has been subtracted it stays, even if fmax changes.
        return next(call for call in reversed(alone) if call.total_energy == first.support_energy)
    relaxation = _relaxation(system, calls, fmax)
    best = relaxation.best
    assert best is not None
    if not relaxation.converged:
        if not relaxation.can_go_on and calls[-1].status == SUPPORT_ALONE:
            raise LjmpiError(
                f"the support alone has not relaxed in {len(alone)} calls: its largest force is "
                f"{best.largest_free_force(system.support):.2g} eV/A. Give a larger --fmax, or "
                "free fewer of its atoms"
            )
        return None
    is_tight = best.largest_free_force(system.support) <= TIGHT * fmax
    return best if is_tight or sum(map(relaxation.is_converged, alone)) > 1 else None


def _relaxation(system: System, calls: Sequence[Call], fmax: float) -> "Relaxation":
    from ljmpi.methods.relaxed_support.relaxation import Relaxation  # slow to import

    relaxation = Relaxation(0, system, Request.of_support_alone(system), fmax)
    for trial, call in enumerate(calls):
        is_answer = call.status == SUPPORT_ALONE and not relaxation.contradicts(call)
        relaxation.add(trial, call, is_answer)
    return relaxation
