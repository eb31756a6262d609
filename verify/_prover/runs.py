"""Run a claim once: on symbols, or on plain values."""

import enum
import math
import pickle
import random
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from types import FrameType
from typing import Any

from csm import Undecided
from verify._prover import identity, terms
from verify._prover.case import Case, Unknown
from verify._prover.exact import Exact
from verify._prover.gaps import Gap, call_claim, place_of_error, quote
from verify._prover.path import (
    UNSTABLE_REASON,
    UNSTABLE_REMEDY,
    Abort,
    Branch,
    Excluded,
    GaveUp,
    Misused,
    Path,
)
from verify._prover.solver import Solver
from verify._prover.standins import StandIns
from verify._prover.symbols import SymbolicBool, SymbolicInt, SymbolicReal
from verify._prover.terms import Term
from verify._prover.tracer import Trace, Tracer
from verify._prover.widths import Width
from verify._prover.words import SymbolicWord

Values = Mapping[tuple[str, int | None], Any]

# Each rewriting of `is` may let the run reach more of them. Code compiled afresh never settles.
_MOST_REWRITES = 8


class Numbers(enum.Enum):
    """What a plain run is given."""

    PLAIN = enum.auto()  # int and Fraction
    EXACT = enum.auto()  # the same, wrapped so that nothing rounds
    MACHINE = enum.auto()  # int, float and NumPy's unsigned integers


@dataclass(frozen=True)
class Run:
    """`values` are the plain values given, and `chance` the random generators' state afterwards."""

    path: Path
    trace: Trace
    drawn: dict[str, Unknown | list[Unknown]]
    values: Values
    error: BaseException | None
    chance: object

    @property
    def ending(self) -> str:
        if self.path.abort is not None:
            return "excluded" if isinstance(self.path.abort, Excluded) else "gave up"
        return "passed" if self.error is None else "failed"

    @property
    def unknowns(self) -> list[Unknown]:
        groups = (one if isinstance(one, list) else [one] for one in self.drawn.values())
        return [unknown for group in groups for unknown in group]

    @property
    def inputs(self) -> dict[str, Any]:
        """The plain values by name, as the claim drew them."""
        return {
            name: [self.values[u.key] for u in one]
            if isinstance(one, list)
            else self.values[one.key]
            for name, one in self.drawn.items()
        }


def term_for(unknown: Unknown) -> Term:
    # No name holds a tab, so ("x", 0) and ("x[0]", None) stay apart.
    name = unknown.name if unknown.index is None else f"{unknown.name}\t{unknown.index}"
    return terms.variable(name, unknown.sort, unknown.bits)


def _symbol(unknown: Unknown) -> Any:
    if unknown.sort == "word":
        return SymbolicWord(term_for(unknown), Width(unknown.bits))
    kinds = {"real": SymbolicReal, "int": SymbolicInt, "bool": SymbolicBool}
    return kinds[unknown.sort](term_for(unknown))


def _dressed(unknown: Unknown, value: Any, numbers: Numbers) -> Any:
    if type(value) is Term:  # Irrational: only Z3 can hold it exactly.
        return SymbolicReal(value)
    if unknown.sort == "word":
        native = getattr(sys.modules.get("numpy"), f"uint{unknown.bits}", None)
        if numbers is Numbers.MACHINE and native:
            return native(value)
        return Exact(value, Width(unknown.bits))
    if numbers is Numbers.EXACT and unknown.sort != "bool":
        return Exact(value)
    if numbers is Numbers.MACHINE and unknown.sort == "real" and abs(value) <= sys.float_info.max:
        return float(value)
    return value


def looking_up(values: Values) -> Callable[[Unknown], Any]:
    """A run may go further than the one that `values` came from; there any value will do."""

    def value_of(unknown: Unknown) -> Any:
        if unknown.key in values:
            return values[unknown.key]
        low, high = (b if type(b) in (int, Fraction) else 0 for b in (unknown.low, unknown.high))
        if unknown.sort == "real":
            return Fraction(min(high, 0) or max(low, 0))
        return (
            False if unknown.sort == "bool" else math.floor(min(high, 0)) or math.ceil(max(low, 0))
        )

    return value_of


