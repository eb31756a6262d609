"""Worked cases that take every path through tables, merges and groups, with indices checked."""

import math
import pickle
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pytest

from impl.hashing import (
    BufferUse,
    RobinHoodTable,
    StreamMerger,
    _table,
    group_by,
    merge_runs,
    reference,
)
from verify.claims._hashing import (
    LEAST,
    MOST,
    TOP,
    assert_holds,
    combined,
    hash_of,
    in_miniature,
    in_turn,
    keys_with,
    pairs,
    run_of,
    table_with,
)

algorithm = pytest.mark.algorithm
NAN, INF = math.nan, math.inf


@pytest.fixture(autouse=True)
def on_one_thread(uncompiled: None) -> Iterator[None]:
    with in_turn():
        yield


@algorithm("hashing.group_by")
@pytest.mark.parametrize(
    ("ops", "dtype", "groups"),
    [
        ("sum count min max", "i8", [[3, -5, 0, 4], [MOST, MOST, LEAST, -1], [-1, 1, -9, 2]]),
        ("sum min max", "u8", [[3, 5, 0, 4], [1, 2**63, 0, 7]]),
        ("sum min max mean", "f8", [[3.0, -5.0, 0.5, 4.0], [1.0, NAN, 0.0, 2.0]]),
        ("min max", "f8", [[0.0, -0.0, -0.0, -0.0], [NAN, 1.0, -INF, INF]]),
        # Every mean along the way is a short binary fraction, so nothing is rounded.
        ("variance", "f8", [[1.0, 7.0, 16.0, 20.0], [9.0, 3.0, -6.0, 2.0], [1.0, 1.0, 1.0, INF]]),
    ],
)
def test_groups_that_collide_are_aggregated_row_by_row_and_share_by_share(
    ops: str, dtype: str, groups: list[list[Any]]
) -> None:
    keys = keys_with([2, 1, TOP][: len(groups)], 0) * 4
    values = [value for row in zip(*groups, strict=True) for value in row]
    for op in ops.split():
        expected = {
            key: str(answer) for key, answer in reference.group_by(keys, values, op).items()
        }
        for threads in 1, 2:
            with in_miniature(threads):
                found, answers = group_by(keys, np.array(values, dtype), op)
            assert dict(zip(found.tolist(), map(str, answers.tolist()), strict=True)) == expected


@algorithm("hashing.group_by")
def test_rows_that_a_threads_table_has_no_room_for_are_partitioned() -> None:
    keys = [*range(20), *range(18, -1, -1), *keys_with([TOP, 0], 0)]
    values = [float(row * row) for row in range(len(keys))]
    with in_miniature(threads=2):
        found, answers = group_by(keys, values, "variance")
    expected = reference.group_by(keys, values, "variance")  # of one or two integers, so exact
    assert found.tolist() == sorted(expected, key=lambda key: hash_of(key, 0))
    np.testing.assert_equal(answers.tolist(), [expected[key] for key in found.tolist()])


@algorithm("hashing.group_by")
def test_the_only_row_that_is_left_over_counts_even_in_the_last_block() -> None:
    keys = [*range(8), *keys_with([TOP - 1], 0), *[0] * 9]  # A thread's table takes 8 groups.
    with in_miniature(threads=2):
        assert group_by(keys, keys, "variance", sort=True)[0].tolist() == sorted(set(keys))


@algorithm("hashing.group_by")
def test_a_sum_that_does_not_fit_is_stated_in_full() -> None:
    for values in [MOST, 1], [LEAST, -1], [TOP, 1], [TOP] * 3:
        with pytest.raises(OverflowError, match=f"sum, {sum(values)}, does not fit"):
            group_by(keys_with([0] + [1] * len(values), 0), [0, *values])


@algorithm("hashing.group_by")
def test_strided_read_only_and_unaligned_arrays_are_read_and_left_alone() -> None:
    records = np.zeros(6, [("flag", "i1"), ("key", ">i2"), ("value", "f8")])
    records["key"], records["value"] = [1, 2, 1, 2, 1, 3], range(6)
    keys = records["key"].astype(np.int64)
    records.flags.writeable = False
    for column in keys, records["key"]:
        groups, sums = group_by(column, records["value"], sort=True)
        assert (groups.tolist(), sums.tolist()) == ([1, 2, 3], [6, 4, 5])
    assert keys.flags.writeable


