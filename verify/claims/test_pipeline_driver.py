"""The driver, one step at a time: each claim plays the caller and the workers, with no threads."""

from concurrent.futures import Future
from typing import Any

import pytest

from impl.pipeline import END, Pipeline, Route, Stage
from impl.pipeline._driver import Crew, Driver
from impl.pipeline.reference import serial_map
from verify.claims._pipeline import same

pytestmark = pytest.mark.algorithm("pipeline.Pipeline")


def begin(stages: list[Stage], items: Any, **resources: int) -> tuple[Driver, Crew]:
    driver = Pipeline(stages, resources=resources)._driver
    crew = driver._crew = Crew()
    for item in items:
        driver._admit(item)
    return driver, crew


def posted(crew: Crew) -> Any:
    return [crew.inbox.get() for _ in range(crew.inbox.qsize())]


def done(value: Any) -> Future[Any]:
    future = Future[Any]()
    future.set_result(value)
    return future


def test_routes_batches_and_ended_futures_lead_where_the_serial_loop_does() -> None:
    stages = [
        Stage(lambda s: done(Route("c", done(s))) if s == "x" else s + "a", routes=["c"]),
        Stage(lambda batch: done([done(done(s + "b")) for s in batch]), batch=2, then="d"),
        Stage(lambda s: Route(END, s) if s == "x" else s + "c", name="c", then="e"),
        Stage(lambda s: Route("c", s + "d"), name="d", routes=["c"]),
        Stage(lambda batch: [s + "e" for s in batch], name="e", batch=2),
    ]
    driver, crew = begin(stages, "wxyz")
    while calls := posted(crew):
        for call in calls:
            while call:
                call = driver._run(crew, call)
    expected = ["wabdce", "x", "yabdce", "zabdce"]
    assert [driver._retire() for _ in expected] == list(serial_map(stages, "wxyz")) == expected


def test_a_worker_keeps_one_call_that_it_unblocks_and_posts_the_rest() -> None:
    driver, crew = begin([Stage(same), Stage(same)], "ab")
    [first] = posted(crew)
    kept: Any = driver._run(crew, first)
    [other] = posted(crew)
    assert {kept.stage, other.stage} == {0, 1}


def test_a_future_frees_its_worker_at_once_and_its_needs_when_it_ends() -> None:
    inner, outer, other = Future[Any](), Future[Any](), Future[Any]()
    driver, crew = begin([Stage(same, needs={"net": 1})], [outer, other, 0], net=2)
    for _ in range(2):
        [call] = posted(crew)
        assert driver._run(crew, call) is None
    outer.set_result(inner)
    assert not posted(crew)
    other.set_result(0)
    [call] = posted(crew)
    inner.set_result("result")
    assert driver._retire() == "result"


def test_a_future_that_leads_to_another_frees_no_second_worker() -> None:
    outer = Future[Any]()
    driver, crew = begin([Stage(same)], [outer, 1, 2])
    driver._run(crew, posted(crew)[0])
    outer.set_result(Future())
    assert len(posted(crew)) == 1


@pytest.mark.parametrize("is_closed", [False, True])
def test_no_future_is_kept_after_it_ends(is_closed: bool) -> None:
    future = Future[int]()
    driver, crew = begin([Stage(same)], [future])
    crew.dismissed = is_closed
    driver._run(crew, posted(crew)[0])
    assert future.cancelled() == is_closed
    future.cancel()
    assert not driver._awaited


def test_only_a_sleeping_caller_is_woken_once_and_for_its_next_result() -> None:
    driver, crew = begin([Stage(same, workers=4)], "abcd")
    a, b, c, d = posted(crew)
    driver._run(crew, a)
    assert (driver._retire(), crew.alarm.qsize()) == ("a", 0)
    crew.caller_sleeps = True
    for call, alarms in ((c, 0), (b, 1), (d, 1)):
        driver._run(crew, call)
        assert crew.alarm.qsize() == alarms


def test_changes_of_the_cap_leave_one_alarm() -> None:
    driver, crew = begin([Stage(same)], [])
    for cap in (2, 3):
        driver.set_max_in_flight(cap)
        assert (driver.snapshot().max_in_flight, crew.alarm.qsize()) == (cap, 1)


def test_nothing_starts_after_ctrl_c_has_cut_an_event_short(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    def interrupt(value: Any) -> None:
        raise KeyboardInterrupt

    driver, crew = begin([Stage(same)], "ab")
    monkeypatch.setattr(driver.scheduler, "admit", interrupt)
    with pytest.raises(KeyboardInterrupt):
        driver._admit("c")
    assert driver._run(crew, posted(crew)[0]) is None and not posted(crew)


def test_a_dismissed_worker_makes_no_posted_call_and_passes_the_word_on() -> None:
    made: list[str] = []
    driver, crew = begin([Stage(made.append)], "a")
    crew.dismiss()
    driver._work(crew)
    assert (made, posted(crew)) == ([], [None, None])
