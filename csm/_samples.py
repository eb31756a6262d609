"""Checks of samples. The hot loops take the common types themselves and bring the rest here."""

import inspect
import numbers
from collections.abc import Hashable
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from csm._arguments import show

__tracebackhide__ = True

Floats = NDArray[np.float64]

PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


def is_number(sample: object) -> bool:
    return type(sample) in PLAIN_NUMBERS or isinstance(sample, numbers.Real | Decimal)


def reject(sample: object, wanted: str, remedy: str = "") -> NoReturn:
    """Raise the error for a sample that is not what was `wanted`."""
    if inspect.iscoroutine(sample):
        sample.close()
        remedy = "a coroutine was never run: return asyncio.run(...) of it"
    elif inspect.isgenerator(sample):
        remedy = "pass the generator itself as the source, not the function that makes it"
    elif sample is None:
        remedy = "does the trial lack a return statement?"
    elif is_number(sample) and sample != sample:
        remedy = "NaN is not a value that can be counted or compared"
    elif isinstance(sample, np.ndarray) and not remedy:
        remedy = "wrap a function that returns many samples in csm.batched"
    error = ValueError if is_number(sample) else TypeError
    raise error(f"a sample must be {wanted} (got {show(sample)}){remedy and '; '}{remedy}")


def _unboxed(sample: Any) -> Any:
    """The value in an array of no dimensions, such as `np.where` gives for scalars."""
    return sample.item() if type(sample) is np.ndarray and sample.ndim == 0 else sample


def as_flag(sample: Any) -> bool:
    sample = _unboxed(sample)
    if is_number(sample) and sample in (0, 1):
        return bool(sample)
    remedy = "compare it with something, or use assert_mean" if is_number(sample) else ""
    reject(sample, "True or False", remedy)


def as_number(sample: Any, remedy: str = "") -> float:
    sample = _unboxed(sample)
    if not is_number(sample) or sample != sample:
        reject(sample, "a number", remedy)
    try:
        return float(sample)
    except OverflowError:
        reject(sample, "within the range of a float", "scale it")


def as_exact_number(sample: Any, remedy: str = "") -> float:
    """For checks that go by order, where rounding two integers to one float would hide a gap."""
    value = as_number(sample, remedy)
    if abs(value) >= 2**53:
        sample = _unboxed(sample)
        if isinstance(sample, numbers.Integral) and int(sample) != value:
            reject(sample, "a number that a float holds exactly", "scale it, or return float(x)")
    return value


def as_outcome(sample: Any) -> Hashable:
    """A sample that is counted by equality."""
    if sample is None or inspect.iscoroutine(sample) or inspect.isgenerator(sample):
        reject(sample, "an outcome")
    try:
        hash(sample)
    except TypeError:
        pass
    else:
        if sample != sample:
            reject(sample, "equal to itself")
        return sample  # type: ignore[no-any-return]
    reject(sample, "hashable", "return a tuple in place of a list or an array")


def batch_of_flags(batch: NDArray[Any]) -> NDArray[Any]:
    _require_flat(batch)
    if batch.dtype.kind == "b":
        return batch
    if batch.dtype.kind in "iuf":
        flags: NDArray[np.bool_] = batch == 1
        if np.count_nonzero(flags) == np.count_nonzero(batch != 0):
            return flags
    return np.array([as_flag(sample) for sample in batch.tolist()])


def batch_of_numbers(batch: NDArray[Any], *, exact: bool = False) -> Floats:
    _require_flat(batch)
    if batch.dtype.kind in "biuf":
        values = batch.astype(np.float64, copy=False)
        may_round = exact and batch.dtype.kind in "iu" and np.abs(values).max() >= 2**53
        if not may_round and not np.isnan(values).any():
            return values
    read = as_exact_number if exact else as_number
    return np.array([read(sample) for sample in batch.tolist()])


def _require_flat(batch: NDArray[Any]) -> None:
    if batch.ndim != 1:
        raise ValueError(f"a batch must have one dimension (got shape {batch.shape})")
