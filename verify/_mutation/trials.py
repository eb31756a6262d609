"""Try each mutant in a process of its own."""

import faulthandler
import functools
import gc
import math
import os
import resource
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, TypeVar

from csm._evidence import overrides
from verify._fork import Child, Send, readable
from verify._mutation import kernels
from verify._mutation.report import DEAD
from verify._mutation.sources import Mutation, live_functions

# A fate from `report.FATES`, and a line on how it came about.
Fate = tuple[str, str]
SURVIVED: Fate = ("survived", "")
# Runs one check in a mutant's process. It sets its limit on the clock.
Step = Callable[["Clock"], Fate]
S = TypeVar("S", bound=Step)

_DONE = "done"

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
        self._left = self._allowed = self._spent = 0.0
        kernels.while_compiling(self._pause, lambda: self._set(self._left))

    def _set(self, seconds: float) -> float:
        return signal.setitimer(signal.ITIMER_REAL, seconds)[0]

    def _pause(self) -> None:
        self._left = self._set(_COMPILE_LIMIT)

    def allow(self, seconds: float) -> None:
        self._spent, self._allowed = self.spent(), seconds + 1
        self._set(self._allowed)
        # Proofs and statistical checks stop themselves first, which says more than a kill.
        overrides.longest = seconds

    def spent(self) -> float:
        """The seconds used of all that were allowed."""
        left = signal.getitimer(signal.ITIMER_REAL)[0]
        return self._spent + max(0, self._allowed - left)


def _contain() -> None:
    """Silence this process, cap its memory, and keep what it learns off the disk."""
    gc.freeze()  # The collector would touch, and so copy, every page that was inherited.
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


@dataclass
class _Trial(Generic[S]):
    """One process: a mutant, or with None the unchanged code, and what has become of it so far."""

    mutation: Mutation | None
    steps: Sequence[S]
    fates: list[Fate] = field(default_factory=list)
    start: float = field(default_factory=time.monotonic)

    def hear(self, child: Child) -> bool:
        """Take in what `child` has sent. If that is all, stop it and return True."""
        late = time.monotonic() - self.start > _LAST_RESORT
        # Asked first, since a process that it started may keep its pipe open after it has died.
        ended = child.ended() or late
        while readable([child], 0):
            message = child.receive()
            if message == _DONE:
                child.stop()
                return True
            if message is None:
                ended = True
                break
            self.fates.append(message)
        if ended:
            ending = child.stop()
            hung = late or ending.startswith(f"signal {signal.SIGALRM.value} ")
            self.fates.append(("hung", "ran past its time limit") if hung else ("crashed", ending))
        return ended


class Trials:
    """Forks from this process as it is now, with whatever it has imported and compiled."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._functions = live_functions()
        self._kernels = kernels.live_kernels()
        memo = type(functools.cache(len))
        self._memos = [thing for thing in gc.get_objects() if type(thing) is memo]

    def _try(self, trial: _Trial[S], budget: float, scratch: str, send: Send) -> None:
        """In the fork: send the fate that each step gives, and then the last word."""
        _contain()
        clock, changed = Clock(), []
        if trial.mutation is not None:
            try:
                changed = trial.mutation.install(self._functions[trial.mutation.source.filename])
            except (SyntaxError, ValueError):
                return send(_DONE)
        for memo in self._memos:  # They hold what the sound code answered.
            memo.cache_clear()
        try:
            kernels.recompile(changed, self._kernels, scratch)
        except Exception as error:
            send(("killed", f"numba refuses it: {type(error).__name__}"))
            return send(_DONE)
        for step in trial.steps:
            send(fate := step(clock))
            if fate[0] in DEAD or clock.spent() >= budget:
                break
        send(_DONE)

    def _finish(self, trials: Iterator[_Trial[S]], budget: float) -> Iterator[_Trial[S]]:
        running: dict[Child, _Trial[S]] = {}
        with tempfile.TemporaryDirectory() as scratch:
            try:
                while True:
                    for trial in islice(trials, self._workers - len(running)):
                        job = functools.partial(self._try, trial, budget, scratch)
                        running[Child(job, _LAST_RESORT, group=True)] = trial
                    if not running:
                        return
                    readable(running, 0.5)
                    for child in [child for child in running if running[child].hear(child)]:
                        yield running.pop(child)
            finally:
                for child in running:
                    child.stop()

    def control(self, step: Step) -> Fate:
        """The fate of the unchanged code, which had better be to survive."""
        copies = (_Trial(None, [step]) for _ in range(self._workers))
        fates = [trial.fates[0] for trial in self._finish(copies, math.inf)]
        if self._workers == 1 or set(fates) == {SURVIVED}:
            return fates[0]
        [alone] = self._finish(iter([_Trial(None, [step])]), math.inf)
        if alone.fates[0] == SURVIVED:
            self._workers = 1  # Two runs at once disturb each other, as by sharing a file.
        return alone.fates[0]

    def run(
        self,
        mutations: Iterable[Mutation],
        steps_for: Callable[[Mutation], Sequence[S]],
        budget: float = math.inf,
    ) -> Iterator[tuple[Mutation, list[tuple[S, Fate]]]]:
        """Each mutant as it ends, with the fate that each step gave it.

        Steps are taken until one is fatal or `budget` seconds are spent. A mutant that Python will
        not compile takes none.
        """
        trials = (_Trial(mutation, steps_for(mutation)) for mutation in mutations)
        for trial in self._finish(trials, budget):
            assert trial.mutation is not None
            yield trial.mutation, list(zip(trial.steps, trial.fates, strict=False))
