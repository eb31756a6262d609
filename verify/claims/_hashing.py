"""What the claims about hashing share: keys with chosen hashes, a table's invariant, and spies."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any
from unittest.mock import patch

import numpy as np
from hypothesis import strategies as st

from impl import _threads
from impl.hashing import RobinHoodTable, Run, _blocks, _job, _slots, bounds, reference

TOP = 2**64 - 1  # the hash that also marks an empty slot
LEAST, MOST = -(2**63), 2**63 - 1
COMBINE: dict[str, Callable[[Any, Any], Any]] = {"sum": operator.add, "min": min, "max": max}

# Hashes that share the first, a middle or the last home of any table; and all the others.
colliding = st.builds(operator.add, st.sampled_from([0, 2**63, TOP - 7]), st.integers(0, 7))
hashes = colliding | st.integers(0, TOP)
seeds = st.integers(0, 2) | st.integers(0, TOP)


def keys_with(codes: Iterable[int], seed: int) -> list[int]:
    """The int64 keys that have these hashes under `seed`."""
    rows = np.array(list(codes), np.uint64).reshape(-1, 1).repeat(2, axis=1)
    return list(_slots.keys_of(rows, seed).view(np.int64).tolist())


@lru_cache(maxsize=4096)
def hash_of(key: int, seed: int) -> int:
    return reference.mix((key % 2**64) ^ int(_slots.salt(seed)))


def table_with(values_by_hash: Mapping[int, Any], seed: int = 0, **options: Any) -> RobinHoodTable:
    pairs = zip(keys_with(values_by_hash, seed), values_by_hash.values(), strict=True)
    return RobinHoodTable(pairs, seed=seed, **options)


def random_table(rng: np.random.Generator, entries: int, **options: Any) -> RobinHoodTable:
    """Consecutive keys from a random start, so that all of the uniformity is the hash's doing."""
    table = RobinHoodTable(seed=0, expected=options.pop("expected", entries), **options)
    table.add_many(np.arange(entries) + rng.integers(2**62), np.ones(entries))
    return table


def run_of(items: dict[int, Any], seed: int = 0, **options: Any) -> Run:
    return RobinHoodTable(items, seed=seed, **options).dump()


def pairs(run: Run) -> list[tuple[int, Any]]:
    return list(zip(run.keys.tolist(), run.values.tolist(), strict=True))


def combined(items: Iterable[tuple[int, Any]], op: str) -> dict[int, Any]:
    return dict(reference.merge([items], COMBINE[op]))


def assert_holds(table: RobinHoodTable, expected: Mapping[int, Any]) -> None:
    """The table has these contents, in order of hash, each in the slot that Robin Hood gives it."""
    codes = {key: hash_of(key, table.seed) for key in expected}
    items = sorted(expected.items(), key=lambda item: codes[item[0]])
    run = table.dump()
    assert len(table) == len(run) == len(items)
    assert pairs(run) == items
    assert run.hashes.tolist() == sorted(codes.values())

    def home(code: int) -> int:
        return code * table.capacity >> 64

    model = reference.RobinHoodTable(max, [(code, None) for code in codes.values() if code != TOP])
    column = table._slots.rows[:-1, 0]
    used = np.flatnonzero(column != TOP)
    assert list(zip(used.tolist(), column[used].tolist(), strict=True)) == [
        (slot, code) for slot, (code, _) in model.slots(home).items()
    ]
    assert table.max_displacement() == model.max_displacement(home)
    assert table.max_displacement() < bounds.run_length(table.capacity)
    assert len(table) <= bounds.max_density(table.capacity, table._slots.alpha) * table.capacity


@contextmanager
def in_miniature(threads: int) -> Iterator[None]:
    """Shrink the thresholds, so that dozens of rows take the paths that millions do."""
    with (
        patch.multiple(_blocks, BLOCK_ROWS=4, BULK_BUFFER=3),
        patch.multiple(_job, FIRST_GROUPS=2, LOCAL_WORDS=32, THREAD_ROWS=2, BULK_BUFFER=5),
        patch.object(_threads, "thread_count", lambda: threads),
    ):
        yield


@contextmanager
def in_turn() -> Iterator[list[int]]:
    """Run the threads' shares one after another, and list how many each step had."""
    counts = []

    def run(function: Callable[[Any], Any], shares: Sequence[Any]) -> list[Any]:
        counts.append(len(shares))
        return list(map(function, shares))

    with patch.object(_job, "in_parallel", run), patch.object(_blocks, "in_parallel", run):
        yield counts


@contextmanager
def calls_of(owner: object, name: str) -> Iterator[list[tuple[Any, ...]]]:
    """List the positional arguments of each call of a function or method."""
    real, calls = getattr(owner, name), []

    def spy(*arguments: Any, **options: Any) -> Any:
        calls.append(arguments)
        return real(*arguments, **options)

    with patch.object(owner, name, spy):
        yield calls
