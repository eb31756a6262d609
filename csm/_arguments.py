"""Checks of the arguments that the assertions share."""

import math
import numbers
import reprlib
from decimal import Decimal
from typing import Any

__tracebackhide__ = True


def show(value: object) -> str:
    """A repr that is short enough for a message."""
    short = reprlib.Repr()
    short.maxother = short.maxstring = 80
    return short.repr(value)


def number(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real | Decimal):
        raise TypeError(f"{name} must be a number (got {show(value)})")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"{name} must be in the range of a float (got {show(value)})") from None
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite (got {value})")
    return result


def probability(name: str, value: Any, *, ends: bool = True) -> float:
    """`value` as a float from 0 to 1, which may be 0 or 1 only if `ends`."""
    result = number(name, value)
    if 0 < result < 1 or (ends and 0 <= result <= 1):
        return result
    span = "from 0 to 1" if ends else "above 0 and below 1"
    remedy = f"; for {result:g}% write {result / 100:.12g}" if 1 < result <= 100 else ""
    raise ValueError(f"{name} must be {span} (got {value}){remedy}")


def whole(name: str, value: Any, *, least: int) -> int:
    """`value` as an int of at least `least`. A float such as 1e6 will do."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise TypeError(f"{name} must be a whole number (got {show(value)})")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least} (got {value})")
    return int(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    """`value` as a pair (low, high) of finite width."""
    try:
        low, high = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (low, high) (got {show(value)})") from None
    low, high = number(name, low), number(name, high)
    if low >= high:
        raise ValueError(f"{name} must be (low, high) with low below high (got {show(value)})")
    if high - low == math.inf:
        raise ValueError(f"{name} must have a width that a float holds (got {show(value)})")
    return low, high
