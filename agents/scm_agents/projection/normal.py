"""The normal distribution, for compiled code."""

import math

from scm_env.internals import inlined


@inlined
def density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@inlined
def chance_below(z: float) -> float:
    """Φ."""
    return math.erfc(-z / math.sqrt(2)) / 2


@inlined
def quantile(chance: float) -> float:
    """Φ⁻¹, to 10⁻⁶: formula 26.2.23 of Abramowitz and Stegun, and then a step of Newton's method."""
    tail = min(chance, 1 - chance)
    t = math.sqrt(-2 * math.log(tail))
    z = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    z -= (chance_below(z) - tail) / density(z)
    return z if chance < 0.5 else -z


@inlined
def positive_part(mean: float, variance: float) -> tuple[float, float]:
    """The mean and the variance of max(0, X), for a normal X."""
    if variance <= 0:
        return max(mean, 0.0), 0.0
    spread = math.sqrt(variance)
    z = mean / spread
    above, height = chance_below(z), density(z)
    first = z * above + height
    second = above + z * z * above * (1 - above) + z * height * (1 - 2 * above) - height * height
    return max(first, 0.0) * spread, max(second, 0.0) * variance
