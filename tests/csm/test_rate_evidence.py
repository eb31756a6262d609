"""What a rate's test reports of its two counts."""

import math

import numpy as np
import pytest

import csm
from csm._claim import Claim
from csm._intervals import rate_interval
from csm._rate import RateTally, fewest_to_hold

INF = math.inf


def tally_of(claim, samples=()):
    tally = RateTally(claim, 0.01)
    if len(samples):
        tally.feed_batch(np.array(samples))
    return tally


def test_the_interval_has_a_twentieth_of_eps_until_a_bet_narrows_it():
    estimate, *ends = tally_of(Claim(0.5, INF, 0)).measure()
    assert math.isnan(estimate) and ends == [0, 1]
    even = tally_of(Claim(0.5, INF, 0), [0, 0, 1, 1, 1] * 6)
    assert even.measure() == pytest.approx((0.6, *rate_interval(18, 30, math.log(0.0005))))
    assert even.findings() == ["18 succeeded and 12 failed"]
    assert tally_of(Claim(0.5, INF, 0), [1] * 30).measure() == (1, 0.5, 1)


@pytest.mark.parametrize("bad", [2, -1, 0.5, "1", None])
def test_a_sample_must_be_a_flag(bad):
    with pytest.raises((TypeError, ValueError), match="must be True or False"):
        csm.Monitor(at_least=0.5).add(bad)


def test_the_fewest_samples_to_hold_are_those_of_a_perfect_run_at_the_harder_limit():
    high = csm.assert_rate(lambda: True, at_least=0.9, eps=0.01).samples
    low = csm.assert_rate(lambda: False, at_most=0.95, eps=0.01).samples
    for limits, fewest in [
        ((0.9, INF), high),
        ((-INF, 0.95), low),
        ((0.9, 0.95), high),
        ((0, INF), 1),
        ((1, INF), INF),
    ]:
        assert fewest_to_hold(Claim(*limits, 0), 0.01) == fewest


def test_the_advice_is_more_samples_if_too_few_could_hold_and_otherwise_a_tolerance():
    half = Claim(0.5, INF, 0)
    fewest = fewest_to_hold(half, 0.01)
    short = tally_of(half, np.resize([0, 1], fewest - 1))
    assert short.advice() == f"This claim takes at least {fewest} samples to hold."
    assert "tolerance=0.5," in tally_of(half, np.resize([0, 1], fewest)).advice()
    # The interval is 0.5 +- sqrt(log(2 sqrt(n) / 0.0005) / 2n), which is 0.164 wide.
    assert "tolerance=0.2," in tally_of(half, [0, 1] * 430).advice()
    assert tally_of(Claim(0.5, INF, 0.01), [0, 1] * 50).advice() == ""
    assert tally_of(Claim(1, INF, 0)).advice() == ""
    assert "Give a tolerance" in tally_of(Claim(1, INF, 0), [1]).advice()
