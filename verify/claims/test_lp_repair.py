"""The repair projects onto the feasible set, mends what is left exactly, and rounds its cost up."""

import math
from fractions import Fraction
from typing import Any
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, approx_fprime

from impl.lp import _repair
from impl.lp._program import Program, program
from impl.lp._repair import _Exact, _project, repair
from verify.claims._lp import close, exact, spy
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("lp.solve")

PROJECTION = 1e-8  # How near the projection comes, in a box of sides near 1.
SMALLEST = math.ulp(0.0)


def inequalities(A: Any, b: Any, bounds: Any = (0, 1), c: Any = None) -> Program:
    return program(c, A, b, None, None, bounds)


def equalities(A: Any, b: Any, bounds: Any = (0, 1), c: Any = None) -> Program:
    return program(c, None, None, A, b, bounds)


def never() -> bool:
    return False


# With u = (x - 1) / 2 and v = 2 y, the first row is 3 u + 4 v ≤ 2, and (1, 1) is 1 away from it.
SLOPE = [[1.5, 8, 1], [0, 0, 0]], [3.5 + 7, 1], [(1, 3), (0, 0.5), (7, 7)]
CORNER = np.array([3, 0.5, 7])


@as_source()
def test_the_projection_is_the_nearest_point_in_the_unit_box_a_margin_inside() -> None:
    for margin, (u, v) in [(0, (0.4, 0.2)), (0.125, (0.325, 0.1)), (0.3, (0.5 / 3, 0))]:
        near = _project(inequalities(*SLOPE), CORNER, margin, never)
        assert near == pytest.approx([1 + 2 * u, v / 2, 7], abs=PROJECTION)
    roomy = inequalities([*SLOPE[0], [1, 0, 0]], [*SLOPE[1], 9], SLOPE[2])  # It has no say.
    assert _project(roomy, CORNER, 0, never) == pytest.approx([1.8, 0.1, 7], abs=PROJECTION)
    line = equalities(SLOPE[0][:1], SLOPE[1][:1], SLOPE[2])  # An equality has no inside.
    assert _project(line, CORNER, 0.125, never) == pytest.approx([1.8, 0.1, 7], abs=PROJECTION)


@pytest.mark.parametrize("distance", [0.25, 1e-6])
@as_source()
def test_the_projection_climbs_the_dual_in_units_of_the_first_violation(distance: float) -> None:
    x = np.array([1.8, 0.1, 7]) + distance * np.array([1.2, 0.4, 0])
    with spy(_repair, "minimize") as minimize:
        _project(inequalities(*SLOPE), x, 0, never)
    dual = minimize.call_args.args[0]
    value, slopes = dual(np.array([1.0, 0]))
    assert [value, *slopes] == pytest.approx([-1 / 2, 0, 1 / distance], rel=1e-8, abs=1e-8)
    y = np.array([0.5, 0])
    slope = approx_fprime(y, lambda y: dual(y)[0], 1e-3)[0]  # Off by half of its step.
    assert dual(y)[1][0] == pytest.approx(slope, abs=1e-3)


@as_source()
def test_the_projection_stops_when_out_of_time_or_further_than_the_diagonal() -> None:
    def stops(squared_distance: float, expired: bool) -> bool:
        with spy(_repair, "minimize") as minimize:
            _project(inequalities([[1] * 4], [3]), np.ones(4), 0, lambda: expired)
        unit = 0.5  # The corner's distance from the row.
        try:
            minimize.call_args.kwargs["callback"](
                OptimizeResult(fun=-squared_distance / 2 / unit**2)
            )
        except StopIteration:
            return True
        return False

    assert [stops(4, False), stops(4.01, False), stops(0, True)] == [False, True, True]


@pytest.mark.parametrize(
    ("row", "x", "limit"),
    [
        ([3], [-1 / 3], -1),  # The product rounds down.
        ([3, 1], [-1 / 3, 1], 0),
        ([1] * 41, [1] + [2.0**-53] * 40, 1 + 38 * 2.0**-53),  # Each small term is lost.
        ([1e-200], [1e-200], 0),  # It underflows.
    ],
)
@as_source()
def test_a_row_that_only_rounding_satisfies_is_in_doubt(row: Any, x: Any, limit: float) -> None:
    checked = inequalities([row, row], [limit + 1e-12, limit], (-1, 1))
    assert exact(row) @ exact(x) > limit and checked.violations(np.array(x, float))[1] <= 0
    assert _Exact(checked).in_doubt(np.array(x, float)) == [1]


@as_source()
def test_a_row_that_the_leeway_could_break_is_in_doubt() -> None:
    checked = inequalities([[4, -4]] * 2, [0.99, 4], (-1, 1))
    assert _Exact(checked).in_doubt(np.zeros(2), np.array([0, 0.25])) == [0]


