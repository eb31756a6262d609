"""What the tests of distributions share, against the formulas in docs/statistics-methods.md."""

import math
from bisect import bisect_left
from decimal import Decimal, localcontext
from itertools import count, repeat

import numpy as np
import pytest

from csm._distance import Closeness, DistanceTally, _worst_chance, greatest_cumulants
from csm._intervals import hoeffding_radius

ROUNDING = 2.0**-40
SIZES = np.array([1e-12, 1e-6, 9e-4, 2e-3, 0.5, 4, 12])


def cumulant(size, p):
    """log E exp(size (p - X)) for X ~ Bernoulli(p)."""
    with localcontext(prec=50):
        size, p = Decimal(size), Decimal(p)
        return float((p * (size * (p - 1)).exp() + (1 - p) * (size * p).exp()).ln())


def peak(size):
    """Where the slope of `cumulant` in p changes sign, by bisection."""
    with localcontext(prec=50):
        size, low, high = Decimal(size), Decimal(0), Decimal(1)
        fall = 1 - (-size).exp()
        for _ in range(50):
            p = (low + high) / 2
            low, high = (p, high) if size > fall / (1 - p * fall) else (low, p)
        return float(low)


def test_the_worst_chance_is_where_the_cumulant_peaks():
    assert _worst_chance(SIZES) == pytest.approx(list(map(peak, SIZES)), abs=1e-11)


@pytest.mark.parametrize(
    ("likeliest", "tolerance"), [(0, 0.1), (0.6, 0.01), (0.9, 0.05), (0.99998, 1e-5), (1, 1e-6)]
)
def test_the_cumulants_are_those_of_the_worst_set_with_or_without_the_likeliest_outcome(
    likeliest, tolerance
):
    most = 1 - (likeliest - ROUNDING)  # The table itself may be off by this much.
    spans = [(tolerance, most + tolerance), (likeliest - ROUNDING + tolerance, 1)]
    for size, bound in zip(SIZES, greatest_cumulants(SIZES, tolerance, likeliest), strict=True):
        exact = max(cumulant(size, np.clip(peak(size), *span)) for span in spans)
        assert exact <= bound <= exact * (1 + 2e-9) + 2 * size * ROUNDING


@pytest.mark.parametrize("sources", [1, 2])
def test_closeness_is_shown_when_the_mixture_reaches_its_share_of_eps(sources):
    closeness = Closeness(0.01, 1e-3, sources)
    # By Hoeffding's bound, the best bet on a margin d has size 4 d for each source.
    sizes, weights = 0.04 / sources * 0.8 ** np.arange(40), 0.2 * 0.8 ** np.arange(40)
    cumulants = sources * np.array([cumulant(size, 0.5 + size / 12) for size in sizes])
    for distance in (0, 0.007):
        n = bisect_left(range(10**8), True, key=lambda n, d=distance: closeness.shown(n, d))
        wealth = weights @ np.exp(n * (sizes * (0.01 - distance) - cumulants))
        assert 1 <= wealth * 0.95e-3 <= 1.0003  # One sample gains at most 2 * 0.01**2.


@pytest.mark.parametrize(("likeliest", "tolerance"), [(0.5, 0.05), (0.9, 0.01), (0.99, 0.01)])
def test_a_table_holds_within_a_tenth_of_the_fewest_samples_possible(likeliest, tolerance):
    closeness, rare = Closeness(tolerance, 1e-9, 1, likeliest), 1 - likeliest
    edge = rare + tolerance
    divergence = rare * math.log(rare / edge) + likeliest * math.log(likeliest / (1 - edge))
    floor = math.log(1e9) / divergence
    assert not closeness.shown(floor, 0)
    assert closeness.shown(1.1 * floor, 0)


def test_a_margin_that_rounding_could_explain_shows_nothing():
    assert not Closeness(ROUNDING, 0.5, 1, likeliest=1).shown(1e30, 0)
    assert not any(Closeness(0.9, 0.5, 1, 0.9).shown(1e30, distance) for distance in (0.9, 1))
    assert Closeness(0.9, 0.5, 1, 0.9).shown(10, 0)


class Scripted(DistanceTally):
    """Sees the distance that it is told, and is refuted by a sample of None."""

    quantity = "distance"

    def __init__(self, distance=1.0):
        super().__init__("it is near", 0.1, 1e-3)
        self.told, self.looks = distance, []

    def collect(self, draws):
        self.buffer += draws
        return None in self.buffer[-1:]

    def absorb(self, fresh):
        self.distance = self.told
        self.looks.append(self.absorbed + len(fresh))
        return None in fresh


@pytest.mark.parametrize("most", [1, 3, 1000])
def test_a_look_comes_each_time_that_the_count_has_grown_by_a_32nd(most):
    tally, draws, due = Scripted(), count(), [1]
    while due[-1] < 300:
        due.append(due[-1] + 1 + due[-1] // 32)
    while tally.samples < due[-1]:
        before = tally.samples
        tally.feed(draws, most)
        assert 0 < tally.samples - before <= most
    assert tally.looks == due
    assert tally.samples == next(draws)


def test_the_samples_that_wait_for_a_look_are_bounded():
    tally = Scripted()
    tally.absorbed = 2**24
    tally.feed(repeat(0), 2**20)
    assert (tally.absorbed, tally.buffer) == (2**24 + 2**18, [])


def test_a_claim_that_is_both_supported_and_opposed_is_refuted(looked):
    assert looked(Scripted(0), [0] * 1000).outcome == "holds"
    assert looked(Scripted(0), [None] + [0] * 999).outcome == "refuted"


def test_the_resolution_counts_against_a_claim(looked):
    tally = Scripted(0.05)
    tally.resolution = 0.05
    assert looked(tally, [0] * 10_000, []).outcome == "undecided"
    assert tally.looks == [10_000]


@pytest.mark.parametrize("sources", [1, 2])
def test_each_end_of_the_interval_is_a_hoeffding_radius_at_half_of_its_share(looked, sources):
    tally = Scripted(0.5)
    assert tally.measure() == pytest.approx((math.nan, 0, 1), nan_ok=True)
    assert looked(tally, [0]).measure() == (0.5, 0, 1)
    looked(tally, [0] * 999)
    tally.sources = sources
    radius = hoeffding_radius(1000, sources / 4, math.log(0.025e-3)) + ROUNDING
    assert tally.measure() == pytest.approx((0.5, 0, 0.5 + radius), abs=1e-15, rel=0)
    tally.witness, tally.resolution = 400, 0.01
    assert tally.measure() == pytest.approx((0.5, 0.4 - radius, 0.51 + radius), abs=1e-15, rel=0)


def test_the_interval_of_a_claim_that_holds_ends_at_the_tolerance(looked):
    verdict = looked(Scripted(0), [0] * 500).verdict(7)
    assert (verdict.outcome, verdict.interval) == ("holds", (0, 0.1))
    assert verdict.claim == "it is near (tolerance 0.1)"
