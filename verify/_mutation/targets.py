"""Which functions to mutate: those of an object, those that a name leads to, or those checked."""

import ast
import inspect
import linecache
import os
import pkgutil
from collections.abc import Collection, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from verify._mutation.sources import Key, Source, key_of, nested_code
from verify._places import is_engine, is_library


def _keys_in_file(filename: str) -> set[Key]:
    if not os.path.getsize(filename):
        return set()
    return {(filename, line) for line in Source(filename).functions}


def _functions_in(target: Any) -> Iterator[FunctionType]:
    if isinstance(target, type):
        for member in vars(target).values():
            if not isinstance(member, type) or member.__qualname__.startswith(
                f"{target.__qualname__}."
            ):
                yield from _functions_in(member)
    elif isinstance(target, property):
        for accessor in (target.fget, target.fset, target.fdel):
            yield from _functions_in(accessor)
    else:
        # Numba's dispatchers, methods, `partial` and `cached_property`, and other decorators.
        for name in ("py_func", "__func__", "func", "__wrapped__"):
            if name in dir(target) and callable(inner := getattr(target, name, None)):
                yield from _functions_in(inner)
                return
        if type(target) is FunctionType:
            yield target


def keys_in(target: Any) -> set[Key]:
    """The functions that make up a function, a class or a module, nested ones included."""
    __tracebackhide__ = True
    if isinstance(target, ModuleType) and inspect.getsourcefile(target):
        return _keys_in_file(target.__file__ or "")
    # Not the methods that `dataclass` and the like generate, which have no source.
    codes = [
        f.__code__ for f in _functions_in(target) if linecache.getlines(f.__code__.co_filename)
    ]
    if not codes:
        raise TypeError(
            f"a target must be a function, class or module with Python source (got {target!r})"
        )
    for code in codes:
        known = Source(code.co_filename).functions.get(code.co_firstlineno)
        if code.co_name != "<lambda>" and (known is None or known.name != code.co_name):
            raise ValueError(f"{code.co_filename} has changed since it was imported; start again")
    return {key_of(inner) for code in codes for inner in nested_code(code)}


def keys_named(name: str) -> set[Key]:
    """The functions in a file, a folder, or what a dotted name leads to."""
    path = Path(name).absolute()
    try:
        if path.exists():
            files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
            return {key for file in files for key in _keys_in_file(str(file))}
        found = pkgutil.resolve_name(name)
        inner = pkgutil.walk_packages(getattr(found, "__path__", []), f"{name}.")
        targets = [import_module(m.name) for m in inner if not m.name.endswith(".__main__")]
        if not isinstance(found, ModuleType) or getattr(found, "__file__", None):
            targets.append(found)
        return {key for target in targets for key in keys_in(target)}
    except (AttributeError, ImportError, SyntaxError, TypeError, ValueError) as error:
        raise ValueError(
            f"--mutate-only must name Python source, by path or dotted name (got {name!r}): {error}"
        ) from None


def keys_checked(ran: Iterable[Key], check_files: Collection[str]) -> set[Key]:
    """The user's functions among those that the checks `ran`, other than the checks' own."""
    ours = {
        (filename, line)
        for filename, line in ran
        if not (is_library(filename) or is_engine(filename) or filename.endswith("conftest.py"))
        and os.path.isfile(filename)
    }
    if elsewhere := {key for key in ours if key[0] not in check_files}:
        return elsewhere
    return ours.difference(*map(_checks_in, check_files))


def _checks_in(filename: str) -> Iterable[Key]:
    """The tests in a file, with its fixtures, strategies and state machines."""
    tree, keys = (source := Source(filename)).tree, set[Key]()
    for node in tree.body:
        marks = [*getattr(node, "decorator_list", ()), *getattr(node, "bases", ())]
        words = " ".join(map(ast.unparse, marks)).lower()
        if getattr(node, "name", "").lower().startswith("test") or any(
            word in words for word in ("fixture", "composite", "machine", "lockstep", "theorem")
        ):
            first = min(part.lineno for part in [node, *marks])
            keys |= {
                (filename, n) for n in source.functions if first <= n <= (node.end_lineno or 0)
            }
    return keys
