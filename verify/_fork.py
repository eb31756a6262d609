"""Work in a forked process, which can be killed and which leaves this one as it was."""

import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from typing import Any, cast

Send = Callable[[Any], None]


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


class Child:
    """Runs `job(send)` in a fork.

    The child ends itself after `lifetime` seconds, in case this process is no longer there to do
    so. With `group`, stopping it also stops the processes that it started.
    """

    def __init__(
        self, job: Callable[[Send], None], lifetime: float, *, group: bool = False
    ) -> None:
        if not hasattr(os, "fork"):
            raise OSError("proofs and mutation need os.fork: use Linux, macOS or WSL")
        self._reader, writer = Pipe(duplex=False)
        self._group = group
        self._status: int | None = None
        flush()
        with warnings.catch_warnings():
            # Python warns that another thread may hold a lock. The lifetime bounds that too.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
        if self._pid == 0:
            try:
                self._reader.close()
                sys.settrace(None)
                threading.settrace(None)  # Python 3.12 can crash if another thread traces too.
                if group:
                    os.setpgid(0, 0)
                signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(int(min(lifetime, 2**30)) + 1)
                job(writer.send)
                flush()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                flush()
            finally:
                os._exit(1)
        writer.close()

    def fileno(self) -> int:
        return self._reader.fileno()

    def receive(self) -> Any:
        """The next message, or None once the child has ended."""
        try:
            return self._reader.recv()
        except (EOFError, OSError):
            return None

    def ended(self) -> bool:
        """Whether the child itself has ended, whatever became of its own children."""
        if self._status is None:
            self._reap(os.WNOHANG)
        return self._status is not None

    def _reap(self, options: int) -> None:
        try:
            pid, status = os.waitpid(self._pid, options)
        except ChildProcessError:  # The host program reaps children itself.
            pid, status = self._pid, 0
        if pid:
            self._status = os.waitstatus_to_exitcode(status)

    def stop(self) -> str:
        """End the child if it still runs, and say how it ended."""
        if self._status is None:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)
            self._reap(0)
        if self._group and not self._reader.closed:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, signal.SIGKILL)
        self._reader.close()
        assert self._status is not None
        if self._status < 0:
            return f"signal {-self._status} ({signal.strsignal(-self._status)})"
        return f"exit status {self._status}"


def readable(children: Iterable[Child], seconds: float) -> list[Child]:
    """Wait, an hour at most, for some of `children` to send or to end, and return those."""
    return cast(list[Child], wait(cast(Any, list(children)), min(max(0, seconds), 3600)))
