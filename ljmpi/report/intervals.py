"""95% intervals for a success rate."""

import math

Z = 1.959963984540054
TAIL = 0.025


def success_interval(hits: int, trials: int, stopped_at_hit: bool = False) -> tuple[float, float]:
    """Wilson's interval, or the exact geometric one for a run that ended at its first hit."""
    if trials == 0:
        return 0.0, 1.0
    if stopped_at_hit and hits == 1:
        high = 1.0 if trials == 1 else -math.expm1(math.log(TAIL) / (trials - 1))
        return -math.expm1(math.log1p(-TAIL) / trials), high
    middle = hits + Z**2 / 2
    spread = Z * math.sqrt(hits * (trials - hits) / trials + Z**2 / 4)
    low, high = ((middle + sign * spread) / (trials + Z**2) for sign in (-1, 1))
    return (low if hits else 0.0), (high if hits < trials else 1.0)
