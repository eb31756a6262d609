"""A claim as a test: `theorem` proves it, and `replay` runs it on one input."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Concatenate, ParamSpec, Protocol, overload

from csm import Refuted, Undecided
from verify._places import traceback_at
from verify._prover.case import Case, Unknown
from verify._prover.constants import as_builtin, simplest_fraction
from verify._prover.path import GaveUp, Misused, current_path
from verify._prover.prove import (
    DEFAULT_TIMEOUT,
    Proof,
    carry_out,
    claim_in,
    listed,
    make_plan,
    require_assertions,
)
from verify._prover.runs import Numbers, Runner
from verify._prover.solver import Solver
from verify._validate import require_callable

Claim = Callable[..., None]
Rest = ParamSpec("Rest")


class Theorem(Protocol[Rest]):
    """A theorem without sizes: it is proved, or another claim lends it a `case`."""

    __name__: str

    @overload
    def __call__(self, case: Case, /, *rest: Rest.args, **named: Rest.kwargs) -> None: ...
    @overload
    def __call__(self, *rest: Rest.args, **named: Rest.kwargs) -> Proof: ...


# Types cannot take sizes out of a signature by name, so only a bare `@theorem` keeps its own.
@overload
def theorem(claim: Callable[Concatenate[Case, Rest], None], /) -> Theorem[Rest]: ...
@overload
def theorem(claim: Claim, /) -> Callable[..., Proof]: ...
@overload
def theorem(
    *,
    timeout: float = ...,
    beyond: Mapping[str, Any] | None = ...,
    export: str | os.PathLike[str] | None = ...,
    workers: int | None = ...,
    **sizes: Any,
) -> Callable[[Claim], Callable[..., Proof]]: ...
def theorem(
    claim: Claim | None = None,
    /,
    *,
    timeout: float = DEFAULT_TIMEOUT,
    beyond: Mapping[str, Any] | None = None,
    export: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    **sizes: Any,
) -> Any:
    """Turn a claim into a pytest test that proves it. The options are those of `prove`.

    Calling the result proves the claim too, and returns the `Proof`; sizes given in the call
    replace those given here. Arguments that are neither `case` nor sizes are left for pytest to
    fill, from fixtures or `parametrize`.
    """
    __tracebackhide__ = True

    def decorate(claim: Claim) -> Callable[..., Proof]:
        __tracebackhide__ = True
        plan = make_plan(claim, sizes, timeout, beyond, export, workers)
        parameters = list(inspect.signature(plan.claim).parameters.values())
        skipped = 1 if parameters and parameters[0].name in ("self", "cls") else 0
        names = [parameter.name for parameter in parameters[skipped + 1 :]]
        open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        if len(parameters) <= skipped or not (open_ended or set(sizes) <= set(names)):
            wanted = ", ".join(["case", *sizes])
            raise TypeError(f"this claim must take ({wanted}) (got {inspect.signature(claim)})")

        @functools.wraps(claim)
        def test(*leading: Any, **given: Any) -> Any:
            __tracebackhide__ = True
            if any(type(argument) is Case for argument in leading):  # One claim uses another.
                return plan.claim(*leading, **given)
            chosen = listed({name: given.pop(name) for name in sizes if name in given})
            try:
                return carry_out(replace(plan, sizes={**plan.sizes, **chosen}), leading, **given)
            except (Refuted, Undecided) as error:
                failure = error
            # The claim's real frames were in another process.
            raise failure.with_traceback(traceback_at(plan.claim))

        del parameters[skipped]
        for_pytest = inspect.Signature([p for p in parameters if p.name not in sizes])
        vars(test).update(__signature__=for_pytest, claim=plan.claim, returns_evidence=True)
        return test

    return decorate if claim is None else decorate(claim)


def replay(
    claim: Callable[..., object], values: Mapping[str, Any], /, *, exact: bool = False, **sizes: Any
) -> None:
    """Run a claim or a theorem once, in this process, on `values` such as a counterexample.

    A failure of the claim reaches the caller as the exception that it raised.

    Args:
        exact: keep `/` on integers, and float constants, from rounding, as they do not in a proof.
        sizes: one value for each further argument of the claim.

    Raises:
        Undecided: the values do not meet the claim's assumptions, or the run gives no verdict.
    """
    __tracebackhide__ = True
    require_callable("claim", claim)
    require_assertions()
    runner = Runner(functools.partial(claim_in(claim), **sizes), Solver(math.inf))
    with runner.stand_ins:
        numbers = Numbers.EXACT if exact else Numbers.PLAIN
        run = runner.on_values(functools.partial(_given, values), numbers, recorded=False)
    if isinstance(run.path.abort, GaveUp):
        raise Undecided(f"{run.path.abort.gap.reason}\n  {run.path.abort.gap.place}") from None
    if run.ending == "excluded":
        raise Undecided("these values do not meet the claim's assumptions, so nothing was checked")
    if run.error is not None:
        raise run.error


def _given(values: Mapping[str, Any], unknown: Unknown) -> Any:
    try:
        found = values[unknown.name]
        value = as_builtin(found if unknown.index is None else found[unknown.index])
    except (LookupError, TypeError):
        value = None
    if unknown.sort == "real" and value is not None and -math.inf < value < math.inf:
        return simplest_fraction(value) if type(value) is float else Fraction(value)
    if isinstance(value, int):
        return bool(value) if unknown.sort == "bool" else int(value)
    place = unknown.name if unknown.index is None else f"{unknown.name}[{unknown.index}]"
    error = ValueError(f"the values must give {place}, of type {unknown.sort} (got {values!r})")
    current_path().stop(Misused(error))
