"""Real signals, exits and garbage collections, which the shipped claims only stage."""

import gc
import itertools
import linecache
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import Future

import pytest

from impl.pipeline import Pipeline, Stage
from verify.claims._pipeline import same
from verify.claims._pipeline_guard import until

PATIENCE = 60


def workers():
    return [thread for thread in threading.enumerate() if thread.name == "pipeline"]


def run(script):
    header = "import itertools, os, signal, threading, time\nfrom impl.pipeline import *\n"
    command = [sys.executable, "-c", header + textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_wakes_the_caller_and_leaves_no_thread():
    done = run("""
        from concurrent.futures import Future
        signal.signal(signal.SIGINT, signal.default_int_handler)
        never = Future()

        def work(value):
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            return never

        try:
            list(Pipeline([Stage(work, workers=3)]).map([0]))
        except KeyboardInterrupt:
            print(threading.active_count(), never.cancelled())
    """)
    assert (done.stdout, done.stderr) == ("1 True\n", "")


@pytest.mark.filterwarnings("error")
def test_ctrl_c_at_any_line_of_the_callers_thread_leaves_the_pipeline_whole():
    stages = [Stage(same, acquires={"a": 1}, workers=2), Stage(same, needs={"b": 1})]
    pipeline = Pipeline(stages, resources={"a": 2, "b": 1}, max_in_flight=3)
    interrupted = set()

    def interrupt_at(line):
        lines = itertools.count()

        def trace(frame, event, _):
            function = frame.f_code.co_name
            # Ctrl-C in the clean-up would be a second one, or one after the last result.
            cleans_up = function in ("map", "_stop", "_wind_up", "dismiss", "reset")
            if cleans_up or not frame.f_globals["__name__"].startswith("impl.pipeline"):
                return None
            # Python traces, but delivers no signal, between a `with` block and its exit.
            text = linecache.getline(frame.f_code.co_filename, frame.f_lineno).strip()
            if event == "line" and not text.startswith(("with", "try")) and next(lines) == line:
                interrupted.add(function)
                raise KeyboardInterrupt
            return trace

        return trace

    tracer = sys.gettrace()
    for line in range(300):
        try:
            sys.settrace(interrupt_at(line))
            list(pipeline.map(range(4)))
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(tracer)
        assert not workers()
        assert pipeline.snapshot().free == {"a": 2, "b": 1}
    assert {"_hire", "admit", "_open", "retire"} <= interrupted
    assert list(pipeline.map(range(9))) == list(range(9))


def test_exit_with_an_open_iterator_waits_for_running_calls_and_no_more():
    done = run("""
        started = threading.Event()

        def work(value):
            if value == 0:
                started.wait()
            if value == 1:
                started.set()
                time.sleep(0.2)
                print("finished")

        results = Pipeline([Stage(work, workers=2)]).map(itertools.count())
        next(results)
    """)
    assert (done.returncode, done.stdout, done.stderr) == (0, "finished\n", "")


def test_an_iterator_that_is_never_started_has_no_threads():
    results = Pipeline([Stage(same)]).map([1])
    assert not workers()
    results.close()


@pytest.mark.filterwarnings("error")
def test_the_collector_may_close_an_iterator_on_one_of_its_own_workers():
    began, dropped, pending = threading.Event(), threading.Event(), Future()

    def work(value):
        if value == 0:
            return began.wait(PATIENCE)
        began.set()
        dropped.wait(PATIENCE)
        gc.collect()
        return pending

    pipeline = Pipeline([Stage(work, workers=2)])
    before = set(threading.enumerate())
    cycle = [pipeline.map(range(2))]
    cycle.append(cycle)
    next(cycle[0])
    del cycle
    dropped.set()
    until(lambda: set(threading.enumerate()) <= before)
    assert pending.cancelled()
    assert pipeline.snapshot().in_flight == 0


def test_a_stage_that_maps_its_own_pipeline_fails_and_does_not_hang():
    pipeline = Pipeline([Stage(lambda value: list(pipeline.map([value])))])
    with pytest.raises(RuntimeError, match="already running"):
        list(pipeline.map([1]))
    assert not workers()


def test_stop_iteration_from_a_stage_does_not_pass_for_the_end():
    with pytest.raises(RuntimeError) as raised:
        list(Pipeline([Stage(next)]).map([iter([1]), iter([])]))
    assert isinstance(raised.value.__cause__, StopIteration)


def test_the_input_is_read_on_the_callers_thread():
    readers = (threading.current_thread() for _ in range(50))
    assert set(Pipeline([Stage(same)]).map(readers)) == {threading.current_thread()}
