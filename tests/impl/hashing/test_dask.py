import numpy as np
import pytest

from impl.hashing import group_by

da = pytest.importorskip("dask.array", reason="needs the dask extra")
distributed = pytest.importorskip("distributed", reason="needs the dask extra")

rng = np.random.default_rng(0)
KEYS = rng.integers(-(2**63), 2**63, 3000)[rng.integers(3000, size=20_000)]
VALUES = rng.integers(-1000, 1000, len(KEYS))


def assert_same(actual, expected):
    for column, wanted in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(column, wanted, strict=True)


@pytest.mark.parametrize("op", ["sum", "count", "min", "max", "mean"])
def test_a_cluster_gives_what_one_machine_does(dask_client, op):
    keys, values = da.from_array(KEYS, chunks=1000), da.from_array(VALUES, chunks=7001)
    assert_same(group_by(keys, values, op), group_by(KEYS, VALUES, op))


def test_chunks_and_merges_run_on_the_workers(dask_client):
    with distributed.get_task_stream(dask_client) as stream:
        group_by(da.from_array(KEYS, chunks=1000), op="count")
    names = [str(task["key"]) for task in stream.data]
    assert sum("aggregate_chunk" in name for name in names) == 20
    assert sum("_merge" in name for name in names) == 3 + 1
    assert len({task["worker"] for task in stream.data}) == 2


def test_an_overflow_on_a_worker_reaches_the_caller(dask_client):
    with pytest.raises(OverflowError, match="does not fit in int64"):
        group_by(da.zeros(4, dtype=int, chunks=2), np.full(4, 2**62))
