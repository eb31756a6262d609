"""Every kind of number is read; what is refused is named."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pytest

from impl._inputs import floats
from impl.sampling import sample_by_weight, select
from impl.sampling._select import BLOCK, _as_array
from verify.claims._source import as_source

algorithm = pytest.mark.algorithm


@algorithm("sampling.sample_by_weight")
@as_source()
def test_weights_and_rates_may_be_any_real_numbers() -> None:
    weights: Any = [Fraction(5, 2), Decimal("0.25"), 2**70, True]
    rates: list[Any] = [Fraction(1, 2), Decimal("0.5"), np.float32(0.5), np.array(0.5)]
    for rate in rates:
        sample = sample_by_weight(weights, rate)
        assert (sample.heavy_weights.tolist(), sample.light_weight) == ([2.5, 2**70], 1.25)


@algorithm("sampling.sample_by_weight")
def test_every_kind_of_array_reaches_the_kernel_in_one_form() -> None:
    """Each other form would be compiled anew."""
    plain = np.array([1.0, 2.0])
    for array in map(floats, [plain, plain.repeat(2)[::2], plain.astype(">i2")]):
        assert array.dtype == np.float64 and array.tolist() == [1, 2]
        assert array.flags.c_contiguous and not array.flags.writeable
    assert plain.flags.writeable


@algorithm("sampling.select")
def test_values_are_read_in_the_quickest_form_that_rounds_none() -> None:
    cases: list[tuple[Any, type]] = [
        ([1, 2], np.int64),
        ([0.5, 1.5], np.float64),
        (np.array([1, 2], "i1"), np.int8),
        ([-1, 2**63 + 1], object),
        ([2.0**53, 2**53 + 1], object),
        ([(0, "a"), (1, "b")], object),
    ]
    for ascending, dtype in cases:
        assert _as_array(ascending).dtype == dtype
        assert select(ascending[::-1], 1) == ascending[1]
    assert type(select(np.array([1, 2]), np.uint8(0))) is int  # type: ignore[arg-type]


@algorithm("sampling.select")
def test_a_numpy_rank_does_not_wrap(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("impl.sampling._select.SMALL", 8)
    assert select(np.arange(1000), np.uint8(200), seed=0) == 200  # type: ignore[arg-type]


@algorithm("sampling.sample_by_weight")
@pytest.mark.parametrize(
    ("weights", "rate", "error", "message"),
    [
        ([0, -0.5], 1, ValueError, r"not negative \(got -0.5 at index 1\)"),
        ([0, math.nan], 1, ValueError, r"finite .* \(got nan at index 1\)"),
        ([math.inf], 1, ValueError, r"finite .* \(got inf at index 0\)"),
        ([1e308, 1e308], 1, ValueError, "sum of the weights is too large"),
        ([10**400], 1, ValueError, r"weights\[0\] is too large"),
        ([1, None], 1, TypeError, r"weights\[1\] must be a real number"),
        (["1"], 1, TypeError, "weights must be real numbers"),
        (1.0, 1, TypeError, "a sequence or an array"),
        (np.array(1.0), 1, ValueError, r"one-dimensional \(got shape \(\)\)"),
        ([[1], [1, 2]], 1, ValueError, "ragged"),
        (np.ma.masked_equal([1, 2], 2), 1, ValueError, "masked"),
        ([1], np.ones(1), TypeError, "rate must be a real number"),
        ([1], 0, ValueError, "rate must be positive"),
        ([1], math.inf, ValueError, "rate must be positive and finite"),
        ([1], "1", TypeError, "rate must be a real number"),
    ],
)
@as_source()
def test_bad_weights_and_rates_are_refused(
    weights: Any, rate: Any, error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        sample_by_weight(weights, rate)


@algorithm("sampling.WeightedSample")
@pytest.mark.parametrize(
    ("predicate", "options", "error", "message"),
    [
        ([0, 1], {}, TypeError, "function of an index or a boolean mask"),
        ([True], {}, ValueError, "each of the 2 items"),
        (bool, {"alpha": 0}, ValueError, "alpha must be between"),
        (bool, {"alpha": 1}, ValueError, "alpha must be between"),
        (bool, {"alpha": "0.1"}, TypeError, "alpha must be a real number"),
        (bool, {"method": "exact"}, ValueError, "'binomial' or 'hoeffding'"),
    ],
)
@as_source()
def test_bad_predicates_and_options_are_refused(
    predicate: Any, options: dict[str, Any], error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        sample_by_weight([1, 2], 1).lower_bound(predicate, **options)


@algorithm("sampling.select")
@pytest.mark.parametrize(
    ("values", "k", "error", "message"),
    [
        ([], 0, ValueError, r"below the 0 values \(got 0\)"),
        ([1], -1, ValueError, "at least 0"),
        ([1], 0.0, TypeError, "k must be an integer"),
        ([1, math.nan], 0, ValueError, "got nan at index 1"),
        (np.append(np.ones(BLOCK + 1), math.nan), 0, ValueError, f"nan at index {BLOCK + 1}"),
        (np.ones(2, complex), 0, TypeError, "must be ordered"),
        (np.ones((2, 2)), 0, ValueError, "one-dimensional"),
        (7, 0, TypeError, "must be iterable"),
    ],
)
def test_bad_selections_are_refused(
    values: Any, k: Any, error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        select(values, k)


@algorithm("sampling.select", "sampling.sample_by_weight")
@as_source()
def test_a_seed_is_a_natural_number_or_a_generator() -> None:
    for function in (select, sample_by_weight):
        for seed in None, 0, np.random.default_rng(0):
            function([1, 2], 1, seed=seed)
        with pytest.raises(ValueError, match="seed must not be negative"):
            function([1, 2], 1, seed=-1)
        with pytest.raises(TypeError, match="seed must be an integer"):
            function([1, 2], 1, seed=0.5)  # type: ignore[arg-type]
