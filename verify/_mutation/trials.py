"""Try each mutant in a process of its own."""

import faulthandler
import functools
import gc
import os
import resource
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from csm._evidence import overrides
from verify._fork import Child, Send, readable
from verify._mutation import kernels
from verify._mutation.report import Mutant
from verify._mutation.sources import Mutation, live_functions

# A fate from `report.FATES`, and a line on how it came about.
Fate = tuple[str, str]
# Runs the check on a mutation, or on None for the control. It sets its limits on the clock.
Check = Callable[[Mutation | None, "Clock"], Fate]

# What a mutant may allocate, so that a loop which fills a list cannot take the machine down.
MEMORY_ALLOWANCE = 4 << 30
# Seconds that one compilation may take.
_COMPILE_LIMIT = 120.0
# The parent's own limit, for a mutant whose code has disarmed the clock.
_LAST_RESORT = 3600.0


def time_limit(usual_seconds: float) -> float:
    """Long enough for a busy machine; short enough that endless loops do not dominate a run."""
    return 3 + 5 * usual_seconds


class Clock:
    """Has the system kill this process when its time is up. Numba's compiling is not counted."""

    def __init__(self) -> None:
        self._left = 0.0
        kernels.while_compiling(self._pause, lambda: self._set(self._left))

    def _set(self, seconds: float) -> float:
        return signal.setitimer(signal.ITIMER_REAL, seconds)[0]

    def _pause(self) -> None:
        self._left = self._set(_COMPILE_LIMIT)

    def allow(self, seconds: float) -> None:
        self._set(seconds + 1)
        # Proofs and statistical checks stop themselves first, which says more than a kill.
        overrides.longest = seconds


def _contain() -> None:
    """Silence this process, cap its memory, and keep what it learns off the disk."""
    faulthandler.disable()
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for descriptor in (1, 2):
        os.dup2(sys.stdout.fileno(), descriptor)
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError), open("/proc/self/statm") as sizes:  # Linux only.
        limit = int(sizes.read().split()[5]) * resource.getpagesize() + MEMORY_ALLOWANCE
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    if "hypothesis" in sys.modules:
        from verify._hypothesis import fail_fast_and_forget

        fail_fast_and_forget()


class Trials:
    """Forks from this process as it is now, with whatever it has imported and compiled."""

    def __init__(self, check: Check, workers: int) -> None:
        self._check = check
        self._workers = workers
        self._functions = live_functions()
        self._kernels = kernels.live_kernels()
        memo = type(functools.cache(len))
        self._memos = [thing for thing in gc.get_objects() if type(thing) is memo]

    def _try(self, mutation: Mutation | None, scratch: str, send: Send) -> None:
        _contain()
        clock, changed = Clock(), []
        if mutation is not None:
            live = self._functions[mutation.source.filename]
            try:
                changed = mutation.source.install(mutation.node, mutation.replacement, live)
            except (SyntaxError, ValueError):
                send(("invalid", ""))
                return
        for memo in self._memos:  # They hold what the sound code answered.
            memo.cache_clear()
        try:
            kernels.recompile(changed, self._kernels, scratch)
        except Exception as error:
            send(("killed", f"numba refuses it: {type(error).__name__}"))
        else:
            send(self._check(mutation, clock))

    def _fates(self, mutations: Sequence[Mutation | None]) -> Iterator[tuple[int, Fate]]:
        waiting = list(reversed(list(enumerate(mutations))))
        running: dict[Child, tuple[int, float]] = {}
        with tempfile.TemporaryDirectory() as scratch:
            try:
                while waiting or running:
                    while waiting and len(running) < self._workers:
                        index, mutation = waiting.pop()
                        job = functools.partial(self._try, mutation, scratch)
                        running[Child(job, _LAST_RESORT, group=True)] = index, time.monotonic()
                    ready = readable(running, 0.5)
                    for child, (index, start) in list(running.items()):
                        # A process that it started may keep its pipe open after it has died.
                        late = time.monotonic() - start > _LAST_RESORT
                        if child in ready or child.ended() or late:
                            fate = child.receive() if readable([child], 0) else None
                            del running[child]
                            ending = child.stop()
                            yield index, fate or _death(ending, late)
            finally:
                for child in running:
                    child.stop()

    def control(self) -> Fate:
        """The fate of the unchanged code, which had better be to survive."""
        if self._workers > 1:
            if all(fate == "survived" for _, (fate, _) in self._fates([None] * self._workers)):
                return "survived", ""
            self._workers = 1  # Two runs at once may disturb each other, as by sharing a file.
        [(_, fate)] = self._fates([None])
        return fate

    def run(
        self, mutations: Sequence[Mutation], on_each: Callable[[str, Mutant], None] | None = None
    ) -> list[tuple[str, Mutant]]:
        """Each mutant and its fate, in order, without those that Python will not compile."""
        results = {}
        for index, (fate, detail) in self._fates(mutations):
            if fate != "invalid":
                results[index] = fate, describe(mutations[index], detail)
                if on_each is not None:
                    on_each(*results[index])
        return [results[index] for index in sorted(results)]


def describe(mutation: Mutation, detail: str) -> Mutant:
    filename, line = mutation.source.filename, mutation.node.lineno
    return Mutant(filename, line, mutation.function.name, mutation.diff, detail)


def _death(ending: str, late: bool) -> Fate:
    timed_out = late or ending.startswith(f"signal {signal.SIGALRM.value} ")
    return ("hung", "ran past its time limit") if timed_out else ("crashed", ending)
