import os
import pickle

import numpy as np
import pytest

from impl.knapsack import solve

dask = pytest.importorskip("dask", reason="needs the dask extra")
da = pytest.importorskip("dask.array", reason="needs the dask extra")

pytestmark = pytest.mark.usefixtures("dask_client")


def test_chunks_stay_on_the_workers_and_only_samples_come_back(dask_client, monkeypatch):
    client_process = os.getpid()

    def only_on_a_worker(chunk):
        assert os.getpid() != client_process
        return chunk

    rng = da.random.default_rng(0)
    profits, weights = (
        rng.integers(-200, 1000, 4_000_000, chunks=500_000).map_blocks(only_on_a_worker, dtype=int)
        for _ in range(2)
    )
    received, gather = [], dask_client.gather

    def weigh_what_is_gathered(*arguments, **options):
        results = gather(*arguments, **options)
        received.append(len(pickle.dumps(results)))
        return results

    with monkeypatch.context() as patch:
        patch.setattr(dask_client, "gather", weigh_what_is_gathered)
        solution = solve(profits, weights, 5e8, seed=0)
    assert len(received) == solution.passes == 4
    assert sum(received) < (profits.nbytes + weights.nbytes) / 20
    assert isinstance(solution.x, da.Array) and solution.x.chunks == weights.chunks

    local = solve(*dask.compute(profits, weights), 5e8, method="quickselect")
    assert solution.multiplier == local.multiplier
    assert np.array_equal(solution.x.compute(), local.x)  # Sums of these integers are exact.
    assert solution.value == pytest.approx(local.value, rel=4e6 * 2**-52)


def test_a_crowded_bracket_is_replaced_on_the_cluster():
    rng = np.random.default_rng(0)
    profits, weights = rng.random(200_000), 10 ** rng.uniform(-15, 15, 200_000)
    solution = solve(da.from_array(profits, 70_000), da.from_array(weights, 70_000), 1, seed=0)
    assert solution.passes == 5
    assert solution.multiplier == solve(profits, weights, 1, method="sort").multiplier


def test_empty_arrays():
    solution = solve(da.zeros(0), da.zeros(0), 1)
    assert (solution.x.compute().tolist(), solution.value) == ([], 0)


def test_ratios_that_overflow():
    solution = solve(da.from_array(np.array([1e200, 2e200]), 1), [1e-200, 1e-200], 1e-200)
    assert (solution.x.compute().tolist(), solution.value) == ([0, 1], 2e200)