def _chance(generators: list[Any]) -> object:
    """The state of the global random generators, and of `generators`."""
    numpy = sys.modules.get("numpy.random")
    states = [numpy.get_state(legacy=False)] if numpy else []
    return random.getstate(), pickle.dumps([*states, *generators])


class Runner:
    """Runs one claim, at one size. Closing its `stand_ins` undoes what they did to the process."""

    def __init__(self, claim: Callable[[Case], object], solver: Solver) -> None:
        self.claim = claim
        self.solver = solver
        self.stand_ins = StandIns()
        self.tracer = Tracer(self._adapt)

    def _adapt(self, frame: FrameType) -> None:
        known = set(self.stand_ins.caches)
        self.stand_ins.adapt(frame)
        for memo in set(self.stand_ins.caches) - known:
            memo.cache_clear()

    def on_symbols(self, branch: Branch) -> Run:
        """Run down `branch`; again if the run met code that had yet to be adapted to symbols."""
        discarded = []
        for _ in range(_MOST_REWRITES):
            caches = len(self.stand_ins.caches)
            run = self._follow(branch)
            imported = self.stand_ins.adapt_libraries()
            if run.trace.blind:
                identity.rewrite(run.trace.blind)
            elif not imported and len(self.stand_ins.caches) == caches:
                break
            if run.ending == "passed" or not imported:  # Or the library may be why it did not.
                discarded.append(run)
        for first in discarded:
            run.path.gaps += self._first_use(first, run)
        return run

    def _follow(self, branch: Branch) -> Run:
        return self._run(Path(self.solver, branch), _symbol, {}, recorded=True)

    def _first_use(self, first: Run, kept: Run) -> list[Gap]:
        """A discarded run may have filled a table, and so hidden a fault from every later run."""
        unrepeated = self.tracer.reached(first.trace) - self.tracer.reached(kept.trace)
        if unrepeated:  # Perhaps only because Z3 led the two down different paths.
            again = self._follow(first.path.retraced())
            unrepeated -= self.tracer.reached(again.trace)
            if unrepeated and not again.path.corrected:
                place = quote(min(line for line, _ in unrepeated))
                return [Gap(UNSTABLE_REASON, UNSTABLE_REMEDY, place)]
        return []

    def on_values(
        self, value_of: Callable[[Unknown], Any], numbers: Numbers, *, recorded: bool = True
    ) -> Run:
        values = {}

        def supply(unknown: Unknown) -> Any:
            value = values[unknown.key] = value_of(unknown)
            return _dressed(unknown, value, numbers)

        # A solver of its own: it is asked only about irrational values, which prove nothing.
        path = Path(Solver(self.solver.deadline), Branch(), concrete=True)
        return self._run(path, supply, values, recorded=recorded)

    def _run(
        self, path: Path, supply: Callable[[Unknown], Any], values: Values, *, recorded: bool
    ) -> Run:
        case, result, error = Case(path, supply), None, None
        for memo in self.stand_ins.caches:
            memo.cache_clear()  # So that each run is as the first, and none keeps a symbol.
        outer, Path.current = Path.current, path
        trace = self.tracer.start(recorded)
        try:
            result = call_claim(self.claim, case)
        except BaseException as raised:
            error = raised
        finally:
            self.tracer.stop()
            Path.current = outer
        if isinstance(path.abort, Misused):
            raise path.abort.error
        if result is not None:
            kind = "condition" if type(result) in (bool, SymbolicBool) else "value"
            raise TypeError(
                f"a claim must assert and return nothing, but this one returned a {kind}; "
                "write `assert` in place of `return`, and no `yield` or `async`"
            )
        if error is not None and _is_no_verdict(error) and path.abort is None:
            reason = f"the claim raised {type(error).__name__}, which is no verdict on it"
            gap = Gap(reason, "Do that outside the claim.", place_of_error(error))
            path.abort = GaveUp(gap, replay=False)
        return Run(path, trace, case._drawn, values, error, _chance(self.stand_ins.generators))


def _is_no_verdict(error: BaseException) -> bool:
    skipped = type(error).__name__ in ("Skipped", "XFailed", "SkipTest")  # pytest's and unittest's
    return skipped or isinstance(error, Undecided | Abort | MemoryError | ImportError)
