"""What a quantile's test keeps of its samples, against sorting all of them."""

import math

import numpy as np
import pytest

import csm
from csm._claim import Claim
from csm._intervals import plausible_counts
from csm._quantile import QuantileTally, _Window

INF = math.inf
NOISE = np.random.default_rng(0).normal(size=120)
DRIFT = np.linspace(0, 9, 120)


@pytest.mark.parametrize("kept", [1, 6, 200])
@pytest.mark.parametrize("q", [0.1, 0.5, 0.85])
def test_the_window_holds_consecutive_order_statistics_around_the_quantile(monkeypatch, q, kept):
    monkeypatch.setattr("csm._quantile._KEPT", kept)
    for samples in (NOISE, NOISE.round(), NOISE + DRIFT, NOISE - DRIFT):
        window, low, high = _Window(0, 0, np.empty(0), -INF, INF), -INF, INF
        for n in [1, 2, 3, *range(10, 121, 5)]:
            old, ordered = window, np.sort(samples[:n])
            window = old.plus(samples[old.size : n], q, -1.0)
            # Which ranks can be known: all that lie between the ends of the old window.
            fresh = samples[old.size : n]
            first = old.under and old.under + sum(fresh < old.kept[0])
            cut = old.size - old.under - len(old.kept)
            known = range(first, n - (cut and cut + sum(fresh > old.kept[-1])))
            size = min(kept, len(known))
            starts = range(first, known[-1] + 2 - size)
            start = min(starts, key=lambda start: abs(start + kept // 2 - round(q * n)))
            assert (window.size, window.under) == (n, start)
            assert window.kept.tolist() == ordered[start : start + size].tolist()
            rank = np.clip(math.ceil(q * n) - 1, start, start + size - 1)
            assert window.estimate(q) == ordered[rank]
            # Order statistics k1 and k2 + 1, or the nearest known ones that are further out.
            fewest, most = plausible_counts(q, n, -1.0)
            low = max([low, *(ordered[rank] for rank in known if rank < fewest)])
            high = min([high, *(ordered[rank] for rank in known if rank >= most)])
            assert (window.low, window.high) == (low, high)


def test_samples_wait_in_a_buffer_of_bounded_size(monkeypatch):
    monkeypatch.setattr("csm._quantile._BUFFER", 16)
    tally, draws = QuantileTally(0.5, Claim(0, INF, 0), 1e-99), iter(NOISE.tolist())
    sizes = [(tally.feed(draws, 10), tally.samples, tally._window.size)[1:] for _ in range(5)]
    assert sizes == [(1, 0), (11, 0), (16, 16), (26, 16), (32, 32)]
    assert tally.measure()[0] == np.sort(NOISE[:32])[15]


@pytest.mark.parametrize("q", [0.2, 0.9])
@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_a_limit_is_judged_as_a_rate_with_ties_counted_for_the_claim(judge, q, tolerance):
    options = {"tolerance": tolerance, "eps": 0.01}
    samples = np.random.default_rng(0).integers(1, 4, 400)
    for limit in (1, 2, 3):
        for ours, flags, claim in [
            ({"at_least": limit}, samples < limit, {"at_most": q}),
            ({"at_most": limit}, samples <= limit, {"at_least": q}),
        ]:
            rate = judge(csm.assert_rate, flags.tolist(), **claim, **options)
            for source in (samples.tolist(), csm.batched(lambda rng, n: samples[:n])):
                verdict = judge(csm.assert_quantile, source, q, **ours, **options, max_samples=256)
                assert verdict.outcome == (rate.outcome if rate.samples <= 256 else "undecided")
            serial = judge(csm.assert_quantile, samples.tolist(), q, **ours, **options)
            assert serial.samples == rate.samples


def test_only_a_claim_without_a_tolerance_narrows_the_interval_by_holding():
    exact, lenient = (
        csm.assert_quantile(lambda: 7, 0.5, at_least=3, tolerance=slack) for slack in (0, 0.1)
    )
    assert (exact.interval, lenient.interval) == ((3, INF), (-INF, INF))
    empty = csm.Monitor(quantile=0.5, at_least=3).verdict
    assert (math.isnan(empty.estimate), empty.interval) == (True, (-INF, INF))


@pytest.mark.parametrize("bad", [math.nan, np.float64("nan"), 2**53 + 1, -(2**53) - 1])
def test_a_sample_that_has_no_place_among_floats_is_refused(bad):
    for source in (lambda: bad, csm.batched(lambda rng, n: np.full(n, bad))):
        with pytest.raises(ValueError, match="a sample must be"):
            csm.assert_quantile(source, 0.5, at_least=0)


def test_findings_count_the_samples_beyond_each_limit():
    def findings(claim):
        tally = QuantileTally(0.75, claim, 1e-9)
        tally.feed_batch(np.arange(8.0))
        return tally.findings()

    below = "1 (12.5%) were below 1; the claim allows 75%"
    above = "3 (37.5%) were above 4; the claim allows 25%"
    assert (findings(Claim(1, 4, 0)), findings(Claim(-INF, 4, 0))) == ([below, above], [above])


@pytest.mark.parametrize(("q", "n"), [(0.15, 4), (0.85, 4), (0.5, 4000)])
def test_the_advice_is_the_plausible_span_of_ranks_or_half_the_way_to_an_end(monkeypatch, q, n):
    monkeypatch.setattr("csm._quantile.suggest_tolerance", lambda _, width: f"{width:.6f}")
    tally, lenient = (QuantileTally(q, Claim(0.5, INF, slack), 1e-9) for slack in (0, 0.01))
    assert tally.advice() == ""
    for each in (tally, lenient):
        each.feed_batch(np.resize([0.0, 1.0], n))
    fewest, most = plausible_counts(q, n, math.log(0.05e-9))
    width = len(range(fewest, most + 1)) / n if q == 0.5 else 0.075
    assert (tally.advice(), lenient.advice()) == (
        f"{width:.6f} Its tolerance is in rank, like q.",
        "",
    )
