"""The tests in Kolmogorov distance, on samples few enough to work by hand."""

import math
from functools import partial
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import rel_entr

from csm import _kolmogorov
from csm._kolmogorov import Cdf, ExpectedCdf, NotNumbers, PairedNumbers

COINS, NORMAL = stats.binom(2, 0.5), stats.norm()


def uniform(x):
    return np.clip(x, 0, 1)


def around(expected, *samples):
    return np.array(Cdf(expected).around(np.array(samples, dtype=float))).T


def two_coins_of_one_float(x):
    return 0 if x < 0 else 0.25 if x < 1 else 0.75 if x < 2 else 1


def two_coins_in_place(x):
    x[:] = COINS.cdf(x)
    return x


@pytest.mark.parametrize(
    "expected",
    [
        COINS,
        COINS.cdf,
        two_coins_of_one_float,
        two_coins_in_place,
        SimpleNamespace(cdf=two_coins_in_place, pmf=COINS.pmf),
        *([stats.Binomial(n=2, p=0.5)] if hasattr(stats, "Binomial") else []),
    ],
)
def test_a_cdf_is_read_on_both_sides_of_a_jump(expected):
    wanted = [[0.75, 1], [0, 0.25], [0.25, 0.75], [0.75, 1]]
    assert around(expected, 2, 0, 1, 2) == pytest.approx(np.array(wanted))


@pytest.mark.parametrize(
    "expected",
    [COINS, COINS.cdf, *([stats.Binomial(n=2, p=0.5)] if hasattr(stats, "Binomial") else [])],
)
def test_a_sample_without_mass_refutes_at_once(looked, expected):
    assert looked(ExpectedCdf(expected, 0.1, 1e-9), [0, 1, 2]).outcome == "undecided"
    tally = looked(ExpectedCdf(expected, 0.1, 1e-9), [0, 1, 3, 2])
    assert tally.outcome == "refuted"
    assert tally.findings() == ["3 came up, and expected rules it out"]


@pytest.mark.parametrize(
    "expected", [NORMAL, stats.norm.cdf, *([stats.Normal()] if hasattr(stats, "Normal") else [])]
)
def test_a_distribution_with_a_density_has_no_jumps(expected):
    cdf = Cdf(expected)
    under, upto = cdf.around(np.array([0, -math.inf, math.inf]))
    assert (under.tolist(), upto.tolist(), cdf.ruled_out) == ([0.5, 0, 1], [0.5, 0, 1], None)


@pytest.mark.parametrize(
    ("x", "step"), [(0.5, 2**-49), (-0.5, 2**-49), (0, 2**-44), (3, 2**-44), (64, 2**-42)]
)
def test_a_bare_function_is_read_a_little_below_each_sample(x, step):
    read = []
    around(lambda points: read.append(points.tolist()) or 0 * points, x)
    assert read == [[math.nextafter(x - step, -math.inf), x]]


def test_a_function_of_one_float_is_offered_an_array_only_once():
    kinds = []
    cdf = Cdf(lambda x: kinds.append(type(x)) or math.erf(x))
    for _ in range(2):
        cdf.around(np.ones(1))
    assert kinds == [np.ndarray, float, float, float, float]


def test_a_cdf_may_be_off_by_a_billionth():
    assert around(lambda x: [-1e-9, 1 + 1e-9], 1).tolist() == [[0, 1]]
    assert around(lambda x: [-1e-9, -1e-9, 1 + 1e-9, 1 + 1e-9], 1, 2).tolist() == [[0, 0], [1, 1]]
    falls = [0.5, 0.5, 0.5, 0.5 - 1e-9]
    assert around(lambda x: falls, 1, 2).ravel().tolist() == falls


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([-2e-9, 0.1, 0.2, 0.3, 0.4, 0.5], "0.1 at 1"),
        ([0, 0.1, 0.3 + 2e-9, 0.3, 0.4, 0.5], "0.3 at 2"),
        ([0, 0.3 + 2e-9, 0.3, 0.3, 0.4, 0.5], "0.3 at 2"),
        ([0, 0.1, 0.2, 0.5 + 2e-9, 0.5, 0.5], "0.5 at 3"),
        ([0, 0.1, 0.2, 0.3, 0.4, 1 + 2e-9], "1 at 3"),
        ([0, 0.1, 0.2, math.nan, 0.4, 0.5], "nan at 2"),
    ],
)
def test_a_function_that_is_further_from_a_cdf_is_refused(values, words):
    with pytest.raises(ValueError, match=rf"must be a CDF.*\(got {words}\)"):
        around(lambda x: values, 1, 2, 3)


def test_a_pmf_that_gives_the_median_no_mass_is_ignored():
    normal = NormalDist()
    cdf = Cdf(SimpleNamespace(cdf=normal.cdf, icdf=normal.inv_cdf, pmf=np.zeros_like))
    cdf.around(np.zeros(1))
    assert cdf.ruled_out is None


def test_a_list_is_not_a_distribution():
    with pytest.raises(TypeError, match=r"use dict\(enumerate"):
        Cdf([0.5, 0.5])


def test_the_grid_has_a_power_of_two_cells_and_at_least_64_to_the_tolerance(monkeypatch):
    for tolerance, cells in [(0.5, 128), (0.499, 256), (0.25, 256)]:
        assert ExpectedCdf(uniform, tolerance, 0.1).resolution == 1 / cells
    monkeypatch.setattr(_kolmogorov, "_MAX_CELLS", 256)
    ExpectedCdf(uniform, 0.25, 0.1)
    for tolerance in (0.249, 1e-99):
        with pytest.raises(ValueError, match="tolerance must be at least"):
            ExpectedCdf(uniform, tolerance, 0.1)


