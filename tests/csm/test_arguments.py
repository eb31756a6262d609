"""How arguments become claims, and which are refused."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import csm
from csm._arguments import interval, number, probability, show, whole
from csm._claim import Claim, distance_tolerance, mean_claim, quantile_claim, rate_claim

INF = math.inf
inside, count = partial(probability, ends=False), partial(whole, least=2)


def rate(at_least=None, at_most=None, equal_to=None, tolerance=0):
    return rate_claim(at_least, at_most, equal_to, tolerance)


def mean(bounds, at_least=None, at_most=None, tolerance=0):
    return mean_claim(bounds, at_least, at_most, None, tolerance)[0]


def quantile(at_least=None, at_most=None, tolerance=0, q=0.75):
    return quantile_claim(q, at_least, at_most, tolerance)


@pytest.mark.parametrize(
    ("read", "values", "expected"),
    [
        (number, [2, 2.0, np.int8(2), np.float32(2), Fraction(2), Decimal(2)], 2.0),
        (probability, [0], 0.0),
        (probability, [1], 1.0),
        (inside, [Fraction(1, 4)], 0.25),
        (count, [2, 2.0, np.int64(2)], 2),
        (interval, [[-1, 0], np.array([-1, 0])], (-1.0, 0.0)),
    ],
)
def test_any_kind_of_number_is_read_as_a_plain_one(read, values, expected):
    assert {repr(read("x", value)) for value in values} == {repr(expected)}


@pytest.mark.parametrize(
    ("read", "value", "error", "message"),
    [
        (number, True, TypeError, "be a number (got True)"),
        (number, "1", TypeError, "be a number (got '1')"),
        (number, -INF, ValueError, "be finite (got -inf)"),
        (probability, -0.5, ValueError, "be from 0 to 1 (got -0.5)"),
        (probability, 1.5, ValueError, "be from 0 to 1 (got 1.5); for 1.5% write 0.015"),
        (probability, 100, ValueError, "be from 0 to 1 (got 100); for 100% write 1"),
        (probability, 101, ValueError, "be from 0 to 1 (got 101)"),
        (inside, 0, ValueError, "be above 0 and below 1 (got 0)"),
        (inside, 1, ValueError, "be above 0 and below 1 (got 1)"),
        (count, 2.5, TypeError, "be a whole number (got 2.5)"),
        (count, True, TypeError, "be a whole number (got True)"),
        (count, 1, ValueError, "be at least 2 (got 1)"),
        (interval, 1, TypeError, "be a pair (low, high) (got 1)"),
        (interval, (1, 2, 3), TypeError, "be a pair (low, high) (got (1, 2, 3))"),
        (interval, (1, 1), ValueError, "be (low, high) with low below high (got (1, 1))"),
        (interval, (2, 1), ValueError, "be (low, high) with low below high (got (2, 1))"),
        (
            interval,
            (-1e308, 1e308),
            ValueError,
            "have a width that a float holds (got (-1e+308, 1e+308))",
        ),
    ],
)
def test_a_bad_value_is_named_and_shown(read, value, error, message):
    with pytest.raises(error) as caught:
        read("x", value)
    assert str(caught.value) == f"x must {message}"


def test_a_long_value_is_cut_to_a_line():
    assert (len(show("x" * 200)), len(show(b"x" * 200))) == (80, 80)


@pytest.mark.parametrize(
    ("make", "limits", "words"),
    [
        (lambda: rate(at_least=0), (0, INF, 0), "is at least 0"),
        (lambda: rate(at_most=1, tolerance=0.5), (-INF, 1, 0.5), "is at most 1 (tolerance 0.5)"),
        (lambda: rate(0.25, 0.5), (0.25, 0.5, 0), "is between 0.25 and 0.5"),
        (lambda: rate(equal_to=1, tolerance=0.5), (1, 1, 0.5), "equals 1 (tolerance 0.5)"),
        (lambda: mean((-3, 5), -3, 5, 7.5), (-3, 5, 7.5), "is between -3 and 5 (tolerance 7.5)"),
        (lambda: quantile(2, 2), (2, 2, 0), "equals 2"),
        (lambda: quantile(2, None, 0.2), (2, INF, 0.2), "is at least 2 (tolerance 0.2)"),
        (lambda: quantile(None, 2, 0.7), (-INF, 2, 0.7), "is at most 2 (tolerance 0.7)"),
        (lambda: quantile(Fraction(1, 10)), (0.1, INF, 0), "is at least 0.1"),
    ],
)
def test_a_claim_has_its_limits_and_says_them(make, limits, words):
    claim = make()
    assert (claim, claim.describe("it")) == (Claim(*limits), f"it {words}")
    assert claim.thresholds == sorted(set(limits[:2]) - {INF, -INF})


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (rate, TypeError, "give at_least, at_most or equal_to"),
        (lambda: rate(0.5, 0.5), ValueError, "equality to exactly 0.5"),
        (lambda: rate(0.6, 0.5), ValueError, "must not exceed"),
        (lambda: rate(0.5, equal_to=0.5), ValueError, "cannot be combined"),
        (lambda: rate(None, 0.5, equal_to=0.5), ValueError, "cannot be combined"),
        (lambda: rate(0.5, tolerance=1), ValueError, "or any claim would hold"),
        (lambda: mean((3, 5), 2.5), ValueError, "at_least must lie within bounds=(3, 5)"),
        (lambda: mean((3, 5), None, 5.5), ValueError, "at_most must lie within"),
        (lambda: mean((3, 5), 4, 4), ValueError, "equality to exactly 4"),
        (lambda: mean((3, 5), 4, tolerance=2), ValueError, "less than the width"),
        (lambda: mean((3, 5), 4, tolerance=-0.5), ValueError, "at least 0"),
        (quantile, TypeError, "give at_least, at_most or both"),
        (lambda: quantile(1, None, 0.25), ValueError, "to below 0.25 here"),
        (lambda: quantile(None, 1, 0.75), ValueError, "to below 0.75 here"),
        (lambda: quantile(1, 2, -0.1), ValueError, "to below 0.25 here"),
        (lambda: quantile(2**53 + 1), ValueError, "holds exactly"),
        (lambda: quantile(10**400), ValueError, "at_least must be in the range of a float"),
        (lambda: distance_tolerance(0), ValueError, "exactly equal"),
        (lambda: distance_tolerance(1), ValueError, "above 0 and below 1"),
        (lambda: csm.assert_quantile([None], 1, at_most=1), ValueError, "q must be above 0"),
        (lambda: csm.Monitor(at_most=1, eps=1), ValueError, "eps must be above 0"),
        (lambda: csm.Monitor(at_most=1, quantile=1), ValueError, "quantile must be above 0"),
        (lambda: csm.Monitor(at_most=1, quantile=0.5, bounds=(0, 1)), ValueError, "not bounds"),
        (lambda: csm.Monitor(equal_to=1, quantile=0.5), ValueError, "not bounds or equal_to"),
    ],
)
def test_a_claim_that_cannot_be_checked_is_refused(make, error, words):
    with pytest.raises(error, match=re.escape(words)):
        make()


@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_beyond_exact_integers_must_span_2_to_the_40_floats(sign):
    def claim(end, width):
        return mean(sorted([sign * end, sign * (end - width)]), sign * end)

    assert claim(2**53, 2) and claim(2**53 + 2, 2**41)
    with pytest.raises(ValueError, match="too close together"):
        claim(2**53 + 2, 2**41 - 2)


def test_a_tolerance_moves_a_limit_to_the_last_float_within_it():
    for limit in (-0.3, 0.0, 0.1, 0.5, 0.7):
        for tolerance in (0.0, 1e-20, 0.1, 0.2, 0.25):
            ends = Claim(limit, limit, tolerance).lenient()
            for end, outward in zip(ends, (-INF, INF), strict=True):
                reached, beyond = (
                    (Fraction(x) - Fraction(limit)) * (1 if outward > 0 else -1)
                    for x in (end, math.nextafter(end, outward))
                )
                assert 0 <= reached <= tolerance < beyond
    assert Claim(-INF, INF, 0.1).lenient() == (-INF, INF)
    assert str(Claim(0.0, 0.0, 0.0).lenient()) == "(0.0, 0.0)"


def test_each_assertion_returns_the_verdict_on_its_own_claim():
    ones, near = [1] * 200, {"tolerance": 0.5, "eps": 0.1}
    verdicts = [
        csm.assert_rate(ones, at_least=0.75, **near),
        csm.assert_mean(ones, bounds=(0, 2), at_most=1, **near),
        csm.assert_quantile(ones, 0.75, at_most=1, **near),
        csm.assert_distribution(ones, {1: 1}, **near),
        csm.assert_same_distribution(ones, ones, **near),
    ]
    assert {(verdict.outcome, verdict.eps) for verdict in verdicts} == {("holds", 0.1)}
    assert [verdict.claim for verdict in verdicts[:3]] == [
        "the rate is at least 0.75 (tolerance 0.5)",
        "the mean is at most 1 (tolerance 0.5)",
        "the 0.75 quantile is at most 1 (tolerance 0.5)",
    ]
