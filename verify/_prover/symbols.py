"""Unknown reals, integers and truth values, with Python's arithmetic."""

import math
import numbers
import operator
from fractions import Fraction
from threading import get_ident
from typing import Any, NoReturn

from verify._prover import terms
from verify._prover.constants import (
    COMPARISONS,
    OPERATORS,
    SHIFTS,
    as_builtin,
    probably_meant,
    simplest_fraction,
)
from verify._prover.disguise import FOR_NUMPY, Disguised, is_disguised, may_overflow
from verify._prover.path import Path, current_path
from verify._prover.terms import Term, apply, as_real, decimal

# A larger power is more likely a mistake than a polynomial that Z3 could handle.
_LARGEST_EXPONENT = 4096
_BITWISE = ("and", "or", "xor", *SHIFTS)


class Symbol(Disguised):
    """A term, and the run that it belongs to. No conversion of it picks one value silently."""

    __slots__ = ("_built", "_owner")

    def __init__(self, term: Term, path: Path | None = None) -> None:
        self._owner = path or current_path()
        self._built = term

    @property
    def _path(self) -> Path:
        owner = self._owner
        if owner is not Path.current or owner.thread != get_ident():
            current_path().give_up(
                "a symbol was kept from an earlier run of the claim",
                "Make every object inside the claim, and keep none in a global or a cache.",
            )
        return owner

    @property
    def _term(self) -> Term:
        _ = self._path
        return self._built

    def _operate(self, name: str, left: Any, right: Any) -> Any:
        path = self._path
        # The commonest case goes the short way, as every call costs more under the tracer.
        alike = type(left) is type(right) is not SymbolicBool and left._owner is right._owner
        if alike and name in COMPARISONS:
            return comparison(name, left._built, right._built, path)
        if isinstance(right, Symbol) and right._built.sort == "word":
            return right._operate(name, left, right)
        result = _operate(path, name, left, right)
        kinds = {type(left), type(right)}
        if type(result) is SymbolicReal and kinds - _WHOLE and kinds <= _RATIONAL:
            return SymbolicFraction(result._built, path)
        return result

    def _as_text(self, *ignored: object) -> str:
        if self._owner.concrete:
            return decimal(self._owner.model.value(self._built))
        self._path.give_up(
            "a symbol was turned into text or bytes",
            "Leave printing out of the proof, or assume away the path that words an error.",
            replay=True,  # Often the message of a failure that is already under way.
        )

    __repr__ = __str__ = __format__ = __reduce_ex__ = _as_text

    def __float__(self) -> NoReturn:
        self._path.give_up(
            "a symbol was turned into a float",
            "Use operators and verify.sqrt in place of float() and math's functions, "
            "and give arrays dtype=object.",
        )

    def __bool__(self: Any) -> bool:
        return bool(self != 0)

    def __pos__(self) -> Any:
        return self._operate("add", 0, self)

    def __neg__(self) -> Any:
        return self._operate("sub", 0, self)

    def conjugate(self) -> Any:
        return +self

    real = property(conjugate)
    imag = 0


class SymbolicReal(Symbol):
    __slots__ = ()
    _types = (Fraction, float)

    def __abs__(self: Any) -> Any:
        return type(self)(select(self < 0, -self, self)._term)

    def __floor__(self) -> Any:
        return SymbolicInt(apply("floor", term_of(self)))

    def __ceil__(self) -> Any:
        return -math.floor(-self)

    def __trunc__(self: Any) -> Any:
        return select(self < 0, math.ceil(self), math.floor(self))

    def __round__(self: Any, digits: int | None = None) -> Any:
        if digits is not None:
            scale = Fraction(10) ** digits.__index__()
            return type(self)((round(self * scale) / scale)._term)
        nearest = math.floor(self + Fraction(1, 2))
        return select((nearest - self == Fraction(1, 2)) & (nearest % 2 == 1), nearest - 1, nearest)

    def __int__(self) -> int:
        return operator.index(math.trunc(self))

    def is_integer(self) -> Any:
        self._path.rounded = True  # Before Python 3.12, Fraction lacks this method.
        return self == math.floor(self)

    def __hash__(self) -> int:
        self._path.give_up(
            "a real symbol was hashed, for a set, a dict or a cache",
            "Use a list, or bounded integers: case.int(name, min=0, max=7).",
        )

    def __getattr__(self, name: str) -> Any:
        if any(hasattr(kind, name) for kind in self._types) and not name.startswith("__"):
            self._path.give_up(f"the code used .{name} of a real symbol", "Use operators alone.")
        raise AttributeError(f"a real number has no attribute {name!r}")


