"""Sources and distributions on which a careless test would say the wrong thing."""

import math
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import csm


def from_own_generator(holder, rng):
    return holder[0].random() < 0.8


def from_ours(holder, rng):
    return rng.random() < 0.8


def test_a_copied_generator_is_refused_only_if_it_is_drawn_from():
    holder = [random.Random(7)]
    with ProcessPoolExecutor(2) as pool:
        with pytest.raises(TypeError, match="generator of its own"):
            csm.assert_rate(partial(from_own_generator, holder), at_least=0.9, executor=pool)
        csm.assert_rate(partial(from_ours, holder), at_least=0.5, executor=pool)


def test_dask_copies_a_generator_even_in_one_process():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    source = partial(from_own_generator, [np.random.default_rng(7)])
    with (
        distributed.Client(
            processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
        ) as client,
        pytest.raises(TypeError, match="generator of its own"),
    ):
        csm.assert_rate(source, at_least=0.9, executor=client)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda rng: rng.binomial(10, 0.5) - 5.0, stats.binom(10, 0.5, loc=-5).cdf),
        (lambda rng: rng.integers(10) / 10, lambda x: min(1, max(0, math.floor(10 * x + 1) / 10))),
    ],
)
def test_a_step_function_holds_on_floats(source, expected):
    csm.assert_distribution(source, expected, tolerance=0.1)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda rng: 0, stats.uniform(-1e-15, 1e-15)),
        (lambda rng: rng.integers(6) if rng.random() < 0.99 else 2.5, stats.randint(0, 6)),
    ],
)
def test_mass_in_the_wrong_place_is_refuted(source, expected):
    with pytest.raises(csm.Refuted):
        csm.assert_distribution(source, expected, tolerance=0.03)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs a newer SciPy")
def test_scipys_newer_distributions():
    expected = stats.Binomial(n=10, p=0.5)
    csm.assert_distribution(lambda rng: rng.binomial(10, 0.5), expected, tolerance=0.1)
    csm.assert_distribution(lambda rng: rng.normal(), stats.Normal(), tolerance=0.1)
    with pytest.raises(csm.Refuted, match="rules it out"):
        csm.assert_distribution(lambda rng: rng.normal(4.5, 1.55), expected, tolerance=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_mix_of_numbers_and_text_is_compared_by_equality(seed):
    def replies(chance):
        return lambda rng: "timeout" if rng.random() < chance else 1

    csm.assert_same_distribution(replies(0.3), replies(0.3), tolerance=0.1, seed=seed)
    with pytest.raises(csm.Refuted):
        csm.assert_same_distribution(replies(0.1), replies(0.4), tolerance=0.1, seed=seed)


def test_integers_that_floats_would_round_are_refused():
    with pytest.raises(ValueError, match="holds exactly"):
        csm.assert_quantile(lambda: 2**53 + 4, 0.5, at_most=2**53 + 3)
    with pytest.raises(ValueError, match="subtract the lower bound"):
        csm.assert_mean(lambda: 2**60, bounds=(2**60, 2**60 + 1024), at_most=2**60 + 385)
    with pytest.raises(ValueError, match="range of a float"):
        csm.assert_quantile(lambda: 10**400, 0.5, at_most=1)
