"""A claim that depends on more than `case` does not hold, and one that only seems to does."""

import functools
import itertools
import random
import re
import sys
import warnings
from dataclasses import dataclass
from types import FunctionType

import numpy as np
import pytest

from verify import Refuted, Undecided
from verify._prover import terms
from verify._prover.path import Excluded, current_path
from verify._prover.solver import Solver

MISSING = object()


def with_is(x):
    return x is not MISSING


@functools.cache
def one():
    return 1


@pytest.mark.parametrize("detour", [with_is, lambda x: one()], ids=["is", "cache"])
def test_a_table_filled_by_a_run_that_is_repeated_does_not_hide_a_fault(complaint, detour):
    table = []

    def claim(case):
        x = case.int("x")
        assert detour(x)
        if x >= 0 and not table:
            table.append(1)
            table.append(2)
        assert table[0]

    message = complaint(Undecided, claim)
    assert "other branches" in message and ": table.append(1)\n" in message


def test_an_iterator_that_one_run_uses_up_does_not_leave_the_claim_empty(outcome):
    bounds = iter([5])

    def claim(case):
        for bound in bounds:
            assert case.int("x") < bound * one()

    assert outcome(claim) == "undecided"


def test_a_run_may_differ_from_its_repetition_where_is_was_corrected(outcome):
    def claim(case):
        x = case.int("x")
        assert x == 0 if (x == 0) is True else x * x >= 0

    assert outcome(claim) == "holds"


def test_a_run_may_differ_from_its_repetition_by_taking_another_path(outcome, monkeypatch):
    check, starts = Solver.check, itertools.cycle([0, 1])
    x = terms.variable("x", "int")

    def fickle(self, conditions, **options):
        start = [terms.apply("==", x, terms.integer(next(starts)))] if not conditions else []
        return check(self, [*conditions, *start], **options)

    def claim(case):
        x = case.int("x")
        assert x + one() if x > 0 else x - one()

    monkeypatch.setattr(Solver, "check", fickle)
    assert outcome(claim) == "holds"


@dataclass(frozen=True)
class Key:
    value: int


@functools.cache
def boxed(key):
    return [key.value]


def unboxed(key):
    return boxed(key)[0]


def test_a_cache_is_empty_at_the_start_of_every_run_and_only_then(outcome):
    def claim(case):
        box = boxed(Key(1))
        box[0] += 1
        assert unboxed(Key(1)) == 2

    def reads(case):
        assert unboxed(Key(1)) == 1

    boxed(Key(1))[0] = 7
    assert outcome(claim) == outcome(reads) == "holds"


def test_a_cache_may_be_used_before_the_code_that_names_it(outcome):
    def claim(case, table=(boxed,)):
        assert table[0](Key(2)) == [unboxed(Key(2))]

    assert outcome(claim) == "holds"


def test_a_librarys_own_cache_is_no_concern(outcome):
    def claim(case):
        assert re.fullmatch("never (compiled )+before", "never compiled before")
        assert case.int("x") * 0 == 0

    assert outcome(claim) == "holds"


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (random.Random, lambda source: source),
        (np.random.default_rng, lambda source: source),
        (np.random.default_rng, lambda source: source.spawn(1)[0]),
        (np.random.RandomState, lambda source: source),
        (np.random.PCG64, lambda source: np.random.Generator(source)),
        (np.random.SeedSequence, lambda source: np.random.default_rng(source.spawn(1)[0])),
        (lambda: None, lambda source: np.random),
        (lambda: None, lambda source: random),
    ],
)
def test_a_generator_from_outside_the_claim_is_noticed(complaint, make, use):
    source = make()

    def claim(case):
        assert use(source).random() < 2

    assert "unseeded random numbers" in complaint(Undecided, claim)


def test_a_generator_that_is_handed_to_the_claim_is_noticed(complaint):
    def claim(case, rng):
        assert rng.random() < 2

    assert "unseeded random numbers" in complaint(Undecided, claim, rng=random.Random())


def test_an_unseeded_generator_is_pointed_at(complaint):
    def claim(case):
        assert random.Random().random() < 2

    assert "assert random.Random().random() < 2\n  Draw the" in complaint(Undecided, claim)


def test_numpys_global_generator_may_be_of_any_kind(outcome):
    before = np.random.get_bit_generator()
    np.random.set_bit_generator(np.random.PCG64(1))
    try:
        with warnings.catch_warnings(action="error"):
            assert outcome(lambda case: None) == "holds"
    finally:
        np.random.set_bit_generator(before)


@pytest.mark.parametrize("uses_table", [False, True])
def test_a_claim_may_be_the_first_to_import_numpy(outcome, without_numpy, uses_table):
    table = []

    def claim(case):
        known = "numpy" in sys.modules
        sys.modules["numpy"] = np
        if uses_table:
            table or table.append(1)
        elif not known:  # As code fails that meets NumPy's functions unadapted.
            raise KeyError

    assert outcome(claim) == ("undecided" if uses_table else "holds")


def test_code_compiled_in_each_run_cannot_use_is(complaint):
    def claim(case):
        assert FunctionType(with_is.__code__.replace(), globals())(case.int("x"))

    message = complaint(Undecided, claim)
    assert "compiled anew in each run uses `is`" in message and "def with_is(x):\n" in message


def changing(*runs):
    """A claim whose runs, on symbols and on values in turn, do these things. C keeps the count."""
    steps = itertools.chain(runs, itertools.repeat(runs[-1]))

    def claim(case):
        next(steps)(case.int("x"))

    return claim


def passes(x):
    pass


def dawdles(x):
    len("a different way to pass")


def fails(x):
    raise KeyError("no")


def branches(x):
    bool(x > 0)


def excluded(x):
    current_path().stop(Excluded())


def untraced(x):
    sys.settrace(None)


@pytest.mark.parametrize(
    ("runs", "kind", "words"),
    [
        ((branches, branches, passes), Undecided, "other branches"),
        ((passes, dawdles, fails), Undecided, "other branches"),
        ((passes, dawdles, branches), Undecided, "other branches"),
        ((passes, dawdles, dawdles), Undecided, "other branches"),
        ((passes, dawdles, passes, dawdles), Undecided, "one path on a symbol and another"),
        ((excluded, passes, excluded, passes), Undecided, "one path on a symbol and another"),
        ((callable, passes, bool), Undecided, "other branches"),
        ((passes, fails, passes, fails), Refuted, "KeyError: 'no'"),
        ((fails, passes, fails, fails), Refuted, "KeyError: 'no'"),
        ((fails, passes, fails, passes), Undecided, "not on plain values (KeyError: 'no')"),
        ((passes, untraced, passes, untraced), Undecided, "could not be followed"),
        ((untraced, passes, untraced, passes), Undecided, "could not be followed"),
    ],
)
def test_runs_that_should_agree_and_do_not(complaint, runs, kind, words):
    assert words in complaint(kind, changing(*runs))
