"""`solve`: check the input, choose a method, and run its passes."""

import math
import os
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from impl._inputs import Seed, check_seed, floats, real
from impl.knapsack import _kernels, reference
from impl.knapsack._checks import (
    check_lengths,
    column,
    examine,
    fraction,
    fractions,
    holds_fraction,
    is_routine,
)
from impl.knapsack._direct import by_quickselect, by_sorting
from impl.knapsack._items import DaskItems, Items, LocalItems
from impl.knapsack._kernels import MODULUS, Cut
from impl.knapsack._lazy import Plan, by_sampling
from impl.knapsack._results import Solution

METHODS = ("auto", "sort", "quickselect", "lazy")
# About where the lazy solver overtakes quickselect, in benchmarks/knapsack.py.
LAZY_FROM = 100_000
# Ratios span 2^±2098 and floats only 2^±1022. Scaling by 2^900 moves part of the rest into range,
# and is exact for every profit whose ratio was out of range.
SHIFT = 900

# The cut, x, its value, and the count of passes.
Outcome = tuple[Cut, Any, float, int]


def solve(
    profits: ArrayLike | Sequence[float | Fraction],
    weights: ArrayLike | Sequence[float | Fraction],
    capacity: float | Fraction,
    *,
    method: Literal["auto", "sort", "quickselect", "lazy"] = "auto",
    seed: Seed = None,
) -> Solution:
    """Maximise profits·x subject to weights·x ≤ capacity and 0 ≤ x ≤ 1.

    Args:
        profits, weights: finite numbers of any sign, in lists, NumPy arrays or Dask arrays of one
            length. They are never modified.
        capacity: a finite number of any sign.
        method: "quickselect" and "lazy" take linear time, and "auto" picks the quicker. Only
            "lazy" runs on threads or on Dask, in sublinear memory. "sort" is exact if the input
            holds a `Fraction`; otherwise arithmetic is in float64.
        seed: makes a run repeat to the last bit. The answer depends on it only through rounding.

    Raises:
        Infeasible: the capacity is below the sum of the negative weights.
        ValueError: a number is NaN or infinite, or the lengths differ.
    """
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))} (got {method!r})")
    state = _first_state(seed)
    if method == "sort" and any(map(holds_fraction, (profits, weights, [capacity]))):
        return _solve_exactly(profits, weights, capacity)
    p, w, b = column(profits, "profits"), column(weights, "weights"), real(capacity, "capacity")
    check_lengths(p, w)
    if not math.isfinite(b):
        raise ValueError(f"capacity must be finite (got {b})")
    if not _are_local(p, w):
        if method not in ("auto", "lazy"):
            raise ValueError(f"method must be 'auto' or 'lazy' for Dask arrays (got {method!r})")
        method = "lazy"
    elif method == "auto":
        method = "lazy" if len(w) >= LAZY_FROM else "quickselect"
    return _solve_floats(p, w, b, method, state)


def run_lazy(items: Items, capacity: float, state: int, plan: Plan) -> Outcome:
    profits, totals, lightests = map(list, zip(*items.scan(_kernels.survey), strict=True))
    profit, weight, lightest = sum(profits), sum(totals), sum(lightests)
    if not is_routine(profit, weight, lightest, capacity):
        examine(items, profit, weight, capacity)
    cut = by_sampling(items, totals, lightest, capacity, state, plan)
    x, value = items.write(cut)
    return cut, x, value, items.passes


def run_direct(profits: Any, weights: Any, capacity: float, method: str, state: int) -> Outcome:
    profit, weight, lightest = _kernels.survey(profits, weights)
    passes = 3
    if not is_routine(profit, weight, lightest, capacity):
        examine(LocalItems(profits, weights), profit, weight, capacity)
        passes += 1
    if method == "sort":
        cut = by_sorting(profits, weights, capacity)
    else:
        cut = by_quickselect(profits, weights, capacity, state)
    x = np.empty(len(weights), weights.dtype)
    return cut, x, _kernels.fill(profits, weights, cut, x), passes


def _solve_floats(
    profits: Any, weights: Any, capacity: float, method: str, state: int, shifted: int = 0
) -> Solution:
    if method == "lazy":
        items = (LocalItems if _are_local(profits, weights) else DaskItems)(profits, weights)
        cut, x, value, passes = run_lazy(items, capacity, state, Plan.for_size(len(weights)))
    else:
        cut, x, value, passes = run_direct(
            floats(profits), floats(weights), capacity, method, state
        )
    threshold = float(cut[0])
    shift = -SHIFT if threshold == math.inf else SHIFT
    if threshold < 0 or sys.float_info.min <= threshold < math.inf or shift == -shifted:
        return Solution(x, value, max(threshold, 0.0), passes)

    # The critical ratio overflowed or underflowed, so the items tied with it need not be equal.
    # Clipping keeps the other profits finite and nonzero, and on their side of the threshold.
    # It loses their order, so the scaling never turns back, which only rounding could ask for.
    scale = 2.0**shift
    profits = profits.astype(float)
    magnitudes = abs(profits).clip(None, 2.0 ** (SHIFT + 50) / scale) * scale
    scaled = np.sign(profits) * magnitudes.clip(math.ulp(0), None)
    again = _solve_floats(scaled, weights, capacity, method, state, shift)
    value = float((profits * again.x).sum())
    return Solution(again.x, value, again.multiplier / scale, passes + again.passes + 2)


def _solve_exactly(profits: Any, weights: Any, capacity: Any) -> Solution:
    p, w = fractions(profits, "profits"), fractions(weights, "weights")
    check_lengths(p, w)
    exact = reference.solve(p, w, fraction(capacity, "capacity"))
    return Solution(np.array(exact.x, dtype=object), exact.value, exact.multiplier, exact.passes)


def _are_local(profits: Any, weights: Any) -> bool:
    return type(profits) is type(weights) is np.ndarray


def _first_state(seed: Seed) -> int:
    """A state for the pivot generator. Making a NumPy generator costs more than a small solve."""
    check_seed(seed)
    if seed is None:
        seed = int.from_bytes(os.urandom(4))
    elif isinstance(seed, np.random.Generator):
        seed = int(seed.integers(MODULUS))
    return int(seed) % (MODULUS - 1) + 1
