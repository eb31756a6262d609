"""How a source is called, the blocks that it is drawn in, and the generators that it gets."""

import hashlib
import random
from collections import deque
from functools import partial
from itertools import islice, repeat
from types import SimpleNamespace

import numpy as np
import pytest

import csm
from csm import _generators
from csm._generators import own_generators, states
from csm._sources import (
    Block,
    borrowed_global_generators,
    nested_seed,
    one_by_one,
    open_source,
    seed_global_generators,
)


def drawn(source, size=2):
    return open_source(source).draw(Block(0, 0, 0, size))


def is_ours(rng):
    return isinstance(rng, np.random.Generator)


@pytest.mark.parametrize(
    "source",
    [
        lambda: True,
        lambda p=True: p is True,
        lambda **options: not options,
        lambda generator: is_ours(generator),
        lambda generator, /, p=1, *more, **options: is_ours(generator),
        lambda rng=None, /: is_ours(rng),
        lambda *, rng: is_ours(rng),
        lambda p=1, rng=None: p == 1 and is_ours(rng),
        lambda *args: len(args) == 1 and is_ours(*args),
        lambda *args, p=1: len(args) == 1,
        lambda p=1, *args: p == 1,
        partial(lambda p, rng: is_ours(rng), 1),
        repeat(True).__next__,
        partial(max, True, False),  # It has no signature.
    ],
)
def test_a_function_gets_a_generator_if_it_asks_for_one(source):
    assert list(drawn(source)) == [True, True]


def test_a_generators_own_method_gets_none():
    assert list(drawn(np.random.RandomState(0).rand)) == list(np.random.RandomState(0).rand(2))


async def coroutine(rng=None, n=1):
    return True


async def async_generator():
    yield True


@pytest.mark.parametrize(
    ("make", "given", "words"),
    [
        *((open_source, result, "pass the trial itself") for result in (1, "01", {0: 1}, {0})),
        (open_source, lambda rng, n: 1, r"got f\(rng, n\)"),
        (open_source, lambda *, p: 1, "bind its other arguments"),
        (open_source, coroutine, "coroutine function"),
        (open_source, async_generator, "coroutine function"),
        (csm.batched, coroutine, "coroutine function"),
        (csm.batched, [1], r"got \[1\]"),
        (csm.batched, lambda rng: 1, r"got f\(rng\)"),
    ],
)
def test_what_cannot_be_sampled_is_refused(make, given, words):
    with pytest.raises(TypeError, match=words):
        make(given)


def test_batched_takes_any_size_from_one_and_a_function_without_a_signature():
    assert csm.batched(max, max_size=1).max_size == 1
    with pytest.raises(ValueError, match="max_size"):
        csm.batched(max, max_size=0)


@pytest.mark.parametrize(
    ("batch", "samples"),
    [
        (np.arange(2), [0, 1]),
        (range(2), [0, 1]),
        ([1, "a"], [1, "a"]),
        (((0, 1), (2, 3)), [(0, 1), (2, 3)]),
        (np.eye(2), [(1, 0), (0, 1)]),
    ],
)
def test_a_batch_keeps_its_samples_as_they_were_given(batch, samples):
    assert list(one_by_one(drawn(csm.batched(lambda rng, n: batch)))) == samples


@pytest.mark.parametrize(
    ("batch", "error", "words"),
    [
        (0.5, ValueError, r"n = 2 samples \(got 0.5\)"),
        ([1, 2, 3], ValueError, r"n = 2 samples \(got 3 samples\)"),
        (np.ma.array([1, 2], mask=[0, 1]), TypeError, "masked"),
    ],
)
def test_a_batch_must_hold_just_the_samples_that_were_asked_for(batch, error, words):
    with pytest.raises(error, match=words):
        drawn(csm.batched(lambda rng, n: batch))


@pytest.mark.parametrize(
    ("source", "total", "sizes"),
    [
        (bool, 71, [1] * 32 + [2] * 16 + [3, 3, 1]),
        (csm.batched(max, max_size=1500), 5000, [256, 256, 512, 1024, 1500, 1452]),
    ],
)
def test_blocks_grow_by_a_32nd_and_batches_double(source, total, sizes):
    blocks = list(islice(open_source(source).blocks(7, 1, total), 99))
    assert blocks == [(7, 1, number, size) for number, size in enumerate(sizes)]


