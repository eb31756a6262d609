"""The two solvers that work on a copy of every ratio: sorting, and linear-time quickselect.

Both look for the least threshold at which the load fits. Quickselect weighs the two sides of a
random pivot and keeps one, as in Balas and Zemel (1980). Both assume a feasible capacity.
"""

import math

import numpy as np

from impl._inputs import Floats
from impl.knapsack import _kernels
from impl.knapsack._kernels import NO_TRADE, Cut


def by_quickselect(profits: Floats, weights: Floats, capacity: float, state: int) -> Cut:
    ratios, kept, load = _trades(profits, weights)
    return _kernels.quickselect(ratios, kept, NO_TRADE, load, capacity, state)[0]


def by_sorting(profits: Floats, weights: Floats, capacity: float) -> Cut:
    ratios, kept, load = _trades(profits, weights)
    order = np.argsort(ratios)
    ascending = np.concatenate([[load], kept[order]])
    critical = first_fit(np.maximum(ascending, 0), np.minimum(ascending, 0), capacity)
    if critical == 0:
        return NO_TRADE, 0.0, 1.0
    threshold = ratios[order[critical - 1]]
    above, below, positive, negative = _kernels.weigh(ratios, kept, threshold, threshold)
    return threshold, *_kernels.share(capacity - (load + above + below), positive, negative)


def first_fit(positive: Floats, negative: Floats, capacity: float) -> int:
    """The first group, by ascending ratio, such that trading only the later ones fits; or the last.

    `positive` and `negative` hold each group's weight of that sign.
    """
    loads = np.cumsum(negative[:-1]) + np.cumsum(positive[:0:-1])[::-1]
    return int(np.count_nonzero(loads > capacity))


def _trades(profits: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """The ratios and weights of the items that offer a trade, and the load of the others."""
    ratios = np.empty(len(weights) + 2, weights.dtype)
    kept = np.empty(len(weights) + 2, weights.dtype)
    _, count, load = _kernels.gather(profits, weights, NO_TRADE, math.inf, ratios, kept)
    return ratios[:count], kept[:count], load
