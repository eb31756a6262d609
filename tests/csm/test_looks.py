"""The rate, mean and quantile tallies skip looks and take batches, and it changes no verdict."""

import math
from itertools import cycle, islice, product

import numpy as np
import pytest
from pytest import approx

from csm._betting import Referee
from csm._claim import Claim
from csm._mean import MeanTally
from csm._quantile import QuantileTally
from csm._rate import RateTally

INF = math.inf
EPS = 0.01
# A tally for a claim about numbers from 0 to 1, and how such a number becomes its sample.
KINDS = {
    "rate": (lambda claim: RateTally(claim, EPS), lambda x: x > 0.5),
    "mean": (lambda claim: MeanTally(claim, (-1.0, 1.0), EPS), float),
    "quantile": (lambda claim: QuantileTally(0.4, claim, EPS), lambda x: round(x, 1)),
}
CLAIMS = [Claim(0.4, INF, 0), Claim(-INF, 0.6, 0), Claim(0.2, 0.8, 0), Claim(0.5, 0.5, 0.25)]
NOISE = np.random.default_rng(0).random(200)
STREAMS = [NOISE**4, NOISE, NOISE**0.25, [0.0] * 4 + [1.0] * 99, [1.0] * 4 + [0.0] * 99]


def runs(kind, claim):
    make, convert = KINDS[kind]
    return [(lambda: make(claim), [convert(float(x)) for x in stream]) for stream in STREAMS]


def fed(tally, samples):
    """The tally after all of `samples`, and a look."""
    draws = iter(samples)
    while tally.samples < len(samples):
        tally.feed(draws, len(samples))
    tally.look()
    return tally


@pytest.fixture
def looks(monkeypatch):
    """The counts that any referee is asked to judge."""
    asked, look = [], Referee.look
    monkeypatch.setattr(Referee, "look", lambda self, *c: asked.append(c) or look(self, *c))
    return asked


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_stops_at_the_first_sample_that_decides(kind, claim):
    for make, samples in runs(kind, claim):
        eager, draws = make(), iter(samples)
        while eager.outcome == "undecided" and eager.samples < len(samples):
            eager.feed(draws, 1)
            eager.look()
        for most in (1, 1000):
            lazy, draws = make(), iter(samples)
            while lazy.outcome == "undecided" and (before := lazy.samples) < len(samples):
                lazy.feed(draws, most)
                assert before < lazy.samples <= before + most
            assert (lazy.outcome, lazy.samples) == (eager.outcome, eager.samples)
            assert len(list(draws)) == len(samples) - lazy.samples


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize("kind", KINDS)
def test_batches_end_on_a_sample_that_decides_and_give_its_verdict(kind, claim):
    for make, samples in runs(kind, claim):
        tally = make()
        for start in range(0, len(samples), 12):
            batch = samples[start : start + 12]
            tally.feed_batch(np.array(batch))
            if tally.outcome != "undecided":
                assert fed(make(), samples[: tally.samples - 1]).outcome != tally.outcome
                break
            assert tally.samples == start + len(batch)
        serial = fed(make(), samples[: tally.samples])
        assert (tally.outcome, tally.findings()) == (serial.outcome, serial.findings())
        assert tally.measure()[0] == approx(serial.measure()[0])


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_source_brings_no_look_and_a_bad_sample_loses_no_others(kind, looks):
    tally = KINDS[kind][0](Claim(0.4, INF, 0))
    tally.feed(iter([]), 9)
    assert (tally.outcome, tally.samples, looks) == ("undecided", 0, [])
    draws = iter([0, 1, 1, None])
    with pytest.raises(TypeError):
        for _ in range(4):
            tally.feed(draws, 9)
    assert tally.samples == 3


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_the_first_sample_may_decide(kind, first):
    tally = {
        "rate": lambda: RateTally(Claim(0.5, INF, 0), 0.9),
        "mean": lambda: MeanTally(Claim(0.5, INF, 0), (0.0, 1.0), 0.9),
        "quantile": lambda: QuantileTally(0.5, Claim(0.5, INF, 0), 0.9),
    }[kind]()
    tally.feed(iter([first] * 9), 9)
    assert (tally.samples, tally.outcome) == (1, "holds" if first else "refuted")


