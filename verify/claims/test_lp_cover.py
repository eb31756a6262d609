"""Every cover comes with a certificate that holds exactly, and rounds to a whole cover."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_diag, csc_array

import csm
from impl.lp import Cover, Progress, _columns, reference, round_cover, solve_cover
from impl.lp._columns import Columns
from impl.lp._cover_bounds import Bracket
from impl.lp._cover_problem import best_columns, cover_problem
from impl.lp._rounding import Completer, draw
from verify.claims._depth import depth
from verify.claims._lp import (
    HIGHS,
    TENTHS,
    TRIANGLE,
    arrays,
    assert_certified,
    cover_optimum,
    covers,
    exact,
    random_cover,
)

solving = pytest.mark.algorithm("lp.solve_cover")
rounding = pytest.mark.algorithm("lp.round_cover")

METHODS = ("auto", "primal-dual", "adahedge", "adahedge-core")
PLAIN_COSTS = st.integers(0, 30).map(lambda tenths: tenths / 10)
ANY_COSTS = st.just(0.0) | st.floats(1e-305, 1e300) | st.floats(1e-305, 1e-300) | PLAIN_COSTS
# The experts' average holds 1e-31 of column 2, which covers nothing and outweighs all other costs.
WITH_A_DEAR_COLUMN = (
    np.array([[1, 1, 1, 0, 1], [0, 1, 1, 0, 0], [0, 1, 1, 0, 1]]),
    np.array([0, 6.182695255514925e-301, 0.5, 0, 1.4798674545404188e-301]),
)


@solving
@pytest.mark.parametrize("method", METHODS[1:])
@settings(max_examples=depth(20, 400))
@given(problem=covers(PLAIN_COSTS) | covers(ANY_COSTS))
@example(problem=WITH_A_DEAR_COLUMN)
def test_the_certificate_holds_exactly_at_any_scale(method: str, problem: tuple[Any, Any]) -> None:
    gap = 1e-6 if method == "primal-dual" else 0.05
    cover = solve_cover(*problem, gap=gap, method=method, time_limit=60)
    assert cover.finished and cover.gap <= gap
    assert cover.upper_bound - cover.lower_bound <= gap * cover.lower_bound
    assert_certified(*problem, cover)


@solving
@settings(max_examples=depth(40, 1000))
@given(problem=covers(PLAIN_COSTS) | covers(ANY_COSTS), data=st.data())
def test_no_guess_can_spoil_the_certificate(problem: tuple[Any, Any], data: Any) -> None:
    checked = cover_problem(*problem)
    bracket, (m, n) = Bracket(checked), (checked.matrix.height, checked.matrix.width)
    guesses = data.draw(st.sampled_from([TENTHS, st.floats(0, 1e-300), st.floats()]))
    if m:
        with np.errstate(all="ignore"):
            bracket.offer(data.draw(arrays(guesses, n)), data.draw(arrays(guesses, m)))
    (lower, dual), (upper, x) = bracket.lower, bracket.upper
    assert_certified(*problem, Cover("unfinished", lower, upper, 0, x, dual, ()))


@solving
@pytest.mark.parametrize(
    ("method", "gap", "most_rounds"),
    [("auto", 0.005, 600), ("adahedge", 0.05, 1000), ("adahedge-core", 0.05, 1000)],
)
@settings(max_examples=depth(3, 30))
@given(seed=st.integers(0, 2**32), n=st.integers(30, 1500))
def test_bounds_soon_bracket_the_optimum_of_highs(
    method: str, gap: float, most_rounds: int, seed: int, n: int
) -> None:
    A, costs = random_cover(seed, 40, n)
    seen: list[Progress] = []

    def watch(progress: Progress) -> None:
        seen.append(progress)
        assert progress.rounds <= most_rounds

    cover, optimum = (
        solve_cover(A, costs, gap=gap, method=method, progress=watch),
        cover_optimum(A, costs),
    )
    assert cover.status == "solved" and cover.gap <= gap
    assert_certified(A, costs, cover, exactly=False)
    assert tuple(seen) == cover.history and seen[-1].rounds == cover.rounds
    assert all(p.lower_bound - HIGHS <= optimum <= p.upper_bound + HIGHS for p in seen)
    for before, after in pairwise(seen):
        assert before.lower_bound <= after.lower_bound and before.upper_bound >= after.upper_bound


@solving
@settings(max_examples=depth(10, 200))
@given(problem=covers(PLAIN_COSTS, most=3))
def test_bounds_bracket_the_best_vertex(problem: tuple[Any, Any]) -> None:
    (A, costs), cover = problem, solve_cover(*problem, gap=1e-7)
    optimum = reference.optimum(costs, -A, [-1] * len(A), [(0, 1)] * len(costs))
    assert optimum is not None and cover.lower_bound <= optimum <= cover.upper_bound


@solving
def test_the_scale_of_the_costs_changes_nothing_else() -> None:
    A, costs = random_cover(1, 30, 300)
    plain = solve_cover(A, costs)
    for scale in (2.0**-1000, 2.0**1000):
        scaled = solve_cover(A, costs * scale)
        assert np.array_equal(scaled.x, plain.x) and np.allclose(scaled.dual / scale, plain.dual)
    mixed = solve_cover(block_diag([A] * 3), np.concatenate([costs * 1e-9, costs, costs * 1e9]))
    assert mixed.rounds <= 2 * plain.rounds


@solving
@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_or_an_interrupt_returns_the_bounds_so_far(method: str) -> None:
    A, costs = random_cover(2, 30, 300)

    def interrupt(progress: Progress) -> None:
        if progress.rounds:
            raise KeyboardInterrupt

    timed = solve_cover(A, costs, gap=1e-8, method=method, time_limit=0)
    stopped = solve_cover(A, costs, gap=1e-8, method=method, progress=interrupt)
    for cover in (timed, stopped):
        assert cover.status == "unfinished" and not cover.finished
        assert_certified(A, costs, cover, exactly=False)
    assert timed.rounds == 0 and timed.gap == math.inf and 1e-8 < stopped.gap < 1


@solving
@pytest.mark.algorithm("lp.solve")
@pytest.mark.parametrize("entries_a_thread", [0, 10**6])
@settings(max_examples=depth(15, 300))
@given(A=arrays(st.integers(-2, 2), 5, 6) | arrays(st.sampled_from([0, -3]), 5, 6), data=st.data())
def test_the_kernels_agree_with_numpy_on_any_number_of_threads(
    entries_a_thread: int, A: Any, data: Any
) -> None:
    x, y = (data.draw(arrays(st.integers(-3, 3), size)) for size in (6, 5))
    matrix = Columns.of(csc_array(A))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_columns, "_ENTRIES_A_THREAD", entries_a_thread)
        assert np.array_equal(matrix.times(x), A @ x) and np.array_equal(matrix.loads(y), y @ A)
        assert np.array_equal(matrix.absolute().to_scipy().toarray(), abs(A))
        for row, best in zip(A, best_columns(matrix, x, 3), strict=True):
            ranked = [j for j in np.argsort(-x, kind="stable") if row[j]]
            assert best.tolist() == [*ranked, -1, -1, -1][:3]


@rounding
@settings(max_examples=depth(40, 1000))
@given(problem=covers(st.integers(0, 6)), data=st.data())
def test_repair_and_removal_match_the_reference(problem: tuple[Any, Any], data: Any) -> None:
    A, costs = problem
    drawn = data.draw(arrays(st.booleans(), len(costs))) > 0
    order = data.draw(st.permutations(range(len(A))))
    sets = [set(np.flatnonzero(column).tolist()) for column in A.T]
    expected = reference.complete_cover(sets, exact(costs), np.flatnonzero(drawn).tolist(), order)
    assert Completer(Columns.of(csc_array(A)), costs)(drawn, np.array(order)).tolist() == expected


@rounding
@settings(max_examples=depth(20, 300))
@given(problem=covers(ANY_COSTS), seed=st.integers(0, 99), data=st.data())
def test_any_x_rounds_to_a_cover_with_nothing_to_spare(
    problem: tuple[Any, Any], seed: int, data: Any
) -> None:
    A, costs = problem
    x = data.draw(arrays(st.floats(0, 2), len(costs)))
    once, whole = (round_cover(A, costs, x, attempts=count, seed=seed) for count in (1, 12))
    chosen = A[:, whole.columns]
    assert chosen.any(axis=1).all() and chosen[chosen.sum(axis=1) == 1].any(axis=0).all()
    assert whole.cost == costs[whole.columns].sum() <= once.cost and whole.attempts == 12


@rounding
def test_a_draw_covers_as_often_as_the_theory_says() -> None:
    """Scaled by ln(4 m), a cover misses each row with probability at most 1 / (4 m)."""
    A, costs = random_cover(4, 12, 60)
    rows, x = A.toarray(), solve_cover(A, costs).x
    csm.assert_rate(lambda rng: (rows @ draw(x * math.log(4 * 12), rng)).all(), at_least=3 / 4)
    # Two or three columns of the triangle cover it: half of the eight choices.
    halves = np.full(3, 0.5)
    csm.assert_rate(lambda rng: (TRIANGLE @ draw(halves, rng)).all(), equal_to=0.5, tolerance=0.05)


@rounding
def test_rounding_usually_comes_within_five_percent_of_the_integer_optimum() -> None:
    A, costs = random_cover(5, 30, 150)
    best = milp(costs, constraints=LinearConstraint(A, 1), integrality=1).fun
    cover = solve_cover(A, costs)
    assert cover.upper_bound < best / 1.02  # There is something to round.

    def is_close(rng: np.random.Generator) -> bool:
        return bool(round_cover(A, costs, cover, attempts=100, seed=rng).cost <= 1.05 * best)

    csm.assert_rate(is_close, at_least=depth(0.5, 0.8))
