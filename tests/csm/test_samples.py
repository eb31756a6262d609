"""Which samples are accepted, as what, and what is said of the others."""

import inspect
import math
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

from csm._samples import (
    as_exact_number,
    as_flag,
    as_number,
    as_outcome,
    batch_of_flags,
    batch_of_numbers,
)

ROUNDED = 2**53 + 1
exact_batch = partial(batch_of_numbers, exact=True)
advised_number = partial(as_exact_number, remedy="count it")


@pytest.mark.parametrize(
    ("read", "sample", "value"),
    [
        (as_flag, 0.0, False),
        (as_flag, np.uint8(1), True),
        (as_flag, np.array(True), True),
        (as_number, np.True_, 1.0),
        (as_number, Decimal("0.5"), 0.5),
        (as_number, np.array(2), 2.0),
        (as_number, ROUNDED, 2.0**53),
        (as_exact_number, Fraction(1, 3), 1 / 3),
        (as_exact_number, Fraction(ROUNDED), 2.0**53),
        (as_exact_number, 2**60, 2.0**60),
        (as_exact_number, -math.inf, -math.inf),
        (as_outcome, (1, "a"), (1, "a")),
    ],
)
def test_a_sample_becomes_a_plain_value(read, sample, value):
    assert (type(read(sample)), read(sample)) == (type(value), value)


@pytest.mark.parametrize(
    ("read", "sample", "error", "words"),
    [
        (as_flag, 2, ValueError, r"True or False \(got 2\); compare it with something"),
        (as_flag, "1", TypeError, r"True or False \(got '1'\)$"),
        (as_flag, math.nan, ValueError, "NaN is not a value"),
        (as_flag, np.ones(1), TypeError, "csm.batched"),
        (as_number, None, TypeError, "lack a return statement"),
        (as_number, math.nan, ValueError, "NaN is not a value"),
        (as_number, 10**400, ValueError, "range of a float"),
        (advised_number, "1", TypeError, r"\(got '1'\); count it"),
        (as_exact_number, ROUNDED, ValueError, "holds exactly"),
        (as_exact_number, np.int64(-ROUNDED), ValueError, "holds exactly"),
        (as_exact_number, np.array(ROUNDED), ValueError, "holds exactly"),
        (as_outcome, None, TypeError, "lack a return statement"),
        (as_outcome, (x for x in ()), TypeError, "pass the generator itself"),
        (as_outcome, math.nan, ValueError, "equal to itself"),
        (as_outcome, np.ones(2), TypeError, "hashable.*return a tuple"),
        (batch_of_flags, np.array([0, 1, 2]), ValueError, "got 2"),
        (batch_of_flags, np.array([1, 0, math.nan]), ValueError, "NaN"),
        (batch_of_flags, np.array([1 + 0j]), TypeError, "True or False"),
        (batch_of_flags, np.ones((2, 1), bool), ValueError, r"one dimension \(got shape \(2, 1\)"),
        (batch_of_numbers, np.ones((2, 1)), ValueError, "one dimension"),
        (batch_of_numbers, np.array([1, math.nan]), ValueError, "NaN"),
        (batch_of_numbers, np.array(["1"]), TypeError, "got '1'"),
        (exact_batch, np.array([0, -ROUNDED]), ValueError, "holds exactly"),
        (exact_batch, np.array([ROUNDED], dtype=object), ValueError, "holds exactly"),
    ],
)
def test_a_bad_sample_is_named_with_its_remedy(read, sample, error, words):
    with pytest.raises(error, match=words):
        read(sample)


@pytest.mark.parametrize("read", [as_flag, as_outcome])
def test_a_coroutine_is_closed_so_that_it_warns_of_nothing(read):
    async def trial():
        return True

    sample = trial()
    with pytest.raises(TypeError, match="never run"):
        read(sample)
    assert inspect.getcoroutinestate(sample) == inspect.CORO_CLOSED


class Whole(np.ndarray):
    def tolist(self):
        pytest.fail("the batch was read sample by sample")


@pytest.mark.parametrize("kind", [bool, np.uint8, int, np.float32, object])
def test_a_batch_is_converted_and_only_one_of_objects_sample_by_sample(kind):
    batch = np.array([1, 0, 1], dtype=kind).view(np.ndarray if kind is object else Whole)
    for read, wanted in [(batch_of_flags, bool), (batch_of_numbers, float), (exact_batch, float)]:
        assert (read(batch).dtype, list(read(batch))) == (wanted, [1, 0, 1])


def test_a_batch_that_needs_no_conversion_is_not_copied():
    flags, numbers = np.array([True, False]), np.array([0.5, 2.0**60])
    assert batch_of_flags(flags) is flags
    assert exact_batch(numbers) is numbers


def test_large_integers_may_be_rounded_where_order_does_not_matter():
    for batch in (np.array([ROUNDED]).view(Whole), np.array([ROUNDED], dtype=object)):
        assert list(batch_of_numbers(batch)) == [2.0**53]
    assert list(exact_batch(np.array([2**53 - 1]).view(Whole))) == [2**53 - 1]
