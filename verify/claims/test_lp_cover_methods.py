"""The covering methods take the steps that they are said to, on the columns that they should."""

from itertools import islice
from typing import Any

import numpy as np
import pytest

from impl.experts import AdaHedge
from impl.lp import _core, _cover_experts, _primal_dual, reference, solve_cover
from impl.lp._core import choose_core, first_prices
from impl.lp._cover_bounds import Bracket
from impl.lp._cover_experts import as_program
from impl.lp._cover_problem import cover_problem
from impl.lp._primal_dual import epoch, step_sizes
from impl.lp._surrogate import Rounds
from impl.lp._watch import Watch
from verify.claims._lp import (
    TRIANGLE,
    Scripted,
    assert_certified,
    close,
    columns,
    random_cover,
    spy,
    ticking,
)
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("lp.solve_cover")

COSTS = np.array([2.0, 3, 4])  # The triangle's optimum is then 4.5.


@as_source()
def test_a_rows_first_price_is_its_least_share_in_a_columns_cost() -> None:
    A = [[1, 1, 0], [1, 0, 1], [1, 0, 0]]
    assert first_prices(cover_problem(A, [0.75, 0.5, 0.125])) == close([0.25, 0.125, 0.25])


@as_source()
def test_the_core_has_the_cheapest_the_used_and_the_well_paid_columns(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setattr(_core, "_COLUMNS_A_ROW", 1)
    A = [[1, 1, 1, 1, 1, 0, 0, 0], [1, 0, 0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 0, 0, 1, 0]]
    problem = cover_problem(A, [2, 1, 2, 2, 2, 2, 1, 2])  # Columns 1 and 6 are the cheapest.
    x = np.array([0, 0, 0.5, 0, 0, 0, 0, 0])

    def core(paid: list[float], last: Any = None) -> Any:
        return choose_core(problem, np.array(paid), x, last).tolist()

    # Short columns come first. Once there is a core, only the nearly paid stay in it or enter.
    assert core([0.9, 0, 0, 0.8, 0.7, 0.8, 0, 0]) == [1, 2, 0, 6]
    assert core([1, 0, 0, 0.99, 0.975, 0.99, 0, 0], np.array([3, 4])) == [1, 2, 3, 0, 6]
    assert core([0.8, 0, 0, 0.7, 0.975, 0.9, 0, 0], np.array([3])) == [1, 2, 4, 6]


@as_source()
def test_step_sizes_are_just_stable_and_follow_the_scale_of_the_costs() -> None:
    sparse, _ = random_cover(3, 8, 12, length=4)
    A, rng = sparse.toarray(), np.random.default_rng(3)
    x, y, prices = rng.random(12), rng.random(8), rng.random(8)
    for size in (0, 1, 50):
        tau, sigma = step_sizes(columns(A), size * x, size * y, prices)
        assert 0.9 < np.linalg.norm(np.sqrt(sigma)[:, None] * A * np.sqrt(tau), 2) < 1
        scaled = step_sizes(columns(A), size * x, 8 * size * y, 8 * prices)
        assert scaled[0] == close(tau / 8) and scaled[1] == close(8 * sigma)


@as_source()
def test_a_variable_that_is_zero_takes_shorter_steps_but_of_the_same_order() -> None:
    core, ones = columns(np.kron(np.eye(2), np.ones((3, 40)))), np.ones(6)
    for size in (1 / 40, 1, 100):
        x, y = np.tile([0.0, size], 40), np.tile([40.0 * size, 0, 0], 2)
        for steps in step_sizes(core, x, y, ones):
            assert 1.2 < steps.max() / steps.min() < 5


@pytest.mark.parametrize("entries_a_call", [0, 500, 10**6])
@as_source()
def test_an_epoch_is_halperns_iteration_however_it_is_cut_into_calls(
    entries_a_call: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_primal_dual, "_ENTRIES_A_CALL", entries_a_call)
    A, rng = random_cover(3, 8, 12, length=4)[0].toarray(), np.random.default_rng(3)
    x0, y0, prices = rng.random(12), rng.random(8), rng.random(8)
    costs = y0 @ A * rng.uniform(0.2, 1.2, 12)
    tau, sigma = step_sizes(columns(A), x0, y0, prices)
    x, y = x0, y0
    for step in range(9):
        x_out = np.maximum(0, x - tau * (costs - A.T @ y))
        y_out = np.maximum(0, y + sigma * (1 - A @ (2 * x_out - x)))
        x = ((step + 1) * (2 * x_out - x) + x0) / (step + 2)
        y = ((step + 1) * (2 * y_out - y) + y0) / (step + 2)
    fast = epoch(columns(A), costs, x0, y0, prices, 9, Watch(None, None))
    assert fast == (close(x_out), close(y_out), 9)
    assert x_out.any() and y_out.any() and not x_out.all() and not y_out.all()  # Some are clipped.


@as_source()
def test_an_epoch_leaves_the_optimum_where_it_is() -> None:
    x, y = np.ones(2), np.array([2.0, 3])
    assert epoch(columns(np.eye(2)), y, x, y, y, 3, Watch(None, None)) == (close(x), close(y), 3)


@as_source()
def test_an_epoch_looks_at_the_clock_after_so_many_entries(monkeypatch: pytest.MonkeyPatch) -> None:
    def taken(entries_a_call: int, looks: int) -> int:
        monkeypatch.setattr(_primal_dual, "_ENTRIES_A_CALL", entries_a_call)
        with ticking():
            ones = np.ones(30)
            return epoch(columns(np.ones((30, 30))), ones, ones, ones, ones, 9, Watch(looks, None))[
                2
            ]

    assert [taken(0, looks) for looks in (1, 2, 3)] == [0, 1, 2]
    assert taken(2 * 900, 2) == 2


@pytest.mark.parametrize(
    ("method", "gap", "rounds"),
    [
        ("primal-dual", 1e-8, [0, 0, 50, 50 + 57]),  # The first prices, then epochs 15% longer.
        ("adahedge", 0.01, [0, 20, 20 + 25]),
        ("adahedge-core", 0.01, [0, 20, 20 + 25]),
    ],
)
@as_source()
def test_each_method_closes_on_the_triangle_in_growing_epochs(
    method: str, gap: float, rounds: list[int]
) -> None:
    with ticking():  # Each round reads the clock at most once.
        cover = solve_cover(TRIANGLE, COSTS, gap=gap, method=method, time_limit=300)
    assert (cover.status, cover.finished) == ("solved", True) and cover.gap <= gap
    assert_certified(TRIANGLE, COSTS, cover)
    assert [seen.rounds for seen in cover.history][: len(rounds)] == rounds
    first, *_, before, last = cover.history
    assert (first.lower_bound, first.upper_bound) == (0, close(5))
    assert (last.lower_bound, last.upper_bound) == (cover.lower_bound, cover.upper_bound)
    assert last.rounds == cover.rounds and before.upper_bound > (1 + gap) * before.lower_bound


@as_source()
def test_out_of_time_a_cover_is_unfinished_but_certified() -> None:
    cover = solve_cover(TRIANGLE, COSTS, time_limit=0)
    assert (cover.status, cover.finished, cover.rounds) == ("unfinished", False, 0)
    assert_certified(TRIANGLE, COSTS, cover)


@pytest.mark.parametrize(("seconds", "played"), [(1, 0), (2, 1), (3, 2), (99, 3)])
@as_source()
def test_an_epoch_of_experts_gives_the_mean_prices_of_the_rounds_that_it_had_time_for(
    seconds: int, played: int
) -> None:
    """With all the weight on one row, its price is the cost of its cheapest column."""
    rounds = Rounds(as_program(columns(TRIANGLE), COSTS), Scripted(*np.eye(3)))
    with ticking():
        prices, count = _cover_experts._play(rounds, 3, Watch(seconds, None))
    totals = [[0, 0, 0], [2, 0, 0], [2, 3, 0], [2, 3, 2]][played]
    assert count == played and prices * max(1, played) == close(totals)


@pytest.mark.parametrize("on_core", [False, True])
@as_source()
def test_an_epoch_of_experts_offers_its_average_and_its_best_prices(
    on_core: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    """On a core, the average may also spend up to the bound that is known already."""
    monkeypatch.setattr(_cover_experts, "_FIRST_EPOCH", 4)
    A = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 0], [0, 0, 1, 1]])
    problem = cover_problem(A, [21, 34, 47, 5])
    program: tuple[Any, Any, Any, Any] = problem.costs, -A, [-1] * 4, [(0, 1)] * 4
    bracket = Bracket(problem)
    known = np.array([6, 27, 14, 5]) / 2**problem.exponent
    bracket.offer_prices(known)
    plain = reference.rounds(*program, AdaHedge(4), known.sum() if on_core else None)
    average, bound = list(islice(plain, 4))[-1]
    method = _cover_experts.adahedge_on_core if on_core else _cover_experts.adahedge
    with spy(bracket, "offer") as guesses, spy(bracket, "offer_prices") as prices:
        assert next(method(problem, bracket, Watch(None, None))) == 4
    assert guesses.call_args.args[0] == close(average) and prices.call_count == 2 + on_core
    best = reference.dual_bound(*program, prices.call_args_list[-2].args[0])
    assert 0 < best <= bound if on_core else best == close(bound)
