"""A hash table that is also a sorted set of hashes.

Robin Hood linear probing lets the entry that is further from home keep a slot. When homes are the
top bits of the hash and ties go to the smaller hash, that is just keeping entries in order of hash.
The layout then depends only on the contents, a miss stops at the first greater hash, and the table
dumps as a sorted run. Operations take constant expected time, and O(log^1.5 n) at worst between
rebuilds. After Paul Khuong's articles on bulk insertion and on Robin Hood bounds (pvk.ca, 2019).
"""

import copy
import numbers
import secrets
import threading
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from impl.hashing import _arguments as arguments
from impl.hashing import _kernels as k
from impl.hashing import bounds
from impl.hashing._arguments import INT, RANGES, REAL, UINT, Array, DType, Words, words
from impl.hashing._folds import Fold
from impl.hashing._run import Run, Schema, common_schema
from impl.hashing._slots import (
    ALPHA,
    BULK_BUFFER,
    PREFETCH_AHEAD,
    BufferUse,
    Slots,
    keys_of,
    reordered,
)

# For each insert path: the usual size of its buffer, and how far ahead it prefetches.
_PATHS = {"single": (0, 0), "buffered": (16, 0), "bulk": (BULK_BUFFER, PREFETCH_AHEAD)}
_STRIDE = 256  # slots that iteration looks at in one step
_FORMAT = 1  # of pickles