class SymbolicFraction(SymbolicReal):
    """A real that was made from a `Fraction`, and so is no float."""

    __slots__ = ()

    def is_integer(self) -> Any:
        if not hasattr(Fraction, "is_integer"):
            raise AttributeError("'Fraction' object has no attribute 'is_integer'")
        return super().is_integer()


class Integral(Symbol):
    """What unbounded integers and wrapping words share."""

    __slots__ = ()
    _types: tuple[type, ...] = (int,)

    def _as_int(self) -> Any:
        return +self

    def _plain(self, purpose: str) -> int:
        """Branch on every value that this may have."""
        return self._path.choose(self._term, purpose)

    def __index__(self) -> int:
        return int(self._plain("used as an index, a count or a plain int"))

    def __hash__(self) -> int:
        return hash(self._plain("hashed, for a set, a dict or a cache"))

    def __abs__(self: Any) -> Any:
        return select(self < 0, -self, +self)

    def __invert__(self: Any) -> Any:
        return -1 - self

    def __round__(self, digits: int | None = None) -> Any:
        return +self if digits is None or digits >= 0 else round(self.__index__(), digits)

    __int__ = __index__
    __floor__ = __ceil__ = __trunc__ = Symbol.__pos__
    numerator = Symbol.real
    denominator = 1

    def __getattr__(self, name: str) -> Any:
        if hasattr(int, name) and not name.startswith("__"):
            return getattr(self._plain(f"asked for .{name}"), name)
        raise AttributeError(f"'int' object has no attribute {name!r}")


class SymbolicInt(Integral):
    __slots__ = ()


class SymbolicBool(SymbolicInt):
    __slots__ = ()
    _types = (bool,)

    def __bool__(self) -> bool:
        return self._path.decide(self._built)

    def _plain(self, purpose: str) -> int:
        return bool(self)

    def __invert__(self) -> NoReturn:
        self._path.give_up(
            "~ was applied to a condition, where Python gives -1 or -2, both of them true",
            "Write `not condition`, or verify.implies(condition, False) to avoid a branch.",
        )


_WHOLE = {bool, int, SymbolicBool, SymbolicInt}
_RATIONAL = {*_WHOLE, Fraction, SymbolicFraction}


def term_of(value: Any) -> Term:
    """A number as a term of sort int or real."""
    if not isinstance(value, Symbol):
        return terms.real(value) if type(value) is Fraction else terms.integer(value)
    term = value._term
    if term.sort == "bool":
        return apply("if", term, terms.integer(1), terms.integer(0))
    return term if term.sort != "word" else term_of(value._as_int())


def condition_of(value: Any) -> Term:
    """Whether `value` is true, without branching on a symbol."""
    if isinstance(value, Symbol):
        test: Symbol = value if isinstance(value, SymbolicBool) else operator.ne(value, 0)
        return test._term
    return terms.truth(bool(value))


def _number(term: Term) -> Any:
    return SymbolicInt(term) if term.sort == "int" else SymbolicReal(term)


def _alike(left: Any, right: Any) -> tuple[Term, Term]:
    a, b = term_of(left), term_of(right)
    return (a, b) if a.sort == b.sort else (as_real(a), as_real(b))


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    """A conditional expression that does not branch."""
    return _number(apply("if", condition_of(condition), *_alike(if_true, if_false)))


def comparison(name: str, a: Term, b: Term, path: Path, prefix: str = "") -> SymbolicBool:
    if name in ("gt", "le"):
        a, b = b, a
    # Two forms in all, so that `a >= b` is known once `a < b` is.
    term = apply("==" if name in ("eq", "ne") else prefix + "<", a, b)
    return SymbolicBool(term if name in ("eq", "lt", "gt") else apply("not", term), path)


def operand(path: Path, value: Any) -> Any:
    """A symbol, bool, int, Fraction or infinite float; None for what is not a number."""
    if isinstance(value, Symbol):
        return value
    plain = as_builtin(value._value if is_disguised(value) else value)
    if plain is None and isinstance(value, numbers.Number):
        path.give_up(
            f"a symbol met a {type(value).__name__}", "Use int, Fraction or float constants."
        )
    if type(plain) is float and math.isfinite(plain):
        path.rounded = True
        if (meant := probably_meant(plain)) is not None:
            path.doubt(plain, meant)
        return simplest_fraction(plain)
    return plain


