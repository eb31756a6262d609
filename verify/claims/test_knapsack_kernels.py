"""Each kernel keeps to its contract, and within its buffers."""

import math
from itertools import product
from typing import Any
from unittest import mock

import numba
import numpy as np
import pytest

from impl.knapsack import _kernels
from impl.knapsack._direct import first_fit
from impl.knapsack._kernels import NO_TRADE
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("knapsack.solve")

# Every sign on both sides of 1, in no order, with exact sums.
PAIRS = list(product((0.5, -2, 0, 3, -0.5), (-0.5, 2, 0, -3, 0.5)))
PROFITS, WEIGHTS = np.array(PAIRS).T
RATIOS = np.array([p / w if p * w > 0 else NO_TRADE for p, w in PAIRS])
BRACKETS = [(NO_TRADE, math.inf), (NO_TRADE, 0.25), (0.25, 1.5), (2 / 3, 1), (1, 6)]


@as_source()
def test_only_items_of_one_strict_sign_have_a_ratio() -> None:
    ratios, copies = np.empty((2, len(PAIRS)))
    _kernels.load_block(PROFITS, WEIGHTS, ratios, copies)
    assert (ratios.tolist(), copies.tolist()) == (RATIOS.tolist(), WEIGHTS.tolist())
    assert _kernels.survey(PROFITS, WEIGHTS) == (30, 30, -17.5)


def test_the_compiled_lowest_bit_is_the_one_that_is_proved() -> None:
    compiled = numba.njit(_kernels._lowest_bit_in_one_instruction(numba.uint64))
    for bit in range(64):
        mask = np.uint64(2**64 - 2**bit)
        assert compiled(mask) == _kernels.lowest_bit(mask) == bit


@as_source()
def test_keeping_is_a_stable_filter_across_words() -> None:
    for low, high in BRACKETS:
        ratios, weights = np.resize(RATIOS, 140), np.arange(140.0)
        wanted = (low < ratios) & (ratios <= high) & (ratios != 1)
        expected = [ratios[wanted].tolist(), weights[wanted].tolist()]
        count = _kernels.keep(ratios, weights, low, high, 1)
        assert [ratios[:count].tolist(), weights[:count].tolist()] == expected


@as_source()
def test_keeping_shifts_no_bit_out_of_its_word(monkeypatch: pytest.MonkeyPatch) -> None:
    """Compiled, such a shift is undefined. Python's integers keep the bit, for all to see."""
    monkeypatch.setattr(_kernels, "np", mock.Mock(uint64=int))
    assert _kernels.keep(np.ones(130), np.ones(130), 0, 1, 0) == 130


@as_source()
def test_gathering_goes_on_while_a_block_and_two_merged_items_fit(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setattr(_kernels, "BLOCK", 4)
    for (low, high), space in product(BRACKETS, (5, 6, 7, 27)):
        ratios, kept = np.empty((2, space))
        read, count, outside = _kernels.gather(PROFITS, WEIGHTS, low, high, ratios, kept)
        r, w = RATIOS[:read], WEIGHTS[:read]
        inside = (low < r) & (r < high)
        merged = [w[(r == high) & side].sum() for side in (w > 0, w < 0)]
        assert kept[:count].tolist() == [*w[inside], *filter(None, merged)]
        assert ratios[:count].tolist() == [*r[inside], *[high] * (count - inside.sum())]
        assert outside == w[np.where(w > 0, r > high, r <= low)].sum()
        assert read == 25 or inside.sum() + min(4, 25 - read) + 2 > space
        assert space > 5 or read == 0


@as_source()
def test_shares_are_fractions_that_come_nearest_to_what_is_left() -> None:
    for left, positive, negative in product((-3, -0.5, 0, 0.5, 3), (0, 2), (0, -2)):
        of_positive, of_negative = _kernels.share(left, positive, negative)
        assert 0 <= of_positive <= 1 and 0 <= of_negative <= 1
        assert of_positive * positive + of_negative * negative == np.clip(left, negative, positive)


@as_source()
def test_a_search_knows_whether_its_bracket_holds_the_optimum() -> None:
    for low, capacity, expected in [
        (NO_TRADE, 7, ((NO_TRADE, 0, 1), True)),
        (NO_TRADE, 6, ((2, 0.5, 0), True)),
        (NO_TRADE, 5, ((2, 0, 0), True)),
        (NO_TRADE, 4, ((2, 0, 1), False)),
        (1, 7, ((1, 0, 1), False)),
    ]:
        assert (
            _kernels.quickselect(np.full(1, 2.0), np.full(1, 2.0), low, 5, capacity, 1) == expected
        )


@as_source()
def test_quickselect_does_linear_work_on_sorted_ratios() -> None:
    """Random pivots weigh each item 3.4 times on average, and the first as pivot 75 times."""
    with mock.patch.object(_kernels, "weigh", wraps=_kernels.weigh) as weigh:
        cut, _ = _kernels.quickselect(np.arange(200.0), np.ones(200), NO_TRADE, 0, 100.5, 1)
    assert cut == (99, 0.5, 0)
    assert sum(len(call.args[0]) for call in weigh.call_args_list) <= 10 * 200


@as_source()
def test_the_tally_is_a_histogram_of_the_weights_of_each_sign() -> None:
    edges = np.array([NO_TRADE, 0.25, 0.5, 1, 1, 1.5, 4, math.inf])
    sums, expected = np.zeros((2, 16))
    scratch: Any = np.full(7, 9.0), np.full(7, 9.0), np.full(7, 9)
    _kernels.tally(PROFITS, WEIGHTS, edges, scratch[0], scratch[1], scratch[2], sums)
    np.add.at(expected, 2 * np.searchsorted(edges, RATIOS) + (WEIGHTS < 0), WEIGHTS)
    assert sums.tolist() == expected.tolist()


def test_the_first_fit_is_the_first_group_that_need_not_trade() -> None:
    positive, negative = np.array([[8.0, 4, 2, 1], [-16, -1, -2, -4]])
    # Trading only the groups after the first, second or third weighs -9, -14 or -18.
    for capacity, group in ((-9, 0), (-10, 1), (-14, 1), (-15, 2), (-18, 2), (-19, 3), (-99, 3)):
        assert first_fit(positive, negative, capacity) == group
