"""The base of every object that passes for a number in a claim."""

import fractions
import operator
import os
import sys
from fractions import Fraction
from typing import Any, NoReturn, Self

from verify._prover.constants import ARITHMETIC, COMPARISONS, OPERATORS, is_numpy
from verify._prover.path import current_path
from verify._prover.widths import NATIVE_BITS, width_of

_ABC = "<frozen abc>", sys.modules["abc"].__file__
# Code that must see these objects for what they are. `Fraction` then defers to their operators.
_INSIDERS = (os.path.dirname(__file__), fractions.__file__)

FOR_NUMPY = "given to NumPy outside an array with dtype=object"
_UFUNCS = {
    **{"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "power": "pow"},
    **{"floor_divide": "floordiv", "remainder": "mod", "equal": "eq", "not_equal": "ne"},
    **{"less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge"},
    **{"left_shift": "lshift", "right_shift": "rshift"},
    **{"bitwise_and": "and", "bitwise_or": "or", "bitwise_xor": "xor"},
}


class Disguised:
    """Routes every binary operator to `_operate`, and answers questions about type.

    Attributes:
        _types: the plain types that the object stands for.
    """

    __slots__ = ()
    _types: tuple[type, ...]

    def _operate(self, name: str, left: Any, right: Any) -> Any:
        """Apply the operator called `name`. One of the operands is this object."""
        raise NotImplementedError

    def _as_int(self) -> Any:
        """The value of an integer, as one that does not wrap."""
        raise NotImplementedError

    def __init_subclass__(cls: Any) -> None:
        for name in OPERATORS:
            setattr(cls, f"__{name}__", lambda a, b, name=name: a._operate(name, a, b))
        for name in ARITHMETIC:
            setattr(cls, f"__r{name}__", lambda a, b, name=name: a._operate(name, b, a))
        cls.__pow__ = _power

    # `isinstance`, `match` and `singledispatch` all consult this.
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        caller = sys._getframe(1)
        while caller.f_code.co_filename in _ABC and caller.f_back is not None:
            caller = caller.f_back
        if caller.f_code.co_filename.startswith(_INSIDERS):
            return type(self)
        return plain_type(self)

    def __divmod__(self, other: Any) -> Any:
        return self._divmod(self, other)

    def __rdivmod__(self, other: Any) -> Any:
        return self._divmod(other, self)

    def _divmod(self, left: Any, right: Any) -> Any:
        quotient = self._operate("floordiv", left, right)
        if quotient is NotImplemented:
            return NotImplemented
        return quotient, self._operate("mod", left, right)

    def _plain(self, purpose: str) -> Any:
        """The plain value of an integer, for which a symbol has to branch."""
        raise NotImplementedError

    # NumPy's own integers overflow. They are given plain values, so that they do just that.
    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        numpy = sys.modules["numpy"]
        kind = None if dtype is None else numpy.dtype(dtype).kind
        if self._types[0] is not Fraction and kind in (None, "b", "i", "u"):
            width = width_of(self)
            if dtype is None and width and width.bits in NATIVE_BITS:
                dtype = width.name
            return numpy.array(self._plain(FOR_NUMPY), dtype)
        box = numpy.empty((), dtype or object)
        box[()] = self
        return box

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(x[()] if is_numpy(x, "ndarray") and x.ndim == 0 else x for x in inputs)
        name = _UFUNCS.get(ufunc.__name__)
        scalars = all(
            is_disguised(x) or is_numpy(x, "number") or is_numpy(x, "bool_") for x in inputs
        )
        mixed = scalars and sum(map(is_disguised, inputs)) == 1
        if name and mixed and method == "__call__" and not options:  # As in np.uint8(1) + x.
            return self._operate(name, *inputs)
        current_path().met_arrays = True
        unbounded = name in (*COMPARISONS, "truediv") or any(
            (is_numpy(x, "ndarray") and x.dtype.kind in "Of")
            or (is_disguised(x) and x._types[0] is Fraction)
            for x in inputs
        )
        operands = [x._for_ufunc(unbounded) if is_disguised(x) else x for x in inputs]
        return getattr(ufunc, method)(*operands, **options)

    def _for_ufunc(self, unbounded: bool) -> Any:
        if unbounded:
            return self.__array__(object)
        # A Python integer takes the width of the array that it meets.
        return self.__array__() if width_of(self) else self._plain(FOR_NUMPY)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _power(base: Any, exponent: Any, modulus: Any = None) -> Any:
    if modulus is None:
        return base._operate("pow", base, exponent)
    operands = base, exponent, modulus
    if not all(issubclass(x._types[0] if is_disguised(x) else type(x), int) for x in operands):
        raise TypeError("pow() takes a modulus only if all its arguments are integers")
    if is_disguised(modulus):
        modulus = modulus._as_int()
    if modulus == 0:
        raise ValueError("pow() 3rd argument cannot be 0")
    if exponent < 0:
        current_path().give_up("pow() was asked for a modular inverse", "Draw it, and assume it.")
    result, square = 1, base._as_int()
    for bit in reversed(bin(operator.index(exponent))[2:]):
        if bit == "1":
            result = result * square % modulus
        square = square * square % modulus
    return result % modulus


def may_overflow(name: str, *operands: object) -> bool:
    """Whether this operation on integers gives one of NumPy's, which have a fixed width."""
    by_value = name in COMPARISONS or name == "truediv"
    return not by_value and any(is_numpy(x, "integer") or is_numpy(x, "bool_") for x in operands)


def is_disguised(value: object) -> bool:
    return issubclass(type(value), Disguised)


def refuse_type_question() -> NoReturn:
    current_path().give_up(
        "the code asked for the type of a real, which stands for floats and fractions alike",
        "Test for numbers.Real, or prove the part of the code that comes after the test.",
    )


def plain_type(value: Disguised) -> type:
    if len(value._types) > 1 and not current_path().concrete:
        refuse_type_question()
    return value._types[0]
