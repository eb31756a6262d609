"""Checks of the vectors and seeds that sampling and the knapsack take."""

import operator
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Seed = int | np.random.Generator | None


def vector(values: Any, name: str) -> NDArray[Any]:
    """`values` as a one-dimensional array, which is not a copy if it was one already."""
    array: NDArray[Any] = values
    if type(values) is not np.ndarray:
        if np.ma.is_masked(values):
            raise ValueError(f"{name} must have no masked entries; drop or fill them first")
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise ValueError(f"{name} must be one-dimensional (got ragged rows)") from error
        if array.ndim == 0:
            raise TypeError(f"{name} must be a sequence or an array (got {type(values).__name__})")
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional (got shape {array.shape})")
    return array


def real_vector(values: Any, name: str) -> NDArray[Any]:
    """`values` as a one-dimensional array of booleans, integers or floats."""
    array = vector(values, name)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind != "O":
        raise TypeError(f"{name} must be real numbers (got dtype {array.dtype})")
    return np.array([real(value, f"{name}[{i}]") for i, value in enumerate(array)], dtype=float)


def real(value: Any, name: str) -> float:
    """`value` as a float. Text is refused, although `float` would parse it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | int | Real | Decimal):
        raise TypeError(f"{name} must be a real number (got {value!r})")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float64; scale it down") from None


def floats(array: NDArray[Any]) -> Floats:
    """A contiguous, read-only float64 form of `array`, so that each kernel is compiled once."""
    view = np.ascontiguousarray(array, np.float64).view()
    view.setflags(write=False)
    return view


def check_seed(seed: Any) -> None:
    """Refuse anything but None, a non-negative integer or a generator."""
    if seed is None or isinstance(seed, np.random.Generator):
        return
    if not hasattr(seed, "__index__"):
        raise TypeError(f"seed must be an integer, a numpy Generator or None (got {seed!r})")
    if operator.index(seed) < 0:
        raise ValueError(f"seed must not be negative (got {seed})")
