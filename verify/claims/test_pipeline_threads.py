"""The threaded pipeline: it equals the serial loop, and keeps its workers busy.

Nothing here depends on timing. Threads meet on events, and the only clock is `PATIENCE`.
"""

import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from impl.pipeline import END, Pipeline, Route, Stage
from impl.pipeline._scheduler import Scheduler
from impl.pipeline.reference import serial_map
from verify.claims._depth import depth
from verify.claims._pipeline import safe_programs, same
from verify.claims._pipeline_guard import PATIENCE, ends_cleanly, until

pytestmark = pytest.mark.algorithm("pipeline.Pipeline")


class Broken(Exception):
    pass


class Program:
    """Stage functions that dawdle, route, fail and return futures, as a seed dictates.

    A value is the trail of its item, so equal results mean equal calls in equal order. The
    functions count what they use themselves, and note any excess.
    """

    def __init__(
        self, shapes: list[dict[str, Any]], limits: dict[str, int], seed: int, broken: int
    ) -> None:
        self.limits = limits | {shape["name"]: shape["workers"] for shape in shapes}
        self.seed, self.broken = seed, broken
        self.network = ThreadPoolExecutor(3)
        self.lock = threading.Lock()
        self.used = Counter[str]()
        self.excess: list[str] = []
        self.calls = Counter[tuple[Any, ...]]()
        self.stages = [Stage(partial(self.call, shape), **shape) for shape in shapes]

    def later(self, value: Any) -> Future[Any]:
        return self.network.submit(same, value)

    def call(self, shape: dict[str, Any], given: Any) -> Any:
        trails = given if shape["batch"] else [given]
        uses = Counter({shape["name"]: 1, **shape["needs"]})
        for _ in trails:
            uses.update(shape["acquires"])
        with self.lock:
            self.calls.update(trails)
            self.used += uses
            self.excess += [name for name in uses if self.used[name] > self.limits[name]]
        time.sleep(0)
        with self.lock:
            self.used -= uses
        if not shape["batch"]:
            return self.step(shape, given)
        results = [self.step(shape, trail) for trail in trails]
        return self.later(results) if len(trails) == 2 else results

    def step(self, shape: dict[str, Any], trail: tuple[Any, ...]) -> Any:
        rng = random.Random(f"{self.seed} {trail}")
        trail = (*trail, shape["name"])
        if trail[0] == self.broken and rng.random() < 0.5:
            # To raise in a batch would fail the other items too, which the serial loop cannot show.
            return self.network.submit(fail, trail) if shape["batch"] else fail(trail)
        result: Any = trail
        if len(trail) > 6:
            result = Route(END, trail)
        elif rng.random() < 0.3:
            to = rng.choice([END, *shape["routes"]])
            result = Route(to, self.later(trail) if rng.random() < 0.5 else trail)
        for _ in range(rng.choice([0, 0, 1, 2])):
            result = self.later(result)
        return result


def fail(value: Any) -> Any:
    raise Broken(value)


def transcript(results: Iterator[Any]) -> list[Any]:
    seen: list[Any] = []
    try:
        seen.extend(results)
    except Broken as error:
        seen.append(("raised", error.args))
    return seen


@settings(max_examples=depth(25, 200))
@given(
    shape=safe_programs(),
    caps=st.lists(st.integers(1, 16), min_size=1, max_size=3),
    seed=st.integers(0, 2**32),
    broken=st.integers(-30, 29),
)
@ends_cleanly
def test_the_pipeline_equals_the_serial_loop_under_stress(
    shape: tuple[list[dict[str, Any]], dict[str, int]], caps: list[int], seed: int, broken: int
) -> None:
    serial, threaded = Program(*shape, seed, broken), Program(*shape, seed, broken)
    pipeline = Pipeline(threaded.stages, resources=shape[1], max_in_flight=caps[0])
    yielded = 0

    def items() -> Iterator[tuple[int]]:
        for item in range(30):
            assert item - yielded < pipeline.max_in_flight
            yield (item,)

    def results() -> Iterator[Any]:
        nonlocal yielded
        for result in pipeline.map(items()):
            yielded += 1
            pipeline.max_in_flight = caps[yielded % len(caps)]
            yield result

    interval = sys.getswitchinterval()
    with serial.network, threaded.network:
        expected = transcript(serial_map(serial.stages, [(item,) for item in range(30)]))
        try:
            sys.setswitchinterval(1e-5)  # to switch threads at as many places as possible
            assert transcript(results()) == expected
        finally:
            sys.setswitchinterval(interval)
    assert not threaded.excess
    assert set(threaded.calls.values()) == {1}
    assert pipeline.snapshot().free == shape[1]


