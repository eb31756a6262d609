"""The walk and Lazy Select on every short input, with the random numbers dictated."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import Any
from unittest import mock

import numpy as np
import pytest

from impl.sampling import _select, _skips, reference, sample_by_weight, select
from verify.claims._source import as_source

walking = pytest.mark.algorithm("sampling.sample_by_weight")
selecting = pytest.mark.algorithm("sampling.select")


def skipping(batch: Callable[[int], Any]) -> Any:
    """A generator whose exponential variates are `batch(size)`."""
    return mock.Mock(standard_exponential=mock.Mock(side_effect=batch))


@walking
def test_the_reference_walks_on_fractions() -> None:
    """The stops are at 1/4, 1/3, 5/12 and 11/12, and one on a boundary goes to the later item."""
    weights = [Fraction(1, 3), Fraction(1, 2), Fraction(1, 3), Fraction(1, 3)]
    skips = iter([Fraction(1, 2), Fraction(1, 6), Fraction(1, 6), 1, 9])
    assert reference.sample_by_weight(weights, Fraction(2), skips) == ([0, 2, 2, 3], [1])


@walking
@as_source()
def test_the_walk_equals_the_reference_at_every_tie(monkeypatch: pytest.MonkeyPatch) -> None:
    """Quarters add without rounding, so stops fall on the very ends of items and of blocks."""
    monkeypatch.setattr(_skips, "BLOCK", 2)
    for weights, skips in product(
        product([0, 0.25, -1.5, 2], repeat=5), [[0.125, 0.75, 0, 1, 9], [1.5, 9]]
    ):
        drawn, heavy = np.empty(len(skips) - 1, np.intp), np.empty(weights.count(2), np.intp)
        draws, heavies, light = _skips.walk(np.array(weights), 2, np.array(skips), drawn, heavy)
        sizes = [abs(weight) for weight in weights]
        expected = reference.sample_by_weight(sizes, 0.5, iter(skips))
        assert (drawn[:draws].tolist(), heavy[:heavies].tolist()) == expected
        assert light == sum(size for size in sizes if size < 2)


@walking
@as_source()
def test_skips_are_drawn_until_they_pass_the_end() -> None:
    rng = skipping(lambda size: np.full(size, 0.125))
    drawn, heavy, light = _skips.draw(np.array([0.25, 0.25]), 0.5, 0.5, rng)
    assert (drawn.tolist(), heavy.tolist(), light) == ([0, 0, 0, 1, 1, 1, 1], [], 0.5)


@walking
@as_source()
@pytest.mark.parametrize(("weight", "heavies"), [(0.25, 0), (4, 100), (1e6, 100)])
def test_a_batch_has_room_for_all_heavy_items_and_little_more(weight: float, heavies: int) -> None:
    rng = skipping(lambda size: np.ones(size))
    drawn, heavy, _ = _skips.draw(np.full(100, weight), 100 * weight, 4, rng)
    assert heavy.tolist() == list(range(heavies))
    rng.standard_exponential.assert_called_once()
    assert rng.standard_exponential.call_args.args[0] <= 2 * (len(drawn) + heavies)


@walking
@as_source()
def test_a_total_that_was_rounded_down_does_not_exhaust_the_skips() -> None:
    """Added in order, the specks vanish from the total; the last stop lies among them."""
    weights = np.array([0.5] + [0] * _skips.BLOCK + [2**-54] * 4)
    rng = skipping(lambda size: np.append(np.zeros(size - 1), 0.5 + 2**-53))
    drawn, _, _ = _skips.draw(weights, 0.5, 1, rng)
    assert drawn.tolist() == [0] * (rng.standard_exponential.call_args.args[0] - 1)


@walking
@as_source()
def test_a_sample_holds_what_the_reference_draws_from_its_seed() -> None:
    weights = [0.0, 1.5, 7.0, 0.5, 2.0, 1.75] * 9
    sample = sample_by_weight(weights, 0.5, seed=0)
    skips = iter(np.random.default_rng(0).standard_exponential(99))
    expected = reference.sample_by_weight(weights, 0.5, skips)
    assert (sample.indices.tolist(), sample.heavy.tolist()) == expected
    assert sample.heavy_weights.tolist() == [7, 2] * 9
    assert (sample.light_weight, sample.population) == (3.75 * 9, len(weights))


@selecting
def test_narrowing_keeps_just_the_part_with_the_answer(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_select, "BLOCK", 3)
    values = [3, 1, 4, 1, 5, 0, 2, 5, 3, 6]
    for low, high in combinations_with_replacement(range(7), 2):
        parts = [
            [x for x in values if x < low],
            [low],
            [x for x in values if low < x < high],
            [high],
            [x for x in values if x > high],
        ]
        for k, answer in enumerate(sorted(values)):
            rest, rank = _select.narrow(np.array(values), k, np.array([low]), np.array([high]))
            assert rest.tolist() == next(part for part in parts if answer in part)
            assert reference.select(rest, rank) == answer


@selecting
@pytest.mark.parametrize(("k", "low", "high"), [(0, 0, 200), (500, 300, 700), (999, 790, 990)])
def test_pivots_lie_four_deviations_from_the_answer(k: int, low: int, high: int) -> None:
    """Of 1,000 values 100 are sampled, here every tenth, so a deviation is 5 of those at most."""
    rng = mock.Mock(integers=lambda n, size: np.arange(size)[::-1] * n // size)
    assert np.concatenate(_select.pivots(np.arange(1000), k, rng)).tolist() == [low, high]


@selecting
def test_only_a_small_part_is_ever_partitioned(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_select, "SMALL", 8)
    for n in 1, 8, 9, 40:
        values = np.random.default_rng(n).permutation(n)
        for k in range(n):
            with mock.patch("numpy.partition", wraps=np.partition) as partition:
                assert select(values, k, seed=k) == k
            size = len(partition.call_args.args[0])
            assert size == n if n <= 8 else size <= 8


@selecting
def test_nan_is_found_in_any_block(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_select, "BLOCK", 2)
    for index in range(5):
        with pytest.raises(ValueError, match=f"got nan at index {index}"):
            select(np.where(np.arange(5) == index, math.nan, 0), 0)