class RobinHoodTable(MutableMapping[int, Any]):
    """A mapping from 64-bit integers to numbers, which iterates in order of hash.

    `items` are stored as a dict would store them. The options are:

    op         how `add` and merges combine two values of one key: "sum", "min" or "max"
    key_dtype  int64 or uint64
    dtype      of the values: int64, float64, or None for that of the first values stored
    seed       of the hash, from 0 to 2**64 - 1; random by default
    expected   how many entries to make room for at once
    alpha      the chance of a rehash, at each size, that the table accepts; more is denser

    Integer sums are exact. A call that is refused, for overflow or bad input, changes nothing.
    """

    def __init__(
        self,
        items: Mapping[int, Any] | Iterable[tuple[int, Any]] = (),
        /,
        *,
        op: str = "sum",
        key_dtype: DTypeLike = np.int64,
        dtype: DTypeLike | None = None,
        seed: int | None = None,
        expected: int = 0,
        alpha: float = ALPHA,
    ) -> None:
        self._op = arguments.one_of("op", op, ("sum", "min", "max"))
        self._key_dtype = _either("key_dtype", key_dtype, INT, UINT)
        self._dtype = None if dtype is None else _either("dtype", dtype, INT, REAL)
        self._slots = Slots(
            _stored_fold(op, INT if self._dtype is None else self._dtype),
            secrets.randbits(64) if seed is None else _seed(seed),
            arguments.whole("expected", expected, most=2**40),
            alpha=arguments.probability("alpha", alpha),
        )
        self._ceiling = 0  # No integer in the table has a greater magnitude.
        self._cursor = 0  # where popitem last found an entry
        self._lock = threading.RLock()  # Kernels release the GIL, and trust their arguments.
        if pairs := dict(items):
            self._store(list(pairs), list(pairs.values()), replace=True)

    @property
    def seed(self) -> int:
        """The seed of the hash. A rehash changes it."""
        return self._slots.seed

    @property
    def capacity(self) -> int:
        """The number of home slots."""
        return self._slots.homes

    @property
    def rehashes(self) -> int:
        """How often a run longer than `bounds.run_length` has forced a new seed."""
        return self._slots.rehashes

    def max_displacement(self) -> int:
        """How far the furthest entry is from its home slot. This scans the table."""
        with self._lock:
            return int(self._slots.displacements().max(initial=0))

    def __len__(self) -> int:
        return self._slots.count

    def __getitem__(self, key: int) -> Any:
        with self._lock:
            return self._slots.rows[self._find(key), 1].view(self._slots.fold.dtype).item()

    def __setitem__(self, key: int, value: Any) -> None:
        self._store_one(key, value, replace=True)

    def __delitem__(self, key: int) -> None:
        with self._lock:
            self._slots.delete(self._find(key))

    def __iter__(self) -> Iterator[int]:
        slots = self._slots
        rows, count = slots.rows, slots.count
        for start in range(0, len(rows), _STRIDE):
            entries = slots.at(slots.occupied(start, start + _STRIDE))
            for key in keys_of(entries, slots.seed).view(self._key_dtype).tolist():
                yield key
                if self._slots.rows is not rows or slots.count != count:
                    raise RuntimeError("RobinHoodTable changed size during iteration")

    def __repr__(self) -> str:
        shown = [f"{key}: {value}" for key, value in islice(self.items(), 10)]
        return f"RobinHoodTable({{{', '.join(shown + ['...'] * (len(self) > 10))}}})"

    def popitem(self) -> tuple[int, Any]:
        with self._lock:
            slots = self._slots
            while slots.count:
                entries = slots.at(slots.occupied(self._cursor, self._cursor + _STRIDE))
                if len(entries):
                    key = keys_of(entries[-1:], slots.seed).view(self._key_dtype).item()
                    return key, self.pop(key)
                self._cursor += _STRIDE
                if self._cursor >= len(slots.rows):
                    self._cursor = 0
        raise KeyError("popitem(): the table is empty")

    def clear(self) -> None:
        with self._lock:
            self._slots = Slots(self._slots.fold, self.seed, alpha=self._slots.alpha)
            self._ceiling = 0

    def copy(self) -> "RobinHoodTable":
        return copy.copy(self)

    def add(self, key: int, value: Any) -> None:
        """Insert `value`, or combine it with the value that `key` has."""
        self._store_one(key, value, replace=False)

    def add_many(
        self, keys: ArrayLike, values: ArrayLike, *, method: str = "bulk", buffer: int | None = None
    ) -> None:
        """`add` each key with its value. Every `method` gives the same table.

        "single" inserts one at a time. "buffered" hashes into a buffer of `buffer` entries, and
        flushes it as soon as it is full. "bulk" also prefetches the slots that it is about to need.
        """
        size, ahead = _PATHS[arguments.one_of("method", method, _PATHS)]
        if buffer is not None:
            if method == "single":
                raise ValueError(f"method='single' has no buffer (got buffer={buffer!r})")
            size = arguments.whole("buffer", buffer, least=1, most=2**24)
        self._store(keys, values, replace=False, path=(size, ahead))

    def dump(self, *, seed: int | None = None) -> Run:
        """The entries as a sorted run: in one pass, or by sorting if `seed` is not the table's."""
        with self._lock:
            seed = self.seed if seed is None else _seed(seed)
            return Run(self._slots.entries(seed), seed, self._schema())

    def merge(self, run: Run, *, alpha: float = ALPHA) -> BufferUse:
        """`add` the entries of `run`, in place and in one forward pass.

        The entries that they push aside wait in a buffer of `bounds.merge_buffer` entries, which
        grows if it must. A run with another seed is rehashed first.
        """
        with self._lock:
            schema = common_schema([run])
            planned = bounds.merge_buffer(len(run), len(self), alpha)
            if schema is None:
                return BufferUse(planned, 0)
            dtype = schema.dtype if self._dtype is None else self._dtype
            common_schema([run], Schema(self._op, self._key_dtype, dtype))
            keys, slots = words(run.keys, self._key_dtype), self._slots
            self._admit(keys, run.values, replace=False)
            if slots.count + len(run) > slots.room:
                slots.reserve(slots.count + int(np.sum(slots.locate(keys) == k.ABSENT)))
            return slots.merge(reordered(run._rows, run.seed, slots.seed), planned)

    def __getstate__(self) -> tuple[Any, ...]:
        with self._lock:
            return _FORMAT, self.dump(), self._dtype is not None, self._slots.alpha

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _FORMAT:
            raise ValueError(f"this table has format {state[0]}, not {_FORMAT}; upgrade trivet")
        _, run, typed, alpha = state
        schema = run._schema
        RobinHoodTable.__init__(
            self,
            op=schema.op,
            key_dtype=schema.key_dtype,
            dtype=schema.dtype if typed else None,
            seed=run.seed,
            expected=len(run),
            alpha=alpha,
        )
        self._ceiling = _magnitude(run.values) if schema.dtype == INT else 0
        self._slots.absorb(run._rows, run.seed)

    def _schema(self) -> Schema:
        return Schema(self._op, self._key_dtype, self._slots.fold.dtype)

    def _find(self, key: Any) -> int:
        number = int(key) if isinstance(key, float) and key.is_integer() else key
        if isinstance(number, numbers.Integral) and int(number) in RANGES[self._key_dtype]:
            at: int = k.find(self._slots.rows, self._slots.grid, np.uint64(int(number) % 2**64))
            if at != k.ABSENT:
                return at
        raise KeyError(key)

    def _store_one(self, key: int, value: Any, *, replace: bool) -> None:
        with self._lock:
            if not self._store_plain(key, value, replace=replace):
                if np.ndim(key) or np.ndim(value):
                    raise TypeError(f"expected one key and one number (got {key!r}, {value!r})")
                self._store([key], [value], replace=replace)

    def _store_plain(self, key: int, value: Any, *, replace: bool) -> bool:
        """Store a pair without building arrays, if it needs no conversion, check or growth."""
        if type(key) is not int or key not in RANGES[self._key_dtype]:
            return False
        if self._dtype is REAL and isinstance(value, float):
            word = np.float64(value).view(UINT)
        elif self._dtype is INT and type(value) is int:
            if (ceiling := self._ceiling_after(1, abs(value), replace=replace)) >= 2**63:
                return False
            word, self._ceiling = np.uint64(value % 2**64), ceiling
        else:
            return False
        kind = k.REPLACE if replace else self._slots.fold.kind
        return self._slots.offer_one(kind, np.uint64(key % 2**64), word)

    def _store(
        self,
        keys: ArrayLike,
        values: ArrayLike,
        *,
        replace: bool,
        path: tuple[int, int] = _PATHS["bulk"],
    ) -> None:
        key_column = arguments.column("keys", keys)
        value_column = arguments.column("values", values)
        arguments.key_type(key_column.dtype)  # raises unless they are integers
        arguments.check_lengths(len(key_column), len(value_column))
        if not len(key_column):
            return
        _check_range("keys", key_column, self._key_dtype)
        key_words = words(key_column, self._key_dtype)
        with self._lock:
            value_words = self._admit(key_words, value_column, replace=replace)
            kind = k.REPLACE if replace else self._slots.fold.kind
            self._slots.insert(kind, key_words, value_words, *path)

    def _admit(self, keys: Words, values: Array, *, replace: bool) -> Words:
        """Return the words of `values`, once it is certain that all of them can be stored."""
        given = REAL if arguments.value_type(values.dtype) == REAL else INT
        dtype = given if self._dtype is None else self._dtype
        if dtype == INT:
            if given == REAL:
                raise TypeError(
                    f"this table holds integers (got {values.dtype} values); "
                    "create it with dtype=float to store floats"
                )
            _check_range("values", values, INT)
        value_words = words(values, dtype)
        if dtype == INT:
            ceiling = self._ceiling_after(len(values), _magnitude(values), replace=replace)
            if ceiling >= 2**63 and self._op == "sum" and not replace:
                self._check_sums(keys, value_words)
            self._ceiling = ceiling
        self._dtype, self._slots.fold = dtype, _stored_fold(self._op, dtype)
        return value_words

    def _ceiling_after(self, count: int, magnitude: int, *, replace: bool) -> int:
        if replace or self._op != "sum":
            return max(self._ceiling, magnitude)
        return self._ceiling + count * magnitude

    def _check_sums(self, keys: Words, values: Words) -> None:
        """Raise unless every final sum fits. Sums that wrap on the way there are still exact."""
        sums = Slots(Fold.of("sum", INT), self.seed)
        sums.insert(k.SUM_INT, keys, values)
        found = self._slots.locate(words(keys_of(sums.entries(), sums.seed), UINT))
        sums.absorb(sums.fold.widen(self._slots.at(found[found != k.ABSENT])), self.seed)
        sums.fold.answers(sums.entries())


