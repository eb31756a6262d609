"""Record which instructions a run executes, so that two runs can be compared."""

import copy
import fractions
import gc
import numbers
import os
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from types import CodeType, FrameType
from typing import Any

import z3

from verify._places import is_engine, is_library
from verify._prover import case, gaps, path, solver, terms, widths
from verify._prover.gaps import Line, place_of, users_line
from verify._prover.identity import uses_identity
from verify._prover.path import Path

Hook = Callable[[FrameType, str, Any], Any]

# The arithmetic and copying of symbols and of plain values, which are bound to differ.
_UNTRACED = (
    os.path.dirname(z3.__file__),
    *(module.__file__ or "" for module in (copy, fractions, numbers, sys.modules["abc"])),
    "<frozen abc>",
)
_BOOKKEEPING = {module.__file__ for module in (case, gaps, path, solver, terms)}
# A named tuple's constructor is in no file of ours, and would be taken for the claim's code.
_WIDTHS = widths.result_width.__code__, widths.Width.__new__.__code__
_EXPLAINER = os.path.join("_pytest", "assertion", "")
# A step is its code object's number in the high bits, and its offset in these low ones.
_OFFSET_BITS = 24
# A trace this long is replaced by its hash, made negative, and its distinct steps, so that an
# endless loop does not fill memory.
_LONGEST_TRACE = 1 << 20
_NEGATIVE = -1 << 64


@dataclass
class Trace:
    """One run.

    Attributes:
        blind: code that ran with an `is` that has not been rewritten yet.
        type_errors: a TypeError or an AttributeError was raised, perhaps to be caught.
        whole: false if something else took over Python's tracing hook.
        entropy: where a random generator was seeded by the system, if one was.
    """

    steps: list[int] = field(default_factory=list)
    blind: list[CodeType] = field(default_factory=list)
    type_errors: bool = False
    whole: bool = True
    entropy: str | None = None


