"""The bounds equal their formulas, and the figures that were published for them."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from scipy.special import bdtrc

from impl.hashing import bounds

pytestmark = pytest.mark.algorithm("hashing.bounds")


def test_the_bounds_reproduce_the_published_figures() -> None:
    assert round(bounds.run_length(1024), 1) == 158.1
    assert round(bounds.max_density(4500, 0.5), 3) == 0.774
    sizes = np.geomspace(2, 1e9, 60).astype(int).tolist()
    least, where = min((bounds.max_density(n, 0.5), n) for n in sizes)
    assert 0.77 < least < 0.775
    assert 2000 < where < 9000
    assert min(bounds.max_density(n, 1e-10) for n in sizes) > 0.5
    assert bounds.merge_buffer(10**8, 10**8, 1e-10) == 47_986 < 4.8 * 10**4
    assert bounds.stream_buffer(10**8, 1e-20) == 47_986


def test_no_buffer_is_longer_than_its_input() -> None:
    assert [bounds.merge_buffer(*sizes, 1e-10) for sizes in [(3, 9), (3, 0), (0, 3)]] == [3, 3, 0]
    assert bounds.merge_buffer(100, 400, math.exp(-8)) == 23  # √500
    assert [bounds.stream_buffer(length, 1e-10) for length in (0, 3)] == [0, 3]
    assert bounds.max_density(1, 0.5) == 0
    assert bounds.max_density(64, 1e-10) == 1
    # In a small table it matters that runs have whole slots: s alone would allow one entry more.
    assert bounds.max_density(130, 1e-10) == 94 / 130


def tail(trials: int, chance: Fraction, most: int) -> Fraction:
    """Pr[Binomial(trials, chance) > most], exactly."""
    hits, total = chance.as_integer_ratio()
    ways = (
        math.comb(trials, k) * hits**k * (total - hits) ** (trials - k)
        for k in range(most + 1, trials + 1)
    )
    return Fraction(sum(ways), total**trials)


@pytest.mark.parametrize("alpha", [0.5, 1e-3, 1e-10])
def test_the_binomial_bounds_are_the_tightest_that_their_union_bounds_allow(alpha: float) -> None:
    for balls, bins in (0, 3), (5, 1), (7, 2), (40, 7), (100, 10):
        mean = -(-balls // bins)
        fits = (
            r for r in range(mean, balls + 1) if bins * tail(balls, Fraction(1, bins), r) <= alpha
        )
        assert bounds.bin_headroom(balls, bins, alpha) == next(fits) - mean
    length, most = Fraction(bounds.run_length(200)), round(200 * bounds.max_density(200, alpha))
    risks = [200 * tail(entries, length / 200, int(length)) for entries in (most, most + 1)]
    assert risks[0] <= alpha < risks[1]


@pytest.mark.parametrize("slots", [104, 111, 130, 143])
def test_one_more_entry_is_permitted_exactly_when_alpha_covers_its_risk(slots: int) -> None:
    """The risk is the greater of two union bounds: the formula's, and that for whole slots."""
    length = bounds.run_length(slots)
    run = int(length) + 1
    for entries in run, run + 2:
        first, later = bdtrc(run - 1, entries, [run / slots, run / (slots - 1)])
        whole = first + (slots - 1) * math.exp(-entries / slots) * later
        risk = max(whole, slots * bdtrc(run - 1, entries, length / slots))
        # SciPy's tails are good to 1e-12 of their value, far inside the margin.
        assert bounds.max_density(slots, risk * (1 + 1e-9)) == entries / slots
        assert bounds.max_density(slots, risk * (1 - 1e-9)) == (entries - 1) / slots


def test_the_buffers_equal_figures_worked_by_hand() -> None:
    assert bounds.merge_buffer(100, 1, math.exp(-0.5)) == 51  # √2525
    assert bounds.stream_buffer(100, math.exp(-3)) == 13  # √150
    # Three balls all land in one of two bins a quarter of the time, which "at most" allows.
    assert [bounds.bin_headroom(3, 2, alpha) for alpha in (0.25, 0.24)] == [0, 1]


def test_narrow_numpy_integers_do_not_wrap() -> None:
    size: Any = np.uint8(255)
    assert bounds.max_density(size, 0.5) == bounds.max_density(255, 0.5)
    assert bounds.bin_headroom(size, size, 0.5) == bounds.bin_headroom(255, 255, 0.5)


def test_a_risk_of_exactly_alpha_is_accepted() -> None:
    length = bounds.run_length(1024)
    risk = 1024 * bounds._tail(700, length / 1024, int(length))
    assert bounds.max_density(1024, risk) == 700 / 1024


def test_certain_trials_all_succeed() -> None:
    assert [bounds._tail(3, chance, most) for chance in (1, 1.5) for most in (2, 3)] == [1, 0, 1, 0]
