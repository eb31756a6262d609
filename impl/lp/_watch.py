"""The clock, the history and Ctrl-C, for a solver that can stop at any time."""

import math
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import TracebackType

from impl.lp._checks import real


@dataclass(frozen=True)
class Progress:
    """Certified bounds after so many rounds and seconds, and the worst violation of a row."""

    rounds: int
    seconds: float
    lower_bound: float
    upper_bound: float
    violation: float = 0.0


Listener = Callable[[Progress], object]


class Watch:
    """Within `with watch:`, Ctrl-C makes `expired()` true, and a second one leaves the block.

    The first only sets a flag because an exception that arrives while numba is compiling or
    returning can be swallowed, or come back as a SystemError.
    """

    def __init__(self, time_limit: float | None, listener: Listener | None) -> None:
        if listener is not None and not callable(listener):
            raise TypeError(f"progress must be a function of one Progress (got {listener!r})")
        self._limit = math.inf if time_limit is None else real("time_limit", time_limit, least=0)
        self._listener = listener
        self._start = time.perf_counter()
        self._interrupted = False
        self.history: list[Progress] = []

    def expired(self) -> bool:
        return self._interrupted or time.perf_counter() - self._start >= self._limit

    def record(self, rounds: int, lower: float, upper: float, violation: float = 0.0) -> None:
        progress = Progress(rounds, time.perf_counter() - self._start, lower, upper, violation)
        self.history.append(progress)
        if self._listener is not None:
            self._listener(progress)

    def __enter__(self) -> "Watch":
        self._handling = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handling:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if self._handling:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        return isinstance(error, KeyboardInterrupt)

    def _interrupt(self, number: int, frame: object) -> None:
        if self._interrupted:
            raise KeyboardInterrupt
        self._interrupted = True
