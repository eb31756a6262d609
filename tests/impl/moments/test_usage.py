"""impl.moments among other libraries, and at sizes beyond the shipped claims."""

import doctest
import importlib
import pickle
import statistics
from collections import deque

import numpy as np
import pytest

from impl import _threads, moments
from impl.moments import _rolling


@pytest.mark.parametrize("name", ["_welford", "_exact", "_mapping", "_pebay", "_tree", "_rolling"])
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(f"impl.moments.{name}"))
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize(
    "accumulator",
    [
        moments.StreamingVariance([1.0, 2.0, 6.0]),
        moments.VarianceStack([1.0, 2.0, 6.0]),
        moments.VarianceBag([1.0, 2.0, 6.0]),
        moments.ExactVariance([1.0, 2.0, 6.0]),
        moments.VarianceDict(enumerate([1.0, 2.0, 6.0])),
        moments.Moments([1.0, 2.0, 6.0]),
        moments.MomentTree([1.0, 2.0, 6.0]),
    ],
    ids=lambda accumulator: type(accumulator).__name__,
)
def test_an_accumulator_can_be_sent_to_another_process(accumulator):
    received = pickle.loads(pickle.dumps(accumulator))
    assert (received.count, received.mean, received.variance) == (3, 3, 7)


def test_exact_variance_does_not_drift_over_a_long_history():
    rng = np.random.default_rng(0)
    stream = (rng.normal(size=20_000) * 10.0 ** rng.integers(-300, 300, 20_000)).tolist()
    stream += rng.normal(1e9, 1e-3, 10).tolist()
    window = deque(stream[:10], maxlen=10)
    bag = moments.ExactVariance(window)
    for x in stream[10:]:
        bag.replace(window[0], x)
        window.append(x)
    assert bag.variance == statistics.variance(window)


def test_a_bad_value_late_in_a_long_array_adds_nothing():
    found = moments.Moments([1.0, 2.0, 6.0])
    values = np.zeros(100_000)
    values[-1] = 1e200
    with pytest.raises(OverflowError):
        found.extend(values)
    assert (found.count, found.variance) == (3, 7)


def test_nanosecond_timestamps_keep_their_last_digit():
    stamps = 1_700_000_000_000_000_001 + np.array([0, 1, 5])
    assert moments.Moments(stamps).variance == 7
    assert moments.rolling_variance(stamps, 2).tolist() == [0.5, 8]


def test_every_kind_of_array_shares_one_compiled_kernel():
    plain = np.array([1.0, 2.0, 6.0, 6.0])
    frozen = plain.copy()
    frozen.flags.writeable = False
    kinds = [plain, frozen, plain.repeat(2)[::2], plain.astype("f4"), plain.astype(">i2")]
    for values in [*kinds, plain.tolist(), iter(plain)]:
        assert moments.rolling_variance(values, np.int8(2)).tolist() == [0.5, 8, 0]
    assert len(_rolling._sweep.signatures) == 1
    assert plain.flags.writeable
    assert plain.tolist() == [1, 2, 6, 6]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_series_is_read_by_position_and_may_not_have_gaps(library):
    series = pytest.importorskip(library, reason="needs the bench extra").Series
    assert moments.rolling_variance(series([9.0, 1.0, 2.0, 6.0])[1:], 2).tolist() == [0.5, 8]
    with pytest.raises(ValueError, match="nan at index 1"):
        moments.Moments(series([1.0, None]))


@pytest.mark.parametrize("window", [2, 1_000, 400_000])
def test_rolling_results_do_not_depend_on_the_number_of_threads(monkeypatch, window):
    values = np.random.default_rng(0).normal(size=1_300_001)
    results = []
    for threads in 1, 3:
        monkeypatch.setattr(_threads, "thread_count", lambda threads=threads: threads)
        results.append(moments.rolling_variance(values, window))
    np.testing.assert_array_equal(*results)


def test_a_window_of_millions_does_not_overflow_the_counts():
    window = 3_000_000
    values = np.resize([0.0, 1.0], 2 * window - 1)
    exact = window / (4 * (window - 1))
    bound = 12 * (window + 2) * window**0.5 * 2**-53  # As in the shipped claims.
    np.testing.assert_allclose(moments.rolling_variance(values, window), exact, rtol=bound)
