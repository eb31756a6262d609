"""Which functions the checks run: in Python, in compiled kernels, and in the prover's processes."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType, FunctionType

_listeners: list[set[tuple[str, int]]] = []


def note(keys: Iterable[tuple[str, int]]) -> None:
    """Count functions that ran in another process."""
    for reached in _listeners:
        reached.update(keys)


@contextmanager
def watch(reached: set[tuple[str, int]]) -> Iterator[None]:
    """Add to `reached` the file and first line of every function that runs in the block."""
    from verify._mutation import kernels

    called: set[FunctionType] = set()

    def on_call(frame: FrameType, event: str, argument: object) -> None:
        reached.add((frame.f_code.co_filename, frame.f_code.co_firstlineno))

    before = sys.gettrace(), threading.gettrace()
    _listeners.append(reached)
    threading.settrace(on_call)
    sys.settrace(on_call)
    try:
        with kernels.watch_calls(called.add):
            yield
    finally:
        sys.settrace(before[0])
        threading.settrace(before[1])
        _listeners.pop()
        codes = (f.__code__ for kernel in called for f in kernels.compiled_into(kernel))
        reached.update((code.co_filename, code.co_firstlineno) for code in codes)
