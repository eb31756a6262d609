"""Each end of a confidence sequence solves its equation in docs/statistics-methods.md."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from pytest import approx

from csm._intervals import (
    _implausible,
    hoeffding_radius,
    jeffreys_evidence,
    jeffreys_level,
    mean_radius,
    plausible_counts,
    rate_interval,
)

STAKES = [0.9 / 1.5**j for j in range(32)]


def divergence(successes, n, rate):
    """n KL(successes / n, rate), exact to well beyond a float."""
    with localcontext(prec=40):
        sides = [(successes, Decimal(rate)), (n - successes, 1 - Decimal(rate))]
        if any(count and not chance for count, chance in sides):
            return math.inf
        return float(sum(count * (count / chance / n).ln() for count, chance in sides if count))


def test_the_jeffreys_mixture_is_within_the_level_of_the_greatest_likelihood():
    assert jeffreys_level(25, math.log(0.01)) == approx(math.log(1000))
    for n in range(1, 12):
        for s in range(n + 1):
            mixture = math.gamma(s + 0.5) * math.gamma(n - s + 0.5) / math.factorial(n) / math.pi
            greatest = (s / n) ** s * (1 - s / n) ** (n - s)
            assert math.log(greatest / mixture) <= jeffreys_level(n, 0) + 1e-15


@pytest.mark.parametrize(("s", "n"), [(0, 9), (9, 9), (1, 2), (3, 10), (999, 1000), (10**8, 10**9)])
def test_a_rate_interval_ends_just_outside_the_level(s, n):
    level = math.log(2 * math.sqrt(n) / 0.01)
    low, high = rate_interval(s, n, math.log(0.01))
    assert (low == 0, high == 1, low <= s / n <= high) == (s == 0, s == n, True)
    for end in {low, high} - {0, 1}:
        assert level < divergence(s, n, end) < level + 1e-5


def test_a_divergence_must_pass_its_level_by_the_allowance_for_rounding():
    # At the observed rate the divergence is 0, which leaves the allowance of 2**-48 a sample.
    assert not _implausible(2**47, 2**48, 0.5, -0.99)
    assert _implausible(2**47, 2**48, 0.5, -1.01)
    assert not _implausible(1, 1, 2.0**-900, 900 * math.log(2) * (1 - 0.9 * 2**-40))
    assert _implausible(1, 1, 2.0**-900, 900 * math.log(2) * (1 - 1.1 * 2**-40))
    assert _implausible(1, 2, 0.0, 1e300) and _implausible(1, 2, 1.0, 1e300)


@pytest.mark.parametrize("rate", [0.03, 0.5, 0.9])
@pytest.mark.parametrize("n", [1, 2, 10, 60])
def test_plausible_counts_are_those_within_the_level(rate, n):
    within = [s for s in range(n + 1) if divergence(s, n, rate) < math.log(2 * math.sqrt(n) / 0.1)]
    assert plausible_counts(rate, n, math.log(0.1)) == (within[0], within[-1])


@pytest.mark.parametrize(("n", "squares"), [(200, 0), (200, 30), (10**5, 2e4), (10**13, 1e12)])
def test_a_means_radius_is_the_least_distance_at_which_a_bet_is_won(n, squares):
    def wealth(d):
        spread = (1 + 1e-9) * (squares + n * d * d)
        return max(u * n * d + (math.log1p(-u) + u) * spread for u in STAKES)

    radius = mean_radius(n, squares, math.log(1e-4)) / (1 + 1e-7)
    # At the least stake, psi is computed to 1e-10 of itself.
    assert wealth(radius * (1 - 2e-10)) < math.log(64 / 1e-4) < wealth(radius * (1 + 2e-10))


def test_a_means_radius_is_the_whole_range_until_a_bet_can_be_won():
    assert mean_radius(3, 0.5, math.log(1e-4)) == approx(1)


@pytest.mark.parametrize(("n", "variance"), [(1, 0.25), (500, 0.5), (10**9, 0.25)])
def test_a_hoeffding_radius_is_the_least_distance_at_which_a_bet_is_won(n, variance):
    def wealth(d):
        return max(n * (4 * u * d - (4 * u) ** 2 * variance / 2) for u in STAKES)

    radius = hoeffding_radius(n, variance, math.log(1e-4))
    assert wealth(radius / (1 + 1.1e-9)) < math.log(32 / 1e-4) < wealth(radius / (1 + 0.9e-9))


def test_jeffreys_evidence_is_the_divergence_less_the_level():
    counts, rates = [0, 1, 4, 8, 9], [0.2, 0.7, 0.25, 0.1, 0.6]
    evidence = jeffreys_evidence(np.array(counts, float), 9, np.array(rates))
    for count, rate, found in zip(counts, rates, evidence, strict=True):
        assert 0 < divergence(count, 9, rate) - math.log(6) - found < 1e-10


def test_jeffreys_evidence_takes_no_probability_for_less_than_its_rounding():
    evidence = jeffreys_evidence(np.array([1.0, 0.0]), 1, np.array([0.0, 1.0]))
    assert evidence == approx([43 * math.log(2)] * 2)  # A probability of 2**-44, less log 2.
