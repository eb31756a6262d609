"""`solve` follows the article, and what it reports is true of the floats that it was given."""

import math
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from impl.experts import AdaHedge, Hedge
from impl.knapsack import Infeasible
from impl.lp import Solution, reference, solve
from impl.lp._program import program, proven_bound
from impl.lp._repair import repair
from impl.lp._solve import _tuned_hedge
from impl.lp._surrogate import Rounds
from verify.claims._depth import depth
from verify.claims._lp import (
    DIET,
    DIET_OPTIMUM,
    EPS,
    HIGHS,
    LIMITS,
    PRICES,
    ROWS,
    Problem,
    Scripted,
    arrays,
    exact,
    feasible_problem,
    problems,
)

pytestmark = pytest.mark.algorithm("lp.solve")

# Numbers here are under 100, and results come from some hundreds of operations on them.
ROUNDING = 1e-10


def rounds_of(arguments: dict[str, Any], experts: Any) -> Rounds:
    return Rounds(program(**arguments), experts)


def test_the_diet_example_number_for_number() -> None:
    weights = [3 / 4, 1 / 4]
    assert reference.surrogate(weights, ROWS, LIMITS) == ([27.25, -9.25, 48.75], 437.5)
    row, limit = rounds_of({"c": None, "A_eq": None, "b_eq": None, **DIET}, AdaHedge(2)).surrogate(
        np.array(weights)
    )
    assert (row / 10).tolist() == [27.25, -9.25, 48.75]
    assert 437.5 <= limit <= 437.5 + ROUNDING

    experts = Scripted(weights)
    found = solve(None, **DIET, eps=1, experts=lambda _: experts, max_rounds=1)
    assert found.x is not None and found.x.tolist() == [0, 10, 0]
    assert [-loss for loss in experts.losses[0]] == [-1040, 1000]
    assert np.dot(weights, experts.losses[0]) == 530

    found = solve(PRICES, **DIET, eps=1, experts=lambda _: experts, max_rounds=1)
    assert found.x is not None and found.x.tolist() == [0, 0, 0] and found.lower_bound == 0


def test_the_diet_example_spends_the_slack_of_earlier_rounds() -> None:
    """With a bound of 2 and three points that average 1.9, the fourth may cost 2.3."""
    for spent, milk, average in [(3 * 1.9, 10, 2), (3 * 2, 2 / 0.23, 2)]:
        experts = Scripted([3 / 4, 1 / 4])
        rounds = rounds_of({"c": PRICES, "A_eq": None, "b_eq": None, **DIET}, experts)
        rounds.accept(2)
        rounds.count, rounds.spent = 3, spent
        rounds.play()
        assert experts.losses[0] == pytest.approx([2250 - 121 * milk, 400 * milk - 5000], rel=1e-12)
        assert rounds.spent / rounds.count == pytest.approx(average, rel=1e-12)


@settings(max_examples=depth(20, 300))
@given(
    seed=st.integers(0, 2**32),
    m=st.integers(2, 5),
    n=st.integers(2, 6),
    outside=st.just(-100.0) | st.floats(-5, 5),
)
def test_rounds_track_the_reference(seed: int, m: int, n: int, outside: float) -> None:
    """On real-valued data, where no tie leaves the choice of point open."""
    problem, rng = feasible_problem(seed, m, n), np.random.default_rng(seed)
    problem.A[problem.A == 0] = 0.01
    script = rng.dirichlet(np.full(m, 0.3), 6)  # Uneven, so that the bound rises in steps.
    fast, plain = Scripted(*script), Scripted(*exact(script))
    rounds = rounds_of(problem.arguments(), fast)
    rounds.accept(outside)
    # The surrogate's loosening, about 1e-13, is magnified by the multiplier.
    for x, bound in islice(reference.rounds(*problem.exactly(), plain, Fraction(outside)), 6):
        rounds.play()
        error = ROUNDING * (1 + rounds.dual.sum())
        assert rounds.bound + rounds.origin == pytest.approx(float(bound), abs=error)
        assert rounds.average() == pytest.approx(
            np.array(x, float), abs=error / min(abs(problem.c))
        )
    assert np.allclose(fast.losses, np.array(plain.losses, float), rtol=0, atol=1e-6)


