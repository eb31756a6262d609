"""Replacements for the few functions that see through a symbol, or that reject one.

They go into the globals of just the modules that a claim runs, and are taken out afterwards.
"""

import builtins
import math
import operator
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from fractions import Fraction
from functools import cache, partial
from numbers import Number
from types import FrameType, ModuleType
from typing import Any

from verify._places import is_library
from verify._prover.casts import WORDS, cast, run_source
from verify._prover.disguise import is_disguised, plain_type, refuse_type_question
from verify._prover.path import current_path
from verify._prover.symbols import Symbol, SymbolicFraction

_FINITE = {"isfinite": True, "isnan": False, "isinf": False}
_CACHE = type(cache(len))


class StandIn(type):
    """Passes for a class or a module. It is a class itself, as a pattern in a `match` must be."""

    def __new__(cls, name: str, bases: tuple[Any, ...], space: Any, **options: Any) -> Any:
        """A class that is derived from a stand-in gets the original for its base."""
        return type(name, tuple(map(original, bases)), space, **options)

    def __getattribute__(cls, name: str) -> Any:
        thing, _, attributes = _parts(cls)
        return attributes[name] if name in attributes else getattr(thing, name)

    def __setattr__(cls, name: str, value: Any) -> None:
        setattr(original(cls), name, value)

    def __call__(cls, /, *arguments: Any, **options: Any) -> Any:
        return _parts(cls)[1](*arguments, **options)

    def __instancecheck__(cls, value: Any) -> bool:
        return _isinstance(original(value), original(cls))

    def __subclasscheck__(cls, kind: Any) -> bool:
        return issubclass(original(kind), original(cls))

    def __eq__(cls, other: object) -> bool:
        return bool(original(cls) == original(other))

    def __hash__(cls) -> int:
        return hash(original(cls))

    def __repr__(cls) -> str:
        return repr(original(cls))

    def __getitem__(cls, key: Any) -> Any:
        return original(cls)[key]

    def __or__(cls, other: Any) -> Any:
        return original(cls) | original(other)

    def __ror__(cls, other: Any) -> Any:
        return other | original(cls)


def _stand_in(thing: Any, call: Callable[..., Any] | None = None, **attributes: Any) -> StandIn:
    """`thing`, apart from calls (if `call` is given) and the given attributes."""
    bases = (thing,) if isinstance(thing, type) else ()
    return type.__new__(
        StandIn, thing.__name__, bases, {"parts": (thing, call or thing, attributes)}
    )


def _parts(stand_in: StandIn) -> Any:
    return type.__getattribute__(stand_in, "parts")


def original(value: Any) -> Any:
    return _parts(value)[0] if type(value) is StandIn else value


def same_object(a: Any, b: Any) -> bool:
    if a is b or not (is_disguised(a) or is_disguised(b)):
        return original(a) is original(b)
    types = [x._types[0] if is_disguised(x) else type(x) for x in (a, b)]
    if bool in types:
        return types == [bool, bool] and bool(a) == bool(b)
    if all(issubclass(kind, Number) for kind in types):
        current_path().give_up(
            "`is` compared a symbol with a number, and Python does not fix what that gives",
            "Compare numbers with ==.",
        )
    return False


def _isinstance(value: Any, kinds: Any) -> bool:
    if not is_disguised(value):
        return isinstance(value, kinds)
    answers = {issubclass(kind, kinds) for kind in value._types}
    if len(answers) > 1:
        refuse_type_question()
    return answers.pop()


def _type(*arguments: Any, **options: Any) -> Any:
    if len(arguments) == 1 and is_disguised(arguments[0]):
        return plain_type(arguments[0])
    kind = type(*map(original, arguments), **options)
    return _TYPE if kind is type else kind


_TYPE = _stand_in(type, _type)


def _id(value: Any) -> int:
    if isinstance(value, Symbol):
        value._path.give_up("the code took the id() of a symbol", "Compare numbers with ==.")
    return id(value)


def _finiteness(function: Callable[..., Any], answer: bool) -> Callable[..., Any]:
    def test(value: Any, *rest: Any, **options: Any) -> Any:
        # Fraction too: NumPy rejects one, and math overflows on a large one.
        if is_disguised(value) or type(value) is Fraction:
            return answer
        return function(value, *rest, **options)

    return test


def _is_library_module(module: ModuleType) -> bool:
    return is_library(vars(module).get("__file__") or "<frozen>")