@pytest.mark.parametrize(
    ("tally", "samples", "most"),
    [
        # A look is due only after a run of samples that could have won, which is over log2(1/eps).
        (lambda: RateTally(Claim(0.5, INF, 0), 2**-30), [0, 1], 600 / 30),
        (lambda: QuantileTally(0.5, Claim(0.5, 0.5, 0), 2**-30), [0, 1], 600 / 30),
        # The running sum stays where it was at the first look.
        (lambda: MeanTally(Claim(5, INF, 0), (4.0, 7.0), 2**-30), [4, 6], 1),
        (lambda: MeanTally(Claim(-INF, -5, 0), (-7.0, -4.0), 2**-30), [-4, -6], 1),
    ],
)
def test_a_run_on_its_threshold_takes_few_looks(looks, tally, samples, most):
    tally, draws, calls = tally(), cycle(samples), 0
    while tally.samples < 600:
        tally.feed(draws, 600 - tally.samples)
        calls += 1
    assert 1 <= len(looks) <= most and calls <= len(looks) + 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("claim", "bad"), [(Claim(0.4, INF, 0), 0), (Claim(-INF, 0.6, 0), 1)])
def test_no_look_follows_a_refutation(looks, kind, claim, bad):
    tally, draws = KINDS[kind][0](claim), iter([bad] * 99)
    while tally.outcome == "undecided":
        tally.feed(draws, 99)
    looks.clear()
    tally.feed(islice(cycle([0, 1, 1 - bad]), 300), 300)
    assert (tally.outcome, looks, tally.samples > 300) == ("refuted", [], True)


@pytest.mark.parametrize(
    ("kind", "slow_path", "samples"),
    [
        ("rate", "csm._rate.as_flag", [True, False, np.True_, np.False_, 1, 0]),
        ("mean", "csm._mean.as_number", [1.0, 0.0, np.float64(1), np.float32(0), 1, False]),
        ("quantile", "csm._quantile.as_exact_number", [1.0, 0.0, np.float64(1), 0, 2**53 - 1, 0]),
    ],
)
def test_common_types_stay_in_the_sampling_loop(monkeypatch, kind, slow_path, samples):
    monkeypatch.setattr(slow_path, None)
    make, claim = KINDS[kind][0], Claim(0.5, INF, 0)
    plain = fed(make(claim), [float(x) if kind != "rate" else bool(x) for x in samples])
    assert fed(make(claim), samples).verdict(0) == plain.verdict(0)


@pytest.mark.parametrize("claim", [Claim(0.3, INF, 0), Claim(0.3, 0.8, 0.1), Claim(-INF, 0, 0)])
def test_a_batch_of_flags_is_judged_only_if_its_chi_squared_statistic_allows(looks, claim):
    def beyond(rate, threshold, sign):
        variance = threshold * (1 - threshold) / n
        gap = sign * (rate - threshold)
        return gap > 0 and gap**2 >= variance * math.log(1 / EPS)

    low, high, slack = claim.low, claim.high, claim.tolerance
    for n, share in product([8, 40], range(41)):
        successes = n * share // 40
        rate, tally = successes / n, RateTally(claim, EPS)
        may_refute = (low > 0 and beyond(rate, low, -1)) or (high < 1 and beyond(rate, high, 1))
        may_hold = (low <= 0 or beyond(rate, low - slack, 1)) and (
            high >= 1 or beyond(rate, high + slack, -1)
        )
        looks.clear()
        tally.feed_batch(np.arange(n) < successes)
        assert bool(looks) == (may_refute or may_hold)
        if not looks:
            tally.look()
            assert (tally.samples, tally.outcome) == (n, "undecided")
