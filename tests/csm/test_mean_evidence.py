"""What a mean's test keeps of its samples, against exact sums and docs/statistics-methods.md."""

import math
import statistics
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import csm
from csm._claim import Claim
from csm._intervals import mean_radius
from csm._mean import MeanTally, _knots, split

INF = math.inf


def test_a_sample_is_split_between_two_knots_in_the_shares_that_keep_its_value():
    knots = np.array([-1.0, 0.0, 4.0, 6.0, 8.0])
    for values, counts in [
        ([1], [0, 0.75, 0.25, 0, 0]),
        ([8, -1, 4], [1, 0, 1, 0, 1]),
        ([7.5, 3, -0.25, 1, 3], [0.25, 2, 1.75, 0.25, 0.75]),
    ]:
        assert split(np.array(values, float), knots).tolist() == counts
    assert split(np.array([4e-300]), knots).tolist() == [0, 1, 1e-300, 0, 0]


@pytest.mark.parametrize("claim", [Claim(0.3, INF, 0), Claim(-INF, 0.3, 0)])
@pytest.mark.parametrize(("low", "high"), [(0.001, 0.93), (0.2871, 0.3344), (0.123, 1.0)])
def test_on_its_threshold_a_sample_wins_no_bet_anything_on_average(claim, low, high):
    def wealths(samples):
        tally = MeanTally(claim, (0.0, 1.0), 1e-9)
        tally.feed(iter(samples), 1)
        look = tally._referee.look(tally._totals.counts)
        return np.exp(np.concatenate([each.terms for each in look.supporting + look.opposing]))

    chance = (0.3 - low) / (high - low)
    growth = (chance * wealths([high]) + (1 - chance) * wealths([low])) / wealths([])
    assert (growth <= 1).all() and np.median(growth) > 0.9999


def test_sums_do_not_overflow_within_the_widest_bounds(judge):
    samples = csm.batched(lambda rng, n: np.resize([0, 9e307], n))
    verdict = judge(csm.assert_mean, samples, bounds=(0, 1e308), at_least=5e307)
    assert verdict.outcome == "refuted"


@pytest.mark.parametrize(("threshold", "step"), [(3.0, 0.01), (9.0, 0.01), (2 + 2**-49, 8e-15)])
def test_knots_crowd_around_a_threshold_and_near_the_bounds(threshold, step):
    halves = [8 / 2**j for j in range(1, 12)]
    steps = [d for j in range(200) if (d := step * math.exp(0.2 * j)) < 8]
    documented = [threshold, *(threshold + sign * d for d in steps for sign in (1, -1))]
    documented += [2, 10, *(2 + d for d in halves), *(10 - d for d in halves)]
    documented = sorted({x for x in documented if 2 <= x <= 10})
    assert _knots(Claim(threshold, INF, 0), 2.0, 10.0) == approx(documented, rel=1e-12)


def test_every_threshold_is_a_knot_and_one_at_a_bound_needs_no_others():
    assert {2.75, 3, 5, 5.25} < set(_knots(Claim(3, 5, 0.25), 2.0, 10.0))
    assert len(_knots(Claim(2, 10, 0), 2.0, 10.0)) == 23


@pytest.mark.parametrize("offset", [0.0, -3.0, 2.0**38])
def test_the_estimate_and_interval_come_from_the_mean_and_the_squares(monkeypatch, offset):
    monkeypatch.setattr("csm._mean._BUFFER", 64)
    samples = (offset + np.random.default_rng(0).integers(1, 4, 300)).tolist()
    mean, squares = statistics.mean(samples), 300 * statistics.pvariance(samples) / 16
    radius = 4 * mean_radius(300, squares, math.log(0.05 * 0.1)) + 300 * math.ulp(mean)
    tally = MeanTally(Claim(offset, INF, 0), (offset, offset + 4), 0.1)
    draws, sizes = iter(samples), [0]
    while tally.samples < 300:
        tally.feed(draws, 40)
        sizes.append(tally.samples)
    assert sizes[:6] == [0, 1, 41, 65, 105, 129]  # It looks once, and then empties each 64.
    assert tally.measure() == approx(
        (mean, mean - radius, mean + radius), rel=0, abs=1e-12 + 9 * math.ulp(mean)
    )


def test_the_interval_stays_within_the_bounds_and_agrees_with_the_outcome():
    monitor = csm.Monitor(bounds=(2, 6), at_least=3, eps=0.01)
    assert (math.isnan(monitor.verdict.estimate), monitor.verdict.interval) == (True, (2, 6))
    monitor.add(5)
    assert (monitor.verdict.estimate, monitor.verdict.interval) == (5, (2, 6))
    monitor.extend([5] * 6)
    assert (monitor.outcome, monitor.verdict.interval) == ("holds", (3, 6))


@pytest.mark.parametrize("bad", [1.5, 6.5, 7, math.nan])
def test_the_bounds_themselves_are_the_last_samples_allowed(judge, bad):
    claim = {"bounds": (2, 6), "at_least": 4, "max_samples": 3}
    for source in (list, lambda xs: csm.batched(lambda rng, n: np.resize(xs, n))):
        assert judge(csm.assert_mean, source([2, 6, 4]), **claim).estimate == 4
        with pytest.raises(ValueError, match="a sample must be"):
            csm.assert_mean(source([4, bad, 4]), **claim)


def test_any_kind_of_number_is_a_sample_and_text_is_not():
    monitor = csm.Monitor(bounds=(2, 6), at_least=3)
    monitor.extend([Decimal(2), Fraction(3), np.array(4), np.float32(5), 6])
    assert monitor.verdict.estimate == 4
    with pytest.raises(TypeError, match="must be a number"):
        monitor.add("4")
    with pytest.raises(ValueError, match="range of a float"):
        monitor.add(10**400)


def test_the_advice_is_a_tolerance_as_wide_as_the_interval_or_a_quarter_of_the_bounds():
    def advice(samples, tolerance=0):
        tally = MeanTally(Claim(50, INF, tolerance), (32.0, 66.0), 0.01)
        if samples:
            tally.feed_batch(np.resize([40.0, 60.0], samples))
        _, low, high = tally.measure()
        return tally.advice(), high - low

    assert advice(0)[0].startswith("Tighter bounds") and advice(2, 1)[0] == advice(0)[0]
    assert "The mean may sit" in advice(2)[0] and "tolerance=9," in advice(2)[0]
    words, width = advice(1000)
    assert f"tolerance={math.ceil(width)}," in words
