"""Why a proof is incomplete, and where in the user's code."""

import linecache
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import FrameType
from typing import Any

from verify._places import is_engine, is_library, shorten

Line = tuple[str, int]


@dataclass(frozen=True)
class Gap:
    """Something that the prover did not cover.

    Attributes:
        place: empty if no one line is the cause.
        irrational: the claim failed, but on values that no plain number can hold.
    """

    reason: str
    remedy: str
    place: str = ""
    irrational: bool = False


def quote(line: Line) -> str:
    filename, number = line
    text = linecache.getline(filename, number).strip()
    return f"{shorten(filename)}:{number}" + (f": {text}" if text else "")


def users_line(lines: Iterable[Line]) -> str:
    """The first line that is the user's; failing that, the first outside the prover."""
    fallback = None
    for line in lines:
        if not is_engine(line[0]):
            if not is_library(line[0]) and line[0] != "<string>":
                return quote(line)
            fallback = fallback or line
    return quote(fallback) if fallback else ""


def place_of(frame: FrameType | None) -> str:
    """The line of the claim, or of the code that it calls, which `frame` is running for."""
    lines = []
    while frame is not None and frame.f_code is not call_claim.__code__:
        lines.append((frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back
    return users_line(lines) if frame is not None else ""


def lines_of(error: BaseException) -> list[Line]:
    """The lines that `error` passed through outside the prover, outermost first."""
    lines = [(f.f_code.co_filename, n) for f, n in traceback.walk_tb(error.__traceback__)]
    return [line for line in lines if not is_engine(line[0])]


def place_of_error(error: BaseException) -> str:
    return users_line(reversed(lines_of(error)))


def call_claim(claim: Callable[[Any], object], case: object) -> object:
    """Every run goes through here, which marks where the claim's part of the stack begins."""
    __tracebackhide__ = True
    return claim(case)
