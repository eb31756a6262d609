"""The decisions that one run of a claim makes."""

import sys
from dataclasses import dataclass
from threading import get_ident
from typing import Any, NamedTuple, NoReturn

from verify._prover import terms
from verify._prover.gaps import Gap, place_of
from verify._prover.solver import Answer, Model, Solver
from verify._prover.terms import Term

# The most values that a symbol may have where Python needs one plain integer. Each is a path.
MOST_VALUES = 256
# Past that limit there can be no proof, but this many are still tried for a counterexample.
_SAMPLED_VALUES = 5

UNKNOWN_REASON = "Z3 could not decide a condition"
UNKNOWN_REMEDY = "Use smaller sizes, bound the unknowns, or multiply fewer of them together."
UNSTABLE_REASON = "the claim took other branches when it was run again"
UNSTABLE_REMEDY = (
    "Keep no state between runs, draw random choices from `case`, and loop over no set of objects."
)


class Abort(BaseException):
    """Ends a run. The path remembers it too, so that catching it changes nothing."""


class Excluded(Abort):
    """An assumption rules this path out."""


class GaveUp(Abort):
    """With `replay`, a failure on plain values from here on would still be a true failure."""

    def __init__(self, gap: Gap, replay: bool) -> None:
        self.gap = gap
        self.replay = replay


