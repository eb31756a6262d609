"""Confidence sequences in closed form. Each errs toward being wide."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from csm._samples import Floats

# Bet sizes for bounds that take the best of several, each at an equal share of eps. Steps of 1.5
# widen a bound by at most 2%, and the smallest size suits 10**13 samples.
_SIZES: Floats = 0.9 / 1.5 ** np.arange(32)


def jeffreys_level(n: int, log_eps: float) -> float:
    """What n KL(observed rate, true rate) ever reaches with probability at most eps.

    The Beta(1/2, 1/2) mixture of likelihoods is at least the greatest likelihood over 2 sqrt(n)
    (Willems, Shtarkov and Tjalkens, 1995), and Ville's inequality applies to the mixture.
    """
    return math.log(2 * math.sqrt(n)) - log_eps


def _implausible(successes: int, n: int, rate: float, level: float) -> bool:
    total = 0.0
    for count, chance in ((successes, rate), (n - successes, 1 - rate)):
        if count:
            total += count * math.log(count / n / chance) if chance else math.inf
    # Each logarithm is off by a few units of 2**-53, plus as many parts of itself.
    return total - n * 2.0**-48 >= level * (1 + 2.0**-40)


def _last_outside(outside: float, inside: float, is_outside: Callable[[float], bool]) -> float:
    for _ in range(44):
        middle = (outside + inside) / 2
        outside, inside = (middle, inside) if is_outside(middle) else (outside, middle)
    return outside


@lru_cache(maxsize=8)  # A verdict and its message ask for the same one.
def rate_interval(successes: int, n: int, log_eps: float) -> tuple[float, float]:
    level = jeffreys_level(n, log_eps)

    def is_outside(rate: float) -> bool:
        return _implausible(successes, n, rate, level)

    seen = successes / n
    return _last_outside(0.0, seen, is_outside), _last_outside(1.0, seen, is_outside)


def plausible_counts(rate: float, n: int, log_eps: float) -> tuple[int, int]:
    """The fewest and the most successes that `rate` gives, at all n, but with probability eps."""
    level = jeffreys_level(n, log_eps)
    counts, mean = range(n + 1), rate * n
    fewest = bisect_left(
        counts, True, key=lambda k: k >= mean or not _implausible(k, n, rate, level)
    )
    beyond = bisect_left(counts, True, key=lambda k: k > mean and _implausible(k, n, rate, level))
    return fewest, beyond - 1


def mean_radius(n: int, squares: float, log_eps: float) -> float:
    """How far the mean of n samples in [0, 1] can be from the true one, either way.

    `squares` is the sum of their squared deviations. For y >= -1 and 0 <= u < 1,
    log(1 + u y) >= u y - psi(u) y**2, with psi(u) = -log(1 - u) - u (Fan, Grama and Liu, 2015).
    So a bet of size u against a mean that is d away has a log wealth of at least
    u n d - psi(u) (squares + n d**2), and the radius is the least d at which a bet is won.
    """
    psi = (-np.log1p(-_SIZES) - _SIZES) * (1 + 1e-9)
    needed = (math.log(2 * len(_SIZES)) - log_eps + psi * squares) / n
    discriminant = _SIZES**2 - 4 * psi * needed
    real = discriminant >= 0
    roots = 2 * needed[real] / (_SIZES[real] + np.sqrt(discriminant[real]))
    return float(roots.min(initial=1.0)) * (1 + 1e-7)


def hoeffding_radius(n: int, variance: float, log_eps: float) -> float:
    """How far, one way, a mean of n sub-Gaussian terms of this variance can be from its own."""
    sizes = _SIZES * 4
    radii = (math.log(len(sizes)) - log_eps) / (n * sizes) + sizes * variance / 2
    return float(radii.min()) * (1 + 1e-9)


def jeffreys_evidence(counts: Floats, n: int, rates: Floats) -> Floats:
    """For each count, a lower bound on the log of the martingale behind `jeffreys_level`."""
    rest = n - counts
    # Raising both probabilities a little allows for the rounding of `rates`, and of this sum.
    hits = counts * np.log(np.maximum(counts, 1) / n / (rates + 2.0**-44))
    misses = rest * np.log(np.maximum(rest, 1) / n / (1 - rates + 2.0**-44))
    evidence: Floats = hits + misses - jeffreys_level(n, 0.0)
    return evidence