class Tracer:
    """Calls `adapt` with the first frame of each piece of code that it follows."""

    def __init__(self, adapt: Callable[[FrameType], None]) -> None:
        self._adapt = adapt
        self._steps: list[int] = []
        self._pauser: FrameType | None = None
        self._pauser_hook: Hook = self._while_paused
        self._profiler: Any = None
        # By id, since hashing a code object is slow. Holding the code keeps its id its own.
        self._hooks: dict[int, tuple[CodeType, Hook | None, bool]] = {}
        # By value, since code that a claim compiles afresh in each run is still the same code.
        self._numbers: dict[tuple[str, CodeType], int] = {}

    def start(self, recorded: bool) -> Trace:
        """Unless `recorded`, only call `adapt`, and leave the tracing hook to debuggers."""
        self._trace = Trace()
        self._steps.clear()
        self._paused = False
        self._recorded = recorded
        if recorded:
            sys._getframe().f_trace_opcodes = True  # Python 3.12 wants this before `settrace`.
            gc.disable()  # Finalisers and the collector's callbacks would run at random places.
            sys.settrace(self._on_call)
        else:
            self._profiler = sys.getprofile()
            sys.setprofile(self._only_adapt)
        return self._trace

    def stop(self) -> None:
        if self._recorded:
            self._trace.whole = sys.gettrace() == self._on_call
            sys.settrace(None)
            gc.enable()
            self._trace.steps = self._steps.copy()
        else:
            sys.setprofile(self._profiler if callable(self._profiler) else None)

    def _only_adapt(self, frame: FrameType, event: str, argument: Any) -> None:
        if event == "call" and not self._paused:
            self._paused = self._look_up(frame)[1] is self._pauser_hook
            self._pauser = frame
        elif event == "return" and frame is self._pauser:
            self._paused = False

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Hook | None:
        if self._paused:
            return None
        code, hook, blind = self._hooks.get(id(frame.f_code)) or self._look_up(frame)
        if hook is None:
            return None
        frame.f_trace_lines = False
        if hook is self._pauser_hook:
            self._pause(True, explaining=_EXPLAINER in code.co_filename)
            return hook
        if code.co_filename == random.__file__ and _draws_entropy(frame):
            self._trace.entropy = place_of(frame)
        if blind and code not in self._trace.blind:
            self._trace.blind.append(code)
        frame.f_trace = hook  # Python 3.13 wants this before the next line.
        frame.f_trace_opcodes = True
        return hook

    def _pause(self, paused: bool, *, explaining: bool = False) -> None:
        self._paused = paused
        if Path.current is not None:
            Path.current.explaining = explaining

    def _while_paused(self, frame: FrameType, event: str, argument: Any) -> Hook:
        if event == "return":
            self._pause(False)
        return self._pauser_hook

    def _look_up(self, frame: FrameType) -> tuple[CodeType, Hook | None, bool]:
        code = frame.f_code
        if id(code) not in self._hooks:
            filename = code.co_filename
            if filename.startswith("<frozen importlib") or _is_ours_alone(code):
                self._hooks[id(code)] = code, self._pauser_hook, False
            elif is_engine(filename) or filename.startswith(_UNTRACED):
                self._hooks[id(code)] = code, None, False
            else:
                self._adapt(frame)
                number = self._numbers.setdefault((filename, code), len(self._numbers))
                self._hooks[id(code)] = code, self._recorder(number), uses_identity(code)
        return self._hooks[id(code)]

    def _recorder(self, number: int) -> Hook:
        steps, base = self._steps, number << _OFFSET_BITS

        def record(frame: FrameType, event: str, argument: Any) -> Hook:
            if event == "opcode":
                steps.append(base + frame.f_lasti)
                if len(steps) > _LONGEST_TRACE:
                    distinct = sorted(step for step in set(steps) if step >= 0)
                    steps[:] = [hash(tuple(steps)) | _NEGATIVE, *distinct]
            elif event == "exception" and issubclass(argument[0], TypeError | AttributeError):
                self._trace.type_errors = True
            return record

        return record

    @property
    def functions(self) -> set[tuple[str, int]]:
        """The file and first line of each function that has run."""
        return {(filename, code.co_firstlineno) for filename, code in self._numbers}

    def users_part(self, trace: Trace) -> Trace:
        """The steps outside libraries, whose own caches are no concern of a claim."""
        theirs = [not is_library(filename) for filename, _ in self._numbers]
        return Trace([step for step in trace.steps if step >= 0 and theirs[step >> _OFFSET_BITS]])

    def reached(self, trace: Trace) -> set[tuple[Line, object]]:
        """The user's expressions that ran, by line and columns, which rewriting leaves alone."""
        return set(self._positions(self.users_part(Trace([*set(trace.steps)])).steps))

    def parting(self, a: Trace, b: Trace) -> str:
        """The user's last line before two traces differ."""
        pairs = enumerate(zip(a.steps, b.steps, strict=False))
        shared = next((i for i, (x, y) in pairs if x != y), min(len(a.steps), len(b.steps)))
        steps = (step for step in reversed(a.steps[:shared]) if step >= 0)
        return users_line(line for line, _ in self._positions(steps))

    def _positions(self, steps: Iterable[int]) -> Iterator[tuple[Line, object]]:
        codes = [code for _, code in self._numbers]
        table = cache(lambda number: list(codes[number].co_positions()))
        for step in steps:
            number, offset = divmod(step, 1 << _OFFSET_BITS)
            line, *extent = table(number)[offset // 2]  # An instruction is two bytes.
            yield (codes[number].co_filename, line or codes[number].co_firstlineno), tuple(extent)


def _is_ours_alone(code: CodeType) -> bool:
    """Whether nothing that this code calls is the claim's doing."""
    if code.co_filename in _BOOKKEEPING or any(code is ours for ours in _WIDTHS):
        return code.co_name not in ("call_claim", "current_path", "apply")
    return _EXPLAINER in code.co_filename


def _draws_entropy(frame: FrameType) -> bool:
    """Whether a function of `random` is asking the system, as every unseeded generator does."""
    name = frame.f_code.co_qualname
    return name.startswith("SystemRandom.") or (
        name == "Random.seed" and frame.f_locals["a"] is None
    )
