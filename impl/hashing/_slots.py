"""A table's storage, and what happens when a kernel refuses an entry.

A table that holds all that `bounds.max_density` allows doubles. One that is refused an entry before
then has a run longer than `bounds.run_length`, by bad luck or because its keys were chosen by hash,
and takes a new seed. So no probe is ever longer than that, whatever the keys.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from impl.hashing import _kernels as k
from impl.hashing import bounds
from impl.hashing._arguments import Array, Words
from impl.hashing._folds import Fold

ALL_HASHES = range(2**64)
ALPHA = 1e-10
BULK_BUFFER = 1024  # 8 KB of hashes: well inside the first-level cache
PREFETCH_AHEAD = 32  # insertions, which together take about as long as one cache miss
_FEWEST_HOMES = 16
_NEAR_BYTES = 2**20  # a core's own cache


@dataclass(frozen=True)
class BufferUse:
    """The entries that a merge's buffer was sized for, and the most that it was asked to hold."""

    planned: int
    peak: int

    @property
    def overflowed(self) -> bool:
        """Whether the bound failed, so that the buffer had to grow."""
        return self.peak > self.planned


def salt(seed: int) -> np.uint64:
    """What keys are XORed with. Raw seeds 0 and 1 would hash range(n) to the same set."""
    return np.uint64(_digest(seed.to_bytes(8, "little")))


def _digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little")


def keys_of(rows: Words, seed: int) -> Words:
    keys = np.empty(len(rows), np.uint64)
    k.recover_keys(rows, salt(seed), keys)
    return keys


def reordered(rows: Words, old_seed: int, new_seed: int) -> Words:
    """A sorted run under one seed, as a sorted run under another."""
    if old_seed == new_seed:
        return rows
    rows = rows.copy()
    k.resalt(rows, salt(old_seed), salt(new_seed))
    return rows.take(np.argsort(rows[:, 0]), axis=0)


@lru_cache(maxsize=1024)
def _permitted(homes: int, alpha: float) -> int:
    return round(bounds.max_density(homes, alpha) * homes)


