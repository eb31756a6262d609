"""The type of a fixed-width integer, and of the result when two of them meet."""

import sys
from typing import Any, NamedTuple

from verify._prover.constants import COMPARISONS, SHIFTS, is_numpy
from verify._prover.path import current_path

NATIVE_BITS = (8, 16, 32, 64)
# On operands of one type, these give the same for words as for Python's integers.
_NEVER_WRAP = ("and", "or", "xor", "rshift", "mod")


class Width(NamedTuple):
    """The type of a word.

    Attributes:
        native: it is one of NumPy's own types, as opposed to a word from `case.uint`.
        boxed: a kernel returned it, so it is a Python integer, and wraps only in another kernel.
    """

    bits: int
    signed: bool = False
    native: bool = False
    boxed: bool = False

    @property
    def name(self) -> str:
        return f"{'' if self.signed else 'u'}int{self.bits}"

    @property
    def types(self) -> tuple[type, ...]:
        return (getattr(sys.modules["numpy"], self.name) if self.native else int,)

    @property
    def least(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    def wrap(self, value: int) -> int:
        return (value - self.least) % (1 << self.bits) + self.least

    def require(self, value: Any) -> None:
        """NumPy refuses a Python integer that is out of range."""
        if not self.least <= value < self.least + (1 << self.bits):
            raise OverflowError(f"Python integer out of bounds for {self.name}")


def width_of(value: Any) -> Width | None:
    if is_numpy(value, "integer"):
        return Width(8 * value.itemsize, value.dtype.kind == "i", native=True)
    return getattr(value, "_width", None)


def is_boxed(value: Any) -> bool:
    width = width_of(value)
    return width is not None and width.boxed and not current_path().kernel_depth


def unboxed(value: Any) -> Any:
    """Outside kernels, what one of them returned as an integer that does not wrap."""
    return value._as_int() if is_boxed(value) else value


def must_unbox(name: str, left: Any, right: Any) -> bool:
    """Whether an operand is boxed, and a word might give another result. Z3 is quicker on words."""
    box, other = (left, right) if is_boxed(left) else (right, left)
    if name in COMPARISONS or not is_boxed(box):
        return False
    if width := width_of(other):
        return width[:2] != box._width[:2] or (width.boxed and name not in _NEVER_WRAP)
    return not (name in _NEVER_WRAP and type(other) is int and box._width.wrap(other) == other)


def result_width(name: str, left: Any, right: Any) -> Width:
    """The type of an arithmetic operation on integers, at least one of which has a width."""
    path, operands = current_path(), (left, right)
    widths = [width for width in map(width_of, operands) if width]
    widest = max(widths, key=lambda width: (width.bits, not width.signed, not width.boxed))
    if path.kernel_depth and widest.bits <= 64:
        # Numba computes in 64 bits: signed if either operand is, and a shift as its left one.
        if name in SHIFTS and (shifted := width_of(left)):
            return Width(64, shifted.signed, native=True)
        bare_int = len(widths) == 1 and widest.bits < 64
        return Width(64, bare_int or any(width.signed for width in widths), native=True)
    if not any(width.native for width in widths) or widest.bits not in NATIVE_BITS:
        return widest
    if (name in ("floordiv", "mod") and right == 0) or (name in SHIFTS and right < 0):
        path.give_up(
            "NumPy carries on after a zero divisor or a negative shift count, where Python raises",
            "Test for that case first, or assume it away.",
        )
    if len(widths) == 1:
        widest.require(right if width_of(left) else left)
    elif widths[0].signed != widths[1].signed and not widest.signed:
        if widest.bits == 64:
            path.give_up("NumPy turns uint64 and a signed integer into a float", "Cast one side.")
        return Width(2 * widest.bits, signed=True, native=True)
    return widest._replace(native=True)
