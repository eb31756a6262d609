"""group_by gives the same on Dask arrays, however they are chunked."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest

from impl.hashing import _dask, group_by
from verify.claims._hashing import calls_of, in_miniature, in_turn

pytestmark = pytest.mark.algorithm("hashing.group_by")

KEYS, VALUES = np.arange(40) % 17, np.arange(40) ** 2 - 99


@pytest.fixture
def da() -> Iterator[Any]:
    array = pytest.importorskip("dask.array", reason="needs the dask extra")
    with pytest.importorskip("dask").config.set(scheduler="sync"):
        yield array


def assert_same(actual: tuple[Any, Any], expected: tuple[Any, Any]) -> None:
    for column, wanted in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(column, wanted, strict=True)


@pytest.mark.parametrize(("key_chunks", "value_chunks"), [(4, 40), (40, 4), (4, None), (None, 4)])
def test_the_finer_chunks_are_aggregated_and_then_merged_eight_at_a_time(
    da: Any, key_chunks: int | None, value_chunks: int | None
) -> None:
    keys = da.from_array(KEYS, key_chunks) if key_chunks else KEYS
    values = da.from_array(VALUES, value_chunks) if value_chunks else VALUES.tolist()
    with calls_of(_dask, "merged") as merges:
        assert_same(group_by(keys, values), group_by(KEYS, VALUES))
    assert sorted(len(runs) for _, runs, _ in merges) == [2, 2, 8]


def test_tasks_start_no_threads(da: Any) -> None:
    with in_miniature(threads=2), in_turn() as shares:
        counted = group_by(da.from_array(KEYS, 20), op="count")
    assert set(shares) == {1}
    assert_same(counted, group_by(KEYS, op="count"))


def test_variances_pool_across_chunks(da: Any) -> None:
    keys, values = np.arange(600) % 3, 1e9 + np.arange(600) // 3
    groups, variances = group_by(da.from_array(keys, 250), values, "variance", sort=True)
    assert groups.tolist() == [0, 1, 2]
    # The variance of range(n) is n (n + 1) / 12; the error bound is 4 n^1.5 roundings.
    np.testing.assert_allclose(variances, 200 * 201 / 12, rtol=4 * 200**1.5 * 2**-53)


def test_only_the_final_sum_over_the_chunks_has_to_fit(da: Any) -> None:
    keys, values = da.zeros(4, dtype=int, chunks=2), np.array([2**62, 2**62, -(2**62), 5])
    assert group_by(keys, values)[1].tolist() == [2**62 + 5]
    with pytest.raises(OverflowError, match="does not fit in int64"):
        group_by(keys, abs(values))


def test_chunks_of_unknown_size_must_pair_up_and_may_be_empty(da: Any) -> None:
    keys, values, keep = da.from_array(KEYS, 20), da.from_array(VALUES, 20), VALUES > 500
    mask = da.from_array(keep, 20)
    kept = keys[mask]
    assert_same(group_by(kept, values[mask]), group_by(KEYS[keep], VALUES[keep]))
    with pytest.raises(ValueError, match="same length"):
        group_by(kept, values)
    for columns in (kept, VALUES), (KEYS, kept):
        with pytest.raises(ValueError, match="compute_chunk_sizes"):
            group_by(*columns)


def test_no_rows_in_any_number_of_chunks_give_no_groups(da: Any) -> None:
    nothing = da.from_array(KEYS[:0], ((0, 0),))
    for columns in (nothing, VALUES[:0]), (KEYS[:0], nothing):
        assert_same(group_by(*columns), (KEYS[:0], VALUES[:0]))


def test_bad_dask_arrays_are_named(da: Any) -> None:
    def mislabelled(chunk: Any) -> Any:
        return da.from_array(chunk).map_blocks(lambda chunk: chunk / 2, meta=KEYS[:0])

    for keys, values, error, message in [
        (da.from_array(KEYS, 30), KEYS[:4], ValueError, r"same length \(got 40 and 4\)"),
        (da.zeros((2, 2), dtype=int), KEYS[:4], ValueError, "keys must be a one-dimensional"),
        (mislabelled(KEYS), KEYS, TypeError, "keys says int64, but holds float64"),
        (KEYS, mislabelled(KEYS), TypeError, "values says int64, but holds float64"),
        (KEYS, da.from_array(np.ma.masked_less(VALUES, 0)), ValueError, "values has masked"),
    ]:
        with pytest.raises(error, match=message):
            group_by(keys, values)


def test_keys_of_the_wrong_type_are_refused_before_any_chunk_is_read(da: Any) -> None:
    with calls_of(_dask, "_aggregate_chunk") as tasks, pytest.raises(TypeError, match="integers"):
        group_by(da.zeros(4), op="count")
    assert not tasks