def _operate(path: Path, name: str, left: Any, right: Any) -> Any:
    """Apply a binary operator, with Python's meaning, where at least one operand is a symbol."""
    if may_overflow(name, left, right) and any(isinstance(x, SymbolicInt) for x in (left, right)):
        plain = (x._plain(FOR_NUMPY) if isinstance(x, Symbol) else x for x in (left, right))
        return OPERATORS[name](*plain)
    a, b = operand(path, left), operand(path, right)
    if a is None or b is None:
        return NotImplemented
    if type(a) is float or type(b) is float:
        if name not in (*COMPARISONS, "add", "sub"):  # These do not depend on the finite side.
            path.give_up(
                "arithmetic mixed a symbol with an infinity or a NaN",
                "Keep infinities to comparisons, sums and differences.",
            )
        return OPERATORS[name](*(x if type(x) is float else 0 for x in (a, b)))
    if name in _BITWISE:
        return _bitwise(name, a, b)
    if name == "pow":
        return _power(path, a, b)
    x, y = _alike(a, b)
    if name in COMPARISONS:
        return comparison(name, x, y, path)
    if name in ("add", "sub", "mul"):
        return _number(apply({"add": "+", "sub": "-", "mul": "*"}[name], x, y))
    if b == 0:  # Z3 would let x / 0 be some number.
        raise ZeroDivisionError("division by zero")
    if name == "truediv":
        path.rounded |= x.sort == "int"
        return _divide(x, y, b)
    if x.sort == "real":
        # Fractions give an int, but floats a float, which is no index.
        floor = apply("floor", _divide(x, y, b)._term)
        quotient = _number(as_real(floor) if path.rounded else floor)
    else:
        # Z3 rounds so that the remainder is positive, which is Python's rule only if b is.
        quotient = SymbolicInt(apply("div", x, y))
        if isinstance(b, Symbol) or b < 0:
            quotient = select(b > 0, quotient, SymbolicInt(apply("div", *_alike(-a, -b))))
        elif name == "mod":
            return SymbolicInt(apply("mod", x, y))
    return quotient if name == "floordiv" else a - b * quotient


def _divide(x: Term, y: Term, divisor: Any) -> Any:
    if isinstance(divisor, Symbol):
        return SymbolicReal(apply("/", as_real(x), as_real(y)))
    return SymbolicReal(apply("*", as_real(x), terms.real(1 / Fraction(divisor))))


def _power(path: Path, base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Integral):
        exponent = exponent._plain("used as an exponent")
    if isinstance(exponent, Symbol) or exponent.denominator != 1:
        path.give_up("a power that is not a whole number", "For a square root, use verify.sqrt.")
    if abs(exponent) > _LARGEST_EXPONENT:
        path.give_up(f"an exponent beyond {_LARGEST_EXPONENT}", "Use a smaller one.")
    result = _number(term_of(Fraction(1) if term_of(base).sort == "real" else 1))
    for bit in bin(abs(int(exponent)))[2:]:
        result = result * result * base if bit == "1" else result * result
    if exponent < 0:
        if path.kernel_depth and term_of(base).sort == "int":
            path.give_up("numba rounds an integer's negative power", "Make the base a float.")
        return 1 / result
    return SymbolicReal(as_real(result._term)) if type(exponent) is Fraction else result


def _bitwise(name: str, a: Any, b: Any) -> Any:
    if term_of(a).sort == "real" or term_of(b).sort == "real":
        return NotImplemented
    if name in SHIFTS:
        if b < 0:
            raise ValueError("negative shift count")
        scale = 1 << (b._plain("used as a shift count") if isinstance(b, Integral) else b)
        return a * scale if name == "lshift" else a // scale
    if isinstance(a, SymbolicBool | bool) and isinstance(b, SymbolicBool | bool):
        p, q = condition_of(a), condition_of(b)
        return (
            comparison("ne", p, q, current_path())
            if name == "xor"
            else SymbolicBool(apply(name, p, q))
        )
    if not isinstance(a, Symbol):
        a, b = b, a
    if isinstance(b, Integral):
        b = b._plain("combined bit by bit with another (case.uint has no such limit)")
    both = _masked(a, int(b))
    return both if name == "and" else a + b - both * (1 if name == "or" else 2)


def _masked(value: Any, mask: int) -> Any:
    """`value & mask` in two's complement, as a sum over the mask's runs of ones."""
    if mask < 0:
        return value - _masked(value, ~mask)
    total = 0 * value
    while mask:
        low = mask & -mask
        high = (mask + low) & ~mask
        total += value % high - value % low
        mask -= high - low
    return total
