"""The work that is done: sizes of tables and blocks, rehashes, threads and short cuts."""

from typing import Any
from unittest.mock import patch

import numpy as np
import pytest

from impl.hashing import (
    BufferUse,
    RobinHoodTable,
    StreamMerger,
    _blocks,
    _job,
    _slots,
    bounds,
    group_by,
    merge_runs,
)
from impl.hashing import _kernels as k
from impl.hashing._arguments import INT, REAL, UINT, words
from impl.hashing._blocks import Blocks
from impl.hashing._folds import Fold
from impl.hashing._slots import ALL_HASHES, Slots
from verify.claims._hashing import (
    MOST,
    calls_of,
    in_miniature,
    in_turn,
    keys_with,
    run_of,
    table_with,
)

pytestmark = pytest.mark.usefixtures("uncompiled")
algorithm = pytest.mark.algorithm
COUNT = Fold.of("count", INT)


def counted(codes: Any) -> Any:
    return np.array([(code, 1) for code in codes], np.uint64)


@algorithm("hashing.RobinHoodTable")
def test_a_table_has_the_fewest_slots_that_hold_what_is_expected() -> None:
    for expected, capacity in (0, 16), (14, 16), (15, 32), (56, 64), (577, 1024), (578, 2048):
        table = RobinHoodTable(expected=expected)
        assert (table.capacity, table.rehashes) == (capacity, 0)
        assert len(table._slots.rows) == capacity + int(bounds.run_length(capacity)) + 1


@algorithm("hashing.merge_runs", "hashing.group_by")
def test_a_table_of_few_hashes_has_at_most_a_home_for_each() -> None:
    for hashes, expected, load, homes, room in [
        (range(50, 53), 3, 0.5, 16, 16),
        (range(50, 90), 5, 0.5, 16, 8),
        (range(50, 90), 10, 0.5, 20, 10),
        (range(50, 90), 11, 0.5, 40, 40),
        (range(50, 90), 99, 0.5, 40, 40),
        (range(50, 114), 16, 1, 16, 16),
    ]:
        table = Slots(COUNT, 0, expected, hashes=hashes, load=load)
        assert (table.homes, table.room) == (homes, room)
        table.absorb(counted([hashes[0], hashes[-1]]), 0)
        assert table.displacements().tolist() == [0, 0]


@algorithm("hashing.RobinHoodTable")
def test_a_rehash_draws_its_seed_from_the_keys_and_is_counted_for_good() -> None:
    def crowded(first: int) -> RobinHoodTable:
        table = RobinHoodTable(seed=0)
        for rehashes in 1, 2:
            table._slots.grid = table._slots.grid._replace(reach=2)
            table.add_many(keys_with(range(first, first + 3), table.seed), [1] * 3)
            assert (table.rehashes, table.capacity, len(table)) == (rehashes, 16, 3 * rehashes)
        return table

    table = crowded(0)
    assert crowded(0).seed == table.seed != crowded(1).seed
    table.add_many(range(9), range(9))
    assert (table.rehashes, table.capacity) == (2, 32)


@algorithm("hashing.RobinHoodTable")
def test_a_table_keeps_its_storage_until_it_is_more_than_full() -> None:
    table = RobinHoodTable(dict.fromkeys(range(12), 1), seed=0)  # 16 slots take 14 entries.
    storage = table._slots.rows
    table.merge(run_of(dict.fromkeys(range(9, 14), 1)))
    assert table._slots.rows is storage
    table.add(14, 1)
    assert table.capacity == 32


@algorithm("hashing.merge_runs", "hashing.group_by")
def test_a_block_that_has_rehashed_grows_to_absorb_a_run_and_leaves_the_run_alone() -> None:
    table, run = Slots(COUNT, seed=1), counted(range(15))
    table.absorb(run[:3], seed=0)
    table.absorb(run[3:], seed=0)
    assert table.entries(seed=0).tolist() == run.tolist() == counted(range(15)).tolist()
    assert table.homes == 32


@algorithm("hashing.RobinHoodTable")
def test_each_insert_path_has_its_buffer_and_only_bulk_prefetches() -> None:
    table = RobinHoodTable(seed=0)
    with calls_of(k, "insert_buffered") as calls:
        table.add_many([], [])
        for method, buffer in ("single", None), ("buffered", None), ("bulk", None), ("bulk", 5):
            table.add_many([1], [1], method=method, buffer=buffer)
    assert [(len(buffer), ahead) for *_, buffer, ahead in calls] == [(16, 0), (1024, 32), (5, 32)]


@algorithm("hashing.group_by")
def test_a_table_that_fits_in_the_cache_is_not_prefetched() -> None:
    table = Slots(COUNT, 0)
    for cache, ahead in (table.rows.nbytes, 0), (table.rows.nbytes - 1, 32):
        with patch.object(_slots, "_NEAR_BYTES", cache):
            assert table.useful_prefetch == ahead


@algorithm("hashing.RobinHoodTable")
def test_a_plain_pair_is_stored_without_arrays() -> None:
    integers, floats = RobinHoodTable(dtype=int, seed=0), RobinHoodTable(dtype=float, seed=0)
    with calls_of(RobinHoodTable, "_store") as calls:
        integers.add(-1, 2**62)
        integers.add(-1, 2**62 - 1)
        integers[1] = -MOST
        floats[1] = 0.5
    assert not calls
    assert integers == {-1: MOST, 1: -MOST}
    assert floats == {1: 0.5}


