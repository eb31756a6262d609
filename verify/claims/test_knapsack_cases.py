"""Whole solvers on chosen problems, with their kernels uncompiled and so every index checked."""

import math
import sys
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import pytest

from impl.knapsack import _solve, reference, solve
from verify.claims._knapsack import METHODS, rounded

pytestmark = [pytest.mark.algorithm("knapsack.solve"), pytest.mark.usefixtures("uncompiled")]

# Every sign, on both sides of 1. Their sums and ratios are exact.
NUMBERS = (-2, -0.5, 0, 0.5, 2)


@pytest.mark.parametrize(
    ("capacity", "x"), [(10, [1, 0.5, 0.5, 0]), (6, [1, 0, 0, 2 / 3]), (8, [1, 0, 0, 0])]
)
def test_critical_items_of_one_sign_share_what_is_left(capacity: int, x: list[float]) -> None:
    problem = [80, 2, 6, -6], [8, 1, 3, -3], float(capacity)
    solutions = [solve(*problem, method=method, seed=0) for method in METHODS]
    assert all(solution.x.dtype == np.float64 for solution in solutions)
    for solution in (*solutions, reference.solve(*problem)):
        assert rounded(solution) == (x, 2)
        assert not np.signbit(rounded(solution)[0]).any()  # Nothing prints as -0.


def assert_equal_to_the_reference(profits: Any, weights: Any, capacity: float) -> None:
    exact = reference.solve(map(Fraction, profits), map(Fraction, weights), Fraction(capacity))
    for method in METHODS:
        solution = solve(profits, weights, capacity, method=method, seed=0)
        assert rounded(solution) == rounded(exact)
        # Each product and each addition is off by at most half an ulp of Σ|p|.
        assert abs(solution.value - exact.value) <= len(profits) * math.ulp(sum(map(abs, profits)))


def test_one_item_of_any_kind_is_solved_with_any_room() -> None:
    assert_equal_to_the_reference([], [], 0)
    for profit, weight, room in product(NUMBERS, NUMBERS, (0, 0.5)):
        assert_equal_to_the_reference([profit], [weight], min(weight, 0) + room)


def test_items_of_every_kind_are_solved_at_and_beside_each_change_of_ratio() -> None:
    profits, weights = zip(*product(NUMBERS, repeat=2), strict=True)
    # From a load of -12.5, the trades at ratios 4, 1 and 1/4 use 1, 5 and 4 of the room.
    for room in (0, 0.25, 0.5, 0.75, 1, 3, 3.5, 4, 6, 7.5, 8, 9.5, 10, 11):
        assert_equal_to_the_reference(profits, weights, room - 12.5)


def test_the_reference_is_exact_on_numpy_integers() -> None:
    profits, weights = np.array([[2**62, 2**62, 1], [1, 1, 3]])
    assert reference.solve(profits, weights, np.int8(3)).value == 2**63 + Fraction(1, 3)


def test_auto_turns_lazy_at_its_threshold(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_solve, "LAZY_FROM", 3)
    assert [solve([1] * size, [1] * size, 1, seed=0).passes for size in (2, 3)] == [3, 4]


def test_only_the_sorting_method_sorts(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(np, "argsort", None)
    assert solve([1, 2], [1, 1], 1, method="quickselect").value == 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("power", [-1000, -520, 520, 1000])
def test_ratios_beyond_the_range_of_floats_keep_their_order(method: Any, power: int) -> None:
    unit = 2.0**power
    profits = [unit, 3 * unit, -2 * unit, 1e-320, -1e300, 0]
    solution = solve(profits, [1 / unit, 1 / unit, -1 / unit, 0, 0, 0], 0.5 / unit, method=method)
    assert solution.x.tolist() == [0, 1, 0.5, 1, 0, 0]
    assert (solution.value, solution.multiplier) == (2 * unit, 2 * unit * unit)


@pytest.mark.parametrize(
    ("profit", "weight", "passes"),
    [
        (1, 2.0**1020, 3),  # The critical ratio is the least normal float,
        (0.5, 2.0**1020, 8),  # and here just under it.
        (2.0**-1070, 2.0**1000, 13),
        (2.0**1000, 2.0**-1070, 13),
        (2.0**-40, 2.0**-1070, 8),
        (np.float32(2.0**100), 2.0**-1000, 8),
    ],
)
def test_each_rescaling_takes_two_passes_and_a_solve(
    profit: Any, weight: float, passes: int
) -> None:
    solution = solve(np.array([profit / 8, profit / 4, profit / 2]), [weight] * 3, 1.5 * weight)
    assert (solution.x.tolist(), solution.passes) == ([0, 0.5, 1], passes)
    assert solution.value == 0.625 * profit


def test_rescaling_never_turns_back(monkeypatch: pytest.MonkeyPatch) -> None:
    """Only rounding could have a ratio overflow and then underflow, so that is staged here."""
    cuts = iter([(math.inf, 1.0, 0.0), (sys.float_info.min / 2, 1.0, 0.0)])
    monkeypatch.setattr(_solve, "by_quickselect", lambda *problem: next(cuts))
    assert solve([1], [1], 1).passes == 3 + 2 + 3
