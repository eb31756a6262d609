"""Plain values with a claim's arithmetic, for the runs in which Python's own would differ.

Python rounds `1 / 3` and `0.1 * x`, and has no wrapping integer. These wrappers do the arithmetic
in `int` and `Fraction`, and share none of it with the symbols that they are compared against.
"""

import math
import operator
from fractions import Fraction
from typing import Any

from verify._prover.constants import COMPARISONS, OPERATORS, as_builtin, simplest_fraction
from verify._prover.disguise import Disguised, may_overflow
from verify._prover.path import Path, current_path
from verify._prover.widths import Width, is_boxed, must_unbox, result_width, unboxed


class Exact(Disguised):
    """An int or a Fraction; with a width, a word."""

    __slots__ = ("_value", "_width")

    def __init__(self, value: Any, width: Width | None = None) -> None:
        self._value = width.wrap(value) if width else value
        self._width = width

    @property
    def _types(self) -> tuple[type, ...]:  # type: ignore[override]
        return self._width.types if self._width else (type(self._value),)

    def _as_int(self) -> Any:
        return Exact(self._value)

    def _operate(self, name: str, left: Any, right: Any) -> Any:
        if must_unbox(name, left, right):
            return OPERATORS[name](unboxed(left), unboxed(right))
        a, b = _unwrap(left), _unwrap(right)
        if a is None or b is None:
            return NotImplemented
        if name in COMPARISONS:
            return OPERATORS[name](a, b)
        whole = isinstance(a, int) and isinstance(b, int)
        words = [x for x in (left, right) if type(x) is Exact and x._width]
        if whole and words and name != "truediv":
            return _wrapping(name, a, b, result_width(name, left, right))
        if whole and may_overflow(name, left, right):
            return OPERATORS[name](*(x._value if type(x) is Exact else x for x in (left, right)))
        if whole and (name == "truediv" or (name == "pow" and b < 0)):
            _note_rounding()
            a = Fraction(a)
        result = OPERATORS[name](a, b)
        if not whole and type(result) is int and (name == "pow" or current_path().rounded):
            result = Fraction(result)  # A float gives a float, where a Fraction gives an int.
        return _wrap(result)

    def _plain(self, purpose: str) -> Any:
        return self._value

    def __round__(self, digits: int | None = None) -> Any:
        if digits is None:
            return Exact(round(self._value))
        return self._like(round(self._value, _unwrap(digits)))

    def _like(self, value: Any) -> "Exact":
        """The result of an operation on this alone."""
        return Exact(value, None if is_boxed(self) else self._width)

    def is_integer(self) -> bool:
        return bool(self._value.denominator == 1)

    def conjugate(self: Any) -> Any:
        return +self

    real = property(conjugate)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._value, name)


def _add_conversions() -> None:
    """Special methods are looked up on the class, so `__getattr__` cannot forward them."""
    for sign in (operator.neg, operator.pos, operator.invert, abs):
        setattr(Exact, f"__{sign.__name__}__", lambda x, f=sign: x._like(f(x._value)))
    for whole in (math.floor, math.ceil, math.trunc):
        setattr(Exact, f"__{whole.__name__}__", lambda x, f=whole: Exact(f(x._value)))
    for plain in (bool, int, float, hash, repr, str, format, operator.index):
        setattr(Exact, f"__{plain.__name__}__", lambda x, *a, f=plain: f(x._value, *a))


_add_conversions()


def _note_rounding() -> None:
    if Path.current is not None:
        Path.current.rounded = True


def _unwrap(value: Any) -> Any:
    plain = value._value if type(value) is Exact else as_builtin(value)
    if type(plain) is float and math.isfinite(plain):
        _note_rounding()
        return simplest_fraction(plain)
    return plain


def _wrap(result: Any) -> Any:
    return Exact(result) if type(result) in (int, Fraction) else result


def _wrapping(name: str, a: int, b: int, width: Width) -> Exact:
    if name == "pow":
        if b < 0:
            raise ValueError("a word cannot be raised to a negative power")
        return Exact(pow(a, b, 1 << width.bits), width)
    if name == "lshift":
        b = min(b, width.bits)
    return Exact(int(OPERATORS[name](a, b)), width)