@pytest.mark.parametrize(
    "samples",
    [[0.1] * 3 + [0.3, 0.45, 0.7], [0.3] * 9 + [0.6, 0.95], [0.9, 0.8, 0.8, 0.7], [0.3, -1]],
)
def test_evidence_against_a_cdf_is_the_mean_over_the_halvings_of_its_grid(has_evidence, samples):
    x, n, evidence = np.array(samples), len(samples), 0
    for eighths in [[0], [4], [2, 6], [1, 3, 5, 7]]:
        for v in np.array(eighths) / 8:
            for share in (np.mean(x <= v), np.mean(x >= 1 - v)):
                if share > v:
                    divergence = rel_entr([share, 1 - share], [v + 1e-9, 1 - v - 1e-9]).sum()
                    evidence += math.exp(n * divergence) / (2 * math.sqrt(n)) / len(eighths) / 8
    # The martingale's own allowance for rounding shows at v = 0, as 2**-44 in 1e-9.
    evidence /= 1 + 2**-44 / 1e-9 if min(samples) < 0 else 1
    assert has_evidence(evidence, partial(ExpectedCdf, uniform, 0.5), samples[:1], samples[1:])


@pytest.mark.parametrize(("end", "place"), [("lowest", lambda x: x), ("highest", lambda x: 1 - x)])
def test_samples_are_scored_on_the_tail_that_was_fullest_before_them(looked, end, place):
    tail = 26 / 128  # The first point of the grid past 0.2.
    tally = looked(ExpectedCdf(uniform, 0.5, 1e-9), map(place, [0.005, 0.2]))
    assert (tally.distance, tally.witness) == (1 - tail, 0)
    looked(tally, map(place, [0.1, 0.15, 0.9]), [place(0.1)])
    assert (tally.distance, tally.witness) == (5 / 6 - tail, 3 - 4 * tail)
    assert tally.findings() == [f"83.33% of the samples were in the {end} 20.31% of expected"]


@pytest.mark.parametrize("bad", [math.nan, 2**53 + 1])
def test_a_number_that_has_no_place_among_floats_is_refused(looked, bad):
    for tally, sample in [
        (ExpectedCdf(uniform, 0.5, 0.1), bad),
        (PairedNumbers(0.5, 0.1), (bad, 0.5)),
        (PairedNumbers(0.5, 0.1), (0.5, bad)),
    ]:
        with pytest.raises(ValueError, match="a sample must be a number"):
            looked(tally, [sample])


@pytest.mark.parametrize("pair", [("a", 0.5), (0.5, "a"), ("a", "b")])
def test_a_pair_without_an_order_is_handed_back(looked, pair):
    with pytest.raises(NotNumbers) as caught:
        looked(PairedNumbers(0.5, 0.1), [pair])
    assert caught.value.args == pair


def test_the_distance_of_two_sources_is_the_kolmogorov_statistic_at_every_look(looked):
    pairs, tally = np.random.default_rng(0).integers(-4, 5, size=(40, 2)), PairedNumbers(0.1, 1e-9)
    for n in range(4, 41, 4):
        leads = [np.sum(pairs[:n, 0] <= x) - np.sum(pairs[:n, 1] <= x) for x in range(-4, 5)]
        assert looked(tally, pairs[n - 4 : n]).distance == max(map(abs, leads)) / n


@pytest.mark.parametrize(
    ("more", "fewer", "way"), [("first", "second", 1), ("second", "first", -1)]
)
def test_pairs_are_scored_on_the_half_line_with_the_greatest_lead_before_them(
    looked, more, fewer, way
):
    def pairs(*given):
        return [pair[::way] for pair in given]

    tally = looked(PairedNumbers(0.1, 1e-9), pairs((-2, 5)))
    assert tally.witness == 0
    assert tally.findings() == [
        f"the {more} source gave 1 more samples at or below -2 than the {fewer}"
    ]
    looked(tally, pairs((-2, 0), (-3, 0), (-2, 0), (7, -2)), pairs((-2, 0), (-4, 0)))
    assert tally.witness == 4


@pytest.mark.parametrize(("n", "horizon", "lead"), [(12, 16, 12), (16, 16, 13), (17, 18, 13)])
def test_two_sources_differ_when_their_lead_is_unlikely_at_the_next_horizon(
    has_evidence, n, horizon, lead
):
    tail = math.comb(2 * horizon, horizon - lead) / math.comb(2 * horizon, horizon)
    chance = 2 * tail * 2 * 300  # Levy's inequality, two signs and 300 horizons.
    for pair in [(0, 1), (1, 0)]:
        pairs = [(2, 2)] * (n - lead) + [pair] * lead
        assert has_evidence(1 / chance, partial(PairedNumbers, 0.1), pairs[:3], pairs[3:])


def test_sources_that_are_level_everywhere_have_no_lead_to_report(looked):
    assert looked(PairedNumbers(0.1, 1e-9), [(0, 1), (1, 0)]).findings() == []


def test_rounding_never_makes_a_lead_seem_less_likely():
    horizon, lead = math.ceil(16 * 1.1**180), 1000
    tail = math.fsum(math.log((horizon - i) / (horizon + i + 1)) for i in range(lead))
    slack = PairedNumbers(0.1, 0.1)._log_chance(horizon - 9, lead) - tail - math.log(1200)
    assert 16 <= slack / math.ulp(2 * math.lgamma(horizon)) <= 256


def test_two_sources_are_refused_past_the_limit_of_distinct_values(looked, monkeypatch):
    monkeypatch.setattr(_kolmogorov, "MAX_VALUES", 3)
    tally = looked(PairedNumbers(0.1, 0.1), [(0, 1), (1, 2)], [(2, 2)], [(2, 3)])
    with pytest.raises(ValueError, match="at most 3 distinct values"):
        looked(tally, [(0, 0)])
