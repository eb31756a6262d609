"""Every solver agrees with the exact reference and with HiGHS, whatever its samples do."""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import verify
from impl.knapsack import Infeasible, reference, solve
from impl.knapsack._items import CHUNK, LocalItems
from impl.knapsack._lazy import BUFFER, Plan, quantiles, settle
from impl.knapsack._solve import LAZY_FROM, run_lazy
from verify.claims._depth import depth
from verify.claims._knapsack import METHODS, rounded

pytestmark = pytest.mark.algorithm("knapsack.solve")

EPSILON = Fraction(sys.float_info.epsilon)
Problem = tuple[list[Any], list[Any], Any]

seeds = st.integers(0, 2**32)
plans = st.builds(
    Plan,
    draws=st.floats(0.1, 30),
    alpha=st.sampled_from([1e-3, 1]),  # At 1 the bracket has no margin, and often misses.
    probes=st.integers(0, 20),
    crowd=st.sampled_from([0, 1]),
    bins=st.sampled_from([2, 4, 16]),
)


@st.composite
def problems(draw: st.DrawFn, numbers: st.SearchStrategy[Any]) -> Problem:
    """Feasible problems. The load of a subset is a capacity at any scale, and often degenerate."""
    items = draw(st.lists(st.tuples(numbers, numbers, st.booleans()), max_size=15))
    profits, weights = [item[0] for item in items], [item[1] for item in items]
    load = sum(Fraction(weight) for _, weight, taken in items if taken)
    load += abs(Fraction(draw(st.just(0) | numbers)))
    capacity = float(load)
    return profits, weights, capacity if capacity >= load else math.nextafter(capacity, math.inf)


# Small integers tie often and sum exactly, which leaves one right answer to the last bit.
integer_problems = problems(st.integers(-6, 6))


def dot(left: Any, right: Any) -> Any:
    return sum(Fraction(a) * Fraction(b) for a, b in zip(left, right, strict=True))


@given(integer_problems, seeds)
@example(([], [], 0.0), 0)
def test_every_method_equals_the_reference_on_integers(problem: Problem, seed: int) -> None:
    profits, weights, capacity = problem
    expected = reference.solve(profits, weights, Fraction(capacity))
    assert solve(profits, weights, Fraction(capacity), method="sort").x.tolist() == expected.x
    for method in METHODS:
        solution = solve(*problem, method=method, seed=seed)
        assert rounded(solution) == rounded(expected)
        assert abs(solution.value - expected.value) <= len(profits) * EPSILON * sum(
            map(abs, profits)
        )


@given(integer_problems, plans, st.integers(1, 20), st.integers(1, 1000))
def test_any_plan_and_any_chunks_give_the_same_answer(
    problem: Problem, plan: Plan, chunk: int, state: int
) -> None:
    profits, weights, capacity = problem
    items = LocalItems(np.array(profits, float), np.array(weights, float), chunk)
    _, x, _, passes = run_lazy(items, capacity, state, plan)
    assert x.tolist() == rounded(reference.solve(profits, weights, Fraction(capacity)))[0]
    assert passes <= 6


@given(
    integer_problems, st.lists(st.sampled_from([0.0, 0.5, 1.0, 2.0, 6.0]), min_size=2, unique=True)
)
def test_any_bracket_gives_the_same_answer(problem: Problem, ratios: list[float]) -> None:
    """A bracket that ignores the items misses far more often than a sampled one."""
    profits, weights, capacity = problem
    items = LocalItems(np.array(profits, float), np.array(weights, float))
    low, high = sorted(ratios[:2])
    x, _ = items.write(settle(items, capacity, (low, high), quantiles(np.array(ratios), 4), 1))
    assert x.tolist() == rounded(reference.solve(profits, weights, Fraction(capacity)))[0]


def test_wrong_and_crowded_brackets_are_repaired() -> None:
    profits, weights = np.random.default_rng(0).integers(-50, 100, (2, 1500))
    expected = rounded(reference.solve(profits, weights, 5000))[0]
    for crowd, alpha, expected_passes in ((1, 1e-9, 4), (0, 1e-9, 5), (1, 1, 6)):
        seen = set()
        for state in range(1, 11):
            plan = Plan(draws=100, alpha=alpha, probes=50, crowd=crowd, bins=8)
            _, x, _, passes = run_lazy(LocalItems(profits, weights), 5000.0, state, plan)
            assert x.tolist() == expected
            seen.add(passes)
        assert max(seen) == expected_passes


