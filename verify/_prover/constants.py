"""Plain numbers and their operators, as a proof reads them."""

import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

COMPARISONS = {name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")}
ARITHMETIC = {
    name: getattr(operator, f"__{name}__")
    for name in (
        *("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"),
        *("lshift", "rshift", "and", "or", "xor"),
    )
}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = COMPARISONS | ARITHMETIC
SHIFTS = ("lshift", "rshift")
_METHODS = [f"__{side}{name}__" for name in OPERATORS for side in ("", "r")]


@lru_cache(maxsize=4096)
def simplest_fraction(value: float) -> Fraction:
    """The fraction with the smallest denominator that rounds to `value`, a finite float."""
    if value.is_integer():
        return Fraction(value)
    if value < 0:
        return -simplest_fraction(-value)
    # Either midpoint has a larger denominator than `value` has, so how ties round cannot matter.
    low, high = (
        (Fraction(value) + Fraction(math.nextafter(value, to))) / 2 for to in (0, math.inf)
    )
    return _simplest_between(low, high)


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """Follow the continued fraction that the two ends share, then stop as early as possible."""
    whole = math.ceil(low)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / _simplest_between(1 / (high - whole + 1), 1 / (low - whole + 1))


@lru_cache(maxsize=4096)
def probably_meant(value: float) -> Fraction | None:
    """The small fraction that `value` just misses, as `1 - 0.9` misses a tenth; or None."""
    near = Fraction(value).limit_denominator(10_000)
    missed = near and near != simplest_fraction(value)
    return near if missed and abs(near - Fraction(value)) <= 2**-48 else None


def is_numpy(value: object, kind: str) -> bool:
    """Whether `value` is an instance of the NumPy class called `kind`, without importing NumPy."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and issubclass(type(value), getattr(numpy, kind))


def as_builtin(value: Any) -> bool | int | float | Fraction | None:
    """A plain real number as one of Python's own four types, or None for anything else."""
    kind = type(value)
    if kind in (bool, int, float, Fraction):
        return value  # type: ignore[no-any-return]
    if is_numpy(value, "generic"):
        item = value.item() if value.dtype.kind in "biuf" else None
        return item if type(item) in (bool, int, float) else None
    for base in (int, float, Fraction):
        # A subclass that redefines arithmetic, as IntFlag does, is no longer just a number.
        if issubclass(kind, base) and _operators_of(kind) == _operators_of(base):
            return base(value)
    return None


def _operators_of(kind: type) -> dict[str, Any]:
    # Not by getattr, which would find the `|` that joins types.
    spaces = map(vars, reversed(kind.__mro__))
    return {name: space[name] for space in spaces for name in _METHODS if name in space}
