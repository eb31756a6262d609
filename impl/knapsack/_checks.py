"""Refuse input that is malformed, not finite or infeasible."""

import math
import sys
from collections.abc import Sequence, Sized
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from impl._extras import is_dask_array
from impl._inputs import Floats, real, real_vector, vector
from impl.knapsack._items import Items
from impl.knapsack._results import Infeasible

# Sums of either sign, and estimates of them, are added together: leave them room.
LARGEST_TOTAL = sys.float_info.max / 4
# A capacity that the caller computed as the sum of the negative weights falls short of the exact
# sum by rounding: a few epsilons of it, for NumPy's pairwise summation.
SHORTFALL = 4 * sys.float_info.epsilon


def column(values: Any, name: str) -> Any:
    """`values` as a one-dimensional NumPy or Dask array of real numbers."""
    if not is_dask_array(values):
        return real_vector(values, name)
    if values.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional (got shape {values.shape})")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers (got dtype {values.dtype})")
    if math.isnan(values.size):
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    return values


def check_lengths(profits: Sized, weights: Sized) -> None:
    if len(profits) != len(weights):
        raise ValueError(
            f"profits and weights must have one length (got {len(profits)} and {len(weights)})"
        )


def holds_fraction(values: Any) -> bool:
    if isinstance(values, np.ndarray) and values.dtype == object:
        values = values.ravel().tolist()
    return isinstance(values, Sequence) and any(isinstance(value, Fraction) for value in values)


def fractions(values: Any, name: str) -> list[Fraction]:
    """`values`, exactly. NumPy would round a list's large integers, so it checks the shape only."""
    vector(values, name)
    return [fraction(value, f"{name}[{i}]") for i, value in enumerate(values)]


def fraction(value: Any, name: str) -> Fraction:
    if isinstance(value, np.bool_ | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not math.isfinite(rounded := real(value, name)):
        raise ValueError(f"{name} must be finite (got {value})")
    return Fraction(value if isinstance(value, Decimal) else rounded)


def is_routine(profit: float, weight: float, lightest: float, capacity: float) -> bool:
    """Whether a survey's totals show the input to be finite and feasible."""
    return profit <= LARGEST_TOTAL and weight <= LARGEST_TOTAL and lightest <= capacity


def examine(items: Items, profit: float, weight: float, capacity: float) -> None:
    """Raise what is wrong with input that is not routine, unless it was only rounding."""
    if not (profit <= LARGEST_TOTAL and weight <= LARGEST_TOTAL):
        start = 0
        for length, found in zip(items.lengths, items.scan(_first_not_finite), strict=True):
            if found is not None:
                name, index, value = found
                raise ValueError(f"{name} must be finite (got {value} at index {start + index})")
            start += length
        name = "profits" if profit > LARGEST_TOTAL else "weights"
        raise ValueError(
            f"the magnitudes of the {name} must sum to at most {LARGEST_TOTAL:.1e}; scale them down"
        )
    lightest = math.fsum(items.scan(_lightest))
    if capacity < lightest * (1 + SHORTFALL):
        raise Infeasible(
            f"capacity must be at least {lightest}, the sum of the negative weights "
            f"(got {capacity})"
        )


def _first_not_finite(profits: Floats, weights: Floats) -> tuple[str, int, float] | None:
    for name, values in (("profits", profits), ("weights", weights)):
        for index in np.flatnonzero(~np.isfinite(values)):
            return name, int(index), float(values[index])
    return None


def _lightest(profits: Floats, weights: Floats) -> float:
    return math.fsum(weights[weights < 0])
