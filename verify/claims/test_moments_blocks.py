"""The rolling kernel, run as source, stays inside its arrays however the blocks fall."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any
from unittest import mock

import numpy as np
import pytest

from impl import _threads
from impl.moments import _rolling, reference, rolling_variance
from verify.claims._moments import assert_variance_is_stable
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("moments.rolling_variance")
VALUES = [3, -7, 5, 11, 2, 40, -1, 9]


@pytest.fixture
def sweep(monkeypatch: pytest.MonkeyPatch) -> Iterator[Any]:
    """Four threads that take four values or more each, and a record of their calls."""
    monkeypatch.setattr(_threads, "thread_count", lambda: 4)
    monkeypatch.setattr(_rolling, "_VALUES_PER_THREAD", 4)
    real = _rolling._sweep
    with as_source(), mock.patch.object(_rolling, "_sweep", wraps=real) as spy:
        spy.py_func = getattr(real, "py_func", real)
        yield spy


def test_every_short_series_has_every_window(sweep: Any) -> None:
    for n in range(1, len(VALUES) + 1):
        values = VALUES[:n]
        for window in range(1, n + 1):
            exact = rolling_variance(map(Fraction, values), window)
            assert list(exact) == reference.rolling_variance(values, window)
            for start, found in enumerate(rolling_variance(np.array(values), window)):
                assert_variance_is_stable(found, values[start : start + window])


@pytest.mark.parametrize(
    ("results", "window", "shares"),
    [(6, 2, [6]), (8, 2, [4, 4]), (24, 3, [6, 6, 6, 6]), (7, 5, [2, 5]), (2, 9, [2])],
)
def test_threads_take_even_shares_of_whole_blocks_and_little_scratch(
    sweep: Any, results: int, window: int, shares: list[int]
) -> None:
    assert rolling_variance(np.ones(results + window - 1), window).tolist() == [0] * results
    calls = [call.args for call in sweep.call_args_list]
    assert sorted(len(out) for *_, out in calls) == shares
    assert all(len(totals) <= min(window, results) for *_, totals, _ in calls)


def test_every_kind_of_array_reaches_the_kernel_in_one_form(sweep: Any) -> None:
    """Each other form would be compiled anew."""
    plain = np.array([1.0, 2.0, 6.0, 6.0])
    for values in plain, plain.repeat(2)[::2], plain.astype("f4"), plain.astype(">i2"):
        assert rolling_variance(values, np.int8(2)).tolist() == [0.5, 8, 0]  # type: ignore[arg-type]
        array, window, divisor, _, _ = sweep.call_args.args
        assert (array.dtype, type(window), type(divisor)) == (np.float64, int, float)
        assert array.flags.c_contiguous and not array.flags.writeable
    assert plain.flags.writeable


def test_integers_are_compiled_just_while_floats_hold_their_span(sweep: Any) -> None:
    for least, span in product([-(2**62), 5], [2**53, 2**53 + 1]):
        sweep.reset_mock()
        values = least + np.array([0, span - 1, span])
        assert rolling_variance(values, 2)[-1] == 0.5
        assert sweep.called == (span == 2**53)
        assert rolling_variance(values, 1).dtype == np.float64


def test_sums_that_overflow_give_infinity_and_never_nan(sweep: Any) -> None:
    assert rolling_variance([1e308, 1e308, -1e308, 1e308, 1e308], 3).tolist() == [math.inf] * 3
