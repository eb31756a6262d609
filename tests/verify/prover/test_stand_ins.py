"""What the prover replaces in a claim's globals answers like the real thing, and is put back."""

import builtins
import copy
import math
import numbers
import operator
import random
import sys
import types
from fractions import Fraction
from functools import cache
from math import isinf

import numpy as np
import pytest

from verify import Undecided, prove, replay
from verify._prover.standins import StandIns

REAL_TYPE, REAL_MATH, REAL_INT64 = [type], [math], [np.int64]


def test_a_stand_in_passes_for_its_class():
    def claim(case):
        assert {REAL_INT64[0]: 1}[np.int64] and np.int64 == REAL_INT64[0] != np.uint64
        assert repr(np.int64) == repr(REAL_INT64[0]) and np.int64.__name__ == "int64"
        assert isinstance(np.int64(1), np.int64) and not isinstance(1, np.int64)
        assert issubclass(REAL_INT64[0], np.int64) and issubclass(np.int64, np.integer)
        assert not issubclass(np.int32, np.int64) and np.uint8() == 0
        assert isinstance(np.int8(1), np.int64 | np.int8) and isinstance(1, int | np.int64)
        assert np.zeros(1, np.uint16).dtype == np.uint16 and np.iinfo(np.int8).max == 127
        assert type(int) == type == type(type) and type[int].__args__ == (int,)  # noqa: E721
        assert isinstance(np.int64, type) and not isinstance(math, type)
        assert operator.is_(type(np.int64(1)), np.int64) and operator.is_not(np.int8, np.int64)

        class Meta(type):
            pass

        assert Meta.__bases__[0] in REAL_TYPE and Meta("Made", (), {"size": 1}).size == 1
        assert type("Made", (), {"size": 1}).size == 1

    replay(claim, {})


def kind_of(x):
    match x:
        case np.int64():
            return "int64"
        case type():
            return "class"
        case int():
            return "int"


def test_a_stand_in_may_be_a_pattern(outcome):
    def claim(case):
        n = case.int("n", min=0, max=9)
        assert [kind_of(x) for x in (n, np.int64(n), np.int64(1))] == ["int", "int64", "int64"]
        assert kind_of(int) == "class" and not kind_of(np.int8(n))

    assert outcome(claim) == "holds"


def test_a_modules_stand_in_sets_attributes_on_the_module(monkeypatch):
    def claim(case):
        math.tau = math.isnan(math.nan)

    monkeypatch.setattr(math, "tau", 0)
    replay(claim, {})
    assert math.tau is True


def test_every_number_in_a_claim_is_finite():
    def claim(case):
        for x in (case.real("x"), case.int("n"), Fraction(10**400)):
            assert math.isfinite(x) and np.isfinite(x) and not (isinf(x) or np.isnan(x))
        assert isinf(math.inf) and not math.isfinite(math.nan) and np.isnan([math.nan]).all()

    replay(claim, {"x": 1, "n": 10**400}, exact=True)


def test_identity_is_that_of_the_plain_value(outcome):
    def claim(case):
        n, p, q, is_ = case.int("n"), case.bool("p"), case.bool("q"), operator.is_
        assert (
            is_(n, n) and operator.is_not(n, None) and [is_(n, "1"), is_([], [])] == [False, False]
        )
        assert is_(p, q) == (p == q) and is_(True, p) == p and not (is_(p, 1) or is_(n, True))
        assert id(is_) == builtins.id(is_) and is_(copy.copy(n), n) and is_(copy.deepcopy(p), p)

    def compares_numbers(case):
        assert not operator.is_(case.int("n"), 0.5)

    assert (outcome(claim), outcome(compares_numbers)) == ("holds", "undecided")


