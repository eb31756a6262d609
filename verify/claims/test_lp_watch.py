"""The solvers' clock, history and handling of Ctrl-C."""

import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pytest

from impl.lp import Progress, solve
from impl.lp._watch import Watch
from verify.claims._lp import DIET, DIET_OPTIMUM, PRICES, ticking

pytestmark = [pytest.mark.algorithm("lp.solve"), pytest.mark.algorithm("lp.solve_cover")]


@pytest.fixture(autouse=True)
def usual_handler() -> Iterator[None]:
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press_ctrl_c() -> None:
    handler: Any = signal.getsignal(signal.SIGINT)
    handler(signal.SIGINT, None)


def test_time_is_counted_from_the_start_and_the_listener_hears_the_history() -> None:
    heard: list[Progress] = []
    with ticking():
        watch = Watch(3, heard.append)
        watch.record(7, 1.5, 2.5, 0.5)
        assert [watch.expired(), watch.expired()] == [False, True]
    assert heard == watch.history == [Progress(7, 1, 1.5, 2.5, 0.5)]


def test_one_ctrl_c_expires_the_watch_and_a_second_leaves_the_block() -> None:
    seen = []
    with Watch(None, None) as watch:
        for _ in range(3):
            seen.append(watch.expired())
            press_ctrl_c()
    assert seen == [False, True]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_other_errors_pass_through() -> None:
    with pytest.raises(ZeroDivisionError), Watch(None, None):
        raise ZeroDivisionError


def test_the_handler_is_left_alone_if_it_is_the_users_or_on_another_thread() -> None:
    def handler_within() -> Any:
        with Watch(None, None):
            return signal.getsignal(signal.SIGINT)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(handler_within).result() is signal.default_int_handler
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert handler_within() is signal.getsignal(signal.SIGINT) is signal.SIG_IGN


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_returns_the_bound_so_far_without_a_repair(presses: int) -> None:
    def press(progress: Progress) -> None:
        for _ in range(presses if progress.rounds == 5 else 0):
            press_ctrl_c()

    found = solve(PRICES, **DIET, eps=1e-9, progress=press, max_rounds=9)
    assert (found.status, found.finished, found.feasible_x) == ("unfinished", False, None)
    assert found.rounds <= 6 and 0 < found.lower_bound < DIET_OPTIMUM
