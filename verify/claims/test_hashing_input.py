"""Misuse gets an error that names its cause, and leaves tables and mergers as they were."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import pytest

from impl.hashing import RobinHoodTable, StreamMerger, _kernels, bounds, group_by, merge_runs
from verify.claims._hashing import TOP, assert_holds, pairs, run_of

Call = Callable[..., Any]
Error = type[Exception]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: group_by([1.0], [1]), TypeError, r"keys must be integers \(got dtype float64"),
        (lambda: group_by(["a"], [1]), TypeError, "keys must be integers"),
        (lambda: group_by(np.array([1, None]), [1, 1]), TypeError, "keys must be integers"),
        (lambda: group_by([1], [1j]), TypeError, "values must be integers or floats"),
        (lambda: group_by([1], np.array(["a"], "S1")), TypeError, "values must be integers or"),
        (lambda: group_by([1, 2], [1]), ValueError, r"same length \(got 2 and 1"),
        (lambda: group_by([1], [1, 2], "count"), ValueError, "same length"),
        (lambda: group_by([[1]], [1]), ValueError, r"keys must be a one-dim.*\(1, 1\)"),
        (lambda: group_by([1], 1), ValueError, "values must be a one-dimensional"),
        (lambda: group_by([1]), TypeError, "op='sum' needs values"),
        (lambda: group_by([1], [1], "median"), ValueError, "op must be one of.*'median'"),
        (lambda: group_by([1, 1], [-1, 2**63]), OverflowError, "values must fit in int64 or"),
        (lambda: group_by([1], np.ma.array([1], mask=[True])), ValueError, "masked"),
        (lambda: RobinHoodTable(op="mean"), ValueError, "op must be one of"),
        (lambda: RobinHoodTable(key_dtype="i4"), TypeError, "must be int64 or uint64"),
        (lambda: RobinHoodTable(dtype="f4"), TypeError, "must be int64 or float64"),
        (lambda: RobinHoodTable(seed=-1), ValueError, "seed must be from 0"),
        (lambda: RobinHoodTable(seed=2**64), ValueError, f"seed must be from 0 to {TOP} "),
        (lambda: RobinHoodTable(expected=2**40 + 1), ValueError, f"from 0 to {2**40} "),
        (lambda: RobinHoodTable(alpha=1), ValueError, "alpha must be strictly between"),
        (lambda: RobinHoodTable().popitem(), KeyError, "empty"),
        (lambda: run_of({1: 1})[::-1], ValueError, "must stay in order"),
        (lambda: run_of({1: 1})[0], TypeError, "only slices"),  # type: ignore[index]
        (lambda: merge_runs([run_of({1: 1}), run_of({1: 1.0})]), ValueError, "dtype=float64"),
        (lambda: StreamMerger(0, 1), ValueError, f"streams must be from 1 to {2**20} "),
        (lambda: StreamMerger(1, 1, alpha=1), ValueError, "alpha"),
        (lambda: bounds.run_length(0), ValueError, "capacity must be from 1"),
        (lambda: bounds.max_density(0, 0.5), ValueError, "capacity must be from 1"),
        (lambda: bounds.max_density(9, 0), ValueError, "alpha"),
        (lambda: bounds.merge_buffer(1, -1, 0.5), ValueError, "large must be from 0"),
        (lambda: bounds.stream_buffer(-1, 0.5), ValueError, "length must be from 0"),
        (lambda: bounds.bin_headroom(1, 1, 1), ValueError, "alpha"),
        (lambda: bounds.merge_buffer(-1, 1, 0.5), ValueError, "small must be from 0"),
        (lambda: bounds.stream_buffer(1, float("nan")), ValueError, "alpha"),
        (lambda: bounds.bin_headroom(1, 0, 0.5), ValueError, "bins must be from 1"),
    ],
)
def test_bad_arguments_are_named(call: Call, error: Error, message: str) -> None:
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda t: t.add(1, 0.5), TypeError, "dtype=float"),
        (lambda t: t.add(1.5, 1), TypeError, "keys must be integers"),
        (lambda t: t.add(1, "1"), TypeError, "values must be integers or floats"),
        (lambda t: t.add(1, [1]), TypeError, "one key and one number"),
        (lambda t: t.add([1], 1), TypeError, "one key and one number"),
        (lambda t: t.add(3, 2**63), OverflowError, "values must fit in int64.*another dtype"),
        (lambda t: t.add_many([3, 2**63], [1, 1]), OverflowError, "another key_dtype"),
        (lambda t: t.add_many([3, 4], [1, 2**63]), OverflowError, "values must fit in int64"),
        (lambda t: t.add_many([3, 1], [1, 2**63 - 1]), OverflowError, "does not fit"),
        (lambda t: t.add_many([3, 4], [1]), ValueError, "same length"),
        (lambda t: t.add_many([3], [1], method="fast"), ValueError, "method must be one of"),
        (
            lambda t: t.add_many([3], [1], buffer=0),
            ValueError,
            f"buffer must be from 1 to {2**24} ",
        ),
        (lambda t: t.add_many([3], [1], buffer=2.0), TypeError, "buffer must be an integer"),
        (lambda t: t.add_many([3], [1], method="single", buffer=4), ValueError, "no buffer"),
        (lambda t: t.merge(t), TypeError, r"call dump\(\)"),
        (lambda t: t.merge(run_of({3: 1}, op="min")), ValueError, "op='min'"),
        (lambda t: t.merge(run_of({3: 1.0})), ValueError, "dtype=float64"),
        (lambda t: t.merge(run_of({3: 1}), alpha="1"), TypeError, "alpha must be a number"),
        (lambda t: t.__setstate__((2,)), ValueError, "format 2"),
        (lambda t: t.dump().__setstate__((2,)), ValueError, "format 2"),
        (lambda t: t["1"], KeyError, "'1'"),
        (lambda t: t[1.5], KeyError, "1.5"),
        (lambda t: t.__delitem__(3), KeyError, "3"),
    ],
)
def test_a_refused_call_leaves_the_table_as_it_was(call: Call, error: Error, message: str) -> None:
    table = RobinHoodTable({1: 2}, seed=0)
    with pytest.raises(error, match=message):
        call(table)
    assert table == {1: 2}


def test_the_first_values_stored_decide_the_type() -> None:
    table = RobinHoodTable().copy()
    table.add_many([], [])
    table.merge(run_of({}))
    table.merge(run_of({1: 0.5}))
    table.add(1, 1)
    assert repr(table) == "RobinHoodTable({1: 1.5})"
    assert table[1.0] == 1.5  # type: ignore[index]
    with pytest.raises(TypeError, match="holds integers"):
        RobinHoodTable(dtype=int).copy().add(1, 0.5)


def test_changing_the_keys_stops_an_iteration_and_changing_values_does_not() -> None:
    table = RobinHoodTable(dict.fromkeys(range(14), 0))  # full, so one more key would grow it
    for key in table:
        table[key] = key
    assert table == {key: key for key in range(14)}
    assert repr(table).endswith(", ...})")
    for change in table.popitem, table.clear:
        keys = iter(table)
        next(keys)
        change()
        with pytest.raises(RuntimeError, match="changed size"):
            next(keys)


def test_a_refused_piece_leaves_the_merger_as_it_was() -> None:
    run = run_of(dict.fromkeys(range(4), 1), seed=5)
    merger = StreamMerger(2, 4)
    merged = pairs(merger.push([run[:2], run[:1]]))
    for pieces, message in [
        ([run[2:]], "each of 2 streams"),
        ([run[2:], run], "stream 1 has ended, or its pieces are out of order"),
        ([run_of({9: 1}), None], "stream 0 has the seed 0, not 5"),
        ([run_of({9: 1.0}, seed=5), None], "dtype=float64"),
    ]:
        with pytest.raises(ValueError, match=message):
            merger.push(pieces)  # type: ignore[arg-type]
    merged += pairs(merger.push([run[2:], run[1:]]))
    assert merged == [(key, 2) for key in run.keys.tolist()]
    assert len(merger.finish()) == 0
    with pytest.raises(ValueError, match="has ended"):
        merger.push([run, None])


@pytest.mark.parametrize("kernel", ["insert_buffered", "absorb"])
def test_an_interrupted_call_leaves_a_valid_table_of_the_rows_so_far(kernel: str) -> None:
    table, real = RobinHoodTable({0: 1}, seed=0), getattr(_kernels, kernel)

    def interrupted(*arguments: Any) -> None:
        real(*arguments)
        raise KeyboardInterrupt

    with patch.object(_kernels, kernel, interrupted), pytest.raises(KeyboardInterrupt):
        table.add_many(range(1, 100), [1] * 99)
    assert_holds(table, dict.fromkeys(range(14), 1))  # all that fit before it has to grow
