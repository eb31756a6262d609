"""Seeds, budgets, executors, evidence and progress."""

import math
import os
import random
import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import csm
from csm._evidence import collect, overrides


def coin(rng):
    return rng.random() < 0.7


def coins(rng, n):
    return rng.random(n) < 0.7


def global_coin():
    return random.random() + np.random.random() < 1.2


CHECKS = {
    "rate": partial(csm.assert_rate, coin, at_least=0.6),
    "refuted": partial(csm.assert_rate, coin, at_least=0.8),
    "undecided": partial(csm.assert_rate, coin, at_least=0.7, max_samples=333),
    "batched": partial(csm.assert_rate, csm.batched(coins), at_least=0.68),
    "mean": partial(csm.assert_mean, np.random.Generator.random, bounds=(0, 1), at_least=0.4),
    "quantile": partial(csm.assert_quantile, np.random.Generator.random, 0.5, at_least=0.4),
    "table": partial(csm.assert_distribution, coin, {True: 0.7, False: 0.3}, tolerance=0.1),
    "same": partial(csm.assert_same_distribution, coin, csm.batched(coins), tolerance=0.2),
}


@pytest.mark.parametrize("name", CHECKS)
def test_a_seed_gives_one_verdict_however_the_work_is_shared(judge, name):
    serial = judge(CHECKS[name], seed=None)
    assert judge(CHECKS[name], seed=serial.seed) == serial
    for pool in (ThreadPoolExecutor(1), ThreadPoolExecutor(7), ProcessPoolExecutor(2)):
        with pool:
            assert judge(CHECKS[name], seed=serial.seed, executor=pool) == serial


def test_quick_trials_do_not_overtake_slow_ones(judge):
    def trial(rng):
        failed = rng.random() < 0.5
        time.sleep(0.005 * failed)
        return not failed

    with ThreadPoolExecutor(8) as pool:
        parallel = judge(csm.assert_rate, trial, at_least=0.8, executor=pool)
    assert parallel == judge(csm.assert_rate, trial, at_least=0.8)
    assert parallel.outcome == "refuted"


def test_a_dask_cluster_gives_the_same_verdict_when_a_worker_dies(judge, dask_client, tmp_path):
    home, died = os.getpid(), tmp_path / "died"

    def trial(rng):
        x = rng.random()
        if x < 0.02 and os.getpid() != home and not died.exists():
            died.touch()
            os._exit(1)
        return x < 0.8

    serial = judge(csm.assert_rate, trial, at_least=0.6)
    assert (
        judge(csm.assert_rate, trial, at_least=0.6, executor=dask_client.get_executor()) == serial
    )
    assert died.exists()
    assert judge(csm.assert_rate, trial, at_least=0.6, executor=dask_client) == serial


def test_an_error_after_the_deciding_trial_is_not_raised():
    seen = []
    serial = csm.assert_rate(lambda rng: not seen.append(rng.random()), at_least=0.95, seed=0)
    with ThreadPoolExecutor(4) as pool:
        assert serial == csm.assert_rate(
            lambda rng: rng.random() in seen or 1 / 0, at_least=0.95, seed=0, executor=pool
        )
        seen.pop()
        with pytest.raises(ZeroDivisionError, match="The seed was 0"):
            csm.assert_rate(
                lambda rng: rng.random() in seen or 1 / 0, at_least=0.95, seed=0, executor=pool
            )


def test_stop_iteration_in_a_trial_is_an_error_and_not_a_sample_to_skip():
    with pytest.raises(RuntimeError, match="StopIteration"):
        csm.assert_rate(lambda rng: coin(rng) or next(iter(())), at_least=0.9, seed=0)


def test_the_global_generators_replay_and_are_put_back(judge):
    before = random.getstate(), np.random.get_state()[1].tolist()
    first, again, other = (
        judge(csm.assert_rate, global_coin, at_least=0.6, seed=s) for s in (1, 1, 2)
    )
    assert first == again
    assert first.estimate != other.estimate
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before


def test_processes_do_not_repeat_each_others_samples(judge):
    verdicts = []
    for workers in (1, 3):
        with ProcessPoolExecutor(workers) as pool:
            verdicts.append(judge(csm.assert_rate, global_coin, at_least=0.6, executor=pool))
    assert verdicts[0] == verdicts[1]
    with ProcessPoolExecutor(1) as pool:
        with pytest.raises(TypeError, match="generator of its own"):
            csm.assert_mean(random.Random().random, bounds=(0, 1), at_least=0.4, executor=pool)
        with pytest.raises(TypeError, match="top level of a module"):
            csm.assert_rate(lambda rng: True, at_least=0.4, executor=pool)


