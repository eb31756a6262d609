"""Conversions to machine types: by a cast such as `np.uint64(x)`, or by a kernel's signature."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from threading import get_ident
from typing import Any

from verify._prover.constants import as_builtin, is_numpy
from verify._prover.disguise import is_disguised
from verify._prover.exact import Exact
from verify._prover.path import Path, current_path
from verify._prover.widths import NATIVE_BITS, Width, is_boxed, width_of
from verify._prover.words import to_word

_WIDTHS = [Width(bits, signed, native=True) for bits in NATIVE_BITS for signed in (False, True)]
WORDS = {width.name: width for width in _WIDTHS}
_NUMBA_NAMES: dict[type, str] = {bool: "bool", int: "int64", float: "float", Fraction: "float"}


def cast(name: str, value: Any = 0) -> Any:
    """`numpy.<name>(value)`. An integer out of range wraps in a kernel, and raises elsewhere."""
    path, kind, width = current_path(), getattr(sys.modules["numpy"], name), WORDS[name]
    if not is_disguised(value):
        return kind(width.wrap(value) if path.kernel_depth and type(value) is int else value)
    if value._types[0] is Fraction:
        return kind(value)
    if is_boxed(value):
        width.require(value)
    if not width_of(value):
        path.rounded = True  # A plain int would become NumPy's, and not a word.
        if not path.kernel_depth:
            width.require(value)
    return _retyped(value, width)


def _retyped(value: Any, width: Width) -> Any:
    if current_path().concrete and type(value) is Exact:
        return Exact(value._value, width)
    return to_word(value, width)


def _boxed(result: Any) -> Any:
    """A kernel's result as Python gets it: numba turns each fixed-width integer into an `int`."""
    if type(result) is tuple:
        return tuple(map(_boxed, result))
    if is_numpy(result, "integer"):
        return int(result)
    width = width_of(result)
    return _retyped(result, Width(width.bits, width.signed, boxed=True)) if width else result


def _numba_name(value: Any) -> str | None:
    """What numba calls the type of a number, or None if `value` is no number."""
    if width := width_of(value):
        return width.name
    return _NUMBA_NAMES.get(value._types[0] if is_disguised(value) else type(as_builtin(value)))


def _declared_name(kind: Any) -> str:
    """All of numba's floats are one type here: the reals."""
    return "float" if str(kind).startswith("float") else str(kind)


def _as_declared(kinds: Iterable[Any], value: Any) -> Any:
    """Convert a number to one of numba's `kinds`. int64 stands for any integer, as undeclared."""
    names, own = set(map(_declared_name, kinds)), _numba_name(value)
    if own is None or own in names:
        return value
    if len(names) > 1:
        current_path().give_up(
            f"a kernel has several signatures, and none of them takes a {own} there",
            "Convert the value to one of the declared types.",
        )
    name = names.pop()
    if name == "bool":
        return value != 0
    if name == "float":
        return value * 1.0
    if name not in WORDS:
        return value
    whole = value if width_of(value) else math.trunc(value)
    return whole if _numba_name(whole) == name else cast(name, whole)


def _run_as_declared(kernel: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    names = kernel.py_func.__code__.co_varnames
    given = dict(zip(names, arguments, strict=False)) | options
    # Each signature by the names of its parameters; the result has none.
    signatures = [
        dict(zip(names, signature.args, strict=False)) | {"": signature.return_type}
        for signature in kernel.nopython_signatures
    ]
    for name, value in given.items():
        own = _numba_name(value)
        signatures = [s for s in signatures if _declared_name(s.get(name)) == own] or signatures

    def converted(name: str, value: Any) -> Any:
        return _as_declared((signature.get(name) for signature in signatures), value)

    options = {name: converted(name, value) for name, value in options.items()}
    extra = arguments[len(names) :]
    return converted("", kernel.py_func(*map(converted, names, arguments), *extra, **options))


def run_source(kernel: Any, /, *arguments: Any, **options: Any) -> Any:
    """Call a numba kernel's Python source, in place of its machine code."""
    path = Path.current
    if path is None or path.thread != get_ident():
        return kernel.py_func(*arguments, **options)
    path.kernel_depth += 1
    try:
        if kernel._can_compile:  # It was given no signatures.
            result = kernel.py_func(*arguments, **options)
        else:
            result = _run_as_declared(kernel, arguments, options)
    finally:
        path.kernel_depth -= 1
    return result if path.kernel_depth else _boxed(result)
