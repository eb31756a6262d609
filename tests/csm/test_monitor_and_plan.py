from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import csm
from csm import _evidence


@pytest.mark.parametrize(
    ("assertion", "options"),
    [
        (csm.assert_rate, {}),
        (partial(csm.assert_mean, bounds=(0, 1)), {"bounds": (0, 1)}),
        (partial(csm.assert_quantile, q=0.5), {"quantile": 0.5}),
    ],
)
def test_a_monitor_decides_when_the_assertion_does(assertion, options):
    samples = (np.random.default_rng(0).random(3000) < 0.7).tolist()
    verdict, monitor = assertion(samples, at_least=0.6), csm.Monitor(at_least=0.6, **options)
    monitor.extend(samples[: verdict.samples - 1])
    with pytest.raises(csm.Undecided):
        monitor.check()
    monitor.add(samples[verdict.samples - 1])
    assert monitor.check().interval == verdict.interval


@pytest.mark.parametrize("options", [{}, {"bounds": (0, 1)}, {"quantile": 0.1}])
def test_a_monitor_goes_on_listening_and_stays_refuted(options):
    monitor = csm.Monitor(at_least=0.9, **options)
    assert repr(monitor).endswith("no samples>")
    monitor.extend([True] * 300)
    assert monitor.outcome == "holds"
    monitor.extend([False] * 30)
    assert monitor.outcome == "undecided"
    monitor.extend([False] * 200 + [True] * 9000)
    assert (monitor.outcome, monitor.verdict.samples) == ("refuted", 9530)
    with pytest.raises(csm.Refuted):
        monitor.check()


def test_a_monitor_reports_its_present_outcome_and_records_each_check():
    monitor = csm.Monitor(at_least=0.5, eps=0.01)
    monitor.extend([1] * 9)
    with _evidence.collect() as found:
        assert monitor.check().outcome == "holds"
        monitor.add(0)
        with pytest.raises(csm.Undecided, match="9 succeeded and 1 failed"):
            monitor.check()
    assert [(each.outcome, each.details["samples"]) for each in found] == [
        ("holds", 9),
        ("undecided", 10),
    ]
    assert repr(monitor).startswith("<Monitor undecided: the rate is at least 0.5; 10 samples")


def test_a_bad_sample_leaves_a_monitor_as_it_was():
    monitor = csm.Monitor(at_most=0.5, bounds=(0, 1))
    monitor.extend([0.1, 0.2])
    before = monitor.verdict
    with pytest.raises(ValueError, match="within bounds"):
        monitor.add(7)
    assert monitor.verdict == before


def test_threads_may_share_a_monitor():
    monitor = csm.Monitor(at_least=0.5)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(monitor.extend, [[0, 1] * 5000] * 4))
    assert (monitor.verdict.samples, monitor.verdict.estimate) == (40_000, 0.5)


def test_the_plan_for_a_certain_trial_is_exact():
    samples = csm.assert_rate(lambda: True, at_least=0.99).samples
    assert csm.plan_rate(1, at_least=0.99) == csm.Plan(
        outcome="holds", samples=samples, budget=samples
    )


def test_only_a_tolerance_gives_a_claim_on_its_threshold_a_plan():
    assert csm.plan_rate(0.9, at_least=0.9) == csm.Plan(
        outcome="undecided", samples=None, budget=None
    )
    assert csm.plan_rate(0.9, at_least=0.9, tolerance=0.01).outcome == "holds"


@pytest.mark.parametrize("rate", [0.99, 0.8, 0.3])
def test_a_planned_budget_is_enough_and_not_lavish(programme, rate):
    plan = csm.plan_rate(rate, at_least=0.9)

    def undecided(samples):
        return programme.exact(programme.our_rule(1e-9, 0.9), rate, samples).undecided

    assert plan.outcome == ("holds" if rate > 0.9 else "refuted")
    assert undecided(plan.budget) <= 0.01 < undecided(plan.budget // 2)
    assert 0.25 < undecided(plan.samples) < 0.75


@pytest.mark.parametrize(
    ("assertion", "planner", "claim"),
    [
        (
            csm.assert_mean,
            partial(csm.plan_mean, 0.5, 12**-0.5),
            {"bounds": (0, 1), "at_most": 0.55},
        ),
        (
            csm.assert_distribution,
            csm.plan_distribution,
            {"expected": stats.uniform.cdf, "tolerance": 0.2},
        ),
    ],
)
def test_plans_match_runs(assertion, planner, claim):
    plan, source = planner(**claim), csm.batched(np.random.Generator.random)
    runs = [assertion(source, seed=s, max_samples=plan.budget, **claim).samples for s in range(9)]
    assert 0.7 < np.median(runs) / plan.samples < 1.4
