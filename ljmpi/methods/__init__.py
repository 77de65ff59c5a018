"""The methods, by name. Each says what a trial is, and knows nothing of MPI or files."""

from ljmpi.methods import auto, correction, forward, hopping, multistart
from ljmpi.methods.base import Method

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        auto.AUTO,
        multistart.TWO_PHASE,
        multistart.MODIFIED,
        multistart.PURE,
        hopping.HOPPING,
        forward.FORWARD,
        correction.CORRECTION,
    )
}