class StandIns(ExitStack):
    """Installs replacements on request, and removes them when it is closed."""

    def __init__(self) -> None:
        super().__init__()
        self.caches: list[Any] = []
        self.generators: list[Any] = []
        self._libraries: set[str] = set()
        self._globals: dict[int, Any] = {id(type): _TYPE, id(isinstance): _isinstance, id(id): _id}
        self._attributes: set[str] = set()
        self._offer(math, {n: _finiteness(getattr(math, n), a) for n, a in _FINITE.items()})
        self._offer(operator, {"is_": same_object, "is_not": lambda a, b: not same_object(a, b)})
        self._adapt_fraction()
        self.adapt_libraries()

    def _offer(self, module: ModuleType, replacements: dict[str, Any]) -> None:
        """Cover both `module.name` and `from module import name`."""
        self._globals[id(module)] = _stand_in(module, **replacements)
        self._globals |= {id(getattr(module, name)): new for name, new in replacements.items()}
        self._attributes.update(replacements)

    def _patch(self, owner: Any, name: str, value: Any) -> None:
        """Until this is closed, set an attribute of a class, or a name in a dict of globals."""
        space, put, drop = (
            (owner, operator.setitem, operator.delitem)
            if isinstance(owner, dict)
            else (vars(owner), setattr, delattr)
        )
        if name in space:
            self.callback(put, owner, name, space[name])
        else:
            self.callback(drop, owner, name)
        put(owner, name, value)

    def adapt(self, frame: FrameType) -> None:
        """Shadow the replaced functions that the code about to run in `frame` names."""
        names, space = frame.f_code.co_names, frame.f_globals
        if not is_library(frame.f_code.co_filename):
            self._find_state(frame)
        inside_numpy = str(space.get("__name__")).partition(".")[0] in ("numpy", "scipy", "numba")
        for name in names:
            value = space.get(name, getattr(builtins, name, None))
            if id(value) not in self._globals:
                continue
            if inside_numpy and getattr(value, "__module__", None) != "builtins":
                continue
            if type(value) is ModuleType and self._attributes.isdisjoint(names):
                continue
            self._patch(space, name, self._globals[id(value)])

    def _find_state(self, frame: FrameType) -> None:
        """Note the `functools` caches and the random generators that the code names or is given."""
        code = frame.f_code
        named: list[Any] = [frame.f_globals.get(name) for name in code.co_names]
        named += frame.f_locals.values()
        modules = [m for m in named if type(m) is ModuleType and not _is_library_module(m)]
        for value in named + [vars(m).get(name) for m in modules for name in code.co_names]:
            kind = type(value)
            if kind is _CACHE:
                self.caches.append(value)
            elif kind is random.Random or str(kind.__module__).startswith("numpy.random"):
                self.generators.append(value)

    def adapt_libraries(self) -> bool:
        """Cover NumPy and numba if they have been imported; say whether that is news."""
        adapters = {"numpy": self._adapt_numpy, "numba": self._adapt_numba}
        new = [name for name in adapters if name in sys.modules and name not in self._libraries]
        for name in new:
            self._libraries.add(name)
            adapters[name](sys.modules[name])
        return bool(new)

    def _adapt_fraction(self) -> None:
        make, power = Fraction.__new__, Fraction.__pow__

        def new(cls: Any, numerator: Any = 0, denominator: Any = None, **options: Any) -> Any:
            if type(numerator) is type(denominator) is int or not (
                is_disguised(numerator) or is_disguised(denominator)
            ):
                return make(cls, numerator, denominator, **options)
            if denominator is None:
                same = numerator * make(Fraction, 1)
                return SymbolicFraction(same._term) if isinstance(same, Symbol) else same
            if not all(_isinstance(x, int | Fraction) for x in (numerator, denominator)):
                raise TypeError("both arguments should be Rational instances")
            return numerator * make(Fraction, 1) / denominator

        def raised(base: Any, exponent: Any, *rest: Any) -> Any:
            # Fraction's own method would turn the base into a float.
            return NotImplemented if is_disguised(exponent) else power(base, exponent, *rest)

        self._patch(Fraction, "__new__", staticmethod(new))
        self._patch(Fraction, "__pow__", raised)

    def _adapt_numpy(self, numpy: Any) -> None:
        replacements = {n: _finiteness(getattr(numpy, n), a) for n, a in _FINITE.items()}
        replacements |= {n: _stand_in(getattr(numpy, n), partial(cast, n)) for n in WORDS}
        self._offer(numpy, replacements)

    def _adapt_numba(self, numba: Any) -> None:
        def refuse(*ignored: Any, **options: Any) -> Any:
            current_path().give_up(
                "a numba intrinsic has no Python source to run",
                "Write a Python function, and attach the intrinsic with numba.extending.overload.",
            )

        numpy = sys.modules["numpy"]
        self.enter_context(numpy.errstate(over="ignore"))  # Compiled code wraps without a word.
        self._patch(numba.core.dispatcher.Dispatcher, "__call__", run_source)
        self._patch(numba.types.Integer, "cast_python_value", lambda kind, x: cast(kind.name, x))
        self._patch(numba.core.extending._Intrinsic, "__call__", refuse)