def mended(checked: Program, x: Any) -> Any:
    moves = _Exact(checked).mend(np.array(x, float))
    return moves if moves is None else [Fraction(at) + moves.get(j, 0) for j, at in enumerate(x)]


@as_source()
def test_equalities_are_met_exactly_and_dependent_ones_passed_over() -> None:
    A, b = [[3, 1, 0], [6, 2, 0], [1, 5, 2], [2, 0, 7]], [2, 4, 3, 4]
    assert mended(equalities(A, b), [0.25] * 3) == [Fraction(n, 102) for n in (57, 33, 42)]


@as_source()
def test_the_variable_that_can_move_a_row_furthest_is_the_one_to_move() -> None:
    x = [0.875, 0.5, 0.25, 0]  # Their room is 1/8, 1/2, 1/4 and none.
    assert mended(inequalities([[2, 1, -1, 99]], [1.875]), x) == [0.875, 0.375, 0.25, 0]
    assert mended(inequalities([[2, 1, -4, 99]], [1]), x) == [0.875, 0.5, 0.3125, 0]


@as_source()
def test_a_move_may_reach_a_side_of_the_box_but_not_pass_it() -> None:
    points = [mended(equalities([[1]], [b], (2, 4)), [2.5]) for b in (1.9, 2, 4, 4.1)]
    assert points == [None, [2], [4], None]
    assert mended(equalities([[1]], [3], (2, 4)), [2]) is None  # It has no room.


@as_source()
def test_a_row_that_a_move_breaks_is_mended_too_and_one_that_is_met_is_left() -> None:
    checked = inequalities([[1, 0, 0], [-2, 1, 0], [0, 0, 1]], [0.25, -0.25, 0.5])
    assert mended(checked, [0.5] * 3) == [0.25, 0.25, 0.5]
    assert _Exact(checked).mend(np.array([0.25, 0.25, 0.5])) == {}


@pytest.mark.parametrize(
    ("c", "entry", "limit"),
    [
        (1, 3, 1),  # The coordinate rounds down.
        (-1, 10, 1),
        (1e70, 3, SMALLEST),  # To zero.
        (1e-200, 1, 1e-200),  # The product underflows.
    ],
)
@as_source()
def test_the_bound_is_just_above_the_exact_cost(c: float, entry: float, limit: float) -> None:
    x = Fraction(limit) / entry
    for start in (0.0, float(x)):
        checked = equalities([[entry]], [limit], (-1, 1), [c])
        with mock.patch.object(_repair, "_project", return_value=np.array([start])):
            bound, point = repair(checked, np.array([start]), never)
        assert (
            point == [float(x)] and Fraction(c) * x <= bound <= c * x + abs(c) * 1e-15 * x + 1e-250
        )


@as_source()
def test_a_feasible_point_stays_and_another_moves_inside_if_there_is_an_inside() -> None:
    def repaired(A: Any, b: Any, x: float) -> Any:
        start = np.array([x])
        bound, point = repair(inequalities(A, b, c=[1]), start, never)
        assert start == [x] and (bound == math.inf if point is None else [bound] == close(point))
        return None if point is None else point[0]

    assert repaired([[1]], [0.5], 0.4999999) == 0.4999999
    assert repaired([[1]], [0.5], 1) == pytest.approx(0.5 - 1e-6, abs=PROJECTION)
    assert repaired([[1], [-1]], [0.5, -0.5], 1) == 0.5
    assert repaired([[1], [-1]], [0.5, -0.6], 1) is None
    assert repair(inequalities([[1]], [0.5], c=[1]), np.zeros(1), never)[0] == 0


@as_source()
def test_past_its_budget_of_work_the_repair_gives_no_bound(monkeypatch: pytest.MonkeyPatch) -> None:
    checked, x = inequalities([[1, 1]], [2]), np.ones(2)  # One look at a row of two entries.
    monkeypatch.setattr(_repair, "_project", lambda *_: x)
    monkeypatch.setattr(_repair, "_MOST_WORK", 2)
    assert repair(checked, x, never)[0] == 0
    monkeypatch.setattr(_repair, "_MOST_WORK", 1)
    assert repair(checked, x, never) == (math.inf, None)


@as_source()
def test_an_elimination_counts_for_each_entry_and_each_256_bits_of_its_factor() -> None:
    def work(factor: float) -> int:
        rows = _Exact(inequalities([[2, 1], [factor, 1]], [1, 1]))
        rows._meet([0, 1], np.full(2, 0.5))
        return rows._work

    looks = 2 * 2 * 2  # Each row of two entries is read for itself and for its slack.
    assert [work(factor) - looks for factor in (1, 2.0**-255, 2.0**-600)] == [2, 4, 6]
