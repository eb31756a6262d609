"""Feeding a tally from its sources until it decides or a budget runs out."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypedDict

from csm import _evidence, _messages
from csm._arguments import number, probability, whole
from csm._outcomes import Refuted, Undecided
from csm._parallel import as_executor, computed_blocks
from csm._progress import Progress
from csm._sources import Sampler, borrowed_global_generators, nested_seed, one_by_one, open_source
from csm._tally import ArrayTally, Tally
from csm._verdict import Verdict

__tracebackhide__ = True

DEFAULT_EPS = 1e-9


class RunOptions(TypedDict, total=False):
    """The keywords that every assertion takes."""

    eps: float
    seed: int | None
    max_samples: float | None
    timeout: float | None
    executor: Any


@dataclass(frozen=True)
class Settings:
    """Run options that have been checked."""

    eps: float
    seed: int | None
    max_samples: float | None
    timeout: float | None
    executor: Executor | None

    @classmethod
    def read(cls, options: RunOptions) -> "Settings":
        known = RunOptions.__annotations__
        for name in options.keys() - known.keys():
            raise TypeError(f"unknown option {name!r}; the run options are {', '.join(known)}")
        seed, most, timeout = (
            options.get("seed"),
            options.get("max_samples"),
            options.get("timeout"),
        )
        if most is not None and most != math.inf:
            most = whole("max_samples", most, least=1)
        if timeout is not None and timeout != math.inf and number("timeout", timeout) <= 0:
            raise ValueError(f"timeout must be a positive number of seconds (got {timeout})")
        executor = options.get("executor")
        return cls(
            probability("eps", options.get("eps", DEFAULT_EPS), ends=False),
            None if seed is None else whole("seed", seed, least=0),
            most,
            None if timeout is None else float(timeout),
            None if executor is None else as_executor(executor),
        )

    def overridden(self) -> "Settings":
        """These settings under the test runner's command line."""
        given = _evidence.overrides
        seeds = (self.seed, nested_seed(), given.seed)
        timeouts = (given.timeout or self.timeout, given.longest)
        return replace(
            self,
            seed=next((seed for seed in seeds if seed is not None), None),
            max_samples=self.max_samples if given.max_samples is None else given.max_samples,
            timeout=min(filter(None, timeouts), default=None),
        )


def fresh_seed() -> int:
    """From the system, since test frameworks reset the global generators."""
    return int.from_bytes(os.urandom(5))


def default_budget(tally: Tally, batched: bool = False) -> int:
    """A tolerance ends a run by itself, so it gets a budget that is only a backstop."""
    usual = 10**8 if batched and isinstance(tally, ArrayTally) else 10**6
    if tally.tolerance:
        return 100 * usual
    fewest = tally.fewest_to_hold()
    return int(max(usual, 4 * fewest)) if fewest <= 25 * usual else usual


class _OutOfTime(BaseException):
    """Leaves a wait for workers, from beneath the tally that asked for a sample."""


