"""The reference gives the answers worked by hand."""

from collections.abc import Callable
from fractions import Fraction
from itertools import islice

import pytest

from impl.lp import reference
from verify.claims._lp import TRIANGLE, Scripted

algorithm = pytest.mark.algorithm

# Minimise x + 2y subject to x + y ≥ 4 and x - y ≤ 1. The rows cross at (5/2, 3/2).
PROGRAM = [1, 2], [[-1, -1], [1, -1]], [-4, 1], [(1, 5), (-1, 3)]
HALF = Fraction(1, 2)


@algorithm("lp.solve")
def test_the_optimum_is_the_cheapest_feasible_vertex() -> None:
    costs, A, b, box = PROGRAM
    assert reference.optimum(costs, A, b, box) == Fraction(11, 2)
    assert reference.optimum([2, 1], A, b, box) == 5  # At (1, 3).
    assert reference.optimum([-3, 1], A, b, box) == -9  # At (4, 3).
    assert reference.optimum([1, -1], [], [], box) == -2
    assert reference.optimum([-1, -1], [[0, 2], [3, 0]], [1, 4], box) == -Fraction(11, 6)
    assert reference.optimum(costs, A, [-9, 1], box) is None
    assert reference.optimum([2, 3, 4], (-TRIANGLE).tolist(), [-1] * 3, [(0, 1)] * 3) == 9 * HALF


@algorithm("lp.solve")
def test_a_dual_bound_is_the_least_of_the_lagrangian() -> None:
    assert reference.dual_bound(*PROGRAM, [3 * HALF, HALF]) == Fraction(11, 2)
    assert reference.dual_bound(*PROGRAM, [0, 0]) == 1 - 2
    assert reference.dual_bound(*PROGRAM, [3, 0]) == -2 * 5 - 3 + 12
    assert reference.surrogate([3, 2], *PROGRAM[1:3]) == ([-1, -5], -10)


@algorithm("lp.solve")
def test_a_round_spends_what_the_bound_allows_on_the_surrogate() -> None:
    """The second row alone bounds the cost by 1, at (1, 0), and the first by 3, at (5, -1).

    Round 2 may then spend 5, on (5, 0), and round 3 may spend 3, on (1, 1).
    """
    costs, A, b, box = PROGRAM
    exact_box = [(Fraction(low), Fraction(high)) for low, high in box]
    experts = Scripted([0, 1], [1, 0])
    played = list(islice(reference.rounds(costs, A, b, exact_box, experts), 3))
    assert played == [([1, 0], 1), ([3, 0], 3), ([Fraction(7, 3), Fraction(1, 3)], 3)]
    assert experts.losses == [[-3, 0], [1, -4], [-2, 1]]
    assert next(reference.rounds(costs, A, b, exact_box, Scripted([0, 1]), 5)) == ([1, 2], 5)


@algorithm("lp.solve")
def test_a_round_weighs_each_cost_over_its_own_side_of_the_box() -> None:
    box = [(Fraction(0), Fraction(1)), (Fraction(0), Fraction(8))]
    assert next(reference.rounds([1, 2], [[-1, -1]], [-3], box, Scripted([1]))) == ([1, 2], 5)


@algorithm("lp.solve")
def test_lists_of_the_wrong_length_are_refused() -> None:
    costs, A, b, box = PROGRAM
    calls: list[Callable[[], object]] = [
        lambda: reference.surrogate([1], A, b),
        lambda: reference.surrogate([1, 1], [[1, 2], [3]], b),
        lambda: reference.dual_bound(costs, A, b, box[:1], [1, 1]),
        lambda: reference.optimum(costs, A, b[:1], box),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="zip"):
            call()


@algorithm("lp.round_cover")
def test_a_cover_is_completed_by_the_best_value_and_pruned_of_the_dearest() -> None:
    sets = [{0}, {0, 1, 2}, {1}, {2}]
    assert reference.complete_cover(sets, [2, 5, 2, 2], [], range(3)) == [1]
    assert reference.complete_cover(sets, [2, 5, 2, 2], [2], range(3)) == [0, 2, 3]
    assert reference.complete_cover(sets, [2, 5, 2, 2], range(4), range(3)) == [0, 2, 3]
    assert reference.complete_cover(sets, [2, 1, 2, 2], range(4), range(3)) == [1]
