"""The steps of the lazy solver. A fault in most of them would cost work, and not the answer."""

import math
import threading
from typing import Any

import numba
import numpy as np
import pytest

from impl.knapsack import _kernels, _lazy
from impl.knapsack._items import LocalItems
from impl.knapsack._kernels import NO_TRADE
from impl.knapsack._lazy import Plan, Sample, exact_bracket, guess_bracket, quantiles, take_sample
from impl.knapsack._solve import run_lazy

pytestmark = [pytest.mark.algorithm("knapsack.solve"), pytest.mark.usefixtures("uncompiled")]


def below(ratio: float) -> float:
    return math.nextafter(ratio, -math.inf)


def test_chunks_are_as_few_and_as_even_as_their_limit_allows() -> None:
    for size, lengths in ((0, [0]), (1, [1]), (4, [4]), (5, [2, 3]), (8, [4, 4]), (9, [3, 3, 3])):
        items = LocalItems(np.zeros(size), np.arange(size), 4)
        assert items.lengths == lengths == items.scan(lambda profits, weights: len(weights))


def test_two_chunks_are_enough_for_two_threads(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    items = LocalItems(np.ones(2), np.ones(2), 1)
    assert len(set(items.scan(lambda profits, weights: threading.get_ident()))) == 2


def test_the_plan_grows_as_the_two_thirds_power() -> None:
    for size in (0, 1, 1000, 100_000, 10**6, 10**7, 10**9):
        plan, n = Plan.for_size(size), max(size, 1)
        assert plan.draws**3 == pytest.approx(n**2)
        assert plan.crowd * n == pytest.approx(16 * plan.draws)
        assert plan.alpha * 2 == 1e-3 and plan.probes == 64 * plan.bins
        # The power of two nearest to that at which a bin holds 4 n^(2/3) items.
        bins = min((2**k for k in range(1, 9)), key=lambda b: abs(math.log(n / b / 4 / plan.draws)))
        assert plan.bins == bins


@pytest.mark.parametrize("unit", [1, 2.0**-1000])
def test_the_sample_sets_heavy_items_aside_and_draws_among_the_others(unit: float) -> None:
    weights = np.array([-100, *[1, -1] * 49, 2]) * unit
    items = LocalItems(np.arange(1, 101) * weights, weights, 40)
    totals = items.scan(lambda profits, weights: abs(weights).sum())
    sample = take_sample(items, totals, 1, Plan(draws=80, alpha=1, probes=10, crowd=1, bins=2))
    assert (sample.heavy.tolist(), sample.heavy_weights.tolist()) == ([1], [100 * unit])
    assert sample.light_weight == 100 * unit and set(sample.drawn) <= set(range(2, 101))
    assert 10 <= len(sample.drawn) <= 80  # Poisson with mean 40, so but for a chance of 2e-8.
    # Each third of the items gets a third of the probes, rounded up.
    assert np.histogram(sample.probes, [1, 34, 67, 101])[0].tolist() == [4, 4, 4]
    alone = take_sample(LocalItems(weights[:1], weights[:1]), [100 * unit], 1, Plan(1, 1, 10, 1, 2))
    assert len(alone.probes) == 10


def test_the_bracket_reaches_a_margin_to_each_side_of_the_room() -> None:
    # Eight draws stand for 2 each. At this alpha Hoeffding's margin is 1/8 of their 16.
    drawn, alpha = np.array([3, NO_TRADE, 0, 5, 1, 6, 2, 4]), math.exp(-0.25)
    sample = Sample(drawn, np.array([3.5]), np.array([10.0]), 16, np.empty(0))
    for room, bracket in [
        (1, (below(5), math.inf)),
        (2, (below(4), 6)),
        (11, (below(3.5), 3.5)),
        (19, (below(1), 3)),
        (23, (NO_TRADE, 1)),
        (27, (NO_TRADE, 0)),
    ]:
        assert guess_bracket(sample, room, alpha, 1) == bracket


def test_one_draw_stands_for_all_the_light_weight_and_none_tells_nothing_of_it() -> None:
    heavy, weights, none = np.array([1.0, 2, 3]), np.full(3, 4.0), np.empty(0)
    assert guess_bracket(Sample(np.array([9.0]), heavy, weights, 4, none), 3, 1, 1) == (below(9), 9)
    assert guess_bracket(Sample(none, heavy, weights, 3, none), 3, 1, 1) == (below(2), 3)


def test_quantiles_split_the_finite_trades_evenly() -> None:
    probes = np.array([math.inf, *range(15, -1, -1), NO_TRADE, NO_TRADE, math.inf])
    assert quantiles(probes, 4).tolist() == [NO_TRADE, 5, 10, math.inf]
    assert np.isfinite(quantiles(np.array([NO_TRADE]), 4)[:-1]).all()


def test_the_exact_bracket_is_the_bin_that_holds_the_threshold() -> None:
    weights = np.array([1.0, -2, 4, -8, -16])
    items = LocalItems(weights * [0.5, 1.5, 1.5, 9, -1], weights, 2)
    edges = np.array([NO_TRADE, 1, 2, math.inf])
    # From a load of -26, the trades in the bins use 8, 6 and 1 of the room, best first.
    for room, bracket in ((7, (2, math.inf)), (8, (1, 2)), (13, (1, 2)), (14, (NO_TRADE, 1))):
        assert exact_bracket(items, room - 26, edges) == bracket
    assert exact_bracket(items, 0, edges) == (NO_TRADE, 1)


def test_a_full_buffer_is_emptied_and_used_again(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_kernels, "BLOCK", 2)
    monkeypatch.setattr(_lazy, "BUFFER", 6)
    pieces = _lazy._gather_chunk(np.arange(1.0, 12), np.ones(11), NO_TRADE, math.inf)
    assert [piece[0].tolist() for piece in pieces] == [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11]]


@pytest.mark.parametrize(
    ("guess", "crowd", "passes"),
    [
        ((NO_TRADE, 2), 0, 4),  # Items with no trade, and ties at the upper end, take no space.
        ((NO_TRADE, 3), 0.9, 4),
        ((NO_TRADE, 3), 0.1, 5),
        ((2, 3), 0, 6),
    ],
)
def test_a_crowded_bracket_costs_one_pass_and_a_wrong_one_two(
    monkeypatch: pytest.MonkeyPatch, guess: Any, crowd: float, passes: int
) -> None:
    rooms = []

    def stage_the_guess(sample: Sample, room: float, alpha: float, state: int) -> Any:
        rooms.append(room)
        return guess

    monkeypatch.setattr(_lazy, "guess_bracket", stage_the_guess)
    items = LocalItems(np.array([4.0, 1]), np.array([2.0, -3]))
    _, x, value, made = run_lazy(items, -2, 1, Plan(1, 1, probes=100, crowd=crowd, bins=2))
    assert (x.tolist(), value, made, rooms) == ([0.5, 1], 3, passes, [1])
