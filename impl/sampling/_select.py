"""Lazy Select: the k-th smallest value, usually in one read-only pass.

Two values of a sorted sample very probably enclose the answer. One pass counts what lies below
them and keeps the few values between, and the search goes on among those. If the counts show that
the answer lies outside, it goes on among the values on that side instead. Every round discards its
two pivots at least, so the sample decides the time and never the answer. With a sample of n^(2/3)
the expected time is linear and the expected extra memory O(n^(2/3)).

After Floyd and Rivest (1975), and Motwani and Raghavan's Randomized Algorithms (1995).
"""

import contextlib
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl._inputs import Seed, check_seed, vector

Values = NDArray[Any]

# A block and its masks stay in cache while NumPy's vector loops go over them several times.
BLOCK = 1 << 16
# Up to here, partitioning a copy is quicker than sampling.
SMALL = 1 << 15


def select(values: Iterable[Any], k: int, *, seed: Seed = None) -> Any:
    """Return the k-th smallest of `values`, counting from 0: `sorted(values)[k]`.

    The values may be of any totally ordered type, and are neither modified nor rounded. `seed`
    affects the running time only.

    Raises:
        ValueError: `k` is not in `range(len(values))`, or a value is NaN.
    """
    array = _as_array(values)
    if not hasattr(k, "__index__"):
        raise TypeError(f"k must be an integer (got {k!r})")
    k = operator.index(k)
    if not 0 <= k < len(array):
        raise ValueError(f"k must be at least 0 and below the {len(array)} values (got {k})")
    check_seed(seed)
    if array.dtype.kind in "fmMO":
        _refuse_nan(array)
    answer = lazy_select(array, k, seed, SMALL)
    return answer.item() if array.dtype.kind in "biuf" else answer


def lazy_select(values: Values, k: int, seed: Seed, small: int) -> Any:
    """Narrow `values` down to `small` or fewer, and partition those."""
    if len(values) > small:
        rng = np.random.default_rng(seed)
        while len(values) > small:
            values, k = narrow(values, k, *pivots(values, k, rng))
    return np.partition(values, k)[k]


def pivots(values: Values, k: int, rng: np.random.Generator) -> tuple[Values, Values]:
    """Two of the values, in order, that probably enclose the k-th. Each is an array of one."""
    size = math.ceil(len(values) ** (2 / 3))
    sample = np.sort(values[rng.integers(len(values), size=size)])
    # The answer's rank in the sample is binomial, with a standard deviation of at most √size / 2.
    rank, margin = k * size // len(values), math.ceil(2 * math.sqrt(size))
    return sample[[max(rank - margin, 0)]], sample[[min(rank + margin, size - 1)]]


def narrow(values: Values, k: int, low: Values, high: Values) -> tuple[Values, int]:
    """Fewer values, and the rank among them of the k-th of `values`, for any low ≤ high."""
    below = up_to_low = up_to_high = 0
    pieces = []
    for start in range(0, len(values), BLOCK):
        block = values[start : start + BLOCK]
        over_low = block > low
        below += int(np.count_nonzero(block < low))
        up_to_low += len(block) - int(np.count_nonzero(over_low))
        up_to_high += int(np.count_nonzero(block <= high))
        pieces.append(block[over_low & (block < high)])
    between = np.concatenate(pieces)
    if k < below:
        return _those(values, lambda block: block < low), k
    if k < up_to_low:
        return low, 0
    if k < up_to_low + len(between):
        return between, k - up_to_low
    if k < up_to_high:
        return high, 0
    return _those(values, lambda block: block > high), k - up_to_high


def _those(values: Values, wanted: Callable[[Values], Values]) -> Values:
    blocks = (values[start : start + BLOCK] for start in range(0, len(values), BLOCK))
    return np.concatenate([block[wanted(block)] for block in blocks])


def _as_array(values: Iterable[Any]) -> Values:
    if hasattr(values, "__array__"):
        array = vector(values, "values")
        if array.dtype.kind == "c":
            raise TypeError(f"values must be ordered (got dtype {array.dtype})")
        return array
    if not isinstance(values, Iterable):
        raise TypeError(f"values must be iterable (got {values!r})")
    items = list(values)
    # NumPy would round a large integer that stands beside a float, so a mixture stays as objects.
    types = set(map(type, items))
    if types in ({float}, {int}):
        with contextlib.suppress(OverflowError):
            return np.array(items, dtype=types.pop())
    return np.fromiter(items, dtype=object, count=len(items))


def _refuse_nan(values: Values) -> None:
    for start in range(0, len(values), BLOCK):
        block = values[start : start + BLOCK]
        for i in np.flatnonzero(block != block):
            raise ValueError(f"values must be ordered (got {block[i]} at index {start + i})")
