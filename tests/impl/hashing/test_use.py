import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import binom

import csm
from impl.hashing import RobinHoodTable, StreamMerger, _blocks, _slots, bounds, group_by, merge_runs


@pytest.mark.parametrize("groups", [1, 1000, 400_000])
def test_a_million_rows_agree_with_numpy(groups):
    rng = np.random.default_rng(groups)
    keys = rng.integers(0, 2**64, groups, np.uint64)[rng.integers(groups, size=10**6)]
    values = rng.integers(-1000, 1000, len(keys))
    order = np.argsort(keys)
    distinct, starts = np.unique(keys[order], return_index=True)
    for op, ufunc in ("sum", np.add), ("min", np.minimum), ("max", np.maximum):
        for column in values, values.astype(float):
            found, answers = group_by(keys, column, op, sort=True)
            assert np.array_equal(found, distinct)
            assert np.array_equal(answers, ufunc.reduceat(column[order], starts))


def test_calls_on_the_same_keys_line_up_whatever_the_op_and_the_order_of_rows():
    keys = np.arange(300_000) * 7919
    in_order = group_by(keys, op="count")[0]
    assert np.array_equal(group_by(keys[::-1], keys, "variance")[0], in_order)
    assert np.array_equal(group_by(in_order, keys, "max")[0], in_order)


@pytest.mark.parametrize("pattern", ["sequential", "strided", "hash order", "reverse hash order"])
def test_patterned_keys_cost_a_linear_number_of_moves(pattern, monkeypatch):
    """Each move takes a bounded probe, so only repeated rebuilding could be quadratic."""
    count = 400_000
    dumped = group_by(np.arange(count), op="count")[0]
    keys = {
        "sequential": np.arange(count),
        "strided": np.arange(count) << 32,
        "hash order": dumped,
        "reverse hash order": dumped[::-1],
    }[pattern]
    moved, absorb = [], _slots.Slots.absorb

    def counting(self, rows, seed):
        moved.append(len(rows))
        absorb(self, rows, seed)

    monkeypatch.setattr(_slots.Slots, "absorb", counting)
    table = RobinHoodTable(seed=0)
    table.add_many(keys, np.ones(count))
    assert len(table) == len(group_by(keys, keys)[0]) == count
    assert table.max_displacement() < 30
    assert sum(moved) < 4 * count


def test_blocks_sized_by_the_headroom_never_grow(monkeypatch):
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(3):
        table = RobinHoodTable(seed=0)
        table.add_many(rng.integers(50_000, size=40_000), np.ones(40_000))
        runs.append(table.dump())
    monkeypatch.setattr(_blocks, "BLOCK_ROWS", 2000)
    monkeypatch.setattr(_slots.Slots, "_make_way", lambda self: pytest.fail("a block grew"))
    assert merge_runs(runs).dump().values.sum() == 120_000


def test_threads_can_share_a_table():
    table = RobinHoodTable()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: table.add_many(np.arange(50_000), np.ones(50_000)), range(8)))
    assert table.dump().values.tolist() == [8] * 50_000


@pytest.mark.parametrize("alpha", [0.99, 0.5, 1e-3, 1e-10, 1e-30])
def test_the_permitted_density_covers_runs_of_whole_slots(alpha):
    """The formula's window is s slots wide, but a run longer than s takes ⌊s⌋ + 1.

    Such a run also starts the table or follows a slot that is no entry's home, which more than
    makes up for it.
    """
    for n in [*range(16, 600), *np.geomspace(600, 1e12, 100).astype(int).tolist()]:
        entries, run = round(n * bounds.max_density(n, alpha)), int(bounds.run_length(n)) + 1
        first = binom.sf(run - 1, entries, min(1, run / n))
        later = math.exp(-entries / n) * binom.sf(run - 1, entries, min(1, run / (n - 1)))
        assert first + (n - 1) * later <= alpha, n


def table_of(rng, entries, **options):
    table = RobinHoodTable(seed=0, expected=entries, **options)
    table.add_many(rng.integers(2**63, size=entries), np.ones(entries))
    return table


def test_full_tables_do_rehash_by_bad_luck_alone():
    def rehashes(rng):
        return table_of(rng, 801, alpha=0.5).rehashes > 0

    csm.assert_rate(rehashes, at_least=2e-5, at_most=0.5, seed=0, max_samples=200_000)


def stream_buffer_use(rng, alpha):
    runs, merger = [table_of(rng, 400).dump() for _ in "ab"], StreamMerger(2, 400, alpha=alpha)
    for start in range(0, 400, 50):
        merger.push([run[start : start + 50] for run in runs])
    return merger.buffer


def test_stream_buffers_do_overflow_by_bad_luck_alone():
    csm.assert_rate(lambda rng: stream_buffer_use(rng, 0.5).overflowed, at_least=2e-4, seed=0)


def test_the_bound_for_one_stream_is_too_short_for_a_merge_of_two():
    """Which is why a StreamMerger plans for a lead and a lag."""

    def overflows(rng):
        return stream_buffer_use(rng, 0.05).peak > bounds.stream_buffer(400, 0.05)

    with pytest.raises(csm.Refuted):
        csm.assert_rate(overflows, at_most=0.05, seed=0)


def test_the_example_runs(run_example):
    assert "all three merges agree" in run_example("hashing_shards.py")
