"""The loop that feeds a tally: its options, budgets, clock and records."""

import math
import pickle
from itertools import islice, repeat
from types import SimpleNamespace

import numpy as np
import pytest

import csm
from csm import _evidence, _run
from csm._evidence import Overrides, collect
from csm._run import Run, Settings, default_budget, evidence, fresh_seed
from csm._sources import borrowed_global_generators
from csm._tally import ArrayTally, Tally, deciding_prefix, suggest_tolerance


class Counting(Tally):
    """Counts what it is fed, and holds at a look once that is `enough`."""

    quantity, samples = "count", 0

    def __init__(self, enough=math.inf, tolerance=0, measured=(0.5, 0.25, 0.75)):
        super().__init__("it counts", [0.5], tolerance, 0.01)
        self.enough, self.measured, self.asked = enough, measured, []

    def feed(self, draws, most):
        self.asked.append(most)
        self.samples += len(list(islice(draws, most)))

    def look(self):
        assert self.samples
        self.outcome = "holds" if self.samples >= self.enough else "undecided"

    def measure(self):
        return self.measured

    def advice(self):
        return ""


class CountingBatches(Counting, ArrayTally):
    def feed_batch(self, batch):
        self.samples += len(batch)
        self.look()


ONES = csm.batched(lambda rng, n: np.ones(n))


def finished(tally, source, *, history=False, **options):
    run = Run(tally, [source], Settings.read(options), history=history)
    assert run.finish() == tally.verdict(run.seed)
    return run


@pytest.fixture
def clock(monkeypatch):
    """Stands still, but for each sample from `clock.trials(seconds)`."""

    def trials(seconds):
        while True:
            clock.now += seconds
            yield True

    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now, trials=trials)
    monkeypatch.setattr(_run, "time", clock)
    return clock


@pytest.fixture
def command_line(monkeypatch):
    return lambda **given: monkeypatch.setattr(_evidence, "overrides", Overrides(**given))


def test_options_are_read_up_to_their_edges():
    assert Settings.read({}) == Settings(1e-9, None, None, None, None)
    least = {"eps": 0.5, "seed": 0, "max_samples": 1, "timeout": 1e-9}
    assert Settings.read(least) == Settings(**least, executor=None)
    endless = Settings.read({"max_samples": math.inf, "timeout": math.inf})
    assert (endless.max_samples, endless.timeout) == (math.inf, math.inf)
    for name, value in [("eps", 0), ("seed", -1), ("max_samples", 0), ("timeout", 0)]:
        with pytest.raises(ValueError, match=name):
            Settings.read({name: value})
    with pytest.raises(TypeError, match="unknown option 'epsilon'; the run options are eps, seed"):
        Settings.read({"epsilon": 0.1})


def test_the_command_line_replaces_budgets_but_not_a_checks_own_seed(command_line):
    own, bare = Settings(0.1, 0, 10, 2.0, None), Settings.read({})
    command_line()
    assert (own.overridden(), bare.overridden()) == (own, bare)
    command_line(seed=5, max_samples=20, timeout=3.0)
    assert own.overridden() == Settings(0.1, 0, 20, 3.0, None)
    assert bare.overridden().seed == 5
    with borrowed_global_generators(0):  # As in a trial, whose assertions must not share a seed.
        assert len({5, bare.overridden().seed, bare.overridden().seed}) == 3
        assert own.overridden().seed == 0


def test_a_cap_on_time_shortens_a_timeout_and_never_lengthens_one(command_line):
    command_line(longest=5.0)
    capped = [Settings.read({"timeout": own}).overridden().timeout for own in (None, 2, 9)]
    assert capped == [5, 2, 5]


def test_a_run_without_a_seed_gets_a_new_one_of_40_bits():
    assert max(fresh_seed() for _ in range(64)).bit_length() == 40
    assert finished(Counting(), []).seed != finished(Counting(), []).seed
    assert finished(Counting(), [], seed=0).seed == 0


