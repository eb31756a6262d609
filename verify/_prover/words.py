"""Integers of a fixed width, whose arithmetic wraps.

An operation with a word on either side gives a word, of the type that `widths` chooses.
Comparisons and `/` go by value.
"""

import operator
from typing import Any

from verify._prover import terms
from verify._prover.constants import COMPARISONS, OPERATORS, SHIFTS
from verify._prover.symbols import Integral, Symbol, SymbolicInt, comparison, operand, term_of
from verify._prover.terms import Term, apply
from verify._prover.widths import Width, is_boxed, must_unbox, result_width, unboxed

_RING = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}


class SymbolicWord(Integral):
    __slots__ = ("_width",)

    def __init__(self, term: Term, width: Width) -> None:
        super().__init__(term)
        self._width = width

    @property
    def _types(self) -> tuple[type, ...]:  # type: ignore[override]
        return self._width.types

    def _as_int(self) -> SymbolicInt:
        return SymbolicInt(apply("to_int", self._term, self._width.signed))

    def _plain(self, purpose: str) -> int:
        return self._width.wrap(super()._plain(purpose))

    __floor__ = __ceil__ = __trunc__ = _as_int

    def __round__(self, digits: int | None = None) -> Any:
        if digits is None:
            return self._as_int()
        rounded = super().__round__(digits)
        return rounded if is_boxed(self) else to_word(rounded, self._width)

    def __pos__(self) -> Any:
        return self

    def __neg__(self) -> Any:
        if is_boxed(self):
            return -self._as_int()
        return SymbolicWord(apply("-", terms.word(0, self._width.bits), self._term), self._width)

    def __invert__(self) -> Any:
        if is_boxed(self):
            return ~self._as_int()
        return SymbolicWord(apply("^", terms.word(-1, self._width.bits), self._term), self._width)

    def __abs__(self: Any) -> Any:
        return -self if self < 0 else self

    def _operate(self, name: str, left: Any, right: Any) -> Any:
        if must_unbox(name, left, right):
            return OPERATORS[name](unboxed(left), unboxed(right))
        path = self._path
        a, b = operand(path, left), operand(path, right)
        if name == "truediv" or not all(isinstance(x, Integral | int) for x in (a, b)):
            return super()._operate(name, _by_value(left), _by_value(right))
        if name in COMPARISONS:  # Any type will do that holds both.
            words = [v for v in (a, b) if type(v) is SymbolicWord]
            width = max(word._width for word in words)
        else:
            width = result_width(name, left, right)
        if name in SHIFTS and type(b) is not SymbolicWord:
            b = operator.index(b)
        x, y = to_word(a, width)._term, to_word(b, width)._term
        if name in _RING:
            return SymbolicWord(apply(_RING[name], x, y), width)
        if name == "pow":
            return _power(to_word(a, width), b)
        if _fits(a, width) and _fits(b, width):
            if name in COMPARISONS:
                return comparison(name, x, y, path, "" if width.signed else "unsigned")
            if name in SHIFTS:
                if b < 0:
                    raise ValueError("negative shift count")
                down = "signed>>" if width.signed else "unsigned>>"
                return SymbolicWord(apply("<<" if name == "lshift" else down, x, y), width)
            if not width.signed:
                if b == 0:
                    raise ZeroDivisionError("division by zero")
                return SymbolicWord(apply(f"unsigned{'%' if name == 'mod' else '/'}", x, y), width)
        result = OPERATORS[name](_by_value(a), _by_value(b))
        return result if name in COMPARISONS else to_word(result, width)


def _by_value(value: Any) -> Any:
    return value._as_int() if type(value) is SymbolicWord else value


def _fits(value: Any, width: Width) -> bool:
    """Whether every value that `value` may have is unchanged by conversion to `width`."""
    if type(value) is SymbolicWord:
        own = value._width
        return own[:2] == width[:2] or (own.bits < width.bits and (width.signed or not own.signed))
    return not isinstance(value, Symbol) and bool(width.wrap(value) == value)


def to_word(value: Any, width: Width) -> SymbolicWord:
    """The low bits of an integer, symbolic or plain."""
    if type(value) is SymbolicWord:
        term, extra = value._term, width.bits - value._width.bits
        if extra > 0:
            term = apply("widen", term, extra, value._width.signed)
        elif extra < 0:
            term = apply("low_bits", term, width.bits)
    elif isinstance(value, Symbol):
        term = apply("to_word", term_of(value), width.bits)
    else:
        term = terms.word(int(value), width.bits)
    return SymbolicWord(term, width)


def _power(base: SymbolicWord, exponent: Any) -> Any:
    count = operator.index(exponent)
    if count < 0:
        raise ValueError("a word cannot be raised to a negative power")
    result: Any = to_word(1, base._width)
    for bit in bin(count)[2:]:
        result = result * result * base if bit == "1" else result * result
    return result
