"""What every family rests on: compiling, threads and extras. They have no row in the matrix."""

import sys
import threading
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import pytest

from impl._extras import is_dask_array, require
from impl._jit import kernel
from impl._threads import in_parallel, spans


def test_a_kernel_releases_the_gil_and_is_cached_wherever_it_can_be(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    homeless = eval("lambda: 0")  # Numba has nowhere to cache a function that is in no file.
    for source, is_cached in ((lambda: 0, True), (homeless, False)):
        plain: Any = kernel(source)
        tuned: Any = kernel(error_model="numpy")(source)
        assert tuned.targetoptions["error_model"] == "numpy"
        for made in (plain, tuned):
            assert made.py_func is source and made.targetoptions["nogil"] and not made.signatures
            assert (made.stats.cache_path is not None) == is_cached


def test_spans_tile_the_range_and_are_as_many_as_fit(monkeypatch: pytest.MonkeyPatch) -> None:
    for threads, length, smallest in product((1, 2, 3), range(11), (1, 3)):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        parts = [range(*span) for span in spans(length, smallest)]
        assert [index for part in parts for index in part] == list(range(length))
        assert 1 <= len(parts) <= threads
        assert len(parts) == 1 or min(map(len, parts)) >= smallest
        assert len(parts) == threads or (len(parts) + 1) * smallest > length


@pytest.mark.parametrize("count", range(4))
def test_parts_run_at_once_and_their_threads_end_with_the_call(count: int) -> None:
    meeting, threads = threading.Barrier(count or 1, timeout=30), {}

    def meet(part: int) -> int:
        threads[part] = threading.current_thread()
        meeting.wait()
        return -part

    assert in_parallel(meet, range(count)) == [-part for part in range(count)]
    assert [part for part, thread in threads.items() if thread.is_alive()] == [0][:count]


def test_an_extra_is_imported_or_named(monkeypatch: pytest.MonkeyPatch) -> None:
    assert require("sys", extra="mps") is sys
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r'highspy.*pip install ".\[mps\]"'):
        require("highspy", extra="mps")


def test_a_dask_array_is_known_without_importing_dask(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "dask.array", SimpleNamespace(Array=list))
    assert is_dask_array([]) and not is_dask_array(())
    monkeypatch.delitem(sys.modules, "dask.array")
    assert not is_dask_array([]) and "dask.array" not in sys.modules
