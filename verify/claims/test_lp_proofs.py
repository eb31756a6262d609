"""For all real data at small sizes, the shipped code's relaxations and certificates are sound."""

from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import pytest
from scipy.sparse import csc_array

import verify
from impl.knapsack import Solution
from impl.knapsack._solve import run_direct
from impl.lp import reference
from impl.lp._columns import Columns
from impl.lp._cover_bounds import feasible_cover, feasible_prices
from impl.lp._program import Program, proven_bound
from impl.lp._rounding import Completer
from impl.lp._surrogate import Rounds
from verify.claims._depth import depth
from verify.claims._lp import Scripted

algorithm = pytest.mark.algorithm
PATTERNS = [[[1, 1]], [[1, 0], [1, 1]], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]]
SHAPES = depth([(1, 1), (2, 1), (1, 2)], [(1, 1), (2, 1), (1, 2), (2, 2)])
TIMEOUT = depth(60, 900)


def vector(values: Any) -> Any:
    return np.array(values, dtype=object)


def unknowns(case: verify.Case, name: str, n: int, **limits: Any) -> Any:
    return vector(case.reals(name, n, **limits))


def dense(entries: Any) -> Columns:
    pattern = Columns.of(csc_array(np.ones(entries.shape)))
    return Columns(pattern.height, pattern.starts, pattern.rows, entries.T.flatten())


def feasible_point(case: verify.Case, m: int, n: int, costs: Any) -> tuple[Program, Any]:
    """Any program over a box that straddles zero, and the shares of a point that satisfies it."""
    A, b = unknowns(case, "A", m * n).reshape(m, n), unknowns(case, "b", m)
    z = unknowns(case, "z", n, min=0, max=1)
    case.assume(verify.all([dot(row, 3 * z - 1) <= limit for row, limit in zip(A, b, strict=True)]))
    return Program(costs, dense(A), b, vector([-1] * n), vector([2] * n)), z


def quickselect(profits: Any, weights: Any, capacity: Any) -> Solution:
    """The knapsack solver that a round calls, without its conversion to floats."""
    cut, x, value, passes = run_direct(profits, weights, capacity, "quickselect", 1)
    return Solution(x, value, max(cut[0], 0), passes)


def dot(left: Any, right: Any) -> Any:
    return (left * right).sum()


@algorithm("lp.solve")
@verify.theorem(shape=SHAPES, timeout=TIMEOUT)
def test_the_surrogate_is_a_relaxation(case: verify.Case, shape: tuple[int, int]) -> None:
    m, n = shape
    program, z = feasible_point(case, m, n, vector([0] * n))
    row, limit = Rounds(program, Scripted()).surrogate(unknowns(case, "weight", m, min=0))
    assert dot(row, z) <= limit


@algorithm("lp.solve")
@verify.theorem(shape=SHAPES, timeout=TIMEOUT)
def test_any_prices_bound_every_feasible_cost(case: verify.Case, shape: tuple[int, int]) -> None:
    m, n = shape
    c, y = unknowns(case, "c", n), unknowns(case, "y", m, min=0)
    program, z = feasible_point(case, m, n, c)
    A, b = vector(program.matrix.values).reshape(n, m).T, vector(program.limits)
    assert reference.dual_bound(c, A, b, [(-1, 2)] * n, y) <= dot(c, 3 * z - 1)


@algorithm("lp.solve")
@verify.theorem(A=[[[2]], [[3], [-2]], *depth([], [[[3, -2], [1, 0]]])], timeout=TIMEOUT)
def test_the_certified_bound_is_below_that_of_its_prices(case: verify.Case, A: Any) -> None:
    m, n = np.shape(A)
    c, y, b = unknowns(case, "c", n), unknowns(case, "y", m, min=0), [1, -1][:m]
    program = Program(c, dense(vector(A)), vector(b), vector([-1] * n), vector([2] * n))
    bound = proven_bound(program, c, y, total=sum)
    assert bound <= reference.dual_bound(c, A, b, [(-1, 2)] * n, y)


