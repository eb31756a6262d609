"""A pytest test as a check of mutants, and the order in which to try such checks."""

import ast
import inspect
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from verify._mutation.record import digest
from verify._mutation.sources import Mutation
from verify._mutation.trials import SURVIVED, Clock, Fate, time_limit

# About what numba takes to compile a kernel again.
_COMPILE_SECONDS = 2.0


@dataclass(eq=False)
class Check:
    """One test that holds on the unchanged code.

    Attributes:
        seconds: what it usually takes.
        reach: the statements that it runs, and whether it runs each compiled.
        digest: of its name and text.
    """

    item: pytest.Item
    seconds: float
    reach: dict[ast.stmt, bool] = field(default_factory=dict)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        test: Any = getattr(self.item, "obj", None)
        try:
            text = inspect.getsource(test)
        except (OSError, TypeError):
            text = self.item.path.read_text(errors="replace")
        self.digest = digest(self.item.path.name, self.item.nodeid.partition("::")[2], text)

    def __call__(self, clock: Clock) -> Fate:
        """Run the test. For a fork."""
        item, fate = self.item, SURVIVED
        # Nobody reads the traceback, and it takes longer to write than most checks do to fail.
        vars(item).update(repr_failure=_no_traceback, _repr_failure_py=_no_traceback)
        clock.allow(time_limit(self.seconds))
        for report in runtestprotocol(item, log=False):
            if not hasattr(report, "trivet"):
                continue
            result = json.loads(report.trivet)
            if result["message"].startswith(("MemoryError", "SystemExit")):
                return "crashed", result["message"]
            if result["outcome"] in ("refuted", "failed"):
                return "killed", result["message"].partition("\n")[0]
            if result["outcome"] != "holds":
                fate = "undecided", result["message"].partition("\n")[0]
        return fate


def _no_traceback(*arguments: object, **options: object) -> str:
    return ""


class Ranking:
    """Learns which checks kill mutants where, so as to try the best for their cost first."""

    def __init__(self) -> None:
        self._tries: Counter[tuple[object, Check]] = Counter()
        self._kills: Counter[tuple[object, Check]] = Counter()

    def learn(self, mutation: Mutation, check: Check, killed: bool) -> None:
        for place in _places(mutation):
            self._tries[place, check] += 1
            self._kills[place, check] += killed

    def order(self, mutation: Mutation, checks: Iterable[Check]) -> list[Check]:
        places, statement = _places(mutation), mutation.statement

        def seconds_for_a_kill(check: Check) -> float:
            chance = 0.5
            for place in places:  # What is known of the wider place counts as two tries here.
                chance = (self._kills[place, check] + 2 * chance) / (self._tries[place, check] + 2)
            return (check.seconds + _COMPILE_SECONDS * check.reach[statement]) / chance

        return sorted(checks, key=seconds_for_a_kill)


def _places(mutation: Mutation) -> tuple[object, ...]:
    return mutation.source, mutation.function, mutation.statement
