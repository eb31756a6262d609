"""Grouped aggregation that needs no hint of the number of groups.

Each thread aggregates its share of the rows in a table of its own for as long as that table stays
in the cache. Whatever rows are left it scatters into blocks by hash, and `_blocks` merges the
threads' runs and scattered rows block by block. With few groups that is one pass and a tiny merge;
with many it is a radix partition.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from impl._threads import in_parallel, spans
from impl.hashing import _arguments as arguments
from impl.hashing._arguments import Array, DType, Words
from impl.hashing._blocks import Blocks, Scattered
from impl.hashing._folds import Fold
from impl.hashing._slots import ALL_HASHES, BULK_BUFFER, Slots, keys_of

T = TypeVar("T")

# Fixed, so that two calls on the same keys line up. Keys chosen against it cost a rehash.
SEED = 0
FIRST_GROUPS = 2**13  # A thread's own table starts with room for this many.
LOCAL_WORDS = 2**17  # A thread's own table stops growing once its entries can fill 1 MB.
THREAD_ROWS = 2**16  # Fewer rows than this take less time than starting a thread.


@dataclass(frozen=True)
class Job:
    """An aggregation, with the types that it returns."""

    op: str
    fold: Fold
    key_dtype: DType
    value_dtype: DType

    @staticmethod
    def of(key_dtype: DType, value_dtype: DType, op: str) -> "Job":
        arguments.key_type(key_dtype)  # raises unless they are integers
        fold = Fold.of(op, arguments.INT if op == "count" else arguments.value_type(value_dtype))
        return Job(op, fold, _native(key_dtype), _native(value_dtype))

    def aggregate(
        self, keys: Array, values: Array, finish: Callable[[Words], T], *, threaded: bool = True
    ) -> list[T]:
        """Return `finish` of each block of the sorted run of the groups."""
        arguments.check_lengths(len(keys), len(values))
        blocks = Blocks(ALL_HASHES, len(keys), SEED)

        def scan(span: tuple[int, int]) -> tuple[Words, Scattered]:
            part = slice(*span)
            key_words = arguments.words(keys[part], arguments.key_type(self.key_dtype))
            value_words = (
                key_words if self.op == "count" else arguments.words(values[part], self.fold.dtype)
            )
            run, done = self._aggregate_in_cache(key_words, value_words)
            return run, blocks.scatter(key_words[done:], value_words[done:])

        shares = spans(len(keys), THREAD_ROWS) if threaded else [(0, len(keys))]
        runs, rest = zip(*in_parallel(scan, shares), strict=True)
        if not any(rows.edges[-1] for rows in rest):  # Few groups need few blocks.
            blocks, rest = Blocks(ALL_HASHES, sum(map(len, runs)), SEED), ()
        return blocks.merge(self.fold, runs, rest, finish, threaded=threaded)

    def _aggregate_in_cache(self, keys: Words, values: Words) -> tuple[Words, int]:
        """The run of the first rows, until the table is too large or crowded; and their count."""
        table = Slots(self.fold, SEED, min(len(keys), FIRST_GROUPS), load=0.5)
        done = 0
        while True:
            ahead = table.useful_prefetch
            done += table.offer(self.fold.kind, keys[done:], values[done:], BULK_BUFFER, ahead)
            crowded, large = table.count < table.room, table.room * self.fold.width >= LOCAL_WORDS
            if done == len(keys) or crowded or large:
                return table.entries(SEED), done
            table.reserve(4 * table.room)

    def finish(self, rows: Words) -> tuple[Array, Array]:
        """The keys and the aggregates of a run."""
        keys = keys_of(rows, SEED).view(arguments.key_type(self.key_dtype))
        dtype = self.value_dtype if self.op in ("min", "max") else self.fold.dtype
        return keys.astype(self.key_dtype, copy=False), self.fold.answers(rows).astype(dtype)


def _native(dtype: DType) -> DType:
    # Some types that can be counted, such as StringDType, refuse any call of newbyteorder.
    return dtype if dtype.isnative else dtype.newbyteorder("=")
