"""What `case` hands out and refuses, and the functions that claims are written with."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest

import verify
from verify import Undecided, prove, replay


def refusal(draw):
    def claim(case):
        draw(case)

    with pytest.raises((TypeError, ValueError)) as caught:
        replay(claim, {"x": 1, "xs": []})
    return caught.value


@pytest.mark.parametrize(
    ("draw", "kind", "complaint"),
    [
        (lambda case: case.uint("x", 0), ValueError, "from 1 to 4096 (got 0)"),
        (lambda case: case.uint("x", 4097), ValueError, "from 1 to 4096 (got 4097)"),
        (lambda case: case.uint("x", 8.0), ValueError, "from 1 to 4096 (got 8.0)"),
        (lambda case: case.ints("xs", 2.0), TypeError, "n must be an integer (got 2.0)"),
        (lambda case: case.reals("xs", -1), ValueError, "not be negative (got -1)"),
        (lambda case: case.int("x", min="0"), ValueError, "finite numbers or None (got '0')"),
        (lambda case: case.real("x", max=math.inf), ValueError, "or None (got inf)"),
        (lambda case: case.int(""), TypeError, "printable text (got '')"),
        (lambda case: case.int("x\t0"), TypeError, "printable text (got 'x\\t0')"),
        (lambda case: case.int(3), TypeError, "printable text (got 3)"),
        (lambda case: (case.int("x"), case.bool("x")), ValueError, "of its own (got 'x')"),
        (lambda case: case.assume([True]), TypeError, "verify.any (got <class 'list'>)"),
    ],
)
def test_misuse_names_the_value_and_the_line(draw, kind, complaint):
    error = refusal(draw)
    assert type(error) is kind and complaint in str(error)
    assert f"test_case.py:{draw.__code__.co_firstlineno}:" in str(error)


def test_a_symbol_is_no_width():
    with pytest.raises(ValueError, match=r"bits .* \(got a symbol\)"):
        prove(lambda case: case.uint("w", case.int("n")) and None)


def test_each_method_draws_what_it_names():
    def claim(case):
        drawn = [case.real("x"), case.int("n"), case.bool("b"), *case.reals("xs", 1)]
        drawn += [*case.ints("ns", np.int64(2)), *case.ints("none", 0)]
        assert list(map(type, drawn)) == [Fraction, int, bool, Fraction, int, int]
        assert drawn == [1, 2, True, 3, 4, 5]
        assert case.uint("bit", 1) + 1 == 0 and ~case.uint("wide", 4096) == 2**4096 - 1

    replay(claim, {"x": 1, "n": 2, "b": 1, "xs": [3], "ns": [4, 5], "bit": 1, "wide": 0})


def test_bounds_are_inclusive_and_exact():
    def admits(value, exact):
        def claim(case):
            case.reals("x", 2, min=0.1, max=case.int("top") / Fraction(2))

        try:
            replay(claim, {"top": 1, "x": [Fraction(1, 4), value]}, exact=exact)
        except Undecided:
            return False
        return True

    for exact in (False, True):
        values = [Fraction(n, 100) for n in (9, 10, 50, 51)]
        assert [admits(value, exact) for value in values] == [False, True, True, False]


def test_a_number_may_be_assumed_and_a_symbol_may_be_a_bound(outcome):
    def claim(case, least):
        n = case.int("n", min=0)
        case.assume(n)
        case.assume(verify.sqrt(4))
        assert case.real("x", min=n) >= least

    assert [outcome(claim, least=least) for least in (1, 2)] == ["holds", "refuted"]


def test_a_case_is_good_for_one_run():
    kept = []
    replay(kept.append, {})
    for use in (lambda: kept[0].int("x"), lambda: kept[0].assume(False)):
        with pytest.raises(Undecided, match="earlier run"):
            replay(lambda case, use=use: use() and None, {"x": 1})
        with pytest.raises(RuntimeError, match="after its claim had ended"):
            use()


def test_all_any_and_implies_have_their_truth_tables(outcome):
    def claim(case):
        p, q, n = case.bool("p"), case.bool("q"), case.int("n")
        joined = [verify.all([p, q]), verify.any([p, q]), verify.implies(p, q), verify.all([n])]
        mixed = [
            verify.all([p, 0]),
            verify.any([[1], p]),
            verify.implies(1, q),
            verify.implies(n, 0),
        ]
        assert [bool(c) for c in joined] == [p and q, p or q, not p or q, n != 0]
        assert [bool(c) for c in mixed] == [False, True, q, n == 0]

    assert outcome(claim) == "holds"
    assert [verify.all([1, 2]), verify.any([0, 2]), verify.any([0, 0])] == [True, True, False]


def test_one_symbol_among_plain_conditions_does_not_branch():
    def claim(case):
        verify.all([True, case.bool("p")]), verify.implies(case.bool("q"), False)

    assert prove(claim).paths == 1


def test_a_square_root_is_exact_and_not_negative(outcome):
    def claim(case):
        x, n = case.real("x", min=0), case.int("n", min=0, max=1)
        assert verify.sqrt(x) >= 0 and verify.sqrt(n) == n and verify.sqrt(2) ** 2 == 2
        assert verify.sqrt(Fraction(1, 9)) * 0.3 == 0.1 and verify.sqrt(math.inf) == math.inf
        assert 1.414 < verify.sqrt(2) < 1.415 and verify.sqrt(0) == 0

    def is_never_zero(case):
        assert verify.sqrt(case.real("x", min=0)) > 0

    def is_small(case):
        assert verify.sqrt(case.real("x", min=0)) < 5

    assert list(map(outcome, [claim, is_never_zero, is_small])) == ["holds", "refuted", "refuted"]


def test_a_square_root_in_a_replay():
    def claim(case):
        assert {verify.sqrt(2.25): 1}[1.5] and str(verify.sqrt(9)) == "3"
        assert re.fullmatch(r"1\.41421356237\d\.\.\.", str(verify.sqrt(2)))
        assert str(verify.sqrt(2) ** 2) == "2" and type(verify.sqrt(2)) is Fraction
        for wrong, error in [(-0.5, ValueError), ("4", TypeError)]:
            with pytest.raises(error):
                verify.sqrt(wrong)

    replay(claim, {})
    assert verify.sqrt(2) == math.sqrt(2)
