import math
import pickle

import numpy as np
import pytest

from impl.sampling import sample_by_weight


def test_heavy_items_are_set_aside_once_and_weightless_ones_never_drawn():
    sample = sample_by_weight([1e9, 0, 0.2, 0.19] * 500, 5, seed=0)
    assert sample.heavy.tolist() == list(range(0, 2000, 2))
    assert set(sample.indices % 4) == {3}


@pytest.mark.parametrize(("rate", "heavy"), [(5e-324, []), (1e308, [0, 1])])
def test_extreme_rates_need_no_extreme_memory(rate, heavy):
    sample = sample_by_weight([1e300, 1], rate, seed=0)
    assert (sample.indices.tolist(), sample.heavy.tolist()) == ([], heavy)
    assert sample.lower_bound([True, True]) <= 1e300 <= sample.upper_bound([True, True])


def test_a_sample_is_independent_of_its_input_and_pickles():
    weights = np.array([5.0, 0.5, 0.5])
    sample = sample_by_weight(weights, 1, seed=0)
    before = sample.lower_bound(lambda index: index < 2)
    weights[:] = 0
    assert pickle.loads(pickle.dumps(sample)).lower_bound(lambda index: index < 2) == before


def test_the_binomial_bound_is_much_tighter_on_a_rare_subset():
    weights, rare = np.ones(100_000), np.arange(100_000) % 100 == 0
    sample = sample_by_weight(weights, 0.05, seed=0)
    binomial, hoeffding = (
        sample.upper_bound(rare, method=method) - sample.lower_bound(rare, method=method)
        for method in ("binomial", "hoeffding")
    )
    # Of 5,000 draws at a rate of 0.01, the widths are about 2 × 0.0023 and 0.01 + 0.017.
    assert 0 < 4 * binomial < hoeffding


@pytest.mark.parametrize("alpha", [1e-20, 1e-100, 1e-150, 1e-300])
def test_tiny_alphas_give_ordered_finite_bounds(alpha):
    for draws in (3, 6, 30, 3000):
        sample = sample_by_weight(np.ones(10_000), draws / 10_000, seed=0)
        half = np.arange(10_000) % 2 == 0
        lower, upper = sample.lower_bound(half, alpha=alpha), sample.upper_bound(half, alpha=alpha)
        assert 0 <= lower <= 5000 <= upper < math.inf
