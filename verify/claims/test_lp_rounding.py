"""An attempt at rounding draws, completes and blends as it is said to."""

from itertools import product
from typing import Any

import numpy as np
import pytest

from impl.lp import _rounding, reference, round_cover, solve_cover
from impl.lp._cover_problem import cover_problem
from impl.lp._rounding import Completer, draw
from verify.claims._lp import TRIANGLE, close, columns, ticking
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("lp.round_cover")


class Constant(np.random.Generator):
    """Its every uniform draw is `value`."""

    def __init__(self, value: float) -> None:
        super().__init__(np.random.PCG64(0))
        self.value = value

    def random(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return self.value if size is None else np.full(size, self.value)


@pytest.mark.parametrize("costs", [[3, 2, 2, 5, 1, 4], [1, 1, 1, 1, 1, 1], [2, 5, 3, 3, 4, 0]])
@as_source()
def test_every_draw_is_completed_as_the_reference_does(costs: list[int]) -> None:
    sets = [{0, 1}, {1, 2}, {0}, {0, 2, 3}, {3}, {1, 2, 3}]
    complete = Completer(
        columns([[i in s for s in sets] for i in range(4)]), np.array(costs, float)
    )
    for drawn, order in product(product([False, True], repeat=6), ([0, 1, 2, 3], [2, 3, 1, 0])):
        expected = reference.complete_cover(sets, costs, np.flatnonzero(drawn).tolist(), order)
        assert complete(np.array(drawn), np.array(order)).tolist() == expected


def test_a_column_at_zero_is_never_drawn_and_one_at_one_always() -> None:
    for value in (0, np.nextafter(1, 0)):
        assert draw(np.array([0, 1, 2]), Constant(value)).tolist() == [False, True, True]


@as_source()
def test_the_candidates_are_those_that_x_uses_and_each_rows_best_value_at_any_scale(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setattr(_rounding, "_COLUMNS_A_ROW", 2)
    A = [[1, 1, 1, 1, 1, 0, 0], [1, 0, 0, 0, 0, 0, 0], [0, 0, 0, 1, 0, 1, 0]]
    x = np.array([0, 0.5, 0, 0, 0, 0, 0])
    for scale in (1e-300, 1, 1e300):
        problem = cover_problem(A, scale * np.array([9, 8, 4, 6, 2, 7, 1]))
        assert _rounding._candidates(problem, x).tolist() == [0, 1, 3, 4, 5]


@as_source()
def test_later_attempts_blend_x_with_the_latest_of_the_best_covers(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    """One row, so a cover is one column, and the least share of x is 2 / 3."""
    script = [0, 0, 1, 0, 2, 0, *[3] * 14]
    seen: list[Any] = []

    def scripted(probabilities: Any, rng: Any) -> Any:
        seen.append(probabilities)
        return np.arange(4) == script[len(seen) - 1]

    monkeypatch.setattr(_rounding, "draw", scripted)
    whole = round_cover(
        [[1] * 4], [5, 3, 3, 4], [0.5, 0.25, 0, 7], attempts=20, seed=Constant(0.25)
    )
    assert (whole.cost, whole.columns.tolist(), whole.attempts, len(seen)) == (3, [2], 20, 20)
    x, share = np.array([0.5, 0.25, 0, 1]), (2 / 3) ** 0.25
    blends = [share * x + (1 - share) * np.eye(4)[best] for best in [0, 1, 1, *[2] * 15]]
    assert np.array(seen) == close(np.array([x, x, *blends]))


@as_source()
def test_a_whole_cover_is_in_the_users_columns_and_stops_at_the_time_limit() -> None:
    A, costs = np.column_stack([[0, 0, 0], TRIANGLE]), [1, 2, 3, 4]
    whole = round_cover(A, costs, [0, 1, 1, 0], attempts=1)
    assert (whole.cost, whole.columns.tolist(), whole.attempts) == (5, [1, 2], 1)
    with ticking():
        assert round_cover(A, costs, solve_cover(A, costs, gap=9), time_limit=3).attempts == 3