def test_a_blocks_generator_is_seeded_by_a_hash_of_its_seed_stream_and_number():
    seed = Block(7, 1, 20, size=5).generator().bit_generator.seed_seq
    words = seed.generate_state(2, np.uint64)
    assert words.astype("<u8").tobytes() == hashlib.shake_128(b"7 1 20").digest(16)


def test_a_generator_spawns_a_new_child_each_time():
    rng = Block(7, 1, 20, size=5).generator()
    assert len({child.random() for child in [rng, *rng.spawn(2), *rng.spawn(1)]}) == 4


def test_a_seed_that_a_user_has_kept_replays_the_samples_of_the_first_release():
    with borrowed_global_generators(1):
        assert (random.random(), np.random.random(), nested_seed()) == (
            0.7034599584673148,
            0.4480692532404221,
            167167568162,
        )
        seed_global_generators(1, 0, 5)
        assert random.random() == 0.11114552753436124
    rng = Block(1, 0, 0, 1).generator()
    assert [one.bit_generator.random_raw() for one in (rng, *rng.spawn(1))] == [
        11391287554776961896,
        8559113495240254228,
    ]


def test_only_the_outermost_run_seeds_the_global_generators_and_it_puts_them_back():
    def draw():
        return random.random(), np.random.random(), nested_seed()

    before = states(_generators.GLOBAL_GENERATORS)
    with borrowed_global_generators(1):
        straight = [draw(), draw(), draw()]
    with pytest.raises(KeyError), borrowed_global_generators(1):
        nested = [draw()]
        with borrowed_global_generators(2):
            nested.append(draw())
        nested.append(draw())
        raise KeyError
    assert nested == straight
    assert len({value for values in straight for value in values}) == 9
    assert (states(_generators.GLOBAL_GENERATORS), nested_seed()) == (before, None)


def test_numpys_global_generator_may_be_of_any_kind(recwarn):
    usual = np.random.get_bit_generator()
    np.random.set_bit_generator(np.random.PCG64(0))
    try:
        with borrowed_global_generators(1):
            states(_generators.GLOBAL_GENERATORS)
        assert np.random.random() == np.random.RandomState(np.random.PCG64(0)).random()
    finally:
        np.random.set_bit_generator(usual)
    assert not recwarn


OWN = np.random.default_rng(0)


class Slotted:
    __slots__ = ("held",)

    def __init__(self, held):
        self.held = held

    def trial(self):
        return self.held


class OneSlot(Slotted):
    __slots__ = "other"


class Calling:
    def __call__(self):
        return OWN.random()


def capturing(held):
    def trial():
        return early, held

    return trial
    early = None  # Never reached, so its cell stays empty.


def in_one_slot(held):
    holder = OneSlot(None)
    holder.other = held
    return holder


@pytest.mark.parametrize(
    "source",
    [
        OWN.random,
        lambda: OWN.random(),
        lambda: sum(OWN.random() for _ in range(2)),
        lambda own=OWN: 0,
        lambda *, own=OWN: 0,
        capturing(OWN),
        Calling(),
        Calling().__call__,
        Slotted(OWN).trial,
        in_one_slot(OWN),
        partial(OWN.normal, 1),
        partial(max, OWN, OWN),
        partial(max, key=SimpleNamespace(held={"a": [({OWN}, deque([OWN]))]})),
    ],
)
def test_a_sources_own_generator_is_found(source):
    assert own_generators(source) == [OWN]


@pytest.mark.parametrize(
    "source", [random.random, np.random.rand, random.SystemRandom().random, np.random, Calling]
)
def test_generators_that_copies_do_not_repeat_are_left_out(source):
    assert own_generators(partial(max, source, OWN)) == [OWN]


def test_the_search_goes_on_past_a_generator_but_gives_up_far_from_the_source(monkeypatch):
    other = random.Random()
    assert own_generators([OWN, [other]]) == [OWN, other]
    monkeypatch.setattr(_generators, "_MOST_OBJECTS", 7)
    assert own_generators([[[OWN]]]) == [OWN]  # With the two global ones, that is six objects.
    assert own_generators([[[[OWN]]]]) == []


@pytest.mark.parametrize("kind", [random.Random, np.random.RandomState, np.random.default_rng])
def test_a_draw_changes_a_generators_state(kind):
    generator = kind(0)
    assert states([generator]) == states([kind(0)])
    generator.random()
    assert states([generator]) != states([kind(0)])


def test_spawning_a_child_changes_a_generators_state():
    generator = np.random.default_rng(0)
    generator.spawn(1)
    assert states([generator]) != states([np.random.default_rng(0)])