@given(problems(st.floats(-10, 10) | st.floats(-1e150, 1e150)), seeds)
@example(([1.0, -1e31], [2.0, -1e30], 1.0), 0)
def test_floats_of_any_size_are_solved_to_rounding(problem: Problem, seed: int) -> None:
    """x is optimal for a capacity that is off by the rounding error of summing its own load."""
    profits, weights, capacity = problem
    for method in METHODS:
        solution = solve(*problem, method=method, seed=seed)
        x = solution.x.tolist()
        assert all(0 <= taken <= 1 for taken in x)
        # Each sum, product and ratio is off by half an epsilon, or by the least float on underflow.
        relative, least = (len(x) + 2) * EPSILON, Fraction(math.ulp(0))
        load, value = dot(weights, x), dot(profits, x)
        excess = relative * (dot(np.abs(weights), x) + abs(Fraction(capacity)))
        excess += least * dot(np.abs(weights), [1] * len(x))
        assert load <= Fraction(capacity) + excess
        lightest = sum(Fraction(weight) for weight in weights if weight < 0)
        tighter = max(Fraction(capacity) - excess, lightest)
        best = reference.solve(map(Fraction, profits), map(Fraction, weights), tighter)
        scale = dot(np.abs(profits), x) + dot(np.abs(profits), best.x)
        error = relative * scale + least * (len(x) + dot(np.abs(profits), [1] * len(x)))
        assert value >= best.value - error
        assert abs(Fraction(solution.value) - value) <= error


@settings(max_examples=depth(40, 1000))
@given(problems(st.integers(-1000, 1000)).filter(lambda problem: problem[0]), seeds)
def test_every_method_agrees_with_highs(problem: Problem, seed: int) -> None:
    profits, weights, capacity = problem
    peer = linprog(np.negative(profits), A_ub=[weights], b_ub=[capacity], bounds=(0, 1))
    tolerance = 1e-7 * sum(map(abs, profits))  # HiGHS lets each variable stray by 1e-7.
    for method in METHODS:
        solution = solve(*problem, method=method, seed=seed)
        gains = np.maximum(np.array(profits) - solution.multiplier * np.array(weights), 0)
        assert abs(solution.value + peer.fun) <= tolerance
        assert abs(solution.multiplier * capacity + gains.sum() + peer.fun) <= tolerance


@pytest.mark.parametrize("size", [LAZY_FROM - 1, LAZY_FROM, CHUNK + 1])
def test_long_inputs_equal_the_reference_on_their_period(size: int) -> None:
    profits, weights = np.array([[3, -4, 5, 2, -1, 7, 0], [2, -3, 4, 2, 5, 0, -1]])
    copies, padding = divmod(size, len(weights))
    long = [np.pad(np.tile(values, copies), (0, padding)) for values in (profits, weights)]
    solution = solve(long[0], long[1], 3 * copies, seed=0)
    x, multiplier = rounded(reference.solve(profits, weights, 3))
    assert np.array_equal(solution.x, np.pad(np.tile(x, copies), (0, padding)))
    assert solution.multiplier == multiplier
    assert (solution.passes == 3) == (size < LAZY_FROM)


@pytest.mark.parametrize("crowd", [0, 1])
def test_a_bracket_may_hold_more_than_the_buffer(crowd: float) -> None:
    """Next to no draws make the bracket enclose everything."""
    profits, weights = np.random.default_rng(0).integers(1, 1000, (2, 3 * BUFFER))
    plan = Plan(draws=1e-6, alpha=0.5, probes=9, crowd=crowd, bins=2)
    _, x, _, _ = run_lazy(LocalItems(profits, weights), 1e7, 1, plan)
    assert np.array_equal(x, solve(profits, weights, 1e7, method="sort").x)


@pytest.mark.parametrize("shape", ["uniform", "signed", "heavy tail", "equal ratios"])
def test_the_first_bracket_is_usually_right_and_sparse(shape: str) -> None:
    """Four passes mean that it was right, and held under half of the items."""
    profits, weights = np.random.default_rng(0).random((2, 32768))
    profits, weights = {
        "uniform": (profits, weights),
        "signed": (profits - 0.3, weights - 0.3),
        "heavy tail": (profits / weights, 1 / weights),
        "equal ratios": (2 * weights, weights),
    }[shape]

    @verify.probable(at_least=depth(0.8, 0.99))
    def four_passes(rng: np.random.Generator) -> None:
        assert solve(profits, weights, weights.sum() / 3, method="lazy", seed=rng).passes == 4

    four_passes()


@given(integer_problems)
def test_infeasible_means_below_the_lightest_load(problem: Problem) -> None:
    profits, weights, _ = problem
    lightest = sum(weight for weight in weights if weight < 0)
    with pytest.raises(Infeasible):
        reference.solve(profits, weights, lightest - 1e-12)
    expected = rounded(reference.solve(profits, weights, lightest))
    for method in METHODS:
        with pytest.raises(Infeasible):
            solve(profits, weights, lightest - 1e-12, method=method)
        # A shortfall of one epsilon is the caller's rounding, and gets the lightest solution.
        for capacity in (lightest, lightest * (1 + sys.float_info.epsilon)):
            assert rounded(solve(profits, weights, capacity, method=method, seed=0)) == expected
