"""Each step from a guess to a certificate keeps its own contract, on covers worked by hand.

The certificate is measured again at the end, so a step that went wrong would only slow the solvers.
"""

import math
from fractions import Fraction
from itertools import permutations
from typing import Any

import numpy as np
import pytest

from impl.lp import Cover, _cover_bounds, round_cover, solve_cover
from impl.lp._cover import LEAST_GAP
from impl.lp._cover_bounds import Bracket, feasible_cover, feasible_prices, relative_gap
from impl.lp._cover_problem import cover_problem
from verify.claims._lp import TRIANGLE, assert_certified, close, columns, exact, spy
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("lp.solve_cover")

ONE_ROUNDING = Fraction(1, 2**53)
SMALLEST = math.ulp(0.0)


def offered(A: Any, costs: Any, x: Any, y: Any) -> Cover:
    """The certificate from one guess. The prices y are in the units of the costs."""
    problem = cover_problem(A, costs)
    bracket = Bracket(problem)
    bracket.offer(np.array(x, float), np.ldexp(np.array(y, float), -problem.exponent))
    (lower, dual), (upper, x) = bracket.lower, bracket.upper
    cover = Cover("unfinished", lower, upper, 0, x, dual, ())
    assert_certified(np.array(A), np.array(costs), cover)
    return cover


def test_a_gap_is_a_share_of_the_end_nearer_to_zero() -> None:
    ends = [(0, 0), (3, 3), (0.5, 0.625), (-0.625, -0.5), (0, 1), (-1, 0), (-1, 0.5)]
    assert [relative_gap(*pair) for pair in ends] == [0, 0, 0.25, 0.25, *[math.inf] * 3]


@as_source()
def test_free_columns_are_taken_and_the_rest_is_scaled_to_costs_near_one() -> None:
    A = np.array([[1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 1], [0, 0, 0, 1, 0]])
    problem = cover_problem(A, [0, 80, 12, 48, 1e300])
    assert (problem.free_columns.tolist(), problem.open_rows.tolist()) == ([0], [1, 2, 3])
    assert np.array_equal(problem.matrix.to_scipy().toarray(), A[1:])
    assert problem.cheapest.tolist() == [2, 2, 3] and 2**problem.exponent == 64
    assert problem.costs.tolist() == [2.0**-90, 80 / 64, 12 / 64, 48 / 64, 2.0**90]


@as_source()
def test_a_free_column_is_taken_whole_and_adds_nothing_to_the_bound() -> None:
    alone = offered([[1]], [3], [1], [3])
    beside = offered([[1, 0, 0], [0, 1, 1]], [3, 0, 5], [1, 0, 0], [3])
    assert beside.x.tolist() == [1, 1, 0] and beside.upper_bound == alone.upper_bound


@as_source()
def test_the_dearest_row_may_cost_from_1e_minus_305_to_1e308_over_the_rows() -> None:
    for cost, outwards in [(1e-305, 0), (1e308 / 2, math.inf)]:
        assert solve_cover(np.eye(2), [cost, cost]).finished
        with pytest.raises(ValueError, match="rescale"):
            solve_cover(np.eye(2), [0, math.nextafter(cost, outwards)])


@as_source()
def test_a_cover_of_nothing_or_by_free_columns_costs_nothing() -> None:
    for A, costs in [(np.ones((0, 2)), [1, 2]), (np.ones((0, 0)), []), (np.ones((1, 2)), [0, 1])]:
        cover = solve_cover(A, costs)
        assert (cover.finished, cover.lower_bound, cover.upper_bound, cover.gap) == (True, 0, 0, 0)
        assert round_cover(A, costs, cover, attempts=3).cost == 0


def test_the_margin_is_twice_the_error_of_two_sums_and_four_roundings() -> None:
    for terms in (0, 1, 1000):
        assert _cover_bounds._margin(terms) >= 2 * (2 * terms + 4) * ONE_ROUNDING
    assert 4 * _cover_bounds._margin(5_000_000) < LEAST_GAP  # Two on each side of the gap.


@as_source()
def test_the_certificate_survives_summing_in_any_order() -> None:
    """A sum of k terms may be off by k roundings, so each inequality has that much to spare."""
    k = 8
    A, spare = 1 - np.eye(k + 1), k * ONE_ROUNDING
    cover = offered(A, [k] * (k + 1), [1 / k] * (k + 1), [1] * (k + 1))
    x, y = exact(cover.x), exact(cover.dual)
    assert (exact(A) @ x * (1 - spare) >= 1).all() and (y @ exact(A) * (1 + spare) <= k).all()
    assert cover.lower_bound <= y.sum() * (1 - spare)
    assert cover.upper_bound >= k * x.sum() * (1 + spare)
    assert [cover.lower_bound, cover.upper_bound] == close([k + 1, k + 1])


@as_source()
def test_a_subnormal_price_is_rounded_down() -> None:
    """Three rows share a cost of two units in the last place, and none may be charged one."""
    A = [[1, 0], [1, 0], [1, 0], [0, 1]]
    cover = offered(A, [2 * SMALLEST, 1e-305], [1, 1], [SMALLEST] * 3 + [1e-305])
    assert cover.dual[:3].tolist() == [0, 0, 0]
    assert offered(np.eye(2), [1, 1], [1, 1], [0, 1]).dual[0] == 0


