"""The compiled sampler, its bounds and Lazy Select give what their references give."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import verify
from impl.sampling import reference, sample_by_weight, select
from impl.sampling._select import BLOCK, SMALL, lazy_select, narrow

algorithm = pytest.mark.algorithm
seeds = st.integers(0, 2**32)
rates = st.floats(1e-3, 30) | st.sampled_from([0.5, 1, 2])
# Repeats make runs long enough for the walk to skip whole blocks.
weight_lists = st.lists(
    st.tuples(st.floats(0, 2) | st.sampled_from([0, 0.01, 0.5, 1]), st.integers(1, 70)), max_size=6
).map(lambda runs: [weight for weight, repeats in runs for _ in range(repeats)])


def exponentials(seed: int) -> Iterator[float]:
    rng = np.random.default_rng(seed)
    while True:
        yield rng.standard_exponential()


@algorithm("sampling.sample_by_weight")
@given(weights=weight_lists, rate=rates, seed=seeds)
@example(weights=[0.0] * 40 + [1.0], rate=1, seed=4)
def test_the_same_skips_draw_the_same_items(weights: list[float], rate: float, seed: int) -> None:
    sample = sample_by_weight(weights, rate, seed=seed)
    drawn, heavy = reference.sample_by_weight(weights, rate, exponentials(seed))
    assert (sample.indices.tolist(), sample.heavy.tolist()) == (drawn, heavy)
    assert sample.heavy_weights.tolist() == [weights[index] for index in heavy]
    light = math.fsum(weight for weight in weights if weight < 1 / rate)
    assert verify.ulp_distance(sample.light_weight, light) <= len(weights)  # One for each addition.


@algorithm("sampling.WeightedSample")
@pytest.mark.parametrize("method", ["binomial", "hoeffding"])
@given(weight_lists, st.floats(0.01, 2), seeds, st.integers(1, 4), st.floats(1e-12, 0.5))
def test_bounds_equal_the_reference(
    method: Any, weights: list[float], rate: float, seed: int, period: int, alpha: float
) -> None:
    sample = sample_by_weight(weights, rate, seed=seed)
    plain = sample.indices.tolist(), sample.heavy.tolist()
    mask = np.arange(len(weights)) % period == 0
    # The reference sums logarithms as large as 700 log 700, each to an epsilon: 1e-12 of the rate.
    tolerance = 1e-11 * sum(weights) + len(weights) * math.ulp(0)
    for fast, slow in (
        (sample.lower_bound, reference.lower_bound),
        (sample.upper_bound, reference.upper_bound),
    ):
        bound = fast(mask, alpha=alpha, method=method)
        assert bound == fast(lambda index: index % period == 0, alpha=alpha, method=method)
        expected = slow(weights, plain, mask.__getitem__, alpha=alpha, method=method)
        assert abs(bound - expected) <= tolerance


@algorithm("sampling.WeightedSample")
@given(weights=st.lists(st.floats(1, 100), min_size=1))
def test_bounds_on_heavy_items_enclose_the_sum_in_any_order(weights: list[float]) -> None:
    sample, everything = sample_by_weight(weights, 1), [True] * len(weights)
    lower, upper = sample.lower_bound(everything), sample.upper_bound(everything)
    for total in (sum(weights), sum(reversed(weights)), sum(map(Fraction, weights))):
        assert lower <= total <= upper
    # Each is widened by n epsilons, which is at most 2n ulps, and rounded.
    assert verify.ulp_distance(lower, upper) <= 4 * len(weights) + 2


@algorithm("sampling.WeightedSample")
def test_the_default_is_the_binomial_bound_at_five_percent() -> None:
    sample = sample_by_weight([0.01] * 100, 20, seed=0)
    # All n draws are hits with probability rate^n, so the bound on the rate is alpha^(1/n).
    rate = 0.05 ** (1 / len(sample.indices))
    assert sample.lower_bound(lambda _: True) == pytest.approx(rate, rel=1e-13)
    assert sample.upper_bound(lambda _: False) == pytest.approx(1 - rate, rel=1e-12)


@algorithm("sampling.select")
@given(
    values=st.lists(st.integers(-3, 3), min_size=1)
    | st.lists(st.integers() | st.floats(allow_nan=False), min_size=1)
    | st.lists(st.text(max_size=2), min_size=1),
    rank=st.integers(0, 1000),
    seed=seeds,
)
@example(values=[2**53 + 1, 2.0**53], rank=1, seed=0)
@example(values=[2**63 + 1, -1], rank=1, seed=0)
def test_select_equals_sorting(values: list[Any], rank: int, seed: int) -> None:
    k = rank % len(values)
    expected = reference.select(values, k)
    assert select(values, k, seed=seed) == expected
    assert lazy_select(np.array(values, dtype=object), k, seed, small=1) == expected


@algorithm("sampling.select")
@given(st.lists(st.integers(0, 6), min_size=1), st.lists(st.integers(0, 6), min_size=2, max_size=2))
def test_any_pivots_keep_the_answer(values: list[int], pivots: list[int]) -> None:
    """Pivots that ignore k miss on either side, which sampled ones almost never do."""
    values = values + pivots
    low, high = np.sort(pivots).reshape(2, 1)
    for k in range(len(values)):
        rest, rank = narrow(np.array(values), k, low, high)
        assert len(rest) < len(values)
        assert reference.select(rest, rank) == reference.select(values, k)


@algorithm("sampling.select")
@pytest.mark.parametrize("distinct", [3, 10**9])
def test_select_reads_long_arrays_without_changing_them(distinct: int) -> None:
    values = np.random.default_rng(0).integers(distinct, size=2 * max(BLOCK, SMALL) + 5)
    values.setflags(write=False)
    ascending = np.sort(values)
    for k in (0, 1, len(values) // 3, len(values) - 1):
        answer = select(values, k, seed=k)
        assert answer == ascending[k] and type(answer) is int
        for pivot in (ascending[:1], ascending[-1:]):
            rest, rank = narrow(values, k, pivot, pivot)
            assert np.sort(rest)[rank] == answer