class Slots:
    """Entries whose hashes lie in `hashes`, in order of hash.

    It starts with room for `expected` entries, and is never fuller than `load`.
    """

    def __init__(
        self,
        fold: Fold,
        seed: int,
        expected: int = 0,
        *,
        hashes: range = ALL_HASHES,
        alpha: float = ALPHA,
        load: float = 0.875,
    ) -> None:
        self.fold, self.alpha, self.load = fold, alpha, load
        self.rehashes = 0
        last = hashes[-1] - hashes[0]
        shift = max(0, last.bit_length() - (max(_FEWEST_HOMES, expected) - 1).bit_length())
        while True:
            homes = max(_FEWEST_HOMES, (last >> shift) + 1)
            room = min(_permitted(homes, self.alpha), int(self.load * homes))
            if room >= expected or shift == 0:
                break
            shift -= 1
        reach = math.floor(bounds.run_length(homes))
        self.rows: Words = np.full((homes + reach + 1, self.fold.width), k.EMPTY)
        self.grid = k.Grid(salt(seed), np.uint64(hashes[0]), np.uint64(shift), reach)
        self.seed, self.hashes, self.homes, self.count = seed, hashes, homes, 0
        self.room = room if shift else homes  # With a home for each hash, nothing collides.

    @property
    def useful_prefetch(self) -> int:
        """How far ahead to prefetch: not at all in a table that is in the cache already."""
        return PREFETCH_AHEAD if self.rows.nbytes > _NEAR_BYTES else 0

    def entries(self, seed: int | None = None) -> Words:
        """A copy of the entries, as a sorted run under `seed`."""
        rows = np.empty((self.count + 1, self.fold.width), np.uint64)
        k.dump(self.rows, rows)
        return reordered(rows[:-1], self.seed, self.seed if seed is None else seed)

    def occupied(self, start: int, stop: int) -> Array:
        """The indices of the entries among rows[start:stop]."""
        return np.flatnonzero(self.rows[start:stop, 0] != k.EMPTY) + start

    def at(self, places: Array) -> Words:
        """A copy of the entries in these rows."""
        rows = self.rows.take(places, axis=0)
        rows[places == len(self.rows) - 1, 0] = k.EMPTY
        return rows

    def displacements(self) -> Array:
        places = self.occupied(0, len(self.rows) - 1)
        homes: Array = (self.rows[places, 0] - self.grid.base) >> self.grid.shift
        return places - homes.astype(np.int64)

    def locate(self, keys: Words) -> Array:
        """The row of each key, or ABSENT."""
        found = np.empty(len(keys), np.int64)
        k.locate(self.rows, self.grid, keys, found)
        return found

    def _change(self, kernel: Callable[..., tuple[int, ...]], *arguments: Any) -> tuple[int, ...]:
        """Run a kernel that returns (entries consumed, entries gained, ...), and keep count."""
        try:
            result = kernel(self.rows, self.grid, *arguments)
            self.count += result[1]
        except BaseException:  # Ctrl-C arrives just as a kernel returns, and `dump` trusts count.
            self.count = len(self.occupied(0, len(self.rows)))
            raise
        return result

    def delete(self, at: int) -> None:
        self._change(_delete_one, at)

    def reserve(self, expected: int) -> None:
        if expected > self.room:
            self._rebuild(self.entries(), self.seed, self.hashes, expected)

    def _make_way(self) -> None:
        """Grow or rehash, after a kernel has refused an entry."""
        if self.count == self.room:
            self.reserve(self.room + 1)
            return
        rows = self.entries()
        # A seed drawn from the contents repeats from run to run, but cannot be planned for.
        fresh = _digest(self.seed.to_bytes(8, "little") + rows[:, 0].tobytes())
        self._rebuild(rows, fresh, ALL_HASHES, self.room)
        self.rehashes += 1

    def _rebuild(self, rows: Words, seed: int, hashes: range, expected: int) -> None:
        """Switch to new storage once it is complete, so that an interruption loses nothing."""
        new = Slots(self.fold, seed, expected, hashes=hashes, alpha=self.alpha, load=self.load)
        new.absorb(rows, self.seed)
        new.rehashes += self.rehashes
        vars(self).update(vars(new))

    def offer_one(self, kind: int, key: np.uint64, value: np.uint64) -> bool:
        """Insert a one-word value, unless it is refused."""
        return self._change(_insert_one, kind, key, value, self.room - self.count)[0] == 1

    def offer(self, kind: int, keys: Words, values: Words, buffer: int, ahead: int) -> int:
        """Insert until an entry is refused; return how many were taken. Buffer 0 is no buffer."""
        arguments = kind, keys, values, self.room - self.count
        if not buffer:
            return self._change(k.insert_each, *arguments)[0]
        codes = np.empty(buffer, np.uint64)
        return self._change(k.insert_buffered, *arguments, codes, ahead)[0]

    def insert(
        self,
        kind: int,
        keys: Words,
        values: Words,
        buffer: int = BULK_BUFFER,
        ahead: int = PREFETCH_AHEAD,
    ) -> None:
        while (done := self.offer(kind, keys, values, buffer, ahead)) < len(keys):
            keys, values = keys[done:], values[done:]
            self._make_way()

    def absorb(self, rows: Words, seed: int) -> None:
        """Insert or combine entries that were hashed under `seed`."""
        while len(rows):
            if seed != self.seed:
                rows = rows.copy()
                k.resalt(rows, salt(seed), self.grid.salt)
                seed = self.seed
            done, _ = self._change(k.absorb, self.fold.kind, rows, self.room - self.count)
            rows = rows[done:]
            if len(rows):
                self._make_way()

    def merge(self, rows: Words, planned: int) -> BufferUse:
        """Merge a run that is sorted under this seed, in place. The caller has reserved room."""
        size, peak = planned, 0
        while True:
            queue = np.empty((size + 1, self.fold.width), np.uint64)
            done, _, waited = self._change(k.merge_in_place, self.fold.kind, rows, queue)
            rows, peak = rows[done:], max(peak, waited)
            if waited <= size:
                break
            size = 2 * size + 1
        self.absorb(rows, self.seed)  # what a long run or the greatest hash has left over
        return BufferUse(planned, peak)


def _insert_one(
    slots: Words, grid: k.Grid, kind: int, key: np.uint64, value: np.uint64, room: int
) -> tuple[int, int]:
    code = np.uint64(k.mix(key, grid.salt))
    added = k.put(slots, grid, kind, code, (value, k.ZERO, k.ZERO, k.ZERO), room)
    return (0, 0) if added == k.REFUSED else (1, added)


def _delete_one(slots: Words, grid: k.Grid, at: int) -> tuple[int, int]:
    k.delete(slots, grid, at)
    return 1, -1