@as_source()
def test_overpaid_columns_are_relieved_worst_first(monkeypatch: pytest.MonkeyPatch) -> None:
    matrix = columns([[1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
    costs, y = np.array([2.0, 2, 4, 5]), np.array([2.0, 2, 6, 1])

    def lowered(y: Any) -> Any:
        return feasible_prices(matrix, costs, y, matrix.loads(y))

    # Column 1 is paid 8 and keeps a quarter, which mends column 2. Column 0 is then paid 2.5.
    assert lowered(y) == close([1.6, 0.4, 1.5, 1]) and y.tolist() == [2, 2, 6, 1]
    assert lowered(y / 8) == close(y / 8)
    monkeypatch.setattr(_cover_bounds, "_relieve", lambda *_: None)  # It is not trusted.
    assert lowered(y) == close(y / 4)


@as_source()
def test_a_guess_is_scaled_by_its_least_covered_row_and_capped() -> None:
    assert feasible_cover(columns(TRIANGLE), np.array([0.1, 0.3, 0.9])) == close([0.25, 0.75, 1])


@pytest.mark.parametrize(
    ("least", "most_added", "most_cut", "change"),
    [
        (0, 2, 0, 1),
        (0.25, 1, 1, 0.75),
        (0.25, 0.5, 1, 0.5),
        (1.25, 1, 1, -0.25),
        (1.25, 1, 0, 0),
        (3, 1, 0.5, -0.375),
    ],
)
@as_source()
def test_a_column_moves_as_far_as_allowed_towards_covering_its_neediest_row_once(
    least: float, most_added: float, most_cut: float, change: float
) -> None:
    matrix = columns([[1, 0, 1], [0, 1, 0], [0, 1, 0], [0, 1, 0]])
    for before in permutations([least, 4.0, 5.0]):
        x, coverage = np.array([9, 0.75, 9]), np.array([0, *before])
        limits = np.full(3, most_added), most_cut
        _cover_bounds._level(matrix.starts, matrix.rows, [1], x, coverage, *limits)
        assert x.tolist() == [9, 0.75 + change, 9]
        assert coverage.tolist() == [0, *(row + change for row in before)]


def mended(A: Any, guess: Any, paid: Any) -> Any:
    bracket = Bracket(cover_problem(A, 1 + np.arange(len(guess)) / 100))
    with spy(bracket, "_keep_cover") as keep:
        bracket._offer_cover(np.array(guess, float), np.array(paid))
    return keep.call_args.args[0]


@as_source()
def test_a_surplus_is_cut_from_the_worst_paid_and_a_shortfall_goes_to_the_best_paid() -> None:
    cases: list[tuple[list[float], list[float]]] = [
        ([0.25, 0.25, 0.5], [0.25, 0.25, 0.5]),
        ([0.5, 0.5, 0.25], [0.25, 0.5, 0.25]),
        ([7, 7, 7], [0, 1, 0]),
        ([-1, 1e-9, 0], [0, 1, 0]),
        ([0, 0, 0], [1, 0, 0]),  # Only the cheapest column may join those that the guess uses.
    ]
    for guess, expected in cases:
        assert mended([[1, 1, 1, 0]], [*guess, 1], [0.5, 0.9, 0.7, 0]) == close([*expected, 0])


@as_source()
def test_a_shortfall_is_spread_over_a_tenth_of_a_rows_columns_or_more() -> None:
    for shortfall in (0.0005, 0.0045, 0.036, 0.24):
        guess = np.full(64, (1 - shortfall) / 64)
        growth = mended(np.ones((1, 64)), guess, np.linspace(0.5, 1, 64)) / guess - 1
        assert growth.min() > -1e-12 and growth.max() < 10 * shortfall


@as_source()
def test_a_column_that_its_rows_cheapest_columns_undercut_is_dropped() -> None:
    """Levelling would keep the trace, which vanishes beside 1, and the better paid column."""
    A = [[1, 1, 0], [1, 1, 1]]
    assert offered(A, [4e-300, 1, 1e-300], [1, 1e-30, 0], [0, 0]).x.tolist() == [1, 0, 0]
    bracket = Bracket(cover_problem([[1, 1]], [0.5, 1]))
    with spy(bracket, "_keep_cover") as keep:
        bracket._offer_cover(np.array([0.0, 1]), np.array([0.0, 1]))
    assert keep.call_args.args[0].tolist() == [1, 0]


@as_source()
def test_a_row_that_a_guess_misses_takes_its_cheapest_column() -> None:
    A = [[1, 0, 0, 1, 0], [0, 1, 0, 1, 0], [0, 0, 1, 0, 1]]
    assert offered(A, [2, 2, 2, 3, 4], [0, 0, 0, 1, 0], [1.5, 1.5, 2]).x == close([0, 0, 1, 1, 0])


@as_source()
def test_a_bracket_keeps_its_best_and_says_what_the_last_prices_pay() -> None:
    bracket = Bracket(cover_problem(TRIANGLE, [0.5, 0.5, 0.5]))
    assert (bracket.lower[0], bracket.upper[0]) == (0, close(1))  # Each row's cheapest column.
    assert bracket.offer(np.full(3, 0.5), np.full(3, 0.125)) == close([0.5, 0.5, 0.5])
    assert bracket.offer(np.ones(3), np.array([0.125, -9, 0])) == close([0.25, 0.25, 0])
    assert [bracket.lower[0], bracket.upper[0]] == close([0.375, 0.75])
    gap = relative_gap(bracket.lower[0], bracket.upper[0])
    assert bracket.within(gap) and not bracket.within(math.nextafter(gap, 0))