def assert_true_of(problem: Problem, found: Solution, eps: Any) -> None:
    """Check every field in exact arithmetic, against the best of all vertices."""
    A, b, box, k = exact(problem.A), exact(problem.b), exact(problem.bounds), problem.inequalities
    optimum = reference.optimum(*problem.exactly())
    if found.status == "infeasible":
        assert optimum is None and found.x is None and found.weights is not None
        assert (found.weights[:k] >= 0).all() and abs(found.weights).sum() == pytest.approx(1)
        assert reference.dual_bound([0] * len(box), A, b, box, exact(found.weights)) > 0
        assert found.lower_bound == found.value == found.violation == math.inf
        return
    assert found.x is not None and found.weights is None and (found.dual[:k] >= 0).all()
    assert ((box[:, 0] <= found.x) & (found.x <= box[:, 1])).all()
    excess = problem.A @ found.x - problem.b
    excess[k:] = abs(excess[k:])
    assert found.violation == pytest.approx(excess.max(initial=0), abs=ROUNDING)
    assert not found.finished or (excess <= eps + ROUNDING).all()
    assert found.value == pytest.approx(problem.c @ found.x, abs=ROUNDING)
    assert found.value <= found.lower_bound + ROUNDING
    assert found.lower_bound <= reference.dual_bound(exact(problem.c), A, b, box, exact(found.dual))
    assert (found.feasible_x is None) == (found.upper_bound == math.inf)
    if optimum is None:
        assert found.upper_bound == math.inf
    else:
        assert found.lower_bound <= optimum <= found.upper_bound


@settings(max_examples=depth(50, 600))
@given(problem=problems() | problems(st.integers(-2, 2)), restart=st.booleans())
def test_every_answer_is_true_in_exact_arithmetic(problem: Problem, restart: bool) -> None:
    found = solve(**problem.arguments(), eps=0.2, restart=restart, max_rounds=10_000)
    assert found.finished
    assert_true_of(problem, found, 0.2)


@settings(max_examples=depth(15, 300))
@given(problem=problems(), rounds=st.integers(0, 5), data=st.data())
def test_an_answer_cut_short_is_true_too(problem: Problem, rounds: int, data: Any) -> None:
    eps = data.draw(arrays(st.sampled_from([1e-9, 1e-3, 1.0]), len(problem.b)))
    found = solve(**problem.arguments(), eps=eps, max_rounds=rounds)
    assert found.rounds == rounds or (found.finished and found.rounds < rounds)
    assert_true_of(problem, found, eps)


@settings(max_examples=depth(6, 60))
@given(
    seed=st.integers(0, 2**32),
    m=st.integers(1, 12),
    n=st.integers(6, 25),
    equalities=st.integers(0, 2),
    restart=st.booleans(),
)
def test_bounds_closely_bracket_the_optimum_of_highs(
    seed: int, m: int, n: int, equalities: int, restart: bool
) -> None:
    problem, eps = feasible_problem(seed, m, n, equalities), 0.03
    truth, found = (
        linprog(**problem.arguments()),
        solve(**problem.arguments(), eps=eps, restart=restart),
    )
    assert found.status == "solved" and found.violation <= eps
    assert found.lower_bound - HIGHS <= truth.fun <= found.upper_bound + HIGHS
    # By duality, violating each row by eps gains at most eps times the sum of the prices.
    prices = abs(truth.ineqlin.marginals).sum() + abs(truth.eqlin.marginals).sum()
    assert truth.fun - eps * prices - HIGHS <= found.value <= truth.fun + HIGHS
    assert found.feasible_x is not None
    assert found.upper_bound == pytest.approx(problem.c @ found.feasible_x, abs=ROUNDING)
    assert (problem.A @ found.feasible_x <= problem.b + ROUNDING).all()
    bounds = [seen.lower_bound for seen in found.history]
    assert all(before <= after for before, after in pairwise(bounds))
    assert (bounds[-1], found.history[-1].upper_bound) == (found.lower_bound, found.upper_bound)


WILD = st.floats(-1e70, 1e70) | st.floats(-1, 1) | st.floats(-1e-160, 1e-160)


@settings(max_examples=depth(80, 2000))
@given(problem=problems(equalities=0) | problems(WILD, equalities=0), data=st.data())
def test_the_certified_bound_allows_for_every_rounding(problem: Problem, data: Any) -> None:
    y = abs(data.draw(arrays(WILD | st.just(0.0), len(problem.b))))
    if data.draw(st.booleans()) and abs(y @ problem.A).max() < 1e70:
        problem.c[:] = -(y @ problem.A)  # The reduced costs are then nothing but rounding error.
    bound = proven_bound(program(**problem.arguments()), problem.c, y)
    truth = reference.dual_bound(*problem.exactly(), exact(y))
    reach = abs(problem.bounds).max(axis=1)
    size = (abs(problem.c) + y @ abs(problem.A)) @ reach + y @ abs(problem.b)
    assert truth - Fraction(16 * EPS * size + 1e-240) <= bound <= truth


