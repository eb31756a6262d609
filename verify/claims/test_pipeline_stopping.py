"""However a map ends, it leaves behind no thread, no value and no resource."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import Any

import pytest

from impl.pipeline import Pipeline, Stage
from impl.pipeline._scheduler import Scheduler
from verify.claims._pipeline import same
from verify.claims._pipeline_guard import ends_cleanly, until

pytestmark = pytest.mark.algorithm("pipeline.Pipeline")


@pytest.fixture
def started(monkeypatch: pytest.MonkeyPatch) -> list[threading.Thread]:
    """The threads that have been started. The system refuses a sixth."""
    start, threads = threading.Thread.start, list[threading.Thread]()

    def start_five(thread: threading.Thread) -> None:
        if len(threads) == 5:
            raise RuntimeError("can't start new thread")
        threads.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_five)
    return threads


def interrupt_once(monkeypatch: pytest.MonkeyPatch, method: str) -> None:
    def interrupt(*arguments: Any) -> None:
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Scheduler, method, interrupt)


@ends_cleanly
def test_closing_cancels_futures_and_those_that_refuse_keep_their_resources() -> None:
    futures = [Future[int]() for _ in range(5)]
    futures[1].set_running_or_notify_cancel()

    def request(index: int) -> Future[int]:
        if index == 3:  # The one worker has got this far, so no future has kept it.
            until(lambda: pipeline.snapshot().in_flight == 5)
            futures[0].set_result(0)
        return futures[index]

    pipeline = Pipeline([Stage(request, needs={"net": 1})], resources={"net": 4})
    results = pipeline.map(range(5))
    assert next(results) == 0
    until(lambda: pipeline.snapshot().stages["request"].awaiting == 4)
    assert str(pipeline.snapshot()).splitlines() == [
        "stage    queued  running  awaiting  held",
        "request       0        0         4  net=4",
        "4 of 64 in flight, 0 finished; free: net=0",
    ]
    results.close()
    assert [future.cancelled() for future in futures] == [False, False, True, True, True]
    assert pipeline.snapshot().free == {"net": 3}
    assert list(pipeline.map([0])) == [0]
    futures[1].set_result(1)
    assert pipeline.snapshot().free == {"net": 4}


@ends_cleanly
def test_closing_cancels_every_future_of_a_batch() -> None:
    futures = [Future[int]() for _ in range(2000)]

    def request(values: list[int]) -> list[Any]:
        if values == [0]:
            until(lambda: pipeline.snapshot().in_flight == 2001)
            return values
        return futures

    pipeline = Pipeline([Stage(request, batch=2000)])
    results = pipeline.map(range(2001))
    next(results)
    until(lambda: pipeline.snapshot().stages["request"].awaiting == 2000)
    results.close()
    assert all(future.cancelled() for future in futures)


@ends_cleanly
def test_an_abandoned_map_stops_and_only_then_may_another_begin() -> None:
    pipeline = Pipeline([Stage(same, workers=3), Stage(same, workers=3)])
    results = pipeline.map(count())
    assert next(results) == 0
    with pytest.raises(RuntimeError, match="already running a map"):
        next(pipeline.map([1]))
    assert [next(results) for _ in range(100)] == list(range(1, 101))
    del results
    assert pipeline.snapshot().in_flight == 0
    assert list(pipeline.map([1])) == [1]
    assert list(pipeline.map([])) == []


@ends_cleanly
def test_each_worker_is_a_daemon_that_ends_with_the_loop(started: list[threading.Thread]) -> None:
    started.clear()
    for _ in Pipeline([Stage(same, workers=3), Stage(same)]).map(count()):
        assert [thread.daemon and thread.is_alive() for thread in started] == [True] * 4
        break


@ends_cleanly
def test_a_refused_thread_is_reported_and_the_others_leave(started: list[threading.Thread]) -> None:
    pipeline = Pipeline([Stage(same, workers=5)])
    with pytest.raises(RuntimeError, match="can't start"):
        next(pipeline.map([1]))
    assert not any(thread.is_alive() for thread in started[1:])  # The first is this one.
    started.clear()
    assert list(pipeline.map([1])) == [1]


@pytest.mark.parametrize("method", ["admit", "reset"])
@ends_cleanly
def test_ctrl_c_reaches_the_caller_and_spares_the_next_map(
    monkeypatch: pytest.MonkeyPatch, method: str
) -> None:
    pipeline = Pipeline([Stage(same)])
    results = pipeline.map(count())
    next(results)
    interrupt_once(monkeypatch, method)
    with pytest.raises(KeyboardInterrupt):
        next(results) if method == "admit" else results.close()
    assert list(pipeline.map("ab")) == ["a", "b"]


@ends_cleanly
def test_exit_wakes_a_caller_that_waits_and_tells_it_why(monkeypatch: pytest.MonkeyPatch) -> None:
    at_exit, finalize = list[Callable[[], object]](), weakref.finalize

    def note(*arguments: Any) -> Callable[[], object]:
        at_exit.append(finalize(*arguments))
        return at_exit[-1]

    def exit_once_it_sleeps() -> None:
        until(lambda: pipeline._driver._crew.caller_sleeps)
        until(lambda: pipeline.snapshot().stages["<lambda>"].awaiting)
        at_exit[0]()

    monkeypatch.setattr(weakref, "finalize", note)
    pipeline = Pipeline([Stage(lambda value: Future())])
    main = threading.Thread(target=exit_once_it_sleeps, daemon=True)
    main.start()
    with pytest.raises(RuntimeError, match="the interpreter is exiting"):
        next(pipeline.map([0]))
    main.join()


@pytest.mark.parametrize("where", ["on a worker", "within an event"])
@ends_cleanly
def test_a_map_that_the_collector_closes_does_not_wait_for_itself(
    started: list[threading.Thread], where: str
) -> None:
    began, may_end, pending = threading.Event(), threading.Event(), Future[int]()

    def work(value: int) -> Any:
        if value == 0:
            return began.wait()
        began.set()
        may_end.wait()
        if where == "on a worker":
            results.close()
        return pending

    pipeline = Pipeline([Stage(work, workers=2)])
    results = pipeline.map(range(2))
    next(results)
    if where == "within an event":
        with pipeline._driver._lock:
            results.close()
    may_end.set()
    for index in (1, 2, 3):  # the two workers, and then the thread that winds up
        started[index].join()
    assert pending.cancelled() and pipeline.snapshot().in_flight == 0
    assert all(thread.daemon for thread in started)


@ends_cleanly
def test_nothing_keeps_a_value_after_it_is_yielded() -> None:
    class Value:
        pass

    alive = weakref.WeakSet[Value]()

    def make(_: object = None) -> Value:
        alive.add(value := Value())
        return value

    stages = [Stage(make, workers=3), Stage(lambda values: map(make, values), batch=2)]
    pipeline = Pipeline(stages, max_in_flight=4)
    results = pipeline.map(make() for _ in range(12))
    for _ in range(12):
        next(results)
        until(lambda: len(alive) == pipeline.snapshot().in_flight)