@pytest.mark.parametrize("error", [Broken(), SystemExit(), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("how", ["call", "future", "generator"])
@ends_cleanly
def test_an_exception_arrives_as_itself_and_releases_what_was_held(
    error: BaseException, how: str
) -> None:
    def work(value: int) -> int:
        if value == 3:
            raise error
        return value

    with ThreadPoolExecutor(1) as network:
        last = {
            "call": Stage(work),
            "future": Stage(lambda value: Route(END, network.submit(work, value))),
            "generator": Stage(lambda values: map(work, values), batch=1),
        }[how]
        pipeline = Pipeline([Stage(same, acquires={"txn": 1}), last], resources={"txn": 1})
        seen: list[int] = []
        with pytest.raises(type(error)) as raised:
            seen.extend(pipeline.map(count()))
        assert raised.value is error
        assert seen == [0, 1, 2]
        assert list(pipeline.map([7, 8])) == [7, 8]


@ends_cleanly
def test_an_error_in_the_input_comes_after_the_items_before_it() -> None:
    release = threading.Event()

    def items() -> Iterator[int]:
        yield from range(3)
        release.set()
        raise Broken("input")

    pipeline = Pipeline([Stage(lambda value: release.wait() and value)])
    assert transcript(pipeline.map(items())) == [0, 1, 2, ("raised", ("input",))]


@ends_cleanly
def test_a_result_that_breaks_the_stages_declaration_is_an_error() -> None:
    cancelled = Future[int]()
    cancelled.cancel()
    for stage, error, reason in [
        (Stage(lambda value: Route("x", value)), ValueError, "to 'x'; declare it with routes="),
        (Stage(lambda values: [], batch=2), ValueError, r"each item \(got 0 for 1\)"),
        (Stage(lambda values: None, batch=2), TypeError, r"list of results \(got NoneType\)"),
        (Stage(lambda values: {0: 0}, batch=2), TypeError, r"list of results \(got dict\)"),
        (Stage(fail, batch=2), Broken, r"\[0\]"),
        (Stage(lambda value: cancelled), CancelledError, None),
    ]:
        with pytest.raises(error, match=reason):
            list(Pipeline([stage, Stage(same, name="x")]).map([0]))


@ends_cleanly
def test_every_worker_of_every_stage_can_run_at_once() -> None:
    meeting = threading.Barrier(5, timeout=PATIENCE)
    first = Stage(lambda value: value if value < 3 else meeting.wait() * 0 + value, workers=2)
    second = Stage(lambda value: meeting.wait() * 0 + value if value < 3 else value, workers=3)
    assert list(Pipeline([first, second]).map(range(5))) == [0, 1, 2, 3, 4]


@ends_cleanly
def test_raising_the_cap_takes_effect_while_the_caller_waits() -> None:
    meeting = threading.Barrier(3, timeout=PATIENCE)

    def work(value: int) -> int:
        if value == 0:
            time.sleep(0.01)  # Either order is right, but the sleeping caller is the harder one.
            pipeline.max_in_flight = 3
        meeting.wait()
        return value

    pipeline = Pipeline([Stage(work, workers=3)], max_in_flight=1)
    assert list(pipeline.map(range(3))) == [0, 1, 2]


@ends_cleanly
def test_a_slow_input_does_not_hold_back_results_nor_a_slow_caller_the_stages() -> None:
    pipeline = Pipeline([Stage(same)])
    read = []

    def items() -> Iterator[int]:
        for item in range(9):
            until(lambda: pipeline.snapshot().finished == pipeline.snapshot().in_flight)
            read.append(item)
            yield item

    results = pipeline.map(items())
    assert not read
    for item in range(6):
        before = len(read)
        assert next(results) == item
        assert before < len(read) <= item + 2
        until(lambda: pipeline.snapshot().finished == pipeline.snapshot().in_flight)


@ends_cleanly
def test_the_caller_sleeps_while_it_waits(monkeypatch: pytest.MonkeyPatch) -> None:
    def work(value: int) -> int:
        until(lambda: pipeline._driver._crew.caller_sleeps)
        time.sleep(0.005)  # A caller that polls would look thousands of times.
        return value

    looks, has_room = count(), Scheduler.has_room
    monkeypatch.setattr(Scheduler, "has_room", lambda self: next(looks) >= 0 and has_room(self))
    pipeline = Pipeline([Stage(work)], max_in_flight=1)
    assert list(pipeline.map([0])) == [0]
    assert next(looks) <= 4  # to read, to sleep, to yield, and to meet the end of the input