@algorithm("hashing.group_by")
def test_values_of_any_type_can_be_counted() -> None:
    for values in None, np.array(["a", "b"], np.dtypes.StringDType()), np.array([None, 1]):
        assert np.array_equal(group_by([7, 7], values, "count"), [[7], [2]])
    assert [column.dtype for column in group_by([], [])] == [np.int64, np.int64]


@algorithm("hashing.RobinHoodTable")
@pytest.mark.parametrize(("op", "dtype"), [("sum", int), ("sum", float), ("min", int)])
def test_every_way_to_add_gives_the_same_table_as_it_grows(op: str, dtype: Any) -> None:
    keys, values = [0, 0, *range(-8, 8), -8, 7], [dtype(row % 7 - 3) for row in range(20)]
    expected = combined(zip(keys, values, strict=True), op)
    for method, buffer in ("single", None), ("buffered", 1), ("bulk", 6):
        table = RobinHoodTable(op=op, seed=TOP)
        table.add_many(keys, values, method=method, buffer=buffer)
        assert_holds(table, expected)
    table.clear()
    for key, value in zip(keys, values, strict=True):
        table.add(key, value)
    assert_holds(table, expected)
    for value in dtype(-9), dtype(9), np.int8(5):
        table[-8] = expected[-8] = value
        assert table[-8] == value
    del table[0], expected[0]
    assert_holds(table, expected)


@algorithm("hashing.RobinHoodTable")
def test_iteration_and_popitem_reach_every_slot_whatever_size_the_table_had() -> None:
    table = table_with({0: 1, 2**63: 2, TOP: 3})
    items = pairs(table.dump())
    for stride in 1, 3, 6, 57:  # The table has 57 rows.
        with patch.object(_table, "_STRIDE", stride):
            assert list(table.items()) == items
    table = RobinHoodTable(seed=0, expected=150)
    for key, value in reversed(items):
        table[key] = value
        assert table.popitem() == (key, value)
    for size in 0, 20:
        table = RobinHoodTable(seed=0, expected=150)
        for key in keys_with([TOP, 3 << 62], 0):  # This leaves the search in mid-table.
            table[key] = 1
            table.popitem()
        table.clear()
        expected = dict(items) | dict.fromkeys(range(size), 1)
        table.update(expected)
        assert dict(table.popitem() for _ in expected) == expected


@algorithm("hashing.RobinHoodTable")
def test_a_table_shows_its_first_ten_entries() -> None:
    keys = keys_with(range(11), 0)
    shown = ", ".join(f"{key}: 1" for key in keys[:10])
    for count, more in (10, ""), (11, ", ..."):
        table = RobinHoodTable(dict.fromkeys(keys[:count], 1), seed=0)
        assert repr(table) == f"RobinHoodTable({{{shown}{more}}})"


@algorithm("hashing.RobinHoodTable")
def test_a_default_seed_is_any_word() -> None:
    with patch("secrets.randbits", lambda bits: 2**bits - 1):
        assert RobinHoodTable().seed == TOP


@algorithm("hashing.RobinHoodTable", "hashing.merge_runs")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sum_is_guarded_however_the_table_came_by_its_values(sign: int) -> None:
    value = sign * (2**62 + 1)
    tables = [RobinHoodTable(dtype=int, seed=0) for _ in range(4)]
    tables[0][1] = value
    tables[1].add(1, value)
    tables[2].add_many([1, 1], [value - sign * 2**61, sign * 2**61])
    tables[3].merge(run_of({1: value}))
    for table in *tables, tables[0].copy(), merge_runs([run_of({1: value})]):
        table[2] = 0
        with pytest.raises(OverflowError, match=f"sum, {2 * value}, "):
            table.add(1, value)
        with pytest.raises(OverflowError):
            table.merge(run_of({1: value}))
        table[1] = value  # An assignment adds nothing.
        table.add_many([1, 3], [-value, value])
        assert table == {1: 0, 2: 0, 3: value}


