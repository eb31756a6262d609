"""A sorted run: the entries of a table, in order of hash, without the gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from impl.hashing._arguments import Array, DType, Words
from impl.hashing._blocks import merged
from impl.hashing._folds import Fold
from impl.hashing._slots import keys_of

_FORMAT = 1  # of pickles; it fixes the hash function too


@dataclass(frozen=True)
class Schema:
    """What the words of a table or run mean."""

    op: str
    key_dtype: DType
    dtype: DType

    def __str__(self) -> str:
        return f"op={self.op!r}, key_dtype={self.key_dtype}, dtype={self.dtype}"

    def merge(self, runs: Sequence[Words], seed: int) -> Words:
        """One run of (hash, value) rows from many. Raises OverflowError if a sum does not fit."""
        fold = Fold.of(self.op, self.dtype)
        rows = merged(fold, [fold.widen(run) for run in runs], seed)
        fold.answers(rows)  # for its check of the sums
        return np.ascontiguousarray(rows[:, :2])


class Run:
    """Distinct keys and their values in increasing order of hash, from `RobinHoodTable.dump`.

    A run is immutable and pickles. A slice of a run is a run.
    """

    def __init__(self, rows: Words, seed: int, schema: Schema, /) -> None:
        self._rows, self._seed, self._schema = rows, seed, schema

    @property
    def keys(self) -> Array:
        return keys_of(self._rows, self._seed).view(self._schema.key_dtype)

    @property
    def values(self) -> Array:
        return self._rows[:, 1].view(self._schema.dtype).copy()

    @property
    def hashes(self) -> Words:
        return self._rows[:, 0].copy()

    @property
    def seed(self) -> int:
        return self._seed

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, part: slice) -> "Run":
        if not isinstance(part, slice):
            raise TypeError(f"a run takes only slices (got {part!r}); use .keys and .values")
        if part.indices(len(self))[2] < 0:
            raise ValueError(f"a run must stay in order (got the step {part.step})")
        return Run(np.ascontiguousarray(self._rows[part]), self._seed, self._schema)

    def __repr__(self) -> str:
        return f"<Run of {len(self)} entries, {self._schema}, seed={self._seed}>"

    def __getstate__(self) -> tuple[Any, ...]:
        schema = self._schema
        return _FORMAT, self._rows, self._seed, schema.op, schema.key_dtype.name, schema.dtype.name

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _FORMAT:
            raise ValueError(f"this run has format {state[0]}, not {_FORMAT}; upgrade trivet")
        _, rows, self._seed, op, key_dtype, dtype = state
        self._rows = np.require(rows, np.uint64, ["C", "A", "W"])
        self._schema = Schema(op, np.dtype(key_dtype), np.dtype(dtype))


def common_schema(runs: Sequence[Run], schema: Schema | None = None) -> Schema | None:
    """The schema of all the runs that have entries, if any has. It must be `schema`, if given."""
    for run in runs:
        if not isinstance(run, Run):
            raise TypeError(f"expected a Run (got {type(run).__name__}); call dump() on a table")
        if len(run):
            schema = schema or run._schema
            if run._schema != schema:
                raise ValueError(f"cannot merge a run of {run._schema} with one of {schema}")
    return schema
