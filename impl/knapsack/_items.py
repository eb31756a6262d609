"""Items cut into chunks, and passes over them: on threads, or on a Dask cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from impl._extras import require
from impl._inputs import floats
from impl._threads import in_parallel, spans
from impl.knapsack import _kernels
from impl.knapsack._kernels import Cut

T = TypeVar("T")

# Long enough to hide the cost of a call, and all that is converted at once from another dtype.
CHUNK = 1 << 19


class Items(ABC):
    """Profits and weights, with a count of the passes made over them."""

    def __init__(self, profits: Any, weights: Any, lengths: Sequence[int]) -> None:
        self.profits, self.weights, self.lengths = profits, weights, lengths
        self.passes = 0

    def scan(self, function: Callable[..., T], *arguments: Any) -> list[T]:
        """Return `function(profits, weights, *arguments)` of each chunk."""
        return self.scan_each(function, [arguments] * len(self.lengths))

    @abstractmethod
    def scan_each(self, function: Callable[..., T], arguments: Sequence[Sequence[Any]]) -> list[T]:
        """Like `scan`, with other arguments for each chunk."""

    @abstractmethod
    def write(self, cut: Cut) -> tuple[Any, float]:
        """The solution that `cut` describes, and its value."""


class LocalItems(Items):
    """NumPy arrays. The chunks do not depend on the number of threads, so neither does rounding."""

    def __init__(self, profits: NDArray[Any], weights: NDArray[Any], chunk: int = CHUNK) -> None:
        count = max(1, -(-len(weights) // chunk))
        ends = [len(weights) * part // count for part in range(count + 1)]
        self._chunks = [slice(start, stop) for start, stop in pairwise(ends)]
        super().__init__(profits, weights, [stop - start for start, stop in pairwise(ends)])

    def scan_each(self, function: Callable[..., T], arguments: Sequence[Sequence[Any]]) -> list[T]:
        def run(span: tuple[int, int]) -> list[T]:
            own = slice(*span)
            return [
                _call(function, self.profits[chunk], self.weights[chunk], *extra)
                for chunk, extra in zip(self._chunks[own], arguments[own], strict=True)
            ]

        self.passes += 1
        return [result for part in in_parallel(run, spans(len(arguments), 1)) for result in part]

    def write(self, cut: Cut) -> tuple[Any, float]:
        x = np.empty(len(self.weights), object if self.weights.dtype == object else float)
        return x, sum(self.scan_each(_kernels.fill, [(cut, x[chunk]) for chunk in self._chunks]))


class DaskItems(Items):
    """Dask arrays. Each pass is one task a chunk, and only its small result comes back."""

    def __init__(self, profits: Any, weights: Any) -> None:
        self._dask = require("dask", extra="dask")
        self._array = require("dask.array", extra="dask")
        chunks = (weights if isinstance(weights, self._array.Array) else profits).chunks
        profits, weights = (
            self._array.asarray(array, chunks=chunks).rechunk(chunks)
            for array in (profits, weights)
        )
        super().__init__(profits, weights, chunks[0])

    def scan_each(self, function: Callable[..., T], arguments: Sequence[Sequence[Any]]) -> list[T]:
        self.passes += 1
        # Unoptimised, the two graphs keep the keys of the work that they share.
        blocks = (array.to_delayed(optimize_graph=False) for array in (self.profits, self.weights))
        tasks = [
            self._dask.delayed(_call)(function, profits, weights, *extra)
            for profits, weights, extra in zip(*blocks, arguments, strict=True)
        ]
        return list(self._dask.compute(*tasks))

    def write(self, cut: Cut) -> tuple[Any, float]:
        x = self._array.map_blocks(_x, self.profits, self.weights, cut=cut, meta=np.empty(0))
        return x, sum(self.scan(_value, cut))


def _call(function: Callable[..., T], profits: Any, weights: Any, *arguments: Any) -> T:
    if weights.dtype != object:  # Exact numbers and symbols go to the kernels' source as they are.
        profits, weights = floats(profits), floats(weights)
    return function(profits, weights, *arguments)


def _x(profits: NDArray[Any], weights: NDArray[Any], cut: Cut) -> NDArray[Any]:
    x = np.empty(len(weights))
    _call(_kernels.fill, profits, weights, cut, x)
    return x


def _value(profits: NDArray[Any], weights: NDArray[Any], cut: Cut) -> float:
    return _kernels.fill(profits, weights, cut, np.empty(len(weights)))