@pytest.mark.parametrize(
    ("kind", "batched", "usual"),
    [(Counting, True, 10**6), (CountingBatches, False, 10**6), (CountingBatches, True, 10**8)],
)
def test_the_default_budget_grows_with_a_tolerance_or_a_claim_that_needs_it(kind, batched, usual):
    assert default_budget(kind(), batched) == usual
    assert default_budget(kind(tolerance=0.1), batched) == 100 * usual
    tally = kind()
    for fewest, budget in [(usual, 4 * usual), (25 * usual, 100 * usual), (25 * usual + 1, usual)]:
        tally.fewest_to_hold = lambda fewest=fewest: fewest
        assert default_budget(tally, batched) == budget


@pytest.mark.parametrize(
    ("kind", "source"),
    [(Counting, bool), (Counting, ONES), (CountingBatches, bool), (CountingBatches, ONES)],
)
def test_a_run_spends_its_budget_exactly_and_says_so(kind, source):
    run = finished(kind(), source, max_samples=1001)
    assert (run.tally.samples, run.stopped) == (1001, "max_samples=1,001 ran out")
    assert bool(run.tally.asked) == (kind is Counting or source is bool)


def test_a_run_that_stops_early_takes_a_last_look():
    assert finished(Counting(3), repeat(1), max_samples=3).tally.outcome == "holds"
    assert finished(Counting(3), [1, 1, 1]).tally.outcome == "holds"
    assert finished(Counting(3), [1, 1], max_samples=3).stopped == "the source ended"


def test_a_run_stops_at_the_decision(judge):
    run = finished(CountingBatches(300), ONES, max_samples=9999)
    assert (run.tally.samples, run.stopped) == (512, "")
    samples = iter([False, True])
    assert judge(csm.assert_rate, samples, at_least=1).outcome == "refuted"
    assert list(samples) == [True]


def test_one_batched_source_is_compared_with_a_plain_one_sample_by_sample(judge):
    rows = csm.batched(lambda rng, n: np.ones((n, 2)))
    verdict = judge(csm.assert_same_distribution, rows, lambda: (1, 1), tolerance=0.5)
    assert (verdict.outcome, verdict.estimate) == ("holds", 0)


