import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pytest

import csm


def coin(p):
    return lambda rng: rng.random() < p


@pytest.mark.parametrize("threshold", [0.9, 0.93, 0.99, 0.9999])
def test_a_trial_that_never_fails_passes_near_the_floor(threshold):
    floor = math.log(1e-9) / math.log(threshold)
    for source in (lambda: True, csm.batched(lambda rng, n: np.ones(n, bool))):
        assert floor <= csm.assert_rate(source, at_least=threshold).samples <= 1.05 * floor
    assert floor <= csm.assert_rate(lambda: False, at_most=1 - threshold).samples <= 1.05 * floor


def test_the_interval_agrees_with_the_outcome(judge):
    assert judge(csm.assert_rate, coin(0.95), at_least=0.9).interval[0] >= 0.9
    assert judge(csm.assert_rate, coin(0.85), at_least=0.9).interval[1] <= 0.9
    assert judge(csm.assert_rate, coin(0.6), equal_to=0.5, tolerance=0.01).interval[0] >= 0.5
    low, high = judge(csm.assert_rate, coin(0.5), equal_to=0.5, tolerance=0.05).interval
    assert 0.45 <= low < 0.5 < high <= 0.55


def test_thresholds_of_zero_and_one(judge):
    refuted = judge(csm.assert_rate, [1, 1, 1, 0, 1], at_least=1)
    assert (refuted.outcome, refuted.samples) == ("refuted", 4)
    assert judge(csm.assert_rate, [0, 1], at_most=0).outcome == "refuted"
    assert judge(csm.assert_rate, lambda: True, at_least=1, max_samples=9999).outcome == "undecided"
    assert judge(csm.assert_rate, lambda: True, at_least=1, tolerance=0.01).outcome == "holds"
    assert judge(csm.assert_rate, lambda: False, equal_to=0, tolerance=0.01).outcome == "holds"
    assert csm.assert_rate(lambda: False, at_least=0).samples == 1
    assert csm.assert_rate(lambda: True, at_most=1).samples == 1


def test_a_claim_on_its_threshold_is_undecided_and_the_suggested_tolerance_decides_it():
    with pytest.raises(csm.Undecided, match=r"may sit on its threshold.*tolerance=0\.06") as caught:
        csm.assert_rate(coin(0.5), at_least=0.5, max_samples=20_000, seed=0)
    assert caught.value.verdict.samples == 20_000
    csm.assert_rate(coin(0.5), at_least=0.5, tolerance=0.06, max_samples=20_000, seed=0)


def test_the_default_budget_is_enough_for_a_high_threshold():
    assert csm.assert_rate(itertools.repeat(True), at_least=0.99999).samples > 2 * 10**6


def test_a_refutation_says_what_was_seen_and_how_to_replay_it(monkeypatch):
    monkeypatch.setattr("csm._evidence.overrides.rerun", None)
    with pytest.raises(csm.Refuted) as caught:
        csm.assert_rate(lambda: False, at_least=0.99, seed=7)
    assert str(caught.value) == (
        "refuted: the rate is at least 0.99\n"
        "  seen:    5 samples, rate 0, truly in [0, 0.99]\n"
        "           0 succeeded and 5 failed\n"
        "  risk:    a true claim is refuted with probability at most 1e-09\n"
        "  seed:    7\n"
        "  replay:  pass seed=7 to assert_rate"
    )
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.verdict) == (str(caught.value), caught.value.verdict)


@pytest.mark.parametrize("yes", [True, 1, 1.0, np.True_, np.int8(1), np.array(True)])
def test_any_kind_of_one_is_a_success(yes):
    assert csm.assert_rate(lambda: yes, at_least=0.5).estimate == 1
    assert csm.assert_rate(csm.batched(lambda rng, n: [yes] * n), at_least=0.5).estimate == 1


@pytest.mark.parametrize(
    ("assertion", "options"),
    [
        (csm.assert_rate, {}),
        (csm.assert_mean, {"bounds": (0, 1)}),
        (csm.assert_quantile, {"q": 0.5}),
    ],
)
def test_memory_does_not_grow_with_the_run(judge, assertion, options):
    def peak(samples):
        source = itertools.cycle([0, 1])
        tracemalloc.start()
        try:
            verdict = judge(assertion, source, at_least=0.5, max_samples=samples, **options)
            assert verdict.samples == samples
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) + 200_000 > peak(100_000)  # Keeping 8 bytes a sample would add 640,000.
