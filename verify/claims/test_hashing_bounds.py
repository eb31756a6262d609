"""Each bound fails no more often than it promises, and one that is cut short is refuted.

The rates are far higher than anyone would choose, so that failures can be seen, and tables are as
full as they are allowed to get.
"""

from collections.abc import Callable
from unittest.mock import patch

import numpy as np
import pytest

import csm
from impl.hashing import StreamMerger, bounds, group_by
from verify.claims._depth import depth
from verify.claims._hashing import random_table

algorithm = pytest.mark.algorithm
Failure = Callable[[np.random.Generator], bool]


def assert_is_refuted(fails: Failure, alpha: float) -> None:
    with pytest.raises(csm.Refuted):
        csm.assert_rate(fails, at_most=alpha)


@algorithm("hashing.RobinHoodTable", "hashing.bounds")
@pytest.mark.parametrize("capacity", depth([1024], [1024, 4096, 65536]))
def test_a_full_table_has_too_long_a_run_at_most_alpha_of_the_time(capacity: int) -> None:
    entries = round(capacity * bounds.max_density(capacity, 0.5))

    def has_a_run_over(length: float) -> Failure:
        def fails(rng: np.random.Generator) -> bool:
            table = random_table(rng, entries, alpha=0.5)
            gaps = np.flatnonzero(table._slots.rows[:, 0] == 2**64 - 1)
            return bool(table.rehashes or np.diff(gaps, prepend=-1).max() - 1 > length)

        return fails

    csm.assert_rate(has_a_run_over(bounds.run_length(capacity)), at_most=0.5)
    # The union bound is loose: runs that long are seen once in 800 tables. Half as long, often.
    csm.assert_rate(has_a_run_over(bounds.run_length(capacity) / 2), at_least=0.02)
    assert_is_refuted(has_a_run_over(bounds.run_length(capacity) / 5), 0.5)


@algorithm("hashing.RobinHoodTable", "hashing.bounds")
def test_an_in_place_merge_overflows_at_most_alpha_of_the_time() -> None:
    def overflows(rng: np.random.Generator) -> bool:
        table = random_table(rng, 156, alpha=0.5, expected=208)
        return table.merge(random_table(rng, 52).dump(), alpha=0.5).overflowed

    csm.assert_rate(overflows, at_least=0.05, at_most=0.5)
    whole = bounds.merge_buffer
    with patch.object(bounds, "merge_buffer", lambda *arguments: whole(*arguments) // 2):
        assert_is_refuted(overflows, 0.5)


@algorithm("hashing.bounds")
def test_a_run_gets_ahead_of_another_as_kolmogorov_and_smirnov_say() -> None:
    def leads_by_more_than(buffer: float) -> Failure:
        def fails(rng: np.random.Generator) -> bool:
            small, large = (random_table(rng, count).dump().hashes for count in (200, 800))
            return bool(np.max(np.arange(1, 201) - large.searchsorted(small) / 4) > buffer)

        return fails

    buffer = bounds.merge_buffer(200, 800, 0.5)
    csm.assert_rate(leads_by_more_than(buffer), at_least=0.2, at_most=0.5)
    assert_is_refuted(leads_by_more_than(buffer / 2), 0.5)


@algorithm("hashing.bounds")
def test_a_stream_gets_ahead_of_uniform_as_massart_says() -> None:
    def leads_by_more_than(buffer: float) -> Failure:
        def fails(rng: np.random.Generator) -> bool:
            positions = random_table(rng, 100).dump().hashes / 2**64
            return bool(np.max(np.arange(1, 101) - 100 * positions) > buffer)

        return fails

    buffer = bounds.stream_buffer(100, 0.25)
    csm.assert_rate(leads_by_more_than(buffer), at_least=0.1, at_most=0.25)
    assert_is_refuted(leads_by_more_than(buffer * 2 / 3), 0.25)


@algorithm("hashing.StreamMerger", "hashing.bounds")
def test_merged_streams_overflow_at_most_alpha_of_the_time() -> None:
    def overflows(rng: np.random.Generator) -> bool:
        runs, merger = (
            [random_table(rng, 400).dump() for _ in "ab"],
            StreamMerger(2, 400, alpha=0.5),
        )
        for start in range(0, 400, 50):
            merger.push([run[start : start + 50] for run in runs])
        return merger.buffer.overflowed

    csm.assert_rate(overflows, at_most=0.5)
    whole = bounds.stream_buffer
    with patch.object(bounds, "stream_buffer", lambda *arguments: whole(*arguments) // 5):
        assert_is_refuted(overflows, 0.5)


@algorithm("hashing.group_by", "hashing.merge_runs", "hashing.bounds")
def test_a_block_outgrows_its_headroom_at_most_alpha_of_the_time() -> None:
    def has_a_block_over(headroom: float) -> Failure:
        def fails(rng: np.random.Generator) -> bool:
            blocks = random_table(rng, 800).dump().hashes >> 60
            return bool(group_by(blocks, op="count")[1].max() > 50 + headroom)

        return fails

    headroom = bounds.bin_headroom(800, 16, 0.5)
    csm.assert_rate(has_a_block_over(headroom), at_least=0.15, at_most=0.5)
    assert_is_refuted(has_a_block_over(headroom * 2 / 3), 0.5)
