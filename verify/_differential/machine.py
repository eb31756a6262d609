"""The state machine behind `lockstep`: two objects, stepped together and compared."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

from hypothesis.stateful import RuleBasedStateMachine, invariant

from csm import Refuted, Undecided
from csm._evidence import Evidence, record
from verify._differential.calls import (
    Call,
    Compare,
    Disagreement,
    Tally,
    attempt,
    compare_source,
    disagreement,
    separate,
)
from verify._differential.tolerance import Close
from verify._hypothesis import Search, describe, when_machine_search_ends
from verify._text import name_of, plural, source

# A method that never does anything but raise these was called wrongly, on both sides alike.
_MISTAKES = {TypeError, AttributeError, NameError}
# Hypothesis leaves some rules out of each run. In fewer runs than this, it may miss one by chance.
_ENOUGH_RUNS = 50


@dataclass(frozen=True)
class Plan:
    """What `lockstep` was asked for."""

    reference: Callable[[], Any]
    candidate: Callable[[], Any]
    methods: Sequence[str]
    observe: Sequence[Callable[[Any], Any]]
    compare: Compare | None
    returns_handles: Collection[str]


@dataclass(frozen=True, eq=False, repr=False)
class Handles:
    """What one call returned on the reference and on the candidate. Each gets its own back."""

    name: str
    sides: tuple[Any, Any]

    def __repr__(self) -> str:
        return self.name


class _Run:
    """What all the instances of a machine did in one search; called when that ends."""

    def __init__(self, plan: Plan, has_own_rules: bool) -> None:
        self.plan = plan
        self.has_own_rules = has_own_rules
        self.all_calls = Tally()
        self.methods: defaultdict[str, Tally] = defaultdict(Tally)
        self.observers: defaultdict[int, Tally] = defaultdict(Tally)

    def __call__(self, search: Search) -> None:
        __tracebackhide__ = True
        calls = self.all_calls
        strength = f"{plural(search.examples, 'run')}, {plural(calls.calls, 'call')}"
        if calls.raised:
            strength += f", {calls.raised:,} raising"
        details = {"examples": search.examples, "calls": calls.calls, "raised": calls.raised}
        if search.failed:
            record(Evidence("examples", "refuted", strength, details=details))
            return
        tallies = {method: self.methods.get(method, Tally()) for method in self.plan.methods}
        if idle := [method for method, tally in tallies.items() if tally.raised == tally.calls]:
            strength += f"; never returned: {', '.join(idle)}"
        complaint = self._complaint(search)
        record(Evidence("examples", "undecided" if complaint else "holds", strength, 0, details))
        if complaint:
            raise Undecided(f"{complaint}.\nMend the calls, their strategies or preconditions.")

    def _complaint(self, search: Search) -> str | None:
        if self.all_calls.vacuous and (self.all_calls.calls or not self.has_own_rules):
            return self.all_calls.complaint("call")
        if search.examples >= _ENOUGH_RUNS and (idle := set(self.plan.methods) - set(self.methods)):
            return f"{min(idle)} was never called, so it was not tested"
        for method, tally in self.methods.items():
            if tally.raised == tally.calls and tally.errors.keys() <= _MISTAKES:
                return f"{method}: {tally.complaint('call')}"
        for position, tally in self.observers.items():
            if tally.raised == tally.calls:
                return f"observe[{position}]: {tally.complaint('observation')}"
        return None


class Lockstep(RuleBasedStateMachine):
    """The base of the machines that `lockstep` makes.

    Rules added in a subclass may use `self.reference`, `self.candidate` and `self.call`.
    """

    _plan: ClassVar[Plan]

    def __init__(self) -> None:
        super().__init__()
        self.reference: Any = self._plan.reference()
        self.candidate: Any = self._plan.candidate()
        if self.reference is self.candidate:
            raise ValueError("the reference and the candidate must be separate objects")
        self._steps: list[str] = []
        has_own_rules = len(self.rules) > len(self._plan.methods)
        self._run = when_machine_search_ends(_Run(self._plan, has_own_rules))

    def call(self, method: str, *arguments: Any) -> Any:
        """Call `method` on both objects, compare, and return the reference's result.

        Returns None if both raised. Raises `Refuted` if they differ.
        """
        __tracebackhide__ = True
        code = f"subject.{method}({', '.join(map(source, arguments))})"
        makes_handles = method in self._plan.returns_handles
        expected, actual = (self._call_on(side, method, arguments) for side in (0, 1))
        handles = Handles(f"handle{len(self._steps)}", (expected.result, actual.result))
        if makes_handles or (expected.result is self.reference and actual.result is self.candidate):
            expected, actual = replace(expected, result=None), replace(actual, result=None)
        if found := disagreement(expected, actual, self._plan.compare):
            ending = [f"return {code}"]
            if found.argument is not None:
                listed = ", ".join(map(source, arguments))
                ending = [f"subject.{method}(*(arguments := [{listed}]))", "return arguments"]
            self._refute(code, ending, found)
        self._run.all_calls.add(expected)
        self._run.methods[method].add(expected)
        if expected.error is not None:
            self._steps.append(f"pytest.raises({type(expected.error).__name__}, lambda: {code})")
            return None
        self._steps.append(f"{handles} = {code}" if makes_handles else code)
        return handles if makes_handles else expected.result

    def _call_on(self, side: int, method: str, arguments: Sequence[Any]) -> Call:
        __tracebackhide__ = True
        subject = (self.reference, self.candidate)[side]
        copies = separate([None if isinstance(value, Handles) else value for value in arguments])
        given = [
            value.sides[side] if isinstance(value, Handles) else copied
            for value, copied in zip(arguments, copies, strict=True)
        ]
        drain = method not in self._plan.returns_handles
        call = attempt(lambda *values: getattr(subject, method)(*values), given, drain=drain)
        return replace(call, arguments=copies)

    @invariant()
    def observations_agree(self) -> None:
        __tracebackhide__ = True
        for position, observer in enumerate(self._plan.observe):
            expected, actual = (
                replace(attempt(observer, [subject]), arguments=())
                for subject in (self.reference, self.candidate)
            )
            if found := disagreement(expected, actual, self._plan.compare):
                text = describe(observer)
                code = f"{text}(subject)" if text.isidentifier() else f"({text})(subject)"
                self._refute(code, [f"return {code}"], found)
            self._run.observers[position].add(expected)

    def _refute(self, code: str, ending: list[str], found: Disagreement) -> NoReturn:
        __tracebackhide__ = True
        plan = self._plan
        names = [name_of(plan.reference, "Reference"), name_of(plan.candidate, "Candidate")]
        compare = plan.compare
        if compare is None or (found.argument is not None and not isinstance(compare, Close)):
            compare = Close()
        lines = [
            f"{names[1]} differs from {names[0]} at {code}, "
            f"after {plural(len(self._steps), 'call')}",
            str(found),
            "To replay:",
            "    def steps(subject):",
            *(f"        {line}" for line in [*self._steps, *ending]),
            f"    assert {compare_source(compare)}(steps({names[0]}()), steps({names[1]}()))",
        ]
        if self._run.has_own_rules:
            lines.append("What your own rules did directly is only in Hypothesis's list of steps.")
        raise Refuted("\n".join(lines), counterexample={"steps": [*self._steps, code]}) from (
            found.actual.error or found.expected.error
        )