class Misused(Abort):
    """The claim called `case` wrongly. That is its author's error, and no counterexample."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class Decision(NamedTuple):
    """`condition` is what the answer adds to the path, and None if the path implied it."""

    question: Term
    answer: Any
    condition: Term | None


@dataclass(frozen=True)
class Branch:
    """The start of a path. `model` is None while Z3 has not said whether it is feasible."""

    decisions: tuple[Decision, ...] = ()
    model: Model | None = None
    place: str = ""

    @property
    def conditions(self) -> list[Term]:
        return [made.condition for made in self.decisions if made.condition is not None]


class Path:
    """Repeats the decisions of `start`, then follows its model and notes each way not taken.

    Attributes:
        concrete: the run is on plain values, and a symbol in it is one irrational number.
        rounded: the run did what plain Python would round, such as mixing in a float.
        explaining: pytest is wording a failed assertion.
        kernel_depth: how many numba functions the run is inside.
        met_arrays: NumPy computed with a symbol, where it would have used its own numbers.
        doubtful: a float constant looked as if Python had rounded it.
        corrected: a rewritten `is` gave another answer than Python's own would have.
    """

    current: "Path | None" = None

    def __init__(self, solver: Solver, start: Branch, *, concrete: bool = False) -> None:
        self.solver = solver
        self.concrete = concrete
        self.start = start
        self.decisions: list[Decision] = []
        self.conditions: list[Term] = []
        self.branches: list[Branch] = []
        self.gaps: list[Gap] = []
        self.abort: Abort | None = None
        self.rounded = False
        self.explaining = False
        self.kernel_depth = 0
        self.met_arrays = False
        self.doubtful: Gap | None = None
        self.corrected = False
        self.thread = get_ident()
        self._model = start.model
        self._known: dict[Term, Any] = {}

    def stop(self, abort: Abort) -> NoReturn:
        self.abort = self.abort or abort
        raise self.abort

    def give_up(self, reason: str, remedy: str, *, replay: bool = False) -> NoReturn:
        gap = Gap(reason, remedy, place_of(sys._getframe()))
        self.stop(GaveUp(gap, replay or self.explaining))

    def doubt(self, constant: float, meant: object) -> None:
        self.doubtful = self.doubtful or Gap(
            f"the claim fails, but perhaps only because {constant!r} is not quite {meant}",
            "Python rounded it before the prover saw it. Compute it from Fractions.",
            place_of(sys._getframe()),
        )

    @property
    def model(self) -> Model:
        """Values that take this path, as far as it has gone."""
        if self._model is None:
            self._model = self._solve(self.conditions)
        return self._model

    def retraced(self) -> Branch:
        """The start of another run down this same path."""
        return Branch(tuple(self.decisions), self.model)

    def _solve(self, conditions: list[Term]) -> Model:
        found = self.solver.check(conditions)
        if found is Answer.IMPOSSIBLE:
            self.stop(Excluded())
        if found is Answer.UNKNOWN:
            self.give_up(UNKNOWN_REASON, UNKNOWN_REMEDY)
        return found

    def _recall(self, question: Term) -> Any:
        """The answer given earlier in this run, or in the run that it repeats; otherwise None."""
        if self.abort is not None:
            raise self.abort
        if question not in self._known and len(self.decisions) < len(self.start.decisions):
            made = self.start.decisions[len(self.decisions)]
            if made.question is not question:
                self.give_up(UNSTABLE_REASON, UNSTABLE_REMEDY)
            self._record(made)
        return self._known.get(question)

    def _record(self, made: Decision) -> None:
        self.decisions.append(made)
        self._known[made.question] = made.answer
        if made.condition is not None:
            self.conditions.append(made.condition)

    def _value(self, term: Term, model: Model) -> Any:
        value = model.value(term)
        if value is None:
            self.give_up(UNKNOWN_REASON, UNKNOWN_REMEDY)
        return value

    def decide(self, condition: Term) -> bool:
        """Say whether `condition` is true on this path. If it need not be, that is a branch."""
        if condition.operation == "not":
            return not self.decide(condition.arguments[0])
        answer: bool | None = self._recall(condition)
        if answer is not None:
            return answer
        answer = bool(self._value(condition, self.model))
        taken = condition if answer else terms.negate(condition)
        other = terms.negate(taken)
        found = self.solver.check([*self.conditions, other], quickly=True)
        if found is Answer.IMPOSSIBLE:
            self._record(Decision(condition, answer, None))
            return answer
        decisions = (*self.decisions, Decision(condition, not answer, other))
        if found is Answer.UNKNOWN:  # Put off: an easier path may hold a counterexample.
            self.branches.append(Branch(decisions, None, place_of(sys._getframe())))
        else:
            self.branches.append(Branch(decisions, found))
        self._record(Decision(condition, answer, taken))
        return answer

    def require(self, condition: Term) -> None:
        """Go on only where `condition` is true."""
        # Wrapped, so that assuming a condition is never mistaken for branching on it.
        question = terms.apply("and", condition, terms.truth(True))
        if self._recall(question) is None:
            if not self.model.value(condition):
                self._model = self._solve([*self.conditions, condition])
            self._record(Decision(question, True, condition))

    def choose(self, term: Term, purpose: str) -> int:
        """Give an integer term one of its values. Every other value is a branch."""
        answer: int | None = self._recall(term)
        if answer is not None:
            return answer
        options: list[tuple[Decision, Model]] = []
        conditions = list(self.conditions)
        found: Model | Answer = self.model
        while isinstance(found, Model) and len(options) <= MOST_VALUES:
            value = self._value(term, found)
            equal = terms.apply("==", term, terms.literal(term, value))
            options.append((Decision(term, value, equal), found))
            conditions.append(terms.negate(equal))
            found = self.solver.check(conditions)
        if found is Answer.UNKNOWN:
            self.give_up(UNKNOWN_REASON, UNKNOWN_REMEDY)
        options.sort(key=lambda option: abs(option[0].answer))
        if len(options) > MOST_VALUES:
            reason = f"a symbol with more than {MOST_VALUES} possible values was {purpose}"
            remedy = "Bound it, as in case.int(name, min=0, max=7), or make it a size."
            self.gaps.append(Gap(reason, remedy, place_of(sys._getframe())))
            del options[_SAMPLED_VALUES:-1]
        (made, self._model), *others = options
        self.branches += [Branch((*self.decisions, d), model) for d, model in reversed(others)]
        self._record(made)
        return int(made.answer)


def current_path() -> Path:
    """The path that is being run."""
    path = Path.current
    if path is None:
        raise RuntimeError("a symbol or a `case` was used after its claim had ended")
    if path.thread != get_ident():
        path.give_up("a symbol was used on another thread", "Call the code on the claim's thread.")
    return path
