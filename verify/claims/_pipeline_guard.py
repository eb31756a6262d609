"""Let a claim about threads fail where it would hang."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import wraps
from typing import ParamSpec

PATIENCE = 30  # seconds, for work of milliseconds: only a hang takes so long
P = ParamSpec("P")


def ends_cleanly(claim: Callable[P, None]) -> Callable[P, None]:
    """Fail, rather than hang, on a deadlock; and fail if a thread is left behind."""

    @wraps(claim)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
        outcome = Future[None]()

        def run() -> None:
            try:
                before = set(threading.enumerate())
                claim(*args, **kwargs)
                assert set(threading.enumerate()) <= before, "a thread is left behind"
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        thread.join(PATIENCE)
        assert outcome.done(), "the pipeline hangs"
        outcome.result()

    return guarded


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the pipeline hangs"
        time.sleep(0.001)
