"""Run kernels as the Python that they are written in."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numba
import numpy as np


def _run_source(kernel: Any, /, *arguments: Any, **options: Any) -> Any:
    return kernel.py_func(*arguments, **options)


@contextmanager
def as_source() -> Iterator[None]:
    """A block, or a decorator, under which no kernel is compiled.

    NumPy then checks every index, where compiled code would read or write past an array in silence.
    Words wrap and floats overflow without a warning, as they do when compiled.
    """
    dispatcher = numba.core.dispatcher.Dispatcher
    with mock.patch.object(dispatcher, "__call__", _run_source), np.errstate(all="ignore"):
        yield
