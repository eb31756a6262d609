"""`group_by` on Dask arrays: each chunk becomes a sorted run, and the runs merge in a tree."""

import math
from typing import Any

import numpy as np

from impl._extras import is_dask_array, require
from impl.hashing import _arguments as arguments
from impl.hashing._arguments import Array, Words
from impl.hashing._blocks import merged
from impl.hashing._job import SEED, Job

# Runs that one task merges. More would hold more in memory at once; fewer, copy entries more often.
FAN_IN = 8


def group_chunks(keys: Any, values: Any, op: str) -> tuple[Array, Array]:
    """Aggregate on the current Dask scheduler. Only the finished groups come back from it."""
    dask = require("dask", extra="dask")
    keys = _as_dask("keys", keys)
    values = keys if values is None else _as_dask("values", values)
    job = Job.of(keys.dtype, values.dtype, op)
    keys, values = _aligned(keys, values)
    runs = [
        dask.delayed(_aggregate_chunk)(job, *chunks)
        for chunks in zip(keys.to_delayed(), values.to_delayed(), strict=True)
    ]
    while len(runs) > 1:
        runs = [
            dask.delayed(_merge)(job, *runs[start : start + FAN_IN])
            for start in range(0, len(runs), FAN_IN)
        ]
    groups, answers = dask.delayed(job.finish)(runs[0]).compute()
    return groups, answers


def _as_dask(name: str, data: Any) -> Any:
    if is_dask_array(data):
        arguments.check_flat(name, data.shape)
        return data
    array = require("dask.array", extra="dask")
    return array.from_array(arguments.column(name, data), chunks=-1, name=False)


def _aligned(keys: Any, values: Any) -> tuple[Any, Any]:
    """The arrays with their chunks in pairs."""
    if not (math.isnan(keys.size) or math.isnan(values.size)):
        arguments.check_lengths(keys.size, values.size)
        if not keys.size:  # Dask does not rechunk an empty array.
            return keys.blocks[0], values.blocks[0]
        finer = max(keys.chunks, values.chunks, key=lambda chunks: len(chunks[0]))
        return keys.rechunk(finer), values.rechunk(finer)
    if keys.numblocks != values.numblocks:
        raise ValueError(
            f"keys and values have {keys.npartitions} and {values.npartitions} chunks of unknown "
            "sizes; call compute_chunk_sizes() on them first"
        )
    return keys, values  # Each task checks that its own pair is of one length.


# The scheduler decides how many cores are in use, so tasks start no threads of their own.


def _aggregate_chunk(job: Job, keys: Array, values: Array) -> Words:
    keys, values = arguments.column("keys", keys), arguments.column("values", values)
    for name, chunk, declared in ("keys", keys, job.key_dtype), ("values", values, job.value_dtype):
        if len(chunk) and not np.can_cast(chunk.dtype, declared):
            raise TypeError(f"the Dask array of {name} says {declared}, but holds {chunk.dtype}")
    return np.concatenate(job.aggregate(keys, values, lambda rows: rows, threaded=False))


def _merge(job: Job, *runs: Words) -> Words:
    return merged(job.fold, runs, SEED, threaded=False)