@settings(max_examples=depth(25, 300))
@given(problem=problems() | problems(st.integers(-2, 2), equalities=2), data=st.data())
def test_repair_from_any_point_is_never_below_the_optimum(problem: Problem, data: Any) -> None:
    lower, upper = problem.bounds.T
    shares = data.draw(arrays(st.sampled_from([0, 0.3, 1]), len(lower)))
    start = np.minimum(lower + shares * (upper - lower), upper)
    bound, point = repair(program(**problem.arguments()), start, lambda: False)
    optimum = reference.optimum(*problem.exactly())
    if point is None:
        assert bound == math.inf
    else:
        assert optimum is not None and optimum <= bound
        assert exact(problem.c) @ exact(point) <= bound <= problem.c @ point + ROUNDING
        assert (problem.A @ point <= problem.b + ROUNDING).all()


def test_repair_meets_dependent_equalities_and_those_written_as_two_inequalities() -> None:
    """Two depots supply two shops, so any three of the four rows imply the last."""
    A, b = (
        np.array([[1, 1, 0, 0], [0, 0, 1, 1], [3, 0, 3, 0], [0, 1, 0, 1]]),
        np.array([3, 4, 6, 5]),
    )
    for rows in ({"A_eq": A, "b_eq": b}, {"A_ub": np.r_[A, -A], "b_ub": np.r_[b, -b]}):
        found = solve([1, 2, 4, 3], **rows, bounds=(0, 5), eps=0.05)
        assert found.lower_bound <= 16 <= found.upper_bound <= 16.5


def test_hedge_finishes_within_the_horizon_that_it_is_tuned_for() -> None:
    # Violations run from -2,250 to 5,000, so the regret bound reaches 400 T at this T.
    horizon = math.ceil((7250 / 400) ** 2 * math.log(2) / 2)
    tuned = _tuned_hedge(program(PRICES, ROWS, LIMITS, None, None, (0, 10)), np.full(2, 400.0))
    assert tuned.regret_bound == Hedge(2, horizon=horizon, width=7250).regret_bound
    found = solve(PRICES, **DIET, eps=400, experts=Hedge)
    assert found.status == "solved" and found.rounds <= horizon and found.violation <= 400


def test_an_outside_bound_is_matched_and_a_false_one_is_refused() -> None:
    alone = solve(PRICES, **DIET, eps=1000, repair=False)
    told = solve(PRICES, **DIET, eps=1000, lower_bound=DIET_OPTIMUM - 0.01)
    assert alone.upper_bound == math.inf and alone.lower_bound < told.lower_bound
    assert told.lower_bound == DIET_OPTIMUM - 0.01 == pytest.approx(told.value)
    with pytest.raises(ValueError, match="lower_bound is 9, but a feasible point costs"):
        solve(PRICES, **DIET, eps=1, lower_bound=9)


def test_restarts_shorten_a_long_run() -> None:
    arguments = feasible_problem(0, 10, 20).arguments()
    restarted = solve(**arguments, eps=0.01, restart=True)
    assert restarted.finished
    assert not solve(**arguments, eps=0.01, max_rounds=restarted.rounds).finished


@pytest.mark.parametrize("c", [None, [1, 1, 1]])
def test_an_impossible_diet_is_certified_so(c: Any) -> None:
    limits = [1000, -5000]
    found = solve(c, ROWS, limits, bounds=(0, 10), eps=1)
    assert found.status == "infeasible" and found.weights is not None
    row, limit = reference.surrogate(exact(found.weights), ROWS, limits)
    assert 10 * sum(min(0, entry) for entry in row) > limit
    with pytest.raises(Infeasible):
        next(reference.rounds([0] * 3, ROWS, limits, [(0, 10)] * 3, Scripted(exact(found.weights))))


def test_a_row_that_nothing_satisfies_is_its_own_certificate() -> None:
    found = solve(PRICES, ROWS, [2250, -5071], bounds=(0, 10), eps=2)
    assert found.weights is not None and found.weights.tolist() == [0, 1] and found.rounds == 0


def test_a_program_without_rows_is_solved_at_a_corner() -> None:
    for experts in (AdaHedge, Hedge):
        found = solve([1, -2], bounds=[(3, 4), (0, 5)], eps=1, experts=experts)
        assert found.x is not None and found.x.tolist() == [3, 5] and found.rounds == 0
        assert -7 - ROUNDING <= found.lower_bound <= -7 <= found.upper_bound <= -7 + ROUNDING
