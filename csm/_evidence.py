"""What a finished check tells whoever is listening, and what a test run may ask of checks.

The engines of all three legs call `record`; the pytest plugin listens with `collect`. The module
lives in csm because csm imports nothing else in the project, and it loads only the standard library
because the plugin imports it in every pytest run.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from csm._outcomes import Outcome

Leg = Literal["examples", "statistics", "proof"]


@dataclass(frozen=True)
class Evidence:
    """One check's result, as plain data that survives JSON.

    Attributes:
        strength: one short line for a table, such as "2,185 samples, [0.9900, 1], eps 1e-09".
        eps: a bound on the chance that this check fails although its claim is true.
        details: the figures behind `strength`. A statistical check gives "samples", "seed",
            "thresholds" (a list) and "history" (rows of samples, low end, high end).
    """

    leg: Leg
    outcome: Outcome
    strength: str
    eps: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class Overrides:
    """Settings from the test runner's command line; None where it gave none.

    Attributes:
        seed: for checks that are given no seed of their own.
        max_samples, timeout: replace the budgets of every statistical check.
        proof_timeout: replaces the budget of every proof.
        longest: seconds that no statistical check or proof may exceed, whatever its own limit.
        rerun: the shell command that runs the current test again, without the seed option.
        fixtures: the names of the current test's fixtures.
    """

    seed: int | None = None
    max_samples: int | None = None
    timeout: float | None = None
    proof_timeout: float | None = None
    longest: float | None = None
    rerun: str | None = None
    fixtures: frozenset[str] = frozenset()


overrides = Overrides()
_collectors: list[list[Evidence]] = []


def listening() -> bool:
    """Whether anyone collects evidence, so that costly details are worth computing."""
    return bool(_collectors)


def record(evidence: Evidence) -> None:
    """Hand `evidence` to the innermost collector, if there is one."""
    if _collectors:
        _collectors[-1].append(evidence)


@contextmanager
def collect() -> Iterator[list[Evidence]]:
    """Gather what is recorded inside the block, and hide it from outer collectors."""
    found: list[Evidence] = []
    _collectors.append(found)
    try:
        yield found
    finally:
        # By identity: threads need not leave their blocks in the order that they entered them.
        _collectors[:] = [other for other in _collectors if other is not found]
