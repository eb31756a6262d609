"""A failed run on plain values, as text and data that can leave the prover's process."""

import linecache
import re
import traceback
from dataclasses import dataclass
from typing import Any

from verify._places import is_engine, is_library
from verify._prover.gaps import Gap, lines_of, place_of_error, quote
from verify._prover.runs import Numbers, Run, Runner, looking_up
from verify._prover.terms import Term, decimal

# Of a deep recursion, only the ends say anything.
_MOST_LINES = 6


@dataclass(frozen=True)
class Failure:
    """`exact` says that replaying it takes arithmetic that does not round."""

    inputs: dict[str, Any]
    exact: bool
    explanation: str


def headline(error: BaseException) -> str:
    """The type and message of `error`, or its type alone if the message holds a symbol."""
    try:
        text = str(error)
    except BaseException:
        text = ""
    return f"{type(error).__name__}: {text[:2000]}" if text else type(error).__name__


def judge(runner: Runner, run: Run, numbers: Numbers) -> Failure | Gap:
    """Report a run that failed on plain values, unless the values themselves are to blame."""
    error = run.error
    assert error is not None
    irrational = {key: value for key, value in run.values.items() if type(value) is Term}
    if irrational:
        shown = ", ".join(
            f"{name}{'' if index is None else [index]} = {decimal(value)}"
            for (name, index), value in irrational.items()
        )
        return Gap(
            f"the claim fails at an irrational point ({shown}), and no fraction near it does",
            "No plain value can replay that. If such inputs do not matter, assume them away.",
            place_of_error(error),
            irrational=True,
        )
    refused = isinstance(error, TypeError | AttributeError) or "numba" in type(error).__module__
    if refused or (run.path.met_arrays and isinstance(error, ZeroDivisionError)):
        again = runner.on_values(looking_up(run.values), Numbers.MACHINE)
        if type(again.error) is not type(error):
            return Gap(
                f"the code takes machine numbers but not exact ones ({headline(error)})",
                "Use plain operators and verify.sqrt there, or leave that part to examples.",
                place_of_error(error),
            )
    return Failure(run.inputs, numbers is Numbers.EXACT, _explain(error))


def _explain(error: BaseException) -> str:
    lines = lines_of(error)
    lines = [line for line in lines if not is_library(line[0])] or lines
    shown = [quote(line) for line in lines]
    if len(shown) > _MOST_LINES:
        shown[_MOST_LINES // 2 : -_MOST_LINES // 2] = ["..."]
    if type(error) is AssertionError and not error.args:
        shown += _names_in_failed_line(error)
    return "\n".join([*shown, headline(error)])


def _names_in_failed_line(error: BaseException) -> list[str]:
    """Outside pytest, a bare assertion says nothing of its values."""
    frame, number = list(traceback.walk_tb(error.__traceback__))[-1]
    if is_engine(frame.f_code.co_filename):
        return []
    words = re.findall(r"(?<![.\w])\w+", linecache.getline(frame.f_code.co_filename, number))
    found = []
    for name in dict.fromkeys(word for word in words if word in frame.f_locals):
        try:
            text = repr(frame.f_locals[name])
        except BaseException:  # Its repr is broken.
            continue
        if not text.startswith("<"):
            found.append(f"  where {name} = {text[:200]}")
    return found
