import tracemalloc

import numba
import numpy as np
import pytest

from impl.knapsack import solve
from impl.knapsack._items import LocalItems

SIZE = 1_200_000


def instance(shape):
    rng = np.random.default_rng(0)
    profits, weights = rng.random((2, SIZE))
    wide = 10 ** rng.uniform(-15, 15, SIZE)
    match shape:
        case "random":
            return profits, weights, SIZE / 4
        case "signed":
            return profits - 0.5, weights - 0.5, 0
        case "covering":
            return -profits, -weights, -100
        case "equal ratios":
            return 2 * weights, weights, 1
        case "three ratios":
            return 2.0 ** rng.integers(3, size=SIZE) * weights, weights, SIZE / 6
        case "sorted":
            return np.sort(profits) * weights, weights, SIZE / 4
        case "30 orders":
            return profits, wide, 1
        case "30 orders, negative":
            return -profits, -wide, -1
        case "600 orders":
            return profits, wide**20, 1
        case "one giant":
            return profits, np.append(weights[1:], 1e30), SIZE / 4
        case "mostly weightless":
            return profits, weights * (profits < 1e-3), 100


@pytest.mark.parametrize(
    "shape",
    [
        *("random", "signed", "covering", "equal ratios", "three ratios", "sorted", "30 orders"),
        *("30 orders, negative", "600 orders", "one giant", "mostly weightless"),
    ],
)
def test_the_lazy_solver_is_optimal_in_few_passes_and_little_memory(shape, monkeypatch):
    profits, weights, capacity = instance(shape)
    write, peaks = LocalItems.write, []

    def note_peak_then_write(items, cut):
        peaks.append(tracemalloc.get_traced_memory()[1])
        return write(items, cut)

    solve(profits, weights, capacity, seed=0)  # Compiling takes memory too.
    monkeypatch.setattr(LocalItems, "write", note_peak_then_write)
    tracemalloc.start()
    try:
        solution = solve(profits, weights, capacity, seed=0)
    finally:
        tracemalloc.stop()
    assert solution.passes <= 6
    # The plan gathers at most 16 n^(2/3) items of 16 bytes, and joining the pieces copies them.
    assert peaks[0] <= 2 * 16 * 16 * SIZE ** (2 / 3) < solution.x.nbytes

    x, multiplier = solution.x, solution.multiplier
    rounding = SIZE * np.finfo(float).eps  # The bound on a sum's error, relative to Σ|terms|.
    assert x.min() >= 0 and x.max() <= 1
    assert weights @ x <= capacity + rounding * (abs(weights) @ x)
    bound = multiplier * capacity + np.maximum(profits - multiplier * weights, 0).sum()
    scale = (abs(profits) + multiplier * abs(weights)) @ x
    assert abs(bound - solution.value) <= rounding * scale
    assert abs(profits @ x - solution.value) <= rounding * scale
    assert multiplier == solve(profits, weights, capacity, method="quickselect", seed=0).multiplier


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(solve(*instance("signed"), seed=5))
    assert results[0].value == results[1].value
    assert np.array_equal(results[0].x, results[1].x)


def test_other_dtypes_are_converted_a_chunk_at_a_time(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    profits, weights = np.random.default_rng(0).integers(1, 1000, (6_000_000, 2), np.int16).T
    expected = solve(profits.astype(float), weights.astype(float), 1e9, seed=0)
    tracemalloc.start()
    try:
        x = solve(profits, weights, 1e9, seed=0).x
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.25 * x.nbytes  # A float64 copy of either input would be as large as x.
    assert np.array_equal(x, expected.x)
