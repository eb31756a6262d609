"""Every kind of number is read exactly; what is refused is named, and changes nothing."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from impl import moments
from impl.moments import (
    ExactVariance,
    Moments,
    MomentTree,
    StreamingVariance,
    VarianceBag,
    VarianceDict,
    VarianceStack,
    _input,
    reference,
    rolling_variance,
)
from verify.claims._moments import assert_mean_is_stable, assert_variance_is_stable

pytestmark = pytest.mark.algorithm(
    *(f"moments.{name}" for name in moments.__all__ if name != "reference")
)

ROUNDING = [StreamingVariance, VarianceStack, VarianceBag, Moments, MomentTree]
SEQUENTIAL = [*ROUNDING, ExactVariance]
# Every way to bring a new value x into an accumulator that holds 1, 2 and 6.
UPDATES: list[tuple[Any, Callable[[Any, Any], object]]] = [
    (StreamingVariance, lambda stream, x: stream.add(x)),
    (VarianceStack, lambda stack, x: stack.push(x)),
    (VarianceBag, lambda bag, x: bag.add(x)),
    (VarianceBag, lambda bag, x: bag.remove(x)),
    (VarianceBag, lambda bag, x: bag.replace(1.0, x)),
    (VarianceBag, lambda bag, x: bag.replace(x, 1.0)),
    (ExactVariance, lambda bag, x: bag.add(x)),
    (ExactVariance, lambda bag, x: bag.remove(x)),
    (ExactVariance, lambda bag, x: bag.replace(1.0, x)),
    (ExactVariance, lambda bag, x: bag.replace(x, 1.0)),
    (Moments, lambda shape, x: shape.add(x)),
    (Moments, lambda shape, x: shape.extend([0.0, x])),
    (MomentTree, lambda tree, x: tree.append(x)),
    (MomentTree, lambda tree, x: tree.__setitem__(0, x)),
    (VarianceDict, lambda keyed, x: keyed.__setitem__(0, x)),
    (VarianceDict, lambda keyed, x: keyed.update({"fine": 0.0}, new=x)),
]


def filled(kind: Any, values: Any) -> Any:
    return kind(enumerate(values)) if kind is VarianceDict else kind(values)


def assert_refused(kind: Any, update: Any, x: Any, error: type[Exception], message: str) -> None:
    accumulator, untouched = filled(kind, [1.0, 2.0, 6.0]), filled(kind, [1.0, 2.0, 6.0])
    with pytest.raises(error, match=message):
        update(accumulator, x)
    assert repr(accumulator) == repr(untouched)
    if kind is MomentTree:
        assert list(accumulator) == list(untouched)
    if kind is VarianceStack:
        assert accumulator.pop() == untouched.pop()


def test_nan_and_infinity_are_refused() -> None:
    for x in math.nan, math.inf, -math.inf, np.float32("nan"):
        for kind, update in UPDATES:
            assert_refused(kind, update, x, ValueError, r"must be finite \(got -?(nan|inf)")
        with pytest.raises(ValueError, match="at index 1"):
            rolling_variance([1.0, x, 2.0], 2)


def test_what_is_not_a_real_number_is_refused() -> None:
    for x in "1.5", None, 1j, Decimal(1), np.complex64(1), np.datetime64(1, "ns"):
        for kind, update in UPDATES:
            assert_refused(kind, update, x, TypeError, "a value must be")


def test_an_update_that_would_overflow_is_refused() -> None:
    for kind, update in UPDATES:
        if kind in ROUNDING:
            assert_refused(kind, update, 1e200, OverflowError, "too far apart")
    for kind in ROUNDING:
        with pytest.raises(OverflowError, match="use ExactVariance"):
            kind([-1e308, 1e308])


def test_what_is_not_a_series_of_numbers_is_refused() -> None:
    readers: list[Any] = [*SEQUENTIAL, lambda values: rolling_variance(values, 1)]
    for read in readers:
        for values in 3.0, "12", b"12", {1: 2.0}:
            with pytest.raises(TypeError, match="iterable of numbers"):
                read(values)
        with pytest.raises(ValueError, match="masked"):
            read(np.ma.masked_equal([1.0, 2.0], 2.0))
    with pytest.raises(ValueError, match=r"one-dimensional \(got shape \(2, 2\)"):
        Moments(np.eye(2))
    with pytest.raises(TypeError, match="use extend"):
        Moments().merge([1.0])  # type: ignore[arg-type]
    with pytest.raises(TypeError, match="unsupported operand"):
        Moments() + 1.0  # type: ignore[operator]


def test_a_bad_window_index_or_order_is_refused() -> None:
    values = [1.0, 2.0, 6.0]
    for window in -1, 0, 4:
        with pytest.raises(ValueError, match=rf"from 1 to .* 3 \(got {window}\)"):
            rolling_variance(values, window)
    for other in 2.0, True, "2":
        with pytest.raises(TypeError, match="window must be an integer"):
            rolling_variance(values, other)  # type: ignore[arg-type]
    for index in -4, 3:
        with pytest.raises(IndexError, match=f"index {index} is out of range"):
            MomentTree(values)[index] = 0.0
    for order in 1, 5:
        with pytest.raises(ValueError, match="order must be 2, 3 or 4"):
            Moments(values).central_moment(order)


def test_nothing_can_be_taken_from_nothing() -> None:
    for bag in VarianceBag(), ExactVariance():
        with pytest.raises(ValueError, match="empty"):
            bag.remove(0.0)
        with pytest.raises(ValueError, match="empty"):
            bag.replace(0.0, 1.0)
        assert bag.count == 0
    for sequence in VarianceStack(), MomentTree():
        with pytest.raises(IndexError, match=f"empty {type(sequence).__name__}"):
            sequence.pop()


@pytest.mark.parametrize(("values", "absent"), [([1.0], -1.0), ([1.0, 2.0], 1.5), ([1, 1, 1], 2)])
def test_exact_sums_expose_an_impossible_removal(values: list[float], absent: float) -> None:
    bag = ExactVariance(values)
    with pytest.raises(ValueError, match="never added"):
        bag.remove(absent)
    assert repr(bag) == repr(ExactVariance(values))


def test_fewer_than_two_values_have_variance_zero() -> None:
    for kind in [*SEQUENTIAL, VarianceDict]:
        assert (filled(kind, []).mean, filled(kind, []).variance) == (0, 0)
        assert repr(filled(kind, [1.5])) == f"<{kind.__name__} count=1 mean=1.5 variance=0.0>"


def test_an_emptied_bag_forgets_its_past() -> None:
    for bag in VarianceBag(), ExactVariance():
        for change in bag.add, bag.remove:
            for x in 0.1, 1e17, 0.3:
                change(x)
        bag.add(Fraction(1, 3))
        bag.add(Fraction(1))
        assert (bag.mean, bag.variance) == (Fraction(2, 3), Fraction(2, 9))


def test_extreme_magnitudes_give_an_answer_or_an_error_but_no_nonsense() -> None:
    for kind in SEQUENTIAL:
        assert (kind([1e308] * 3).mean, kind([1e308] * 3).variance) == (1e308, 0)
        assert kind([10**400, 10**400 + 1]).variance == 0.5
        assert kind([Fraction(0), Fraction(10**400)]).variance == Fraction(10**800, 2)
    assert (ExactVariance([10**400]).mean, ExactVariance([-(10**400)]).mean) == (
        math.inf,
        -math.inf,
    )
    wide, narrow = Moments([0.0, 1e100, 3e100]), Moments([0.0, 1e-80, 3e-80])
    assert_variance_is_stable(wide.variance, [0.0, 1e100, 3e100])
    with pytest.raises(OverflowError, match="to the power 4"):
        _ = wide.kurtosis
    assert math.isnan(narrow.kurtosis)  # Its fourth powers are subnormal, with 3 digits left.


def test_results_are_floats_unless_the_values_are_fractions() -> None:
    stamps = 1_700_000_000_000_000_001 + np.array([0, 1, 5])
    for kind in SEQUENTIAL:
        for values in [1, 2, 6], np.array([1, 2, 6], "f2"), stamps:
            assert repr(kind(values).variance) == "7.0"
        assert repr(kind(map(Fraction, [1, 2, 6])).variance) == "Fraction(7, 1)"
    assert reference.variance(stamps) == reference.variance(np.array([1, 2, 6], "f2")) == 7


def test_a_series_is_read_in_the_quickest_form_that_holds_it_exactly() -> None:
    cases: list[tuple[Any, Any]] = [
        ([1] * 64, object),
        ([1] * 65, np.int64),
        ([-1] * 65 + [2**63 - 1], np.int64),
        ([-1] * 65 + [2**63], object),
        ([1, 0.5], np.float64),
        (np.array([1, 2], "i1"), np.int8),
        (np.array([1, 2], "f4"), np.float64),
    ]
    for values, dtype in cases:
        array = _input.observations(values)
        assert (array.dtype, array.tolist()) == (dtype, list(values))
    assert _input.observations(array) is array


@given(
    st.sampled_from(["f2", "f4", ">f4", "i1", "i8", "u8", "?"]).flatmap(
        lambda dtype: arrays(
            dtype, st.integers(1, 6), elements={"allow_nan": False, "allow_infinity": False}
        )
    )
)
def test_numpy_numbers_neither_wrap_nor_lose_digits(array: Any) -> None:
    values = array.tolist()
    assert reference.variance(array) == reference.variance(values)
    for kind in SEQUENTIAL:
        for accumulator in kind(array), kind(iter(array)):
            assert_mean_is_stable(accumulator.mean, values)
            assert_variance_is_stable(accumulator.variance, values)
            assert type(accumulator.variance) is float
    assert_variance_is_stable(rolling_variance(array, len(array))[0], values)
