"""Blocks computed by an executor, and handed over in the order of submission.

Taking results as they finish would favour whatever the quick trials do.
"""

import os
import re
import socket
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from typing import Any, NamedTuple

from csm._arguments import show
from csm._generators import own_generators, states
from csm._sources import Block, Sampler, seed_global_generators

__tracebackhide__ = True


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask client "
            f"(got {show(executor)})"
        )
    return executor


def _workers(executor: Any) -> int:
    """How many tasks can run at once. Executors have no public way to say."""
    if isinstance(getattr(executor, "_max_workers", None), int):
        return int(executor._max_workers)
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return sum(executor._client.nthreads().values()) or 1
    return os.cpu_count() or 1


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


class _Result(NamedTuple):
    """A block's samples, up to the trial that raised `error` if one did."""

    samples: Any
    error: Exception | None = None
    trace: str = ""


def _compute(sampler: Sampler, block: Block, home: tuple[str, int], original: int) -> _Result:
    """`home` is the process that runs the check, and `original` the id of the source there."""
    abroad = _process() != home
    if abroad:
        # Forked workers start with equal global generators, and would repeat each other's samples.
        seed_global_generators(block.seed, block.stream, block.number)
    # Dask copies a task's arguments even within one process.
    copied = abroad or id(sampler.function) != original
    generators = own_generators(sampler.function) if copied else []
    before = states(generators)
    result = _draw(sampler, block)
    if states(generators) != before:
        raise TypeError(
            "this source keeps a random generator of its own, and the executor's copies of it "
            "would repeat the same samples; write it as f(rng), and draw only from rng"
        )
    return result


def _draw(sampler: Sampler, block: Block) -> _Result:
    samples = []
    try:
        if sampler.call == "batch":
            return _Result(sampler.draw(block))
        for sample in sampler.draw(block):
            samples.append(sample)
    except Exception as error:
        # A serial run that is decided before this trial never meets the error, so nor may we.
        return _Result(samples, error, traceback.format_exc())
    return _Result(samples)


def computed_blocks(
    executor: Executor,
    sampler: Sampler,
    blocks: Iterator[Block],
    while_waiting: Callable[[], object],
) -> Generator[Iterable[Any], None, None]:
    """Yield each block's samples in order. Closing the generator cancels the work ahead."""
    workers, home = _workers(executor), _process()
    ahead: deque[tuple[Future[_Result], int]] = deque()
    taken = submitted = 0
    try:
        while True:
            # Beyond one block for each worker, never run further ahead than we have come.
            while len(ahead) < workers or (len(ahead) < 2 * workers and submitted < 2 * taken):
                block = next(blocks, None)
                if block is None:
                    break
                future = executor.submit(_compute, sampler, block, home, id(sampler.function))
                ahead.append((future, block.size))
                submitted += block.size
            if not ahead:
                return
            future, size = ahead[0]
            while not future.done():
                wait([future], timeout=0.05)
                while_waiting()
            samples, error, trace = _result(future)
            ahead.popleft()
            taken += size
            if len(samples):
                yield samples
            if error is not None:
                if error.__traceback__ is None:
                    error.add_note(f"In a worker:\n{trace}")
                raise error
    finally:
        for future, _ in ahead:
            future.cancel()


def _result(future: Future[_Result]) -> _Result:
    """A trial's own error comes back in the result, so an error here is about the transport."""
    error = future.exception()
    # Python 3.13 says only that it "can't get local object".
    if error is not None and re.search("(?i)pickle|local object", str(error)):
        raise TypeError(
            f"this executor must pickle the source and its samples ({error}); "
            "define the trial at the top level of a module, and return plain values"
        ) from error
    return future.result()
