"""The two promises: computed exactly where that can be done, and simulated elsewhere."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import binom

from csm._distance import Closeness
from csm._intervals import mean_radius, plausible_counts, rate_interval
from csm._kolmogorov import PairedNumbers
from csm._outcome_counts import ExpectedOutcomes, PairedOutcomes


@pytest.mark.parametrize(
    ("eps", "claim", "true", "false"),
    [
        (1e-9, {"at_least": 0.9, "tolerance": 0.1}, [0.9], [0.8]),
        (1e-9, {"at_least": 1, "tolerance": 0.01}, [1], [0.99]),
        (1e-3, {"at_most": 0.01, "tolerance": 0.02}, [0.01, 0.005], [0.03, 0.04]),
        (0.05, {"equal_to": 0.3, "tolerance": 0.05}, [0.3], [0.25, 0.35]),
        (0.05, {"at_least": 0.4, "at_most": 0.45, "tolerance": 0.1}, [0.4, 0.45], [0.3, 0.55]),
        (0.5, {"equal_to": 0.5, "tolerance": 0.1}, [0.5], [0.4, 0.6]),
    ],
)
def test_rate_errors_are_within_eps_and_a_tolerance_ends_every_run(
    programme, eps, claim, true, false
):
    for rate in true + false:
        result = programme.exact(programme.our_rule(eps, **claim), rate, 20_000)
        assert result.undecided == 0
        assert result.holds + result.refuted == pytest.approx(1)
        assert (result.refuted if rate in true else result.holds) <= eps


@pytest.mark.parametrize("threshold", [0.01, 0.5, 0.99])
def test_on_its_threshold_a_rate_is_seldom_decided(programme, threshold):
    result = programme.exact(programme.our_rule(0.05, threshold), threshold, 4000)
    assert 0.005 < result.holds <= 0.05
    assert 0.005 < result.refuted <= 0.05


@pytest.mark.parametrize("threshold", [0.02, 0.5, 0.9, 0.99])
def test_a_rate_is_decided_whenever_the_classic_rule_stops(programme, threshold):
    ours, classic = programme.our_rule(1e-9, threshold), programme.classic_rule(1e-9, threshold)
    for n in range(1, 3500):
        counts = np.arange(n + 1)
        for we_stop, it_stops in zip(ours(n, counts), classic(n, counts), strict=True):
            assert we_stop[it_stops].all()


@pytest.mark.parametrize(("threshold", "rate"), [(0.99, 0.9), (0.99, 0.5), (0.9, 0.99), (0.5, 0.7)])
def test_a_clear_claim_takes_fewer_samples_than_the_classic_rule(programme, threshold, rate):
    ours, classic = (
        programme.exact(rule(1e-9, threshold), rate, 10**5, 1e-9).mean_samples
        for rule in (programme.our_rule, programme.classic_rule)
    )
    assert ours < classic


@pytest.mark.parametrize("rate", [0.02, 0.5])
def test_rate_intervals_ever_miss_with_probability_within_eps(programme, rate):
    def rule(n, counts):
        fewest, most = plausible_counts(rate, n, math.log(0.1))
        if n % 50 == 0:
            for count in {fewest, most, max(fewest - 1, 0), min(most + 1, n)}:
                low, high = rate_interval(count, n, math.log(0.1))
                assert (low <= rate <= high) == (fewest <= count <= most)
        return counts < fewest, counts > most

    assert 0.9 <= programme.exact(rule, rate, 2000).undecided < 0.99


def test_the_mean_interval_ever_misses_with_probability_within_eps(programme):
    def rule(n, counts):
        radii = [mean_radius(n, k * (n - k) / n, math.log(0.5)) for k in counts.tolist()]
        return counts / n - 0.05 > radii, 0.05 - counts / n > radii

    assert 0.5 <= programme.exact(rule, 0.05, 200).undecided < 1


@pytest.mark.parametrize(("expected", "tolerance"), [(0.45, 0.05), (0.01, 0.02)])
def test_closeness_is_shown_at_the_edge_with_probability_within_eps(programme, expected, tolerance):
    closeness = ExpectedOutcomes({0: 1 - expected, 1: expected}, tolerance, 0.1).closeness
    least = [0]

    def rule(n, counts):
        while closeness.shown(n, least[0] / n - expected):
            least[0] += 1
        return counts < 0, counts < least[0]

    assert 0.03 < programme.exact(rule, expected + tolerance, 5000).holds <= 0.1


@pytest.mark.parametrize("tolerance", [0.001, 0.05, 0.4])
@pytest.mark.parametrize("table", [[0.25] * 4, [0.6, 0.3, 0.1], [0.55, 0.45], [0.99, 0.01], [1]])
def test_the_closeness_bound_covers_every_set_of_outcomes(table, tolerance):
    closeness = Closeness(tolerance, 0.1, sources=1, likeliest=max(table))
    sizes = closeness._sizes[closeness._sizes > 1e-3]  # Below, this check's rounding would show.
    for chosen in product([0, 1], repeat=len(table)):
        if (p := np.dot(chosen, table) + tolerance) <= 1:
            cumulants = np.log(p * np.exp(sizes * (p - 1)) + (1 - p) * np.exp(sizes * p))
            assert (cumulants <= closeness._cumulants[: len(sizes)]).all()


def test_closeness_of_two_sources_is_shown_at_the_edge_with_probability_within_eps():
    closeness, alive, shown = Closeness(0.1, 0.1, sources=2), np.ones(1), 0.0
    lowest = 0
    for n in range(1, 2000):
        alive = np.convolve(alive, [0.45**2, 2 * 0.45 * 0.55, 0.55**2])
        lowest -= 1
        while closeness.shown(n, lowest / n):
            shown, alive, lowest = shown + alive[0], alive[1:], lowest + 1
    assert 0.03 < shown <= 0.1


def test_evidence_against_a_true_table_has_mean_at_most_one():
    chances, mean = {0: 0.6, 1: 0.3, 2: 0.1}, 0.0
    for samples in product(chances, repeat=5):
        tally = ExpectedOutcomes(chances, 0.1, 0.1)
        tally.absorb(list(samples))
        mean += math.prod(map(chances.get, samples)) * math.exp(tally._log_evidence(5))
    assert 0.5 <= mean <= 1


def test_evidence_against_two_equal_sources_has_mean_one():
    chances, mean = {"a": 0.7, "b": 0.3}, 0.0
    for samples in product(chances, repeat=8):
        tally, pairs = PairedOutcomes(0.1, 1e-9), zip(samples[:4], samples[4:], strict=True)
        for _ in range(4):
            tally.feed(pairs, 1)
        mean += math.prod(map(chances.get, samples)) * np.exp(tally._log_wealth).sum()
    assert 1 - 1e-9 <= mean <= 1


def test_the_two_sample_tail_is_that_of_counting_every_order():
    tally = PairedNumbers(0.1, 0.1)
    tally._HORIZONS = np.array([6.0])
    leads = [
        np.cumsum([1 if i in first else -1 for i in range(12)]).max()
        for first in combinations(range(12), 6)
    ]
    for lead in range(1, 7):
        chance = np.mean(np.array(leads) >= lead)
        assert 4 * chance <= math.exp(tally._log_chance(6, lead)) <= 4.001 * chance


@pytest.mark.parametrize("false", [False, True], ids=["on the threshold", "at the edge"])
@pytest.mark.parametrize("index", range(11))
def test_simulated_errors_are_within_eps(simulation, index, false):
    runs, case = 30, list(simulation.CASES.values())[index]
    # What a test with an error rate of exactly eps would exceed one time in a hundred.
    assert max(simulation.errors(case, false, runs)) <= binom.isf(0.01, runs, simulation.EPS)
