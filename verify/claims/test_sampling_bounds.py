"""The bounds that a given sample yields are those of the formulas in the docs."""

import math
import sys
from typing import Any

import numpy as np
import pytest

from impl.sampling import WeightedSample, reference, sample_by_weight
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("sampling.WeightedSample")

# Two heavy items, and ten light ones of which the first six were drawn.
WEIGHTS = [0.5] * 10 + [3.0, 4.0]
DRAWN, HEAVY = [0, 1, 2, 3, 4, 5], [10, 11]
SAMPLE = WeightedSample(np.array(DRAWN), np.array(HEAVY), np.array([3.0, 4.0]), 5.0, 12)
ALPHA = 0.3
# The reference bisects to 2 ** -50 and the bounds are widened by 12 epsilons of a weight up to 12.
TOLERANCE = 1e-13


def shares(hits: int, method: Any, alpha: float = ALPHA) -> list[tuple[float, float]]:
    """Each version's bounds on the share of light weight, for `hits` draws and one heavy item."""
    mask = np.isin(np.arange(12), [*DRAWN[:hits], 10])
    options: dict[str, Any] = {"alpha": alpha, "method": method}
    plain = WEIGHTS, (DRAWN, HEAVY), mask.__getitem__
    bounds = [
        (reference.lower_bound(*plain, **options), reference.upper_bound(*plain, **options)),
        (SAMPLE.lower_bound(mask, **options), SAMPLE.upper_bound(mask, **options)),
        (SAMPLE.lower_bound(mask.item, **options), SAMPLE.upper_bound(mask.item, **options)),
    ]
    return [((lower - 3) / 5, (upper - 3) / 5) for lower, upper in bounds]


def test_at_a_binomial_bound_so_extreme_a_count_has_probability_alpha() -> None:
    def chance(counts: range, rate: float) -> float:
        return sum(math.comb(6, k) * rate**k * (1 - rate) ** (6 - k) for k in counts)

    for hits in range(7):
        for lower, upper in shares(hits, "binomial"):
            found = (
                chance(range(hits, 7), lower) - ALPHA if hits > 0 else lower,
                chance(range(hits + 1), upper) - ALPHA if hits < 6 else upper - 1,
            )
            assert found == pytest.approx((0, 0), abs=TOLERANCE)


def test_hoeffdings_bounds_lie_a_fixed_margin_from_the_observed_share() -> None:
    margin = math.sqrt(math.log(1 / ALPHA) / 12)
    for hits in range(7):
        expected = max(hits / 6 - margin, 0), min(hits / 6 + margin, 1)
        assert shares(hits, "hoeffding") == [pytest.approx(expected, abs=TOLERANCE)] * 3


def test_hoeffdings_bound_stands_in_where_scipy_gives_nan(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("scipy.special.betaincinv", lambda *_: math.nan)
    assert shares(3, "binomial")[1:] == shares(3, "hoeffding")[1:]


@as_source()
def test_bounds_that_are_exact_on_paper_are_widened_by_n_epsilons() -> None:
    for weights in [], [0, 0], [2, 2, 4]:
        sample, everything = sample_by_weight(weights, 1), [True] * len(weights)
        slack = len(weights) * sys.float_info.epsilon * sum(weights)
        assert sample.lower_bound(everything) == sum(weights) - slack
        assert sample.upper_bound(everything) == sum(weights) + slack
