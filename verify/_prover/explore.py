"""Follow every feasible path of a claim at one size."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from verify._prover.failures import Failure, headline, judge
from verify._prover.gaps import Gap, place_of_error, quote
from verify._prover.path import (
    UNKNOWN_REASON,
    UNKNOWN_REMEDY,
    UNSTABLE_REASON,
    UNSTABLE_REMEDY,
    Branch,
    GaveUp,
)
from verify._prover.runs import Numbers, Run, Runner, looking_up, term_for
from verify._prover.shrink import shrink
from verify._prover.solver import Answer, Model

# After a gap the size cannot hold, but a counterexample would say more: look for one this long.
_SECONDS_AFTER_GAP = 1.0
_PATHS_AFTER_GAP = 200
# Depth first suits the solver. Every so often the oldest branch goes first, so that an endless
# subtree cannot hide a shallow fault.
_OLDEST_EVERY = 16

_UNSTABLE = Gap(UNSTABLE_REASON, UNSTABLE_REMEDY)
_RANDOM = "the claim drew unseeded random numbers, and a proof would cover only those"
_RANDOM_REMEDY = "Draw the choices from `case`, or fix a seed inside the claim."


@dataclass
class Findings:
    """What is known of one size. It holds if it is finished, with no gap and no failure."""

    paths: int = 0
    examples: int = 0
    gaps: list[Gap] = field(default_factory=list)
    failure: Failure | None = None
    functions: set[tuple[str, int]] = field(default_factory=set)
    misuse: Exception | None = None
    timed_out: bool = False
    finished: bool = False

    def note(self, found: Gap | Failure) -> None:
        if isinstance(found, Failure):
            self.failure = found
        elif found not in self.gaps:
            self.gaps.append(found)


def explore(runner: Runner, findings: Findings, publish: Callable[[], None]) -> None:
    """Fill in `findings`. `publish` is called on a first counterexample, before it is shrunk."""
    easy, hard = deque([Branch()]), deque[Branch]()
    visited, first_gap = 0, None
    while (easy or hard) and findings.failure is None:
        if findings.gaps:
            when, count = first_gap = first_gap or (time.monotonic(), visited)
            if time.monotonic() - when > _SECONDS_AFTER_GAP or visited - count > _PATHS_AFTER_GAP:
                return
        if not easy:
            easy += _settle(runner, hard.popleft(), findings)
            continue
        visited += 1
        run = runner.on_symbols(easy.pop() if visited % _OLDEST_EVERY else easy.popleft())
        for branch in run.path.branches:
            (easy if branch.model else hard).append(branch)
        for gap in run.path.gaps:
            findings.note(gap)
        if found := _examine(runner, run):
            findings.note(found)
        elif run.ending == "passed":
            findings.paths += 1
        if found and run.ending != "passed" and _worth_shrinking(found):
            publish()
            smaller = _replay(runner, run, shrink(run))
            if smaller.ending == "failed":
                findings.note(_verdict_on(runner, run, smaller))
    if not (findings.paths or findings.gaps or findings.failure):
        findings.note(
            Gap(
                "no input meets the assumptions, so nothing was checked",
                "Look for assumptions that contradict each other, or leave this size out.",
            )
        )


def _worth_shrinking(found: Gap | Failure) -> bool:
    """A failure is; so is a gap that may only be the fault of an irrational witness."""
    return isinstance(found, Failure) or found.irrational


def _settle(runner: Runner, branch: Branch, findings: Findings) -> list[Branch]:
    """Give Z3 all the time that is left for a branch that was put off."""
    found = runner.solver.check(branch.conditions)
    if found is Answer.UNKNOWN:
        findings.note(Gap(UNKNOWN_REASON, UNKNOWN_REMEDY, branch.place))
    return [Branch(branch.decisions, found)] if isinstance(found, Model) else []


def _numbers_for(run: Run) -> Numbers:
    # Truly plain values are the stronger check, as compiled code tells them from any wrapper.
    return Numbers.EXACT if run.path.rounded and not run.trace.type_errors else Numbers.PLAIN


def _replay(runner: Runner, run: Run, model: Model) -> Run:
    values = {unknown.key: model.value(term_for(unknown)) for unknown in run.unknowns}
    return runner.on_values(looking_up(values), _numbers_for(run))


def _verdict_on(runner: Runner, run: Run, plain: Run) -> Gap | Failure:
    """`plain` failed on values that take the path of `run`. Make sure that rounding is not why."""
    numbers, abort, values = _numbers_for(run), run.path.abort, looking_up(plain.values)
    # A run that gave up may have stopped short of its first float.
    if isinstance(abort, GaveUp) and runner.on_values(values, Numbers.EXACT).ending != "failed":
        return abort.gap
    if run.path.doubtful and runner.on_values(values, Numbers.PLAIN).ending != "failed":
        return run.path.doubtful
    return judge(runner, plain, numbers)


def _agree(symbolic: Run, plain: Run) -> bool:
    if symbolic.ending != plain.ending or not (symbolic.trace.whole and plain.trace.whole):
        return False
    return symbolic.trace.steps == plain.trace.steps


def _examine(runner: Runner, run: Run) -> Gap | Failure | None:
    """Check a run on symbols against a run on values that take its path. None if all is well."""
    abort = run.path.abort
    if isinstance(abort, GaveUp) and not abort.replay:
        return abort.gap
    if len(run.path.decisions) < len(run.path.start.decisions):
        return _UNSTABLE
    plain = _replay(runner, run, run.path.model)
    if plain.ending == "failed" and run.ending in ("failed", "gave up"):
        return _verdict_on(runner, run, plain)
    if isinstance(abort, GaveUp):
        return abort.gap
    if run.trace.blind:
        code = run.trace.blind[0]
        return Gap(
            "code that is compiled anew in each run uses `is`, which cannot be followed there",
            "Define that function or class outside the claim.",
            quote((code.co_filename, code.co_firstlineno)),
        )
    if run.trace.entropy is not None or run.chance != plain.chance:
        return Gap(_RANDOM, _RANDOM_REMEDY, run.trace.entropy or "")
    return None if _agree(run, plain) else _examine_again(runner, run)


def _examine_again(runner: Runner, first: Run) -> Gap | Failure | None:
    """The runs differed. A library's cache that was cold the first time is the only excuse."""
    path = first.path
    run = runner.on_symbols(path.retraced())
    if run.ending != first.ending or run.path.decisions != path.decisions:
        return _UNSTABLE
    before, after = (runner.tracer.users_part(one.trace) for one in (first, run))
    if before.steps != after.steps:  # What this path left behind could hide a fault on another.
        return Gap(UNSTABLE_REASON, UNSTABLE_REMEDY, runner.tracer.parting(before, after))
    plain = _replay(runner, run, path.model)
    if _agree(run, plain) and run.ending != "failed":
        return None
    if plain.ending == "failed" and not path.rounded:
        return judge(runner, plain, Numbers.PLAIN)
    if not (run.trace.whole and plain.trace.whole):
        return Gap(
            "the run could not be followed: it recursed too deeply, or called sys.settrace",
            "Remove the debugger or tracer, or use a smaller size.",
        )
    if run.error is not None and run.ending == "failed":
        return Gap(
            f"the code fails on a symbol but not on plain values ({headline(run.error)})",
            "Use plain operators there, or leave that part to examples.",
            place_of_error(run.error),
        )
    return Gap(
        "the code takes one path on a symbol and another on a plain value, or differs between runs",
        "Remove the test of type, the caught exception or the state that is kept there.",
        runner.tracer.parting(run.trace, plain.trace),
    )
