"""The compiled loops of every solver.

The lightest load takes just the items of negative weight. An item whose profit and weight have the
same sign offers a trade: taking it (if positive) or putting it back (if negative) gains |p| and
uses |w| of the capacity. An optimal solution makes every trade whose ratio p / w is above some
threshold, none below it, and part of those at it.

Loads are summed over the items taken, never as the lightest load plus the trades, so that a huge
item that stays out of the knapsack costs the others no precision.

In the loops over all items, each `if` compiles to a vector blend, not a branch. Sums start from
the integer 0 so that the same source is exact on fractions and symbols.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload

from impl._inputs import Floats, Indices
from impl._jit import kernel

# The ratio of an item that offers no trade. It is below 0 because a true ratio can underflow to 0.
NO_TRADE = -1.0
# Items handled at a time: their ratios and weights stay in the first-level cache.
BLOCK = 1024
# Park and Miller's generator, with the multiplier that they recommended in 1993, picks the pivots.
MODULUS, MULTIPLIER = 2**31 - 1, 48271

# A threshold, and how much to take of the positive and of the negative items at that ratio.
Cut = tuple[float, float, float]

# Sums may be reordered, which vectorises them. Division stays exact, so ties stay ties.
vectorised = kernel(fastmath={"reassoc"}, error_model="numpy")


@vectorised
def ratio_of(profit: float, weight: float) -> float:
    trades = (profit > 0) if weight > 0 else (profit < 0 and weight < 0)
    return profit / weight if trades else NO_TRADE


@vectorised
def survey(profits: Floats, weights: Floats) -> tuple[float, float, float]:
    """Σ|p|, Σ|w| and the lightest load. A NaN or an infinity shows in the first two."""
    profit: float = 0
    weight: float = 0
    lightest: float = 0
    for i in range(len(weights)):
        profit += abs(profits[i])
        weight += abs(weights[i])
        lightest += weights[i] if weights[i] < 0 else 0
    return profit, weight, lightest


@vectorised
def load_block(profits: Floats, weights: Floats, ratios: Floats, copies: Floats) -> None:
    """Write each item's ratio, and its weight, to scratch space."""
    for i in range(len(weights)):
        ratios[i] = ratio_of(profits[i], weights[i])
        copies[i] = weights[i]


@vectorised
def weigh(
    ratios: Floats, weights: Floats, low: float, high: float
) -> tuple[float, float, float, float]:
    """Sum the positive weights over `high`, the negative up to `low`, and apart, each at `high`.

    The first two are what any threshold in (low, high] takes from outside that bracket.
    """
    above: float = 0
    below: float = 0
    positive: float = 0
    negative: float = 0
    for i in range(len(ratios)):
        ratio, weight = ratios[i], weights[i]
        plus, minus = (weight, 0) if weight > 0 else (0, weight)
        if ratio > high:
            above += plus
        elif ratio == high:
            positive += plus
            negative += minus
        elif ratio <= low:
            below += minus
    return above, below, positive, negative


def lowest_bit(mask: np.uint64) -> int:
    """The position of the lowest bit that is set."""
    return (int(mask) & -int(mask)).bit_length() - 1


@overload(lowest_bit)
def _lowest_bit_in_one_instruction(mask):  # type: ignore[no-untyped-def]
    return lambda mask: trailing_zeros(mask)


@vectorised
def keep(ratios: Floats, weights: Floats, low: float, high: float, but: float) -> int:
    """Move to the front the items in (low, high] whose ratio is not `but`, and count them."""
    count = 0
    for start in range(0, len(ratios), 64):
        # Vector compares mark 64 items in one word, and only those marked are visited.
        some_ratios, some_weights = ratios[start : start + 64], weights[start : start + 64]
        marked = np.uint64(0)
        for i in range(len(some_ratios)):
            ratio = some_ratios[i]
            wanted = 1 if (low < ratio) & (ratio <= high) & (ratio != but) else 0
            marked |= np.uint64(wanted) << np.uint64(i)
        while marked:
            at = lowest_bit(marked)
            ratios[count], weights[count] = some_ratios[at], some_weights[at]
            count += 1
            marked &= marked - np.uint64(1)
    return count