@algorithm("hashing.RobinHoodTable")
def test_only_sums_of_integers_can_overflow() -> None:
    for op, value, result in ("max", LEAST, LEAST), ("min", MOST, MOST), ("sum", 2.0**63, 2.0**64):
        table = RobinHoodTable({1: value}, op=op, seed=0)
        table.add(1, value)
        assert table == {1: result}


@algorithm("hashing.merge_runs", "hashing.Run")
def test_merged_runs_take_the_seed_of_the_longest_and_keep_their_types() -> None:
    long = table_with({5: -1, 6: 2, 2**63: 3, TOP: 4}, seed=1).dump()
    runs = [run_of({}), run_of(dict(pairs(long[::2]))), long, long[3:]]
    with in_miniature(threads=2):
        table = merge_runs(iter(runs))
    assert_holds(table, combined([pair for run in runs for pair in pairs(run)], "sum"))
    assert table.seed == 1
    with pytest.raises(TypeError, match="holds integers"):
        table.add(1, 0.5)


@algorithm("hashing.merge_runs")
def test_empty_runs_merge_into_a_table_like_the_first_that_takes_any_values() -> None:
    assert merge_runs([]) == {}
    table = merge_runs([run_of({}, seed=5, op="max"), run_of({})])
    table.add_many([1, 1], [0.5, 0.25])
    assert (dict(table), table.seed) == ({1: 0.5}, 5)


@algorithm("hashing.RobinHoodTable")
def test_an_in_place_merge_grows_the_table_only_for_new_keys() -> None:
    table = RobinHoodTable(dict.fromkeys(range(12), 1), seed=0)  # 16 slots take 14 entries.
    assert table.merge(run_of({})) == BufferUse(0, 0)
    for keys, capacity in (range(9, 14), 16), (range(12, 15), 32):
        run = run_of(dict.fromkeys(keys, 1), seed=1)
        expected = combined([*table.items(), *pairs(run)], "sum")
        table.merge(run)
        assert_holds(table, expected)
        assert table.capacity == capacity


@algorithm("hashing.RobinHoodTable")
def test_an_in_place_merge_into_gaps_needs_no_buffer_and_takes_the_greatest_hash() -> None:
    table, run = table_with({0: 1}), table_with({2**63: 2, TOP: 3}).dump()
    assert table.merge(run) == BufferUse(planned=2, peak=0)
    assert list(table.values()) == [1, 2, 3]


@algorithm("hashing.StreamMerger")
def test_one_merger_can_feed_another() -> None:
    run, first, second = run_of({1: -1, 2: 5}), StreamMerger(2, 2), StreamMerger(2, 2)
    second.push([first.push([run, run]), run[:0]])
    assert dict(pairs(second.push([None, run]))) == {1: -3, 2: 15}


@algorithm("hashing.StreamMerger")
@pytest.mark.parametrize(("length", "overflowed"), [(0, True), (2, True), (3, False)])
def test_a_stream_waits_for_the_slowest(length: int, overflowed: bool) -> None:
    run = table_with({0: 1, 1: 2, 2: 3, TOP: 4}, seed=5).dump()
    merger = StreamMerger(2, length)
    assert (len(merger.push([run[:0], run[:0]])), merger.buffer.peak) == (0, 0)
    storage = merger._buffers[0].rows
    for pieces, values in [
        ([run[:1], run[:0]], []),
        ([run[1:3], run[:0]], []),
        ([run[3:], run[:1]], [2]),
        ([None, run[2:3]], [2, 6]),
    ]:
        merged = merger.push(pieces)  # type: ignore[arg-type]
        assert (merged.values.tolist(), merged.seed) == (values, 5)
    assert pairs(merger.finish()) == pairs(run[3:])
    assert merger.buffer == BufferUse(length, 3)
    assert merger.buffer.overflowed == overflowed == (merger._buffers[0].rows is not storage)


@algorithm("hashing.StreamMerger")
def test_a_pickled_merger_holds_nothing_of_the_memory_that_it_reused() -> None:
    np.frombuffer(b"private!" * 8, np.uint64).copy()  # NumPy hands this block out again.
    assert b"private!" not in pickle.dumps(StreamMerger(1, 4))