@pytest.mark.parametrize(
    ("seconds", "timeout", "total", "pace"),
    [(0, None, 10**5, 16_384), (0, 9, 500, 64), (2**-10, 9, 500, 10), (1, None, 20, 1)],
)
def test_the_clock_is_read_every_10_ms_and_each_time_that_the_count_has_grown_by_a_quarter(
    clock, seconds, timeout, total, pace
):
    source = clock.trials(seconds) if seconds else repeat(True)
    asked, taken = finished(Counting(), source, max_samples=total, timeout=timeout).tally.asked, 0
    for most in asked[:-1]:
        assert most == np.clip(taken // 4, 1, pace)
        taken += most
    assert (max(asked), sum(asked)) == (pace, total)


def test_a_timeout_ends_a_run_at_the_first_trial_that_reaches_it(clock):
    run = finished(Counting(), clock.trials(1), timeout=3, max_samples=9)
    assert (run.tally.samples, run.stopped) == (3, "timeout=3 seconds ran out")
    seconds = clock.trials(1)
    slow = csm.batched(lambda rng, n: np.full(n, next(seconds)))
    assert finished(CountingBatches(), slow, timeout=2, max_samples=9999).tally.samples == 512


def test_progress_is_offered_at_each_look_at_the_clock_and_then_cleared(clock, monkeypatch):
    shown = []

    def progress(describe):
        return SimpleNamespace(
            update=lambda now: shown.append((now, describe())), close=lambda: shown.append("clear")
        )

    monkeypatch.setattr(_run, "Progress", progress)
    finished(Counting(), clock.trials(1), max_samples=1)
    assert shown == [(101, "1 sample, count 0.5, truly in [0.25, 0.75]"), "clear"]


def test_a_function_replays_with_the_global_generators_and_an_iterable_is_left_alone(judge):
    def mean(source, seed):
        options = {"bounds": (0, 1), "at_least": 0.5, "max_samples": 2, "seed": seed}
        return judge(csm.assert_mean, source, **options).estimate

    assert mean(np.random.rand, 1) == mean(np.random.rand, 1) != mean(np.random.rand, 2)
    assert mean(iter(np.random.rand, None), 1) != mean(iter(np.random.rand, None), 1)


def test_the_history_has_a_row_each_time_that_the_count_has_grown_by_two_fifths(clock):
    assert finished(Counting(), clock.trials(1), max_samples=20).history == []
    run = finished(Counting(), clock.trials(1), max_samples=20, history=True, seed=3)
    found = run.evidence(run.verdict())
    assert (found.leg, found.outcome, found.eps) == ("statistics", "undecided", 0.01)
    assert found.strength == "20 samples, [0.25, 0.75], eps 0.01"
    assert found.details == {
        "claim": "it counts",
        "samples": 20,
        "seed": 3,
        "thresholds": [0.5],
        "history": [[n, 0.25, 0.75] for n in (1, 2, 3, 5, 7, 10, 14, 20)],
    }


def test_the_history_leaves_out_rows_that_cannot_be_drawn():
    tally = Counting()
    assert evidence(tally, tally.verdict(0), []).details["history"] == []
    tally.samples = 3
    rows = evidence(tally, tally.verdict(0), [[1, -math.inf, 9], [2, 0, 9]]).details["history"]
    assert rows == [[2, 0, 9], [3, 0.25, 0.75]]


@pytest.mark.parametrize(
    ("source", "outcome", "caveat"),
    [
        (lambda: False, "refuted", ""),
        ([True], "undecided", " (an iterable replays only if it yields the same samples)"),
    ],
)
def test_a_failure_is_recorded_and_says_how_to_replay_it(
    report, command_line, source, outcome, caveat
):
    command_line()
    with collect() as found:
        lines = report(csm.assert_rate, source, at_least=1, seed=7)
    assert lines[0] == f"{outcome}: the rate is at least 1"
    assert lines[-2:] == ["seed: 7", f"replay: pass seed=7 to assert_rate{caveat}"]
    assert [one.outcome for one in found] == [outcome]


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_error_in_a_trial_passes_through_with_a_note(judge, command_line, error):
    def trial():
        raise error

    command_line()
    with pytest.raises(error) as caught:
        judge(csm.assert_rate, trial, at_least=0.5, seed=7)
    assert caught.value.__notes__ == [
        "While checking that the rate is at least 0.5, after no samples.\n"
        "The seed was 7. To replay: pass seed=7 to assert_rate"
    ]


def test_both_failures_pickle_with_what_they_carry():
    verdict = Counting().verdict(7)
    refuted = csm.Refuted("no", verdict=verdict, counterexample={"x": 1})
    copies = pickle.loads(pickle.dumps([refuted, csm.Undecided("maybe", verdict=verdict)]))
    assert [(str(one), one.verdict) for one in copies] == [("no", verdict), ("maybe", verdict)]
    assert copies[0].counterexample == {"x": 1}
    assert (str(csm.Refuted(message="no")), str(csm.Undecided(message="maybe"))) == ("no", "maybe")


@pytest.mark.parametrize(("estimate", "interval"), [(0, (0, 2)), (1.5, (1, 2)), (3, (1, 3))])
def test_an_interval_is_widened_to_hold_the_estimate(estimate, interval):
    tally = Counting(measured=(estimate, 1, 2))
    tally.samples = 1
    assert tally.verdict(7) == csm.Verdict(
        outcome="undecided",
        samples=1,
        estimate=estimate,
        interval=interval,
        seed=7,
        eps=0.01,
        claim="it counts",
    )
    assert (tally.findings(), tally.fewest_to_hold()) == ([], 1)


def test_a_batch_is_taken_as_far_as_a_sample_that_gives_the_outcome_of_the_whole():
    for first in range(1, 8):
        outcomes = ["undecided"] * first + ["holds"] * 8
        wanted = (first, "holds") if first <= 6 else (6, "undecided")
        assert deciding_prefix(6, outcomes.__getitem__) == wanted
    assert deciding_prefix(4, lambda k: "holds" if k < 3 else "refuted") == (3, "refuted")


@pytest.mark.parametrize(
    ("width", "rounded"),
    [(0.0301, "0.04"), (0.5, "0.5"), (0.95, "1"), (3.1, "4"), (2.5e-20, "3e-20")],
)
def test_a_suggested_tolerance_is_rounded_up_to_one_digit(width, rounded):
    assert f"such as tolerance={rounded}, " in suggest_tolerance("rate", width)
