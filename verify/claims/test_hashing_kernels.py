"""The kernels, uncompiled so that every index is checked, on every small table.

The proofs cover all hashes and values. These claims add exactly where each kernel stops.
"""

import operator
from collections.abc import Iterable, Iterator
from itertools import combinations, product
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
import pytest
from numba.extending import intrinsic

from impl.hashing import _kernels as k
from impl.hashing import reference
from impl.hashing._prefetch import _prefetch_row
from verify.claims._hashing import TOP
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("hashing.RobinHoodTable")

Model = reference.RobinHoodTable
HOMES, REACH = 4, 3
GRID = k.Grid(k.ZERO, np.uint64(100), np.uint64(2), REACH)
LAST = HOMES + REACH  # the row of the greatest hash


def home(code: int) -> int:
    return LAST if code == TOP else (code - 100) // 4


def words(numbers: Iterable[Any]) -> Any:
    return np.array(list(numbers), np.uint64)


def laid_out(model: Model) -> list[list[int]]:
    rows = [[TOP, 0] for _ in range(LAST + 1)]  # A deletion leaves a value behind.
    for slot, (code, value) in model.slots(home).items():
        rows[slot] = [0 if code == TOP else code, value]
    return rows


def assert_lays_out(slots: Any, model: Model) -> None:
    assert [[TOP, 0] if row[0] == TOP else row for row in slots.tolist()] == laid_out(model)


def subsets(codes: list[int]) -> Iterator[tuple[int, ...]]:
    return (chosen for size in range(len(codes) + 1) for chosen in combinations(codes, size))


def tables(codes: list[int]) -> list[list[reference.Entry]]:
    """The entries of each valid table of some of these hashes."""
    candidates = ([(code, code % 97) for code in chosen] for chosen in subsets(codes))
    return [entries for entries in candidates if Model(max, entries).max_displacement(home) < REACH]


def is_out_of_reach(model: Model, code: int) -> bool:
    return model.slots(home).keys() >= set(range(home(code), home(code) + REACH))


@as_source()
def test_an_entry_is_refused_only_if_it_is_new_and_has_no_room_or_no_gap_in_reach() -> None:
    codes = [100, 101, 104, 105, 115, TOP]
    for entries, code, room in product(tables(codes), codes, [0, 1]):
        model = Model(operator.add, entries)
        slots, is_new = words(laid_out(model)), model.get(code) is None
        added = k.put(slots, GRID, k.SUM_WRAPPING, np.uint64(code), (k.ONE,) * 4, room)
        if is_new and (not room or is_out_of_reach(model, code)):
            assert added == k.REFUSED
        else:
            assert added == is_new
            model.add(code, 1)
        assert_lays_out(slots, model)


@as_source()
def test_a_table_dumps_in_order_and_closes_up_after_any_deletion() -> None:
    for entries in tables([100, 101, 104, 113, 114, 115, TOP]):
        dumped = np.zeros((len(entries) + 1, 2), np.uint64)
        k.dump(words(laid_out(Model(max, entries))), dumped)
        assert list(map(tuple, dumped[:-1].tolist())) == entries
        for slot, (code, _) in Model(max, entries).slots(home).items():
            model = Model(max, [(other, TOP) for other, _ in entries])  # TOP is a value too.
            slots = words(laid_out(model))
            k.delete(slots, GRID, slot)
            model.delete(code)
            assert_lays_out(slots, model)


@pytest.mark.parametrize(
    ("codes", "buffer"),
    [([100, 101, 104, 105, 108], 2), ([104, 105, 106, 107], 2), ([100, 101, 104, TOP], 1)],
)
@as_source()
def test_a_merge_stops_just_at_a_full_queue_a_long_run_or_the_greatest_hash(
    codes: list[int], buffer: int
) -> None:
    for entries, run in product(tables(codes), subsets(codes)):
        model = Model(operator.add, entries)
        slots, before, taken, peak = words(laid_out(model)), model.slots(home), 0, 0
        for code in run:
            if code == TOP:
                break
            if model.get(code) is None:
                # Greater hashes wait if they were in the new entry's slot or before it.
                smaller = [entry for entry in model.entries if entry[0] < code]
                slot = max(Model(max, [*smaller, (code, 0)]).slots(home))
                peak = max(peak, sum(at <= slot and before[at][0] > code for at in before))
                if peak > buffer or is_out_of_reach(model, code):
                    break
            model.add(code, 1000 + code)
            taken += 1
        rows = words((code, (1000 + code) % 2**64) for code in run).reshape(-1, 2)
        queue = np.zeros((buffer + 1, 2), np.uint64)
        result = k.merge_in_place(slots, GRID, k.SUM_WRAPPING, rows, queue)
        assert result == (taken, len(model.entries) - len(entries), peak)
        assert_lays_out(slots, model)


@pytest.mark.parametrize("kind", [k.SUM_REAL, k.SUM_INT, k.COUNT, k.REPLACE])
@as_source()
def test_many_entries_go_in_until_the_room_is_used_up(kind: int) -> None:
    codes = words([100, 100, 104, 108, 100, 112, 104])
    keys = words(k.unmix(code, k.ZERO) for code in codes)
    each, buffered, absorbed = (np.full((LAST + 1, 3), k.EMPTY) for _ in range(3))
    assert k.insert_each(each, GRID, kind, keys, keys, 3) == (5, 3)
    assert k.insert_buffered(buffered, GRID, kind, keys, keys, 3, words([0, 0]), 0) == (5, 3)
    assert k.absorb(absorbed, GRID, kind, np.column_stack([codes] * 3), 3) == (5, 3)


@as_source()
def test_the_hash_is_that_of_murmurhash3_and_can_be_undone() -> None:
    assert reference.mix(1) == 0xB456BCFC34C2CB2C
    for key, salt in product([0, 1, 2**63 + 12345, TOP], [0, 2**40 + 3]):
        code = k.mix(np.uint64(key), np.uint64(salt))
        assert code == reference.mix(key ^ salt)
        assert k.unmix(code, np.uint64(salt)) == key


@pytest.mark.parametrize(
    ("ahead", "expected"),
    [
        (0, "put0 put2 put4 put6 put8"),
        (2, "0 2 4 5 put0 6 7 put2 put4 put6 8 put8"),
    ],
)
@as_source()
def test_each_home_is_prefetched_that_far_ahead_within_a_buffer(ahead: int, expected: str) -> None:
    grid, events = k.Grid(k.ZERO, k.ZERO, np.uint64(60), REACH), []
    keys = words(k.unmix(np.uint64(slot << 60), k.ZERO) for slot in range(0, 10, 2))

    def put(slots: Any, grid: k.Grid, kind: int, code: Any, *rest: Any) -> int:
        events.append(f"put{code >> 60}")
        return 1

    with patch.multiple(k, put=put, prefetch=lambda slots, at: events.append(str(at))):
        k.insert_buffered(words([]), grid, k.COUNT, keys, keys, 9, words([0] * 4), ahead)
    assert events == expected.split()


def test_a_compiled_prefetch_reaches_the_processor() -> None:
    prefetch_row = intrinsic(_prefetch_row)  # afresh, as kernels usually come from the cache
    signature = numba.void(numba.uint64[:, ::1], numba.intp)
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    function = numba.njit(signature, **options)(lambda slots, at: prefetch_row(slots, at))
    assert "call void @llvm.prefetch" in function.inspect_llvm(signature.args)
