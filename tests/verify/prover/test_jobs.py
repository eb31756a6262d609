"""Which sizes are worked on when, and what ends them."""

import multiprocessing
import os
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from verify import Refuted, Undecided
from verify._prover import jobs
from verify._prover.explore import Findings
from verify._prover.gaps import Gap
from verify._prover.jobs import Job, run_jobs

HELD = Findings(paths=1, finished=True)
FAILING = Findings(failure="a first counterexample")
FAILED = Findings(failure="a counterexample", finished=True)
MISUSED = Findings(misuse=ValueError(), finished=True)


@pytest.fixture
def simulate(monkeypatch):
    """Run jobs on a made-up clock. Each is a list of (seconds from its start, message)."""

    def simulate(*scripts, timeout=10, workers=2, at_once=None):
        clock, children = SimpleNamespace(now=100), []

        class Child:
            def __init__(self, work, lifetime, group):
                self.messages = [(clock.now + t, m) for t, m in work.args[1].size["script"]]
                self.start, self.end, self.limit = clock.now - 100, None, clock.now + lifetime - 100
                children.append(self)

            def receive(self):
                return self.messages.pop(0)[1]

            def stop(self):
                self.end = clock.now - 100
                return "a bang"

        def readable(awaited, seconds):
            assert awaited and all(child.end is None for child in awaited)
            due = {child: child.messages[0][0] for child in awaited if child.messages}
            clock.now = min([clock.now + min(seconds, 2), *due.values()])  # It may wake early.
            return [child for child in due if due[child] <= clock.now][:at_once]

        monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=lambda: clock.now))
        monkeypatch.setattr(jobs, "Child", Child)
        monkeypatch.setattr(jobs, "readable", readable)
        found = run_jobs(None, [Job({"script": script}) for script in scripts], timeout, workers)
        assert all(timeout + 1 < child.limit <= timeout + 2 for child in children)
        return found, [(child.start, child.end) for child in children]

    return simulate


def reasons(findings):
    return [gap.reason for gap in findings.gaps]


def test_a_size_starts_as_soon_as_a_worker_is_free(simulate):
    found, times = simulate([(5, HELD)], [(1, HELD)], [(2, HELD)], [(4, HELD)])
    assert (found, times) == ([HELD] * 4, [(0, 5), (0, 1), (1, 3), (3, 7)])


def test_at_the_deadline_nothing_starts_and_soon_after_everything_is_stopped(simulate):
    found, times = simulate([], [(10, HELD)], [(0, HELD)])
    assert times == [(0, 10.5), (0, 10)] and found[1] == HELD
    for late in found[::2]:
        assert (reasons(late), late.timed_out, late.finished) == (["time ran out"], True, True)


def test_what_has_arrived_by_the_cutoff_is_read(simulate):
    assert simulate([(10.5, HELD)], [(10.5, HELD)], at_once=1)[0] == [HELD, HELD]


@pytest.mark.parametrize("bad", [FAILED, MISUSED])
def test_a_counterexample_ends_larger_sizes_and_waits_a_while_for_smaller_ones(simulate, bad):
    found, times = simulate([(2, HELD)], [(1, bad)], [], [], workers=3)
    assert (found, times) == ([HELD, bad, Findings(), Findings()], [(0, 2), (0, 1), (0, 2)])
    found, times = simulate([], [(1, bad)])
    assert times == [(0, 4), (0, 1)] and found[0].timed_out
    assert simulate([], [(9, bad)])[1] == [(0, 10.5), (0, 9)]


def test_a_counterexample_is_kept_whatever_happens_while_it_is_shrunk(simulate):
    assert simulate([(1, FAILING), (2, FAILED)])[0] == [FAILED]
    for script in [(1, FAILING)], [(1, FAILING), (2, None)]:
        assert simulate(script)[0][0].failure == FAILING.failure


def test_a_crash_is_a_gap_and_the_other_sizes_go_on(simulate):
    earlier = Findings(gaps=[Gap("earlier", "")])
    (crashed, held), times = simulate([(1, earlier), (2, None)], [(1, HELD)], workers=1)
    assert reasons(crashed) == ["earlier", "the prover's process ended with a bang"]
    assert (crashed.timed_out, held, times) == (False, HELD, [(0, 2), (2, 3)])


def test_two_counterexamples_at_once_leave_the_smaller_size_in_charge(simulate):
    found, times = simulate([(1, FAILED)], [(1, FAILED)], [(1, HELD)])
    assert found[0] == FAILED and len(times) == 2
    assert simulate([(1, FAILED)], [(1, FAILING)])[1] == [(0, 1), (0, 1)]


def test_workers_are_processes_that_run_side_by_side(outcome):
    barrier = multiprocessing.get_context("fork").Barrier(3)

    def claim(case, n):
        if not hasattr(barrier, "met"):
            barrier.met = barrier.wait(5)
        raise KeyError

    assert outcome(claim, n=range(3), workers=3) == "refuted" and not barrier.broken


def test_what_a_claim_prints_is_not_lost(outcome, tmp_path, monkeypatch):
    with open(tmp_path / "out", "w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr("verify._fork.flush", lambda: None)  # As if killed before it exits.
        assert outcome(lambda case: print("said")) == "holds"
    assert "said" in (tmp_path / "out").read_text()


def test_a_process_that_a_claim_starts_ends_with_it(outcome):
    reader, writer = os.pipe()

    def claim(case):
        output = [(os.POSIX_SPAWN_DUP2, writer, 1)]
        os.posix_spawnp("sh", ["sh", "-c", "sleep 2; echo alive"], os.environ, file_actions=output)

    assert outcome(claim) == "holds"
    os.close(writer)
    with open(reader) as stream:
        assert stream.read() == ""


def test_a_claim_may_wait_for_every_thread_that_is_no_daemon(outcome):
    def claim(case):
        assert [t for t in threading.enumerate() if not t.daemon] == [threading.current_thread()]

    assert outcome(claim) == "holds"


def test_a_timeout_may_be_as_long_as_you_like(outcome):
    def claim(case):
        time.sleep(0.02)
        assert threading.active_count() == 2  # The watchdog has not died of it.

    assert outcome(claim, timeout=1e300) == "holds"


def test_a_claim_that_is_stuck_says_where(complaint):
    def claim(case):
        time.sleep(60)

    message = complaint(Undecided, claim, timeout=1.5)
    assert message.startswith("claim is undecided after its timeout of 1.5 s\ntime ran out.\n")
    assert "time.sleep(60)\n  Raise timeout=" in message


@pytest.mark.parametrize("late", [False, True])
def test_a_gap_is_put_down_to_time_only_after_the_deadline(monkeypatch, complaint, outcome, late):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def claim(case, gap):
        clock.now = 3 * late
        assert not gap or float(case.real("x"))

    assert ("time ran out" in complaint(Undecided, claim, gap=True, timeout=3)) == late
    assert outcome(claim, gap=False, timeout=3) == "holds"


def test_a_counterexample_survives_a_crash_while_it_is_shrunk(monkeypatch, complaint):
    monkeypatch.setattr("verify._prover.explore.shrink", lambda run: os._exit(0))
    assert "ZeroDivisionError" in complaint(Refuted, lambda case: 1 / 0)
