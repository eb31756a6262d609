"""Find the random generators that a source keeps for itself."""

import pickle
import random
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
GLOBAL_GENERATORS = [vars(random)["_inst"], vars(np.random.mtrand)["_rand"]]
# The search is breadth first and runs for each block, so it gives up far from the source.
_MOST_OBJECTS = 2000
_MOST_ITEMS = 32


def _names(code: CodeType) -> Iterator[str]:
    """The names that `code` looks up, in its comprehensions and inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _used_by(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A variable that it captures is yet to be set.
            yield cell.cell_contents
    yield from map(function.__globals__.get, _names(function.__code__))
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()


def _parts(value: Any) -> list[Any]:
    if isinstance(value, ModuleType | type):
        return []
    if isinstance(value, FunctionType):
        return list(_used_by(value))
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, dict | list | tuple | set | deque):
        return list(islice(value.values() if isinstance(value, dict) else value, _MOST_ITEMS))
    slots = getattr(type(value), "__slots__", ())
    names = ["__self__", "__func__", *([slots] if isinstance(slots, str) else slots)]
    return [
        *(getattr(value, name, None) for name in names),
        *getattr(value, "__dict__", {}).values(),
        type(value).__call__ if callable(value) else None,
    ]


def own_generators(source: object) -> list[Any]:
    """Those within reach of `source`, other than the global ones, which each block reseeds."""
    seen: dict[int, Any] = {id(one): one for one in (source, *GLOBAL_GENERATORS)}
    found, pending = [], deque([source])
    while pending and len(seen) < _MOST_OBJECTS:
        value = pending.popleft()
        if isinstance(value, GENERATORS):
            found += [] if isinstance(value, random.SystemRandom) else [value]
            continue
        for part in _parts(value):
            if id(part) not in seen:
                seen[id(part)] = part
                pending.append(part)
    return found


def states(generators: list[Any]) -> bytes:
    """Something that changes whenever one of `generators` is drawn from, or spawns another."""
    return pickle.dumps([_state(generator) for generator in generators])


def _state(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.Generator):
        bits = generator.bit_generator
        return bits.state, getattr(bits.seed_seq, "n_children_spawned", None)
    return generator.get_state(legacy=False)
