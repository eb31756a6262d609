"""The reference gives the answers that were worked by hand."""

import math
import operator

import pytest

from impl.hashing import reference

algorithm = pytest.mark.algorithm


@algorithm("hashing.merge_runs")
def test_the_reference_merge_combines_equal_hashes_in_the_order_of_their_runs() -> None:
    runs = [[(1, "z"), (3, "y")], [(0, "x"), (3, "w")], [(3, "v")]]
    assert reference.merge(runs, operator.add) == [(0, "x"), (1, "z"), (3, "ywv")]


@algorithm("hashing.RobinHoodTable")
def test_the_reference_table_gives_a_contested_slot_to_the_smaller_hash() -> None:
    def tens(code: int) -> int:
        return code // 10

    table = reference.RobinHoodTable(operator.add)
    assert table.max_displacement(tens) == 0
    for code, value in (20, "a"), (12, "b"), (50, "c"), (11, "d"), (12, "e"), (13, "f"):
        table.add(code, value)
    table.delete(13)
    assert (table.get(12), table.get(13)) == ("be", None)
    assert table.slots(tens) == {1: (11, "d"), 2: (12, "be"), 3: (20, "a"), 5: (50, "c")}
    assert table.max_displacement(tens) == 1


@algorithm("hashing.group_by")
def test_the_reference_aggregates_each_group() -> None:
    keys, values = "aaabbccd", [1, 7, 4, 1, 3, 1, math.nan, 5]
    for op, answers in {
        "sum": "12 4 nan 5",
        "count": "3 2 2 1",
        "min": "1 1 nan 5",
        "max": "7 3 nan 5",
        "mean": "4 2 nan 5",
        "variance": "9 2 nan nan",
    }.items():
        groups = reference.group_by(keys, values, op)
        assert [f"{groups[key]:g}" for key in "abcd"] == answers.split()
    with pytest.raises(ValueError, match="shorter"):
        reference.group_by(keys, values[1:])


@algorithm("hashing.group_by")
def test_a_large_mean_costs_the_reference_variance_no_accuracy() -> None:
    assert reference.aggregate([2.0**52 + offset for offset in (1, 7, 4)], "variance") == 9
