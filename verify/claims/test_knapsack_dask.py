"""Dask arrays give the answers and the errors of local ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest

from impl.knapsack import Infeasible, solve
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("knapsack.solve")


@pytest.fixture
def da() -> Iterator[Any]:
    array = pytest.importorskip("dask.array", reason="needs the dask extra")
    with pytest.importorskip("dask").config.set(scheduler="sync"), as_source():
        yield array


@pytest.mark.parametrize("chunks", [(2, 3), (None, 3), (3, None), (((0, 5, 0),), ((2, 0, 3),))])
def test_chunks_may_differ_or_be_empty_and_one_input_may_be_local(da: Any, chunks: Any) -> None:
    profits, weights = (
        values if sizes is None else da.from_array(np.array(values), sizes)
        for values, sizes in zip(([6, -1, 3, 5, 1], [2, -2, 4, 0, 9]), chunks, strict=True)
    )
    solution = solve(profits, weights, 2, seed=0)
    assert (solution.x.compute().tolist(), solution.value) == ([1, 1, 0.5, 1, 0], 11.5)
    chunked: Any = profits if chunks[1] is None else weights
    assert solution.x.chunks == chunked.chunks


def test_each_pass_makes_what_the_inputs_share_once(da: Any) -> None:
    made = []

    def make(chunk: Any) -> Any:
        made.append(chunk)
        return chunk

    shared = da.ones(2).map_blocks(make, meta=np.empty(0))
    assert solve(shared + 1, shared * 2, 1, method="lazy", seed=0).passes == len(made) == 4


def test_bad_input_is_refused_with_the_reason(da: Any) -> None:
    ones = da.ones(4, chunks=2)
    with pytest.raises(Infeasible):
        solve(ones, -ones, -5)
    with pytest.raises(ValueError, match=r"profits must be finite \(got inf at index 3\)"):
        solve([1, 1, 1, np.inf], ones, 1)
    with pytest.raises(ValueError, match="'auto' or 'lazy' for Dask arrays"):
        solve(ones, ones, 1, method="sort")
    with pytest.raises(ValueError, match=r"profits has chunks of unknown .* compute_chunk_sizes"):
        solve(ones[ones > 0], ones, 1)
    with pytest.raises(ValueError, match="one-dimensional"):
        solve(da.ones((4, 1)), ones, 1)
    with pytest.raises(TypeError, match="real numbers"):
        solve(ones * 1j, ones, 1)