def test_type_is_that_of_the_plain_value(outcome):
    def claim(case):
        n, x, p, w = case.int("n"), case.real("x"), case.bool("p"), case.uint("w", 8)
        assert [type(v) for v in (n, p, w, np.int8(w), n / 2 > x)] == [
            int,
            bool,
            int,
            np.int8,
            bool,
        ]
        assert [v.__class__ for v in (n, p, np.uint16(w))] == [int, bool, np.uint16]
        assert isinstance(x, numbers.Real) and not isinstance(x, int) and isinstance(p, int)
        assert builtins.isinstance(n, numbers.Integral) and isinstance(x, float | Fraction)

    assert outcome(claim) == "holds"


@pytest.mark.parametrize(
    ("question", "reason"),
    [
        (lambda x: isinstance(x, Fraction), "type of a real"),
        (lambda x: type(x), "type of a real"),
        (lambda x: id(x), "id"),
    ],
)
def test_a_question_without_one_answer_is_undecided(question, reason):
    def claim(case):
        question(case.real("x"))

    with pytest.raises(Undecided, match=reason):
        prove(claim)


def frame_of(source, filename="mine.py", **space):
    """A frame of code that has `space` for its globals."""
    return eval(
        compile(f"({source}, here())[-1]", filename, "eval"), space | {"here": sys._getframe}
    )


def test_globals_are_replaced_only_where_they_are_named_and_are_put_back():
    frame = frame_of("type, math.isnan, isinf, len", math=math, isinf=isinf, other=math)
    before, methods = dict(frame.f_globals), dict(vars(Fraction))
    with StandIns() as stand_ins:
        stand_ins.adapt(frame)
        changed = {name for name, new in frame.f_globals.items() if new is not before.get(name)}
        assert changed == {"type", "math", "isinf"}
    assert frame.f_globals.keys() == before.keys() and vars(Fraction) == methods
    assert frame.f_globals["math"] is math and frame.f_globals["isinf"] is isinf


@pytest.mark.parametrize(
    ("source", "module", "replaced"),
    [
        ("np.zeros, id", "mine", {"id"}),
        ("np.uint8, isinf, id", "mine", {"np", "isinf", "id"}),
        ("np.uint8, isinf, id", "numpy.lib.part", {"id"}),
    ],
)
def test_numpy_is_left_alone_where_it_can_be(source, module, replaced):
    frame = frame_of(source, np=np, isinf=isinf, __name__=module)
    before = dict(frame.f_globals)
    with StandIns() as stand_ins:
        stand_ins.adapt(frame)
        assert {k for k, new in frame.f_globals.items() if new is not before.get(k)} == replaced


def test_the_caches_and_generators_that_the_users_code_names_are_found():
    mine, theirs = types.ModuleType("mine"), types.ModuleType("theirs")
    mine.__file__, mine.memo, theirs.memo = "mine.py", cache(abs), cache(abs)
    named = {"own": cache(abs), "old": random.Random(), "new": np.random.default_rng()}
    source = "own, old, new, mine.memo, theirs.memo, number"
    for filename, found in [("mine.py", True), (random.__file__, False)]:
        with StandIns() as stand_ins:
            stand_ins.adapt(frame_of(source, filename, mine=mine, theirs=theirs, number=1, **named))
            assert set(stand_ins.caches) == set([named["own"], mine.memo] * found)
            assert set(stand_ins.generators) == set([named["old"], named["new"]] * found)


def test_a_cache_in_a_closure_is_found():
    memo = cache(abs)
    with StandIns() as stand_ins:
        stand_ins.adapt((lambda: memo and sys._getframe())())
        assert stand_ins.caches == [memo]


def test_a_generator_that_is_given_to_the_claim_is_noticed(outcome):
    def draws(case, rng):
        assert rng.random() < 2

    def seeds(case):
        draws(case, random.Random(1))

    assert (outcome(draws, rng=random.Random()), outcome(seeds)) == ("undecided", "holds")


def test_a_library_is_news_once(monkeypatch):
    with monkeypatch.context() as hidden:
        hidden.delitem(sys.modules, "numpy")
        hidden.delitem(sys.modules, "numba", raising=False)
        stand_ins = StandIns()
    with stand_ins:
        assert [stand_ins.adapt_libraries(), stand_ins.adapt_libraries()] == [True, False]
