"""Turn any guess at a cover, or at prices for the rows, into a bound that holds.

If A @ x ≥ 1, A.T @ y ≤ costs and neither is negative, then sum(y) ≤ optimum ≤ costs @ x. Heuristics
first mend a guess where it is at fault. They are not trusted: the result is measured again, and
scaled by its worst fault and by a margin for rounding. A sum of k terms of one sign is within
k · 2⁻⁵³ of exact in any order, so the inequalities hold both exactly and as a user computes them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl._jit import kernel
from impl.lp._columns import Columns, Places, Vector
from impl.lp._cover_problem import CoverProblem

_SMALLEST = math.ulp(0.0)


def relative_gap(lower: float, upper: float) -> float:
    """The width of [lower, upper] as a share of the end that is nearer to zero."""
    if lower == upper:
        return 0.0
    return math.inf if lower <= 0 <= upper else (upper - lower) / min(abs(lower), abs(upper))


def _margin(terms: int) -> float:
    """Twice what our sum of so many terms, the user's, and a few more roundings can be off by."""
    return (terms + 2) * 2.0**-51


@kernel
def _relieve(starts: Any, rows: Any, order: Any, costs: Any, y: Any) -> None:
    """Lower the prices in each overpaid column until it is not. This loses only its excess."""
    for j in order:
        load = 0.0
        for k in range(starts[j], starts[j + 1]):
            load += y[rows[k]]
        if load > costs[j]:
            share = costs[j] / load
            for k in range(starts[j], starts[j + 1]):
                y[rows[k]] *= share


@kernel
def _level(
    starts: Any, rows: Any, order: Any, x: Any, coverage: Any, most_added: Any, most_cut: Any
) -> None:
    """Move each x[j], as far as allowed, until its least covered row is covered exactly once."""
    for j in order:
        least = coverage[rows[starts[j]]]
        for k in range(starts[j], starts[j + 1]):
            least = min(least, coverage[rows[k]])
        change = max(-most_cut * x[j], min(1 - least, most_added[j]))
        if change != 0:
            x[j] += change
            for k in range(starts[j], starts[j + 1]):
                coverage[rows[k]] += change


def feasible_cover(matrix: Columns, x: NDArray[Any]) -> NDArray[Any]:
    """Scale an x ≥ 0 that touches every row into a cover within [0, 1]."""
    scale = (1 + _margin(int(np.count_nonzero(x)))) / matrix.times(x).min()
    # Capping is safe: a row that has a column at 1 is covered, with no rounding.
    return np.asarray(np.minimum(x * scale, 1))


def feasible_prices(
    matrix: Columns, costs: NDArray[Any], y: NDArray[Any], loads: NDArray[Any]
) -> NDArray[Any]:
    """Lower a y ≥ 0, whose `loads` are A.T @ y, until no column's load exceeds its cost."""
    overpaid = np.flatnonzero(loads > costs)
    worst_first = overpaid[np.argsort(costs[overpaid] / loads[overpaid])]
    lowered = y.copy()
    _relieve(matrix.starts, matrix.rows, worst_first, costs, lowered)
    worst = (matrix.loads(lowered) / costs).max(initial=1) if len(overpaid) else 1
    return np.asarray(lowered * ((1 - _margin(matrix.longest)) / worst))


class Bracket:
    """The best cover and prices so far, in the user's terms, with the bounds that they prove."""

    def __init__(self, problem: CoverProblem) -> None:
        self._problem = problem
        # Each is replaced whole, so that an interrupt cannot part a bound from its witness.
        self.lower = 0.0, np.zeros(problem.given_matrix.height)
        self.upper = math.inf, np.zeros(0)
        x = np.zeros(problem.matrix.width)
        x[problem.cheapest] = 1
        self._keep_cover(x)

    def within(self, gap: float) -> bool:
        return relative_gap(self.lower[0], self.upper[0]) <= gap

    def offer(self, x: Vector, y: Vector) -> Vector:
        """Certify a guess at each side. Returns how much of each column's cost y pays."""
        paid = self.offer_prices(y)
        self._offer_cover(x, paid)
        return paid

    def offer_prices(self, y: Vector) -> Vector:
        problem = self._problem
        y = y.clip(0, None)
        loads = problem.matrix.loads(y)
        prices = feasible_prices(problem.matrix, problem.costs, y, loads)
        with np.errstate(under="ignore"):
            unscaled = np.ldexp(prices, problem.exponent)
            # Scaling by a power of two is exact, but for subnormal numbers, which may round up.
            unscaled -= _SMALLEST * (np.ldexp(unscaled, -problem.exponent) > prices)
        bound = float(unscaled.sum()) * (1 - _margin(len(y)))
        if bound > self.lower[0]:
            dual = np.zeros(problem.given_matrix.height)
            dual[problem.open_rows] = unscaled
            self.lower = bound, dual
        return np.asarray(loads / problem.costs)

    def _offer_cover(self, guess: Vector, paid: Vector) -> None:
        problem = self._problem
        # Each row has a column that costs under 1, so one that costs 1 a row or more is of no use.
        # It must go now: a trace of it can be too small to show in any row, and still be costly.
        wanted = (guess > 0) & (problem.costs < problem.matrix.lengths)
        wanted[problem.cheapest] = True
        used = np.flatnonzero(wanted)
        used = used[np.argsort(-paid[used])]
        matrix, x = problem.matrix.pattern(used), guess[used].clip(0, 1)
        coverage, best_paid_first = matrix.times(x), np.arange(len(x))

        def level(order: Places, most_added: Vector, most_cut: float) -> None:
            _level(matrix.starts, matrix.rows, order, x, coverage, most_added, most_cut)

        # Small steps spread a row's shortfall over its columns, which then serve other rows too.
        for growth in (1 / 256, 1 / 32, 1 / 4, 1):
            level(best_paid_first, x * growth, 0.0)
        level(best_paid_first, np.ones(len(x)), 0.0)
        level(best_paid_first[::-1].copy(), np.zeros(len(x)), 1.0)
        cover = np.zeros(len(guess))
        cover[used] = feasible_cover(matrix, x)
        self._keep_cover(cover)

    def _keep_cover(self, x: Vector) -> None:
        x[self._problem.free_columns] = 1
        costs = self._problem.given_costs
        used = np.flatnonzero((x != 0) & (costs > 0))
        with np.errstate(over="ignore", under="ignore"):
            cost = float((costs[used] * x[used]).sum())
        # A cover that is not free costs 1e-305 or more, so the margin also allows for underflow.
        bound = cost * (1 + _margin(len(used)))
        if bound < self.upper[0]:
            self.upper = bound, x