def test_no_two_trials_share_random_numbers(monkeypatch):
    monkeypatch.setattr(overrides, "seed", 5)
    seen = []

    def trial(rng):
        inner = csm.assert_rate(lambda: True, at_least=0)
        seen.extend([rng.random(), rng.spawn(1)[0].random(), inner.seed])
        return True

    csm.assert_rate(trial, at_least=0.9)
    assert len(set(seen)) == len(seen)


def test_a_budget_is_never_exceeded(judge):
    sizes = []
    source = csm.batched(lambda rng, n: coins(rng, sizes.append(n) or n), max_size=300)
    assert (
        judge(csm.assert_rate, source, at_least=0.7, max_samples=1e3).samples == sum(sizes) == 1000
    )
    assert max(sizes) == 300


def test_a_timeout_is_undecided_even_while_workers_are_busy():
    with pytest.raises(csm.Undecided, match=r"timeout=0\.05 seconds ran out"):
        csm.assert_rate(coin, at_least=0.7, timeout=0.05, max_samples=math.inf)
    with ThreadPoolExecutor(1) as pool, pytest.raises(csm.Undecided, match="no samples"):
        csm.assert_rate(lambda: time.sleep(0.5), at_least=0.7, timeout=0.05, executor=pool)


@pytest.mark.parametrize("name", CHECKS)
def test_every_outcome_is_recorded(judge, name):
    with collect() as found:
        verdict = judge(CHECKS[name])
    (evidence,) = found
    assert (evidence.leg, evidence.outcome, evidence.eps) == ("statistics", verdict.outcome, 1e-9)
    assert evidence.details["history"][-1] == [verdict.samples, *verdict.interval]
    assert 3 < len(evidence.details["history"]) < 60


@pytest.mark.parametrize("workers", [[], ["-n", "1"]], ids=["alone", "xdist"])
def test_the_printed_line_replays_a_failure_and_options_set_budgets(pytester, workers):
    pytester.makepyfile(
        test_it="""
        import csm
        def test_false():
            csm.assert_rate(lambda rng: rng.random() < 0.8, at_least=0.9)
        def test_long():
            csm.assert_rate(lambda: True, at_least=0.9999, max_samples=10**6)
        """
    )
    first = pytester.runpytest_subprocess("--csm-max-samples=5000", *workers).stdout.str()
    assert "max_samples=5,000 ran out" in first
    assert "csm/_" not in first
    line = re.search(r"replay:  pytest (test_it.py::test_false --csm-seed=\d+)", first)[1]
    again = pytester.runpytest_subprocess(*line.split(), *workers).stdout.str()
    assert re.search("seen: .*", again)[0] in first


SLOW = """
import csm, csm._progress
def test_slow():
    csm._progress._QUIET_SECONDS = 0
    csm.assert_rate(lambda: True, at_least=0.9)
if __name__ == "__main__":
    test_slow()
"""


@pytest.mark.parametrize(
    "runner", [[], ["-m", "pytest", "--no-evidence"]], ids=["script", "pytest"]
)
def test_progress_shows_on_a_terminal_and_nowhere_else(tmp_path, monkeypatch, runner):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # Workers show no progress.
    pty = pytest.importorskip("pty")
    (tmp_path / "test_slow.py").write_text(SLOW)
    command = [sys.executable, *runner, "test_slow.py"]
    run = partial(
        subprocess.run, command, cwd=tmp_path, check=True, env=os.environ | {"TERM": "xterm"}
    )
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    try:
        run(stdout=terminal, stderr=terminal)
        assert b"1 sample, rate 1" in os.read(screen, 4096)
    finally:
        os.close(screen)
        os.close(terminal)
    piped = run(capture_output=True)
    assert b"sample" not in piped.stdout + piped.stderr


def test_importing_and_checking_a_rate_load_nothing_heavy():
    script = (
        "import sys, csm; assert 'numpy' not in sys.modules;"
        "csm.assert_rate(lambda: True, at_least=0.5); csm.csm(9, 0.5, 3, -1);"
        "assert not {'scipy', 'numba', 'z3', 'hypothesis', 'verify'} & set(sys.modules);"
        "[getattr(csm, name) for name in csm.__all__]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