class Run:
    """One check in progress.

    Attributes:
        stopped: why sampling ended without a decision.
        history: rows of (samples, low, high), if it was asked for.
    """

    def __init__(
        self, tally: Tally, sources: Sequence[Any], settings: Settings, *, history: bool = False
    ) -> None:
        self.tally, self._settings = tally, settings
        self._sources = [open_source(source) for source in sources]
        samplers = [source for source in self._sources if isinstance(source, Sampler)]
        if settings.executor is not None and not samplers:
            raise TypeError("an executor cannot share out an iterable: pass a function f(rng)")
        self._seeded = bool(samplers)
        self._batched = any(sampler.call == "batch" for sampler in samplers)
        self.seed = fresh_seed() if settings.seed is None else settings.seed
        self._budget = settings.max_samples or default_budget(tally, self._batched)
        self.stopped = ""
        self.history: list[list[float]] = []
        self._next_row = 1.0 if history else math.inf
        self._deadline = time.monotonic() + (settings.timeout or math.inf)
        self._progress = Progress(lambda: _messages.seen(tally, self.verdict()))

    def verdict(self) -> Verdict:
        return self.tally.verdict(self.seed)

    def finish(self) -> Verdict:
        """Sample until the claim is decided, or the budget or a source runs out."""
        with ExitStack() as stack:
            stack.callback(self._progress.close)
            if self._seeded:
                stack.enter_context(borrowed_global_generators(self.seed))
            try:
                self._sample(stack)
            except _OutOfTime:
                self.stopped = f"timeout={self._settings.timeout:g} seconds ran out"
        if self.tally.outcome == "undecided" and self.tally.samples:
            self.tally.look()
        return self.verdict()

    def _sample(self, stack: ExitStack) -> None:
        tally = self.tally
        if self._batched and isinstance(tally, ArrayTally):
            for batch in self._blocks(0, stack):
                tally.feed_batch(batch)  # type: ignore[arg-type]
                if tally.outcome != "undecided":
                    return
                self._tick()
        else:
            streams = [self._stream(index, stack) for index in range(len(self._sources))]
            self._feed(streams[0] if len(streams) == 1 else zip(*streams, strict=False))
        spent = tally.samples >= self._budget
        self.stopped = f"max_samples={self._budget:,} ran out" if spent else "the source ended"

    def _feed(self, draws: Iterator[Any]) -> None:
        tally, pace, then = self.tally, 1, time.monotonic()
        # Trials may slow down at any point, so a timeout allows few between looks at the clock.
        fastest = 64 if self._settings.timeout else 16_384
        while (before := tally.samples) < self._budget:
            tally.feed(draws, int(min(pace, self._budget - before)))
            if tally.outcome != "undecided" or tally.samples == before:
                return
            # Read the clock about every 10 ms: after each slow trial, and seldom for quick ones.
            now = self._tick()
            quick = int((tally.samples - before) * 0.01 / max(now - then, 1e-9))
            pace, then = max(1, min(quick, tally.samples // 4, fastest)), now

    def _blocks(self, index: int, stack: ExitStack) -> Iterator[Iterable[Any]]:
        sampler, executor = self._sources[index], self._settings.executor
        assert isinstance(sampler, Sampler)
        blocks = sampler.blocks(self.seed, index, self._budget)
        if executor is None:
            return map(sampler.draw, blocks)
        return stack.enter_context(closing(computed_blocks(executor, sampler, blocks, self.wait)))

    def _stream(self, index: int, stack: ExitStack) -> Iterator[Any]:
        source = self._sources[index]
        if not isinstance(source, Sampler):
            return source
        blocks: Iterator[Any] = self._blocks(index, stack)
        return chain.from_iterable(map(one_by_one, blocks) if source.call == "batch" else blocks)

    def wait(self) -> float:
        """Keep to the timeout and show progress. A source that blocks calls this meanwhile."""
        now = time.monotonic()
        if now >= self._deadline:
            raise _OutOfTime
        self._progress.update(now)
        return now

    def _tick(self) -> float:
        if self.tally.samples >= self._next_row:
            self.history.append([self.tally.samples, *self.verdict().interval])
            self._next_row = 1.4 * self.tally.samples
        return self.wait()

    @contextmanager
    def noting_errors(self, function: str) -> Iterator[None]:
        """Add the seed and the evidence so far to an error or an interrupt that passes through."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            seen = _messages.seen(self.tally, self.verdict())
            error.add_note(
                f"While checking that {self.tally.claim}, after {seen}.\n"
                f"The seed was {self.seed}. To replay: {_messages.replay(self.seed, function)}"
            )
            raise

    def replay_rows(self, function: str) -> list[tuple[str, str]]:
        replay = _messages.replay(self.seed, function)
        if not self._seeded:
            replay += " (an iterable replays only if it yields the same samples)"
        return [("seed", str(self.seed)), ("replay", replay)]

    def evidence(self, verdict: Verdict) -> _evidence.Evidence:
        return evidence(self.tally, verdict, self.history)


def evidence(tally: Tally, verdict: Verdict, history: list[list[float]]) -> _evidence.Evidence:
    rows = [row for row in history if row[0] < verdict.samples]
    rows.append([verdict.samples, *verdict.interval])
    details = {
        "claim": verdict.claim,
        "samples": verdict.samples,
        "seed": verdict.seed,
        "thresholds": tally.thresholds,
        "history": [row for row in rows if row[0] and all(map(math.isfinite, row))],
    }
    strength = _messages.strength(verdict)
    return _evidence.Evidence("statistics", verdict.outcome, strength, verdict.eps, details)


def failure(message: str, verdict: Verdict) -> Refuted | Undecided:
    """The exception for a verdict that is not "holds"."""
    return (Refuted if verdict.outcome == "refuted" else Undecided)(message, verdict=verdict)


def check(function: str, tally: Tally, sources: Sequence[Any], settings: Settings) -> Verdict:
    """Run the assertion named `function`: return its verdict if it holds, and otherwise raise."""
    listening = _evidence.listening()
    run = Run(tally, sources, settings.overridden(), history=listening)
    with run.noting_errors(function):
        verdict = run.finish()
    if listening:
        _evidence.record(run.evidence(verdict))
    if verdict.outcome == "holds":
        return verdict
    more = run.replay_rows(function)
    raise failure(_messages.report(tally, verdict, stopped=run.stopped, more=more), verdict)
