"""What `solve` accepts, up to which limits, and what it says of the rest."""

import math
import pickle
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pytest

from impl.knapsack import Infeasible, reference, solve
from impl.knapsack._items import LocalItems
from impl.knapsack._kernels import MODULUS
from impl.knapsack._lazy import Plan
from impl.knapsack._solve import _first_state, run_lazy
from verify.claims._knapsack import METHODS

pytestmark = [pytest.mark.algorithm("knapsack.solve"), pytest.mark.usefixtures("uncompiled")]


@pytest.mark.parametrize(
    ("profits", "weights", "capacity", "error", "message"),
    [
        ([1, math.nan], [1, 1], 1, ValueError, r"profits must be finite \(got nan at index 1\)"),
        ([1], [-math.inf], 1, ValueError, r"weights must be finite \(got -inf at index 0\)"),
        ([1], [1], math.inf, ValueError, "capacity must be finite"),
        ([1], [1], "1", TypeError, "capacity must be a real number"),
        ([1, 2], [1], 1, ValueError, r"one length \(got 2 and 1\)"),
        ([1, 2], [1], Fraction(1), ValueError, r"one length \(got 2 and 1\)"),
        ([math.nan], [1], Fraction(1), ValueError, r"profits.* must be finite"),
        ([1e308], [1], 1, ValueError, "magnitudes of the profits must sum to at most"),
        ([1], [-1e308], 1, ValueError, "magnitudes of the weights must sum to at most"),
        ([10**400], [1], 1, ValueError, r"profits\[0\] is too large"),
        ([[1]], [1], 1, ValueError, r"one-dimensional \(got shape \(1, 1\)\)"),
        ([[1]], [1], Fraction(1), ValueError, "profits must be one-dimensional"),
        ([[1], [1, 2]], [1, 2], 1, ValueError, "ragged"),
        (1, [1], 1, TypeError, "sequence or an array"),
        (["1"], [1], 1, TypeError, "profits must be real numbers"),
        ([1, 1], [1, None], 1, TypeError, r"weights\[1\] must be a real number"),
        (np.ma.array([1], mask=[True]), [1], 1, ValueError, "masked"),
    ],
)
def test_bad_input_is_refused(
    profits: Any, weights: Any, capacity: Any, error: type[Exception], message: str
) -> None:
    for method in METHODS:
        with pytest.raises(error, match=message):
            solve(profits, weights, capacity, method=method)


def test_bad_options_are_refused() -> None:
    with pytest.raises(ValueError, match=r"one of 'auto', .* \(got 'greedy'\)"):
        solve([1], [1], 1, method="greedy")  # type: ignore[arg-type]
    with pytest.raises(ValueError, match="seed must not be negative"):
        solve([1], [1], 1, seed=-1)


def test_the_reference_refuses_unequal_lengths_and_too_little_room() -> None:
    with pytest.raises(ValueError, match="shorter"):
        reference.solve([1, 2], [1], 1)
    with pytest.raises(ValueError, match="longer"):
        reference.solve([1], [1, 2], 1)
    with pytest.raises(Infeasible):
        reference.solve([1], [-1], -1.5)


def test_a_bad_number_is_reported_at_its_place_in_the_whole_array() -> None:
    weights = np.ones(9)
    weights[7] = math.nan
    with pytest.raises(ValueError, match=r"weights must be finite \(got nan at index 7\)"):
        run_lazy(LocalItems(np.ones(9), weights, 3), 1, 1, Plan.for_size(9))


@pytest.mark.parametrize("method", METHODS)
def test_magnitudes_may_sum_to_a_quarter_of_the_largest_float(method: Any) -> None:
    most = sys.float_info.max / 4
    solution = solve([most], [most], most / 2, method=method, seed=0)
    assert (solution.value, solution.passes) == (most / 2, 4 if method == "lazy" else 3)
    with pytest.raises(Infeasible):
        solve([most], [most], -1, method=method)
    with pytest.raises(ValueError, match="magnitudes of the weights"):
        solve([most], [math.nextafter(most, math.inf)], 1, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_a_shortfall_of_four_epsilons_is_forgiven_for_one_more_pass(method: Any) -> None:
    items, least = ([-1, 1, 1], [-0.5, -1.5, 0.5]), -2 - 8 * sys.float_info.epsilon
    exact, short = (solve(*items, capacity, method=method, seed=0) for capacity in (-2, least))
    assert exact.x.tolist() == short.x.tolist() == [1, 1, 0]
    # The lazy solver may also take two more, to repair a bracket in which nothing fits.
    assert short.passes - exact.passes in ((1, 3) if method == "lazy" else (1,))
    with pytest.raises(ValueError, match=r"at least -2\.0, the sum .* \(got -2\.0+2\)") as caught:
        solve(*items, math.nextafter(least, -3), method=method)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), Infeasible)


def test_a_fraction_anywhere_makes_sorting_exact() -> None:
    third, odd = Fraction(1, 3), 2**60 + 1
    cases: list[tuple[Any, Any, Any, Any]] = [
        ([third, third + Fraction(1, 10**30)], [1, 1], 1, third + Fraction(1, 10**30)),
        ([10**400], [3], third, Fraction(10**400, 9)),
        ([1, 0], np.array([Fraction(3), 1]), 1, third),
        ([Decimal("0.1"), 0.1], [1, 1], Fraction(2), Fraction(1, 10) + Fraction(0.1)),
        (np.array([True]), np.array([odd]), Fraction(1), Fraction(1, odd)),
        ([Fraction(1)], [3 * odd], np.array(odd), third),
    ]
    for profits, weights, capacity, value in cases:
        solution = solve(profits, weights, capacity, method="sort")
        assert (solution.value, solution.x.dtype, solution.passes) == (value, object, 1)
    assert solve([third], [1], 1).x.dtype == solve([1], [3], 1, method="sort").x.dtype == float


def test_seeds_give_the_pivot_generator_all_of_its_states_and_never_zero() -> None:
    """A multiplicative generator stays at 0 for ever."""
    states = [_first_state(seed) for seed in (0, 1, MODULUS - 2, MODULUS - 1, MODULUS, 2**99)]
    assert all(0 < state < MODULUS for state in [*states, _first_state(None)])
    assert len(set(states[:3])) == 3
    first, again, other = (_first_state(np.random.default_rng(seed)) for seed in (0, 0, 1))
    assert first == again != other
