"""The tests in total variation distance, and the choice of a distance for two sources."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.special import rel_entr

import csm
from csm import _outcome_counts
from csm._kolmogorov import PairedNumbers
from csm._outcome_counts import ExpectedOutcomes, PairedOutcomes, read_probabilities
from csm._two_sources import TwoSources

TABLE = {"a": 0.5, "b": 0.25, "never": 0, "c": 0.125, "d": 0.125}


def pairs(first, second):
    return list(zip(first, second, strict=True))


def test_a_table_may_be_off_by_a_billionth_and_is_then_scaled():
    assert read_probabilities(dict.fromkeys("ab", 0.5 + 4e-10)) == {"a": 0.5, "b": 0.5}
    for error in (-2e-9, 2e-9):
        with pytest.raises(ValueError, match="must sum to 1"):
            read_probabilities({"a": 0.5, "b": 0.5 + error})


@pytest.mark.parametrize(
    ("tolerance", "strengths", "samples"),
    [(0.1, 4, "acccccdd"), (0.5, 2, "bbbbbbba"), (1e-7, 13, "cd" * 10)],
)
def test_evidence_against_a_table_is_half_dirichlet_priors_and_half_single_outcomes(
    has_evidence, tolerance, strengths, samples
):
    def polya_urn(strength):
        return math.prod(
            (strength * TABLE[x] + samples[:i].count(x)) / (strength + i) / TABLE[x]
            for i, x in enumerate(samples)
        )

    def single(x):
        n, share = len(samples), samples.count(x) / len(samples)
        divergence = rel_entr([share, 1 - share], [TABLE[x], 1 - TABLE[x]]).sum()
        return math.exp(n * divergence) / (2 * math.sqrt(n))

    spread = np.mean([polya_urn(4 / 2 * 8**j) for j in range(strengths)])
    evidence = (spread + np.mean([single(x) for x in "abcd"])) / 2
    make = partial(ExpectedOutcomes, TABLE, tolerance)
    assert has_evidence(evidence, make, samples[:2], samples[2:])


def test_rounding_never_adds_to_the_evidence_against_a_table():
    def log_gamma(x):
        if x < 10**6:
            return Decimal(math.lgamma(x))
        x = Decimal(x)  # Stirling's series.
        return (x - Decimal("0.5")) * x.ln() - x + Decimal(math.tau).ln() / 2 + 1 / (12 * x)

    n, counts = 10**9, [250_200_000, 249_800_000] * 2
    ratios = [
        log_gamma(c)
        - log_gamma(c + n)
        + sum(log_gamma(c / 4 + k) - log_gamma(c / 4) + k * Decimal(4).ln() for k in counts)
        for c in (2, 16)
    ]
    # Single outcomes add under exp(-100) of this.
    exact = float((sum(ratio.exp() for ratio in ratios) / 2 / 2).ln())
    tally = ExpectedOutcomes(dict.fromkeys("abcd", 0.25), 0.5, 0.1)
    tally._counts[:4] = counts
    slack = exact - tally._log_evidence(n) - n * 2.0**-40
    assert 16 <= slack / math.ulp(4 * math.lgamma(n)) <= 256  # Four sums, none above lgamma(n).


def test_samples_are_scored_on_the_outcomes_that_were_too_common_before_them(looked):
    tally = looked(ExpectedOutcomes(TABLE, 0.1, 1e-9), "aabb")
    assert (tally.distance, tally.witness) == (0.25, 0)
    looked(tally, "abb", "b")
    assert (tally.distance, tally.witness) == (5 / 8 - 0.25, 3 - 4 * 0.25)


def test_the_three_outcomes_that_are_most_deviations_off_are_named(looked):
    tally = looked(ExpectedOutcomes(TABLE, 0.1, 1e-9), "a" * 50 + "b" * 11 + "c" * 3 + "d" * 16)
    assert tally.findings() == [
        "'c' came up 3 times; expected 10.0",
        "'b' came up 11 times; expected 20.0",
        "'d' came up 16 times; expected 10.0",
    ]


@pytest.mark.parametrize("sample", ["never", "unlisted", None])
def test_an_outcome_without_probability_refutes_and_counts_in_the_distance(sample):
    tally = ExpectedOutcomes(TABLE | {None: 0}, 0.1, 1e-9)
    tally.buffer += [0, 0, 0, 0, 1, 1, 2]
    assert tally.collect(iter([sample, "a"])) is True
    tally.look()
    assert (tally.outcome, tally.samples, tally.distance) == ("refuted", 8, 1 / 8)
    assert tally.findings() == [f"{sample!r} came up, and expected rules it out"]


def test_only_a_listed_none_is_an_outcome(looked):
    for table, sample in [(TABLE, None), (TABLE | {None: 0}, [])]:
        with pytest.raises(TypeError, match="a sample must be"):
            looked(ExpectedOutcomes(table, 0.1, 0.1), [sample])


def test_one_sample_says_nothing_of_a_coin(looked):
    assert looked(ExpectedOutcomes({0: 0.5, 1: 0.5}, 0.1, 0.5), [0]).outcome == "undecided"


def test_a_lopsided_table_holds_sooner(looked):
    assert looked(ExpectedOutcomes({"a": 1}, 0.1, 1e-9), "a" * 300).outcome == "holds"


def test_evidence_against_two_sources_is_the_mean_wealth_over_seven_pseudo_counts(
    has_evidence, looked
):
    looks = [pairs("aab", "bcc"), pairs("aaad", "ccba"), pairs("a" * 8 + "b", "c" * 8 + "e")]
    wealths = []
    for pseudo in (Fraction(8**j, 2) for j in range(7)):
        first, second, wealth = Counter(), Counter(), Fraction(1, 7)
        for look in looks:
            r = {x: (first[x] + pseudo) / (second[x] + pseudo) for x in "abcde"}
            wealth *= math.prod(2 * r[a] / (r[a] + r[b]) for a, b in look)
            first.update(a for a, _ in look)
            second.update(b for _, b in look)
        wealths.append(float(wealth))
    assert has_evidence(sum(wealths), partial(PairedOutcomes, 0.1), *looks)
    slack = np.log(wealths) - looked(PairedOutcomes(0.1, 0.1), *looks)._log_wealth
    assert slack / 2.0**-40 == pytest.approx([16] * 7, abs=0.1)  # 2**-40 for each pair.


def test_pairs_are_scored_on_the_outcomes_that_the_first_source_favoured_before_them(looked):
    tally = looked(PairedOutcomes(0.1, 1e-9), pairs("aab", "bcc"))
    assert (tally.distance, tally.witness) == (2 / 3, 0)
    looked(tally, pairs("aaabd", "cbbac"), pairs("a", "c"))
    assert (tally.distance, tally.witness) == (6 / 9, 3)
    assert looked(tally, pairs("b", "e")).witness == 3  # The second source has had more of b.


def test_the_three_outcomes_on_which_two_sources_differ_most_are_named(looked):
    samples = pairs("a" * 40 + "b" * 12 + "c" + "d" * 7, "a" * 33 + "b" * 21 + "c" * 6)
    assert looked(PairedOutcomes(0.1, 1e-9), samples).findings() == [
        "'d' came up 7 times in the first source and 0 in the second",
        "'c' came up 1 times in the first source and 6 in the second",
        "'b' came up 12 times in the first source and 21 in the second",
    ]


@pytest.mark.parametrize(
    ("outcomes", "samples", "too_many"),
    [(100, 100, False), (101, 101, True), (120, 159, True), (120, 160, False)],
)
def test_the_advice_says_when_outcomes_are_too_many_for_the_tolerance(
    looked, outcomes, samples, too_many
):
    tally = looked(PairedOutcomes(0.5, 1e-9), [(i % outcomes,) * 2 for i in range(samples)])
    assert tally.advice().startswith(
        f"There were {outcomes}" if too_many else "Twice the tolerance"
    )


def test_two_sources_are_refused_past_the_limit_of_distinct_outcomes(looked, monkeypatch):
    monkeypatch.setattr(_outcome_counts, "MAX_OUTCOMES", 3)
    tally = looked(PairedOutcomes(0.1, 0.1), pairs("aca", "bac"))
    with pytest.raises(ValueError, match="at most 3 distinct outcomes"):
        looked(tally, pairs("d", "e"))


def fed(tally, samples):
    draws = iter(samples)
    for _ in samples:
        tally.feed(draws, 100)
    tally.look()
    return tally.outcome, tally.quantity, tally.measure(), tally.findings(), tally.advice()


def test_two_sources_split_eps_between_their_tests_unless_they_are_categorical():
    numbers, letters = pairs([0, 1, 1] * 33, [1, 2, 0] * 33), pairs("abb" * 33, "bca" * 33)
    assert fed(TwoSources(0.1, 0.1, False), numbers) == fed(PairedNumbers(0.1, 0.05), numbers)
    assert fed(TwoSources(0.1, 0.1, True), numbers) == fed(PairedOutcomes(0.1, 0.1), numbers)
    mixed = TwoSources(0.1, 0.1, False)
    assert fed(mixed, [*numbers[:5], (1, "a"), *letters]) == fed(PairedOutcomes(0.1, 0.05), letters)
    assert mixed.samples == 5 + 1 + 99


def test_two_sources_stop_at_the_look_that_decides_and_look_again_when_they_end(judge):
    def same(n):
        return judge(csm.assert_same_distribution, [0] * n, [0] * n, tolerance=0.3)

    stop = same(1000).samples
    assert (same(stop).outcome, same(stop - 1).outcome) == ("holds", "holds")
    assert stop < 1000


def test_the_pair_that_is_set_aside_is_counted_and_checked(report):
    assert report(csm.assert_same_distribution, [1, "a"], [2, "b"], tolerance=0.1)[:3] == [
        "undecided: the two sources have the same distribution (tolerance 0.1)",
        "seen: 2 samples, total variation distance nan, truly in [0, 1]",
        "stopped: the source ended",
    ]
    with pytest.raises(TypeError, match="return statement"):
        report(csm.assert_same_distribution, [1], [None], tolerance=0.1)
