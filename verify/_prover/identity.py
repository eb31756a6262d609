"""Give `is` its plain meaning on symbols.

No class can overload `is`, so `(x > 0) is True` would be quietly false. In the prover's process,
code that uses the operator is swapped for a copy in which `a is b` reads `(a, b) in probe`.
"""

import dis
import gc
from collections.abc import Iterable
from itertools import pairwise
from numbers import Number
from types import CodeType, FunctionType
from typing import Any

from verify._prover.path import Path
from verify._prover.standins import same_object


class _Probe:
    def __contains__(self, pair: tuple[Any, Any]) -> bool:
        answer = None
        try:
            answer = same_object(*pair)
        finally:  # To give up is another answer too.
            if answer is not (pair[0] is pair[1]) and Path.current is not None:
                Path.current.corrected = True
        return answer


def _could_be_a_number(load: Any) -> bool:
    """Whether the operand that the instruction before an `is` leaves on the stack could be."""
    if load.opname == "LOAD_CONST":
        return isinstance(load.argval, Number)
    return not (load.opname == "LOAD_ATTR" and load.argval == "__class__")


def uses_identity(code: CodeType) -> bool:
    """Whether `code`, or a function defined in it, may apply `is` to a symbol."""
    if dis.opmap["IS_OP"] in code.co_code[::2] and any(
        step.opname == "IS_OP" and (step.is_jump_target or _could_be_a_number(before))
        for before, step in pairwise(dis.get_instructions(code))
    ):
        return True
    return any(type(inner) is CodeType and uses_identity(inner) for inner in code.co_consts)


def _rewritten(code: CodeType) -> CodeType:
    from bytecode import Bytecode, Instr

    steps = Bytecode.from_code(code)
    replaced: list[Any] = []
    for step in steps:
        if isinstance(step, Instr) and step.name == "IS_OP":
            parts = [("BUILD_TUPLE", 2), ("LOAD_CONST", _Probe()), ("CONTAINS_OP", step.arg)]
            replaced += [Instr(name, arg, location=step.location) for name, arg in parts]
            continue
        if isinstance(step, Instr) and type(step.arg) is CodeType and uses_identity(step.arg):
            step.arg = _rewritten(step.arg)
        replaced.append(step)
    steps[:] = replaced
    return steps.to_code()


def rewrite(codes: Iterable[CodeType]) -> None:
    """Swap each of `codes` for its rewritten copy, in every function that has it."""
    copies = {id(code): (code, _rewritten(code)) for code in codes}
    gc.unfreeze()  # The search passes over frozen objects.
    holders = gc.get_referrers(*(code for code, _ in copies.values()))
    gc.freeze()
    for function in holders:
        if type(function) is FunctionType and id(function.__code__) in copies:
            function.__code__ = copies[id(function.__code__)][1]