@vectorised
def gather(
    profits: Floats, weights: Floats, low: float, high: float, ratios: Floats, kept: Floats
) -> tuple[int, int, float]:
    """Copy the items in (low, high] to `ratios` and `kept`, until those might overflow.

    The items at `high` are merged into one of each sign, so that ties take no space. Returns the
    counts of items read and written, and the load of the items outside the bracket.
    """
    read = count = 0
    outside: float = 0
    positive: float = 0
    negative: float = 0
    while read < len(weights):
        size = min(BLOCK, len(weights) - read)
        if count + size + 2 > len(kept):
            break
        new_ratios, new_weights = ratios[count : count + size], kept[count : count + size]
        load_block(
            profits[read : read + size], weights[read : read + size], new_ratios, new_weights
        )
        above, below, plus, minus = weigh(new_ratios, new_weights, low, high)
        outside += above + below
        positive += plus
        negative += minus
        count += keep(new_ratios, new_weights, low, high, high)
        read += size
    for merged in (positive, negative):
        if merged != 0:
            ratios[count], kept[count] = high, merged
            count += 1
    return read, count, outside


@vectorised
def share(left: float, positive: float, negative: float) -> tuple[float, float]:
    """How much to take of the positive and of the negative critical items, to weigh `left`."""
    if left < 0:
        return 0, (left / negative if left > negative else 1)
    return (left / positive if left < positive else 1), 0


@kernel
def quickselect(
    ratios: Floats, weights: Floats, low: float, load: float, capacity: float, state: int
) -> tuple[Cut, bool]:
    """Find the cut among items whose ratios exceed `low`, overwriting them. Others weigh `load`.

    Also returns whether the cut is known to be optimal. If not, it is the nearest to the optimum.
    """
    count = len(ratios)
    while count:
        state = state * MULTIPLIER % MODULUS
        pivot = ratios[state % count]
        ratios, weights = ratios[:count], weights[:count]
        above, below, positive, negative = weigh(ratios, weights, pivot, pivot)
        left = capacity - (load + above + below)
        if left < negative:  # Too heavy even with no trade at the pivot.
            low = pivot
            load += below + negative
            count = keep(ratios, weights, pivot, math.inf, pivot)
        elif left >= positive:  # Every trade at the pivot fits.
            load += above + positive
            count = keep(ratios, weights, low, pivot, pivot)
        else:
            of_positive, of_negative = share(left, positive, negative)
            return (pivot, of_positive, of_negative), True
    return (low, 0.0, 1.0), low == NO_TRADE and load <= capacity


@vectorised
def tally(
    profits: Floats,
    weights: Floats,
    edges: Floats,
    ratios: Floats,
    copies: Floats,
    bins: Indices,
    sums: Floats,
) -> None:
    """Add the weights in (edges[j - 1], edges[j]] to sums[2j] if positive, else to sums[2j + 1].

    The edges ascend to infinity, and number a power of two. The next three arrays are scratch.
    """
    for start in range(0, len(weights), len(bins)):
        stop = min(start + len(bins), len(weights))
        load_block(profits[start:stop], weights[start:stop], ratios, copies)
        for i in range(stop - start):
            bins[i] = 0
        # All the binary searches take each step together, so that their loads overlap. An
        # unsigned index spares them the test for a negative one.
        step = len(edges) // 2
        while step:
            probes = edges[step - 1 :]
            for i in range(stop - start):
                bins[i] += step if probes[np.uint64(bins[i])] < ratios[i] else 0
            step //= 2
        for i in range(stop - start):
            sums[2 * bins[i] + (1 if copies[i] < 0 else 0)] += copies[i]


@vectorised
def fill(profits: Floats, weights: Floats, cut: Cut, x: Floats) -> float:
    """Write the solution that `cut` describes, and return its value."""
    threshold, of_positive, of_negative = cut
    value: float = 0
    for i in range(len(x)):
        profit, weight = profits[i], weights[i]
        ratio = ratio_of(profit, weight)
        taken: float
        if weight > 0:
            taken = 1 if ratio > threshold else of_positive if ratio == threshold else 0
        elif weight < 0:
            taken = 0 if ratio > threshold else of_negative if ratio == threshold else 1
        else:
            taken = 1 if profit > 0 else 0
        x[i] = taken
        value += profit * taken
    return value
