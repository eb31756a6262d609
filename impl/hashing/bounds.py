"""How unlucky uniform hashes can be: the bounds that size tables and merge buffers.

Each holds for finite sizes, and fails with probability at most `alpha` when the hashes of distinct
keys are independent and uniform. All but `bin_headroom` follow Paul Khuong's article on bounds
for Robin Hood hashing (pvk.ca, 2019).
"""

import math
from bisect import bisect_left

from scipy.special import betainc

from impl.hashing._arguments import probability, whole

__all__ = ["bin_headroom", "max_density", "merge_buffer", "run_length", "stream_buffer"]


def run_length(capacity: int) -> float:
    """s(n) = 5 log2(n)^1.5: the longest run of occupied slots that a table of n slots plans for.

    An entry is displaced within its run, so this bounds the largest displacement too.
    """
    return 5 * math.pow(math.log2(whole("capacity", capacity, least=1)), 1.5)


def max_density(capacity: int, alpha: float) -> float:
    """The greatest entries / capacity at which no run is longer than `run_length(capacity)`.

    A long run needs more than s entries to be at home in s slots. That count is binomial, and a
    union bound covers the places where the run could start.
    """
    capacity = whole("capacity", capacity, least=1)
    length = run_length(capacity)
    alpha = probability("alpha", alpha)
    longest = math.floor(length)

    def too_many(entries: int) -> bool:
        risk = capacity * _tail(entries, length / capacity, longest)
        # Strictly, a longer run has ⌊s⌋ + 1 whole slots, and either starts the table or follows a
        # slot that is no entry's home. That count is the greater only for some small tables.
        first = _tail(entries, (longest + 1) / capacity, longest)
        later = _tail(entries, (longest + 1) / max(1, capacity - 1), longest)
        return max(risk, first + (capacity - 1) * math.exp(-entries / capacity) * later) > alpha

    return bisect_left(range(1, capacity + 1), True, key=too_many) / capacity


def merge_buffer(small: int, large: int, alpha: float) -> int:
    """How many entries a run of `small` can get ahead of a run of `large` while they are merged.

    That is `small` times the one-sided two-sample Kolmogorov-Smirnov statistic, whose critical
    value is √((small + large) ln(1/alpha) / (2 small large)). It never exceeds `small`.
    """
    small, large = whole("small", small), whole("large", large)
    surprise = -math.log(probability("alpha", alpha))
    if large == 0:
        return small
    return min(small, math.ceil(math.sqrt(small * (small + large) * surprise / (2 * large))))


def stream_buffer(length: int, alpha: float) -> int:
    """How many entries a sorted stream can get ahead of an exactly uniform one: √(n ln(1/α) / 2).

    The same bound holds for how far it can lag. It is the one-sided Dvoretzky-Kiefer-Wolfowitz
    inequality with Massart's constant (1990).
    """
    length = whole("length", length)
    surprise = -math.log(probability("alpha", alpha))
    return min(length, math.ceil(math.sqrt(length * surprise / 2)))


def bin_headroom(balls: int, bins: int, alpha: float) -> int:
    """The room that each bin needs beyond ⌈balls / bins⌉ for none of them to overflow.

    One bin's load is binomial, and a union bound covers the bins, as in Raab and Steger's "Balls
    into bins" (1998), but with the exact tail in place of its asymptotic form.
    """
    balls, bins = whole("balls", balls), whole("bins", bins, least=1)
    alpha = probability("alpha", alpha)

    def suffices(room: int) -> bool:
        return bins * _tail(balls, 1 / bins, room) <= alpha

    return bisect_left(range(-(-balls // bins), balls), True, key=suffices)


def _tail(trials: int, chance: float, most: int) -> float:
    """Pr[Binomial(trials, chance) > most], by the regularised incomplete beta function.

    A window that is wider than its table gives a `chance` above 1, which counts as 1.
    """
    return float(betainc(most + 1, trials - most, min(chance, 1))) if trials > most else 0.0
