import math
from fractions import Fraction

import numpy as np
import pytest

import csm


def both_ways(draw):
    return [lambda rng: draw(rng, None), csm.batched(draw)]


@pytest.mark.parametrize("source", both_ways(lambda rng, n: rng.uniform(-10, 30, n)))
@pytest.mark.parametrize(
    ("claim", "outcome"),
    [
        ({"at_least": 8}, "holds"),
        ({"at_least": 12}, "refuted"),
        ({"at_most": 12}, "holds"),
        ({"at_most": 8}, "refuted"),
        ({"at_least": 8, "at_most": 12}, "holds"),
        ({"equal_to": 10, "tolerance": 2}, "holds"),
        ({"equal_to": 13, "tolerance": 2}, "refuted"),
        ({"at_least": 10, "max_samples": 5000}, "undecided"),
    ],
)
def test_means(judge, source, claim, outcome):
    verdict = judge(csm.assert_mean, source, bounds=(-10, 30), **claim)
    assert verdict.outcome == outcome
    assert verdict.interval[0] < 10 < verdict.interval[1] < verdict.interval[0] + 9


def test_a_mean_with_little_variance_is_decided_quickly():
    def source(rng):
        return 0.5 + rng.uniform(-1e-3, 1e-3)

    # Hoeffding's bound would take 100,000.
    assert csm.assert_mean(source, bounds=(0, 1), at_least=0.49, seed=0).samples < 1200


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-200), (0, 1e200), (1e12, 1), (-5, 3)])
def test_a_mean_does_not_depend_on_its_units(offset, scale):
    def samples(offset, scale):
        return csm.assert_mean(
            lambda rng: offset + scale * rng.random(),
            bounds=(offset, offset + scale),
            at_least=offset + 0.4 * scale,
            seed=0,
        ).samples

    assert samples(offset, scale) == pytest.approx(samples(0, 1), rel=0.02)


def test_a_mean_claimed_at_a_bound(judge):
    verdict = judge(csm.assert_mean, [5, 5, 5 - 1e-9, 5], bounds=(0, 5), at_least=5)
    assert (verdict.outcome, verdict.samples) == ("refuted", 3)
    assert judge(csm.assert_mean, [0, 0, 1e-30], bounds=(0, 5), at_most=0).outcome == "refuted"
    assert judge(csm.assert_mean, [5] * 9000, bounds=(0, 5), at_least=5).outcome == "undecided"
    assert csm.assert_mean(lambda: Fraction(5), bounds=(0, 5), equal_to=5, tolerance=0.1)


@pytest.mark.parametrize("source", both_ways(lambda rng, n: rng.exponential(size=n)))
@pytest.mark.parametrize(
    ("claim", "outcome"),
    [
        ({"at_most": 2.8}, "holds"),
        ({"at_most": 2}, "refuted"),
        ({"at_least": 2}, "holds"),
        ({"at_least": 2.8}, "refuted"),
        ({"at_least": 2, "at_most": 2.8}, "holds"),
        ({"at_most": math.log(10), "max_samples": 5000}, "undecided"),
        ({"at_most": math.log(10), "tolerance": 0.03}, "holds"),
    ],
)
def test_quantiles(judge, source, claim, outcome):
    verdict = judge(csm.assert_quantile, source, 0.9, **claim)
    assert verdict.outcome == outcome
    assert 1 < verdict.interval[0] < math.log(10) < verdict.interval[1] < 5


def test_ties_at_a_quantile_count_for_the_claim(judge):
    def source(rng):
        return int(rng.integers(1, 4))

    verdict = judge(csm.assert_quantile, source, 0.5, at_least=2, at_most=2)
    assert (verdict.outcome, verdict.estimate, verdict.interval) == ("holds", 2, (2, 2))
    assert judge(csm.assert_quantile, source, 0.5, at_least=2.001).outcome == "refuted"
    assert judge(csm.assert_quantile, source, 0.5, at_most=1.999).outcome == "refuted"


def test_an_infinite_sample_is_just_a_large_one():
    def latency(rng):
        return math.inf if rng.random() < 0.1 else 1.0

    assert csm.assert_quantile(latency, 0.5, at_most=2, seed=0).estimate == 1


@pytest.mark.parametrize("q", [0.001, 0.5, 0.99])
@pytest.mark.parametrize("digits", [2, 12])
def test_the_estimate_is_the_order_statistic_although_few_are_kept(q, digits):
    samples = np.random.default_rng(0).normal(size=50_000).round(digits)
    monitor = csm.Monitor(quantile=q, at_most=9)
    monitor.extend(samples.tolist())
    assert monitor.verdict.estimate == np.quantile(samples, q, method="inverted_cdf")