@algorithm("lp.solve")
@verify.theorem(count=[0, 3], costs=depth([[-1, 2]], [[2, 3], [-1, 2]]), timeout=TIMEOUT)
def test_the_average_stays_superoptimal(case: verify.Case, count: int, costs: list[int]) -> None:
    """A step of induction, from any state whose bound and average are at most a feasible cost."""
    A, b, c = vector([[-1, -2], [3, -1]]), unknowns(case, "b", 2), vector(costs)
    rival = unknowns(case, "rival", 2, min=0, max=1)
    share = depth(Fraction(1, 2), case.real("share", min=0, max=1))
    case.assume(verify.all([dot(row, rival) <= limit for row, limit in zip(A, b, strict=True)]))
    experts = Scripted(vector([share, 1 - share]))
    program = Program(c, dense(A), b, vector([0, 0]), vector([1, 1]))
    rounds = Rounds(program, experts, solve_knapsack=quickselect)
    rounds.accept(case.real("bound"))
    rounds.count, rounds.spent = count, case.real("spent") if count else 0
    case.assume((rounds.bound <= dot(c, rival)) & (rounds.spent <= count * rounds.bound))
    spent = rounds.spent
    rounds.play()  # The earlier points are left out of the sum, which then shows this round's.
    assert rounds.refuting is None
    assert rounds.spent == spent + dot(c, rounds.average()) * rounds.count
    assert rounds.spent <= rounds.count * rounds.bound
    assert rounds.bound <= dot(c, rival)
    # The learner never gains, which is what lets its regret bound the violations.
    assert dot(vector([share, 1 - share]), vector(experts.losses[0]) + program.noise) >= 0


@algorithm("lp.solve_cover")
@verify.theorem(A=PATTERNS, timeout=TIMEOUT)
def test_a_scaled_guess_is_a_cover(case: verify.Case, A: Any) -> None:
    A = np.array(A)
    guess = unknowns(case, "guess", A.shape[1], min=0)
    case.assume(verify.all([dot(vector(row.tolist()), guess) > 0 for row in A]))
    x = feasible_cover(Columns.of(csc_array(A, dtype=float)), guess)
    assert verify.all([dot(vector(row.tolist()), x) >= 1 for row in A])
    assert verify.all([(share >= 0) & (share <= 1) for share in x])


@algorithm("lp.solve_cover")
@verify.theorem(A=PATTERNS[:2], timeout=TIMEOUT)
def test_lowered_prices_are_below_the_cost_of_every_cover(case: verify.Case, A: Any) -> None:
    matrix = Columns.of(csc_array(A, dtype=float))
    costs, x = unknowns(case, "cost", matrix.width), unknowns(case, "x", matrix.width, min=0)
    guess = unknowns(case, "guess", matrix.height, min=0)
    case.assume(verify.all([cost > 0 for cost in costs]))
    case.assume(verify.all([dot(vector(row), x) >= 1 for row in A]))
    y = feasible_prices(matrix, costs, guess, matrix.loads(guess))
    assert verify.all([price >= 0 for price in y])
    assert verify.all([dot(a, y) <= cost for a, cost in zip(vector(A).T, costs, strict=True)])
    assert y.sum() <= dot(costs, x)


@algorithm("lp.round_cover")
@verify.theorem(A=PATTERNS, timeout=TIMEOUT)
def test_any_draw_is_completed_to_a_minimal_cover(case: verify.Case, A: Any) -> None:
    A = np.array(A)
    costs = unknowns(case, "cost", A.shape[1], min=0)
    complete = Completer(Columns.of(csc_array(A, dtype=float)), costs)
    for drawn in product([False, True], repeat=A.shape[1]):
        chosen = A[:, complete(np.array(drawn), np.arange(len(A)))]
        assert chosen.any(axis=1).all() and chosen[chosen.sum(axis=1) == 1].any(axis=0).all()
