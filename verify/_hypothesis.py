"""The parts of Hypothesis that we use although it does not promise them.

Those that only `probable` needs are in `_probable_search`.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any, TypeVar, cast

from hypothesis import currently_in_test_context
from hypothesis.control import current_build_context
from hypothesis.database import DirectoryBasedExampleDatabase
from hypothesis.internal.conjecture.engine import ConjectureRunner
from hypothesis.internal.reflection import get_pretty_function_description
from hypothesis.stateful import run_state_machine_as_test
from hypothesis.statistics import collector as _collector

# Hypothesis calls `collector.value` with its statistics when a search ends. It has no public hook.
collector = cast(Any, _collector)
# Marks the statistics of a search that records its own evidence.
_REPORTED = "reported-by-trivet"


@dataclass(frozen=True)
class Search:
    """How one Hypothesis search ended."""

    examples: int
    failed: bool

    @classmethod
    def summarise(cls, statistics: dict[str, Any]) -> "Search":
        statuses = [
            case["status"]
            for phase in ("reuse-phase", "generate-phase")
            for case in statistics.get(phase, {}).get("test-cases", [])
        ]
        failures = statuses.count("interesting")
        return cls(statuses.count("valid") + failures, failures > 0)


Ending = TypeVar("Ending", bound=Callable[[Search], None])


def describe(function: Callable[..., object]) -> str:
    """A function's name, or a lambda's source."""
    return get_pretty_function_description(function)


@contextmanager
def watch_searches(on_end: Callable[[Search], None] | None) -> Iterator[None]:
    """Call `on_end` after each search in the block; with None, hide them from outer watchers."""
    outer = collector.value

    def watch(statistics: dict[str, Any]) -> None:
        if on_end is not None:
            if outer is not None:
                outer(statistics)
            if _REPORTED not in statistics:
                on_end(Search.summarise(statistics))

    with collector.with_value(watch):
        yield


def fail_fast_and_forget() -> None:
    """For a mutant's process, where only failure matters: never shrink, and save no example."""
    for owner, names in (
        (ConjectureRunner, ["shrink_interesting_examples", "shrink_interesting_test_cases"]),
        (DirectoryBasedExampleDatabase, ["save", "delete", "move"]),
    ):
        for name in names:
            setattr(owner, name, lambda *ignored: None)


class _MachineWatcher:
    """Stands in as the collector until the search that it belongs to ends."""

    def __init__(self, runner: FrameType, on_end: Callable[[Search], None]) -> None:
        self.runner = runner
        self.on_end = on_end
        self.outer = collector.value

    def __call__(self, statistics: dict[str, Any]) -> None:
        __tracebackhide__ = True
        # Not ours: a search nested in a rule, or a later one if ours was interrupted.
        ours = _machine_runner() is self.runner and not currently_in_test_context()
        if ours:
            collector.value = self.outer
            statistics[_REPORTED] = True
        if self.outer is not None:
            self.outer(statistics)
        if ours:
            self.on_end(Search.summarise(statistics))


def _machine_runner() -> FrameType | None:
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code is not run_state_machine_as_test.__code__:
        frame = frame.f_back
    return frame


def when_machine_search_ends(on_end: Ending) -> Ending:
    """Have `on_end` called when the running `run_state_machine_as_test` has finished searching.

    The first callback given in a search is the one kept and returned, so that the many instances
    of a machine can share it. What it raises reaches the caller of the search.
    """
    runner = _machine_runner()
    if runner is None or not currently_in_test_context() or current_build_context().is_final:
        return on_end
    if not (isinstance(collector.value, _MachineWatcher) and collector.value.runner is runner):
        collector.value = _MachineWatcher(runner, on_end)
    return cast(Ending, collector.value.on_end)
