"""Blocks on an executor, with stand-ins that leave nothing to timing."""

import copy
import copyreg
import os
import pickle
import random
import socket
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import count, islice
from types import SimpleNamespace

import pytest

import csm
from csm import _parallel
from csm._parallel import as_executor, computed_blocks
from csm._sources import Block, borrowed_global_generators, open_source


class Inline(Executor):
    """Runs a task as it is submitted. What goes out and what comes back pass through `send`."""

    def __init__(self, send=lambda value: value):
        self.send = send

    def submit(self, function, *args):
        future = Future()
        try:
            future.set_result(self.send(function(*self.send(args))))
        except Exception as error:
            future.set_exception(error)
        return future


def pickled(value):
    return pickle.loads(pickle.dumps(value))


class Idle(Executor):
    """Finishes its oldest task each time that it is told to."""

    _max_workers = 2

    def __init__(self):
        self.tasks = []

    def submit(self, function, *args):
        self.tasks.append((Future(), partial(function, *args)))
        return self.tasks[-1][0]

    def work(self):
        future, task = next(entry for entry in self.tasks if not entry[0].done())
        future.set_result(task())


def test_at_most_two_blocks_a_worker_run_ahead_and_they_are_cancelled(monkeypatch):
    pool, sampler, waits = Idle(), open_source(count().__next__), []
    monkeypatch.setattr(_parallel, "wait", lambda futures, timeout: waits.append(timeout))
    with closing(computed_blocks(pool, sampler, sampler.blocks(0, 0, 99), pool.work)) as blocks:
        seen = [(sample, len(pool.tasks)) for (sample,) in islice(blocks, 7)]
    # Beyond one block for each worker, no more is submitted than twice what has been taken.
    assert seen == list(enumerate([2, 3, 4, 6, 8, 9, 10]))
    assert [future.cancelled() for future, _ in pool.tasks] == [False] * 7 + [True] * 3
    assert len(waits) == 7
    assert max(waits) <= 0.1  # Or a timeout would come late.


def test_the_blocks_end_with_the_budget():
    sampler = open_source(count().__next__)
    blocks = computed_blocks(Inline(), sampler, sampler.blocks(0, 0, 36), pytest.fail)
    assert list(islice(blocks, 30, 99)) == [[30], [31], [32, 33], [34, 35]]


def test_workers_are_counted_where_an_executor_tells_and_cores_otherwise(monkeypatch):
    def cluster(**threads):
        return SimpleNamespace(_client=SimpleNamespace(nthreads=lambda: threads))

    pools = [ThreadPoolExecutor(3), cluster(a=2, b=3), cluster(), Inline()]
    for cores, counted in [(7, 7), (None, 1)]:
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        assert list(map(_parallel._workers, pools)) == [3, 5, 1, counted]


def test_a_dask_client_is_told_not_to_reuse_results():
    client = SimpleNamespace(get_executor=lambda pure: None if pure else Inline())
    assert isinstance(as_executor(client), Inline)
    with pytest.raises(TypeError, match=r"executor must be .*\(got 4\)"):
        as_executor(4)


def test_a_generator_of_the_sources_own_may_be_shared_but_not_copied(judge):
    source = partial(random.Random.random, random.Random(0))
    check = partial(judge, csm.assert_mean, bounds=(0, 1), at_least=0.5, max_samples=3)
    assert check(source, executor=Inline()).samples == 3
    with pytest.raises(TypeError, match="generator of its own"):
        check(source, executor=Inline(copy.deepcopy))
    assert check(partial(lambda unused: 1, source), executor=Inline(copy.deepcopy)).samples == 3


def test_only_another_process_reseeds_the_global_generators_for_each_block():
    def first(source, number, home):
        block = Block(0, 0, number, 1)
        return _parallel._compute(open_source(source), block, home, id(source)).samples[0]

    here = (socket.gethostname(), os.getpid())
    with borrowed_global_generators(0):
        for home, distinct in [(here, 3), (("elsewhere", here[1]), 2), ((here[0], 0), 2)]:
            assert len({first(random.random, number, home) for number in (0, 1, 0)}) == distinct
        with pytest.raises(TypeError, match="generator of its own"):
            first(random.Random(0).random, 0, (here[0], 0))  # A fork keeps the source's id.


def faulty(rng, n=1):
    raise FileNotFoundError("model.pickle")


@pytest.mark.parametrize("source", [faulty, csm.batched(faulty)])
def test_a_trials_error_passes_through_with_the_traceback_that_it_lost(judge, source, monkeypatch):
    # Once imported, distributed has tracebacks pickled too.
    monkeypatch.delitem(copyreg.dispatch_table, FileNotFoundError, raising=False)
    for pool, remote in [(Inline(), False), (Inline(pickled), True)]:
        with pytest.raises(FileNotFoundError) as caught:
            judge(csm.assert_rate, source, at_least=0.5, executor=pool)
        *notes, seed = caught.value.__notes__
        assert ["In a worker" in note and "in faulty" in note for note in notes] == [True] * remote
        assert "The seed was 0" in seed


def test_the_samples_before_an_error_in_a_block_still_count():
    sampler = open_source(partial(list.pop, [2, 1]))
    blocks = computed_blocks(Inline(), sampler, iter([Block(0, 0, 0, 3)]), pytest.fail)
    assert next(blocks) == [1, 2]
    with pytest.raises(IndexError):
        next(blocks)


@pytest.mark.parametrize(
    ("error", "raised", "words"),
    [
        (pickle.PicklingError("Can't pickle it"), TypeError, "top level of a module"),
        (OSError("the worker is gone"), OSError, "the worker is gone"),
    ],
)
def test_an_executor_that_cannot_send_a_task_says_why(judge, error, raised, words):
    def send(value):
        raise error

    with pytest.raises(raised, match=words):
        judge(csm.assert_rate, bool, at_least=0.5, executor=Inline(send))


def test_an_iterable_cannot_be_shared_out_but_may_be_compared_with_what_can(judge):
    with pytest.raises(TypeError, match="cannot share out an iterable"):
        judge(csm.assert_rate, [True], at_least=0.5, executor=Inline())
    sent = []
    pool = Inline(lambda value: sent.append(value) or value)
    verdict = judge(csm.assert_same_distribution, [0, 0], lambda: 0, tolerance=0.1, executor=pool)
    assert verdict.samples == 2
    assert sent