@algorithm("hashing.RobinHoodTable")
def test_sums_are_worked_out_in_advance_only_if_their_magnitudes_could_overflow() -> None:
    with calls_of(RobinHoodTable, "_check_sums") as checks:
        table = RobinHoodTable({1: MOST, 2: -MOST}, seed=0)
        table.clear()
        for empty in table, table.copy(), RobinHoodTable():
            empty.add_many([1], [0])
            empty.add_many(range(7), [MOST // 7] * 7)  # Seven divides it.
        assert not checks
        table.add_many([1], [1])
        assert len(checks) == 1


@algorithm("hashing.RobinHoodTable")
def test_a_merge_buffer_doubles_until_it_suffices() -> None:
    table = table_with(dict.fromkeys(range(100, 112), 1), expected=28)._slots
    with calls_of(k, "merge_in_place") as passes:
        use = table.merge(counted(range(11)), planned=1)
    assert [len(queue) for *_, queue in passes] == [2, 4, 8]  # Each keeps one row to spare.
    assert (use, table.count) == (BufferUse(1, 7), 23)  # They take 1, 3 and 7 entries.


@algorithm("hashing.StreamMerger")
def test_each_stream_plans_for_a_lead_and_a_lag() -> None:
    drift = bounds.stream_buffer(10**4, 0.06 / 6)
    assert StreamMerger(3, 10**4, alpha=0.06).buffer == BufferUse(2 * drift, 0)


@algorithm("hashing.group_by")
def test_columns_reach_the_kernels_read_only_and_uncopied() -> None:
    keys = np.arange(40)
    view = words(keys, INT)
    assert np.shares_memory(view, keys)
    assert not view.flags.writeable
    for blocks in 1, 2, 8:
        scattered = Blocks(ALL_HASHES, blocks * _blocks.BLOCK_ROWS, 0).scatter(view[:2], view[2:4])
        assert not scattered.columns.flags.writeable
        assert sorted(scattered.columns.T.tolist()) == [[0, 2], [1, 3]]
        assert (scattered.edges[0], scattered.edges[blocks]) == (0, 2)


@algorithm("hashing.merge_runs", "hashing.group_by")
def test_hashes_are_cut_into_the_fewest_blocks_that_keep_them_small() -> None:
    size = _blocks.BLOCK_ROWS
    for rows, count in (0, 1), (size, 1), (size + 1, 2), (4 * size, 4), (size * 10**6, 1024):
        assert list(Blocks(ALL_HASHES, rows, 0).starts) == list(range(0, 2**64, 2**64 // count))
    assert list(Blocks(range(10, 18), 2 * size, 0).starts) == [10, 14]
    assert list(Blocks(range(10, 13), 9 * size, 0).starts) == [10, 11, 12]


@algorithm("hashing.merge_runs", "hashing.group_by")
def test_each_block_is_sized_by_the_groups_of_those_before_it() -> None:
    """Four blocks of 16 hashes have 2, 1, 5 and 4 groups, nearly all of 3 rows."""
    run = counted([0, 1, 16, *range(32, 37), *range(60, 64)])
    with (
        patch.object(_blocks, "BLOCK_ROWS", 10),
        patch.object(bounds, "bin_headroom", lambda *arguments: 1),
        calls_of(_blocks, "Slots") as tables,
        calls_of(Slots, "entries") as dumps,
    ):
        merged = _blocks.merged(COUNT, [run, run, run[:-1]], 0, threaded=False)
    assert merged[:, 1].tolist() == [3] * 11 + [2]
    # All of the first block's rows; then the most groups so far, and the headroom.
    assert [expected for _, _, expected in tables] == [6, 3, 3, 6]
    assert [table.hashes for table, _ in dumps] == [range(at, at + 16) for at in (0, 16, 32, 48)]


@algorithm("hashing.group_by")
def test_a_threads_table_grows_fourfold_until_it_fills_the_cache() -> None:
    keys = words(np.arange(40), UINT)
    for op, cache, groups in ("max", 16, 8), ("max", 17, 32), ("variance", 40, 8):
        with patch.multiple(_job, FIRST_GROUPS=8, LOCAL_WORDS=cache):
            run, done = _job.Job.of(UINT, REAL, op)._aggregate_in_cache(keys, keys)
        assert len(run) == done == groups


@algorithm("hashing.group_by")
def test_a_threads_table_gives_up_on_keys_that_crowd_it() -> None:
    keys = words(np.array(keys_with(range(120), 0)), INT)
    _, done = _job.Job.of(INT, INT, "count")._aggregate_in_cache(keys, keys)
    assert done == int(bounds.run_length(256))


@algorithm("hashing.group_by", "hashing.merge_runs")
def test_threads_are_started_only_for_enough_work() -> None:
    for keys, scans, blocks, merges in (
        ([1] * 3, 1, 1, 1),
        ([1] * 24, 3, 1, 1),
        (range(16), 3, 4, 2),
    ):
        with in_miniature(3), in_turn() as shares, calls_of(_blocks, "Slots") as tables:
            group_by(keys, op="count")
        assert (shares, len(tables)) == ([scans, merges], blocks)
    with in_miniature(3), in_turn() as shares:
        Blocks(ALL_HASHES, 99, 0).merge(COUNT, [counted(range(4))], [], len)
        merge_runs([run_of({1: 1})])
    assert shares == [1, 1]