def merge_runs(runs: Iterable[Run]) -> RobinHoodTable:
    """A new table of the entries of all the runs, with the values of equal keys combined.

    It takes the seed of the longest run; runs with another seed are rehashed and sorted first.
    Raises ValueError if the runs differ in `op` or types, and OverflowError if a sum does not fit.
    """
    runs = list(runs)
    schema = common_schema(runs)
    if schema is None:
        return _table_like(runs[0], typed=False) if runs else RobinHoodTable()
    seed = max(runs, key=len).seed
    rows = schema.merge([reordered(run._rows, run.seed, seed) for run in runs], seed)
    return _table_like(Run(rows, seed, schema), typed=True)


def _table_like(run: Run, *, typed: bool) -> RobinHoodTable:
    table = RobinHoodTable.__new__(RobinHoodTable)
    table.__setstate__((_FORMAT, run, typed, ALPHA))
    return table


def _stored_fold(op: str, dtype: DType) -> Fold:
    """A table's sums take one word, as it rules out overflow before it adds."""
    return Fold(k.SUM_WRAPPING, INT) if (op, dtype) == ("sum", INT) else Fold.of(op, dtype)


def _either(name: str, given: DTypeLike, *choices: DType) -> DType:
    dtype = np.dtype(given)
    if dtype not in choices:
        raise TypeError(f"{name} must be {' or '.join(map(str, choices))} (got {dtype})")
    return choices[choices.index(dtype)]


def _seed(seed: int) -> int:
    return arguments.whole("seed", seed, most=2**64 - 1)


def _magnitude(values: Array) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _check_range(name: str, integers: Array, dtype: DType) -> None:
    if not np.can_cast(integers.dtype, dtype):
        extreme = int(integers.max() if dtype == INT else integers.min())
        if extreme not in RANGES[dtype]:
            remedy = "key_dtype" if name == "keys" else "dtype"
            raise OverflowError(
                f"this table's {name} must fit in {dtype} (got {extreme}); choose another {remedy}"
            )
