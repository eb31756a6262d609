"""Which of the statements to be mutated a check runs.

Each gets a probe before it, which marks a byte of shared memory. Unlike a tracing hook, that sees
into threads and forks, and leaves the hook to the prover. A compiled kernel has no probes, so all
of it counts as run.
"""

import ast
import builtins
import mmap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FunctionType
from typing import Any

from verify._mutation import kernels
from verify._mutation.sources import Key, Mutation, Source, key_of, live_functions

_MARKS = "__trivet_probes__"
_IN_PYTHON, _COMPILED = 1, 2


class _Prober(ast.NodeTransformer):
    def __init__(self, numbers: dict[tuple[int, int], int]) -> None:
        self._numbers = numbers

    def visit(self, node: ast.AST) -> Any:
        self.generic_visit(node)
        if not isinstance(node, ast.stmt) or (node.lineno, node.col_offset) not in self._numbers:
            return node
        number = self._numbers[node.lineno, node.col_offset]
        [probe] = ast.parse(f"{_MARKS}[{number}] = {_IN_PYTHON}").body
        for part in ast.walk(probe):
            ast.copy_location(part, node)
        return [probe, node]


class Probes:
    def __init__(self, mutations: Sequence[Mutation]) -> None:
        self._statements = list(dict.fromkeys(mutation.statement for mutation in mutations))
        self._marks = mmap.mmap(-1, len(self._statements))
        self._in_function: defaultdict[Key, set[int]] = defaultdict(set)
        numbers = {statement: number for number, statement in enumerate(self._statements)}
        places: defaultdict[Source, dict[tuple[int, int], int]] = defaultdict(dict)
        for mutation in mutations:
            statement = mutation.statement
            self._in_function[mutation.key].add(numbers[statement])
            places[mutation.source][statement.lineno, statement.col_offset] = numbers[statement]
        live = live_functions()
        self._swaps = [
            swap
            for source, wanted in places.items()
            for swap in source.swaps(source.parse().body, _Prober(wanted), live[source.filename])
        ]

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Mark what runs in the block. For a fork: the probes are never taken out."""
        setattr(builtins, _MARKS, self._marks)
        for function, code in self._swaps:
            function.__code__ = code
        called: set[FunctionType] = set()
        with kernels.watch_calls(called.add):
            yield
        for function in set().union(*map(kernels.compiled_into, called)):
            for number in self._in_function[key_of(function.__code__)]:
                self._marks[number] = _COMPILED

    def take(self) -> dict[ast.stmt, bool]:
        """The statements that have run since the last call, and whether each ran compiled."""
        marks = zip(self._statements, self._marks[:], strict=True)
        self._marks[:] = bytes(len(self._statements))
        return {statement: mark == _COMPILED for statement, mark in marks if mark}
