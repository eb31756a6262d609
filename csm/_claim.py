"""A claim that a quantity lies between two limits, and how the user's arguments make one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any

from csm._arguments import interval, number, probability

__tracebackhide__ = True


@dataclass(frozen=True)
class Claim:
    """low <= quantity <= high. A missing limit is infinite."""

    low: float
    high: float
    tolerance: float

    @property
    def thresholds(self) -> list[float]:
        return sorted({limit for limit in (self.low, self.high) if math.isfinite(limit)})

    def lenient(self) -> tuple[float, float]:
        """The limits moved apart by the tolerance, but no further for all the rounding."""
        # Subtracting from 0, where negating would print a limit of 0 as -0.
        return 0 - _sum_below(-self.low, self.tolerance), _sum_below(self.high, self.tolerance)

    def describe(self, quantity: str) -> str:
        if self.low == self.high:
            words = f"equals {self.low:.12g}"
        elif self.high == math.inf:
            words = f"is at least {self.low:.12g}"
        elif self.low == -math.inf:
            words = f"is at most {self.high:.12g}"
        else:
            words = f"is between {self.low:.12g} and {self.high:.12g}"
        slack = f" (tolerance {self.tolerance:g})" if self.tolerance else ""
        return f"{quantity} {words}{slack}"


def _sum_below(a: float, b: float) -> float:
    total = a + b
    if b and math.isfinite(total) and Fraction(total) > Fraction(a) + Fraction(b):
        return math.nextafter(total, -math.inf)
    return total


def rate_claim(at_least: Any, at_most: Any, equal_to: Any, tolerance: Any) -> Claim:
    low, high = _limits(at_least, at_most, equal_to, probability)
    if probability("tolerance", tolerance) == 1:
        raise ValueError("tolerance must be below 1, or any claim would hold (got 1)")
    return _pointed(Claim(low, high, float(tolerance)))


def mean_claim(
    bounds: Any, at_least: Any, at_most: Any, equal_to: Any, tolerance: Any
) -> tuple[Claim, tuple[float, float]]:
    floor, ceiling = interval("bounds", bounds)
    size = max(-floor, ceiling)
    if size > 2**53 and math.ulp(size) > (ceiling - floor) * 2**-40:
        raise ValueError(
            f"bounds={bounds} are too close together for floats of their size to hold the integers "
            "between them; subtract the lower bound from each sample"
        )

    def within_bounds(name: str, value: Any) -> float:
        limit = number(name, value)
        if not floor <= limit <= ceiling:
            raise ValueError(f"{name} must lie within bounds={bounds} (got {value})")
        return limit

    low, high = _limits(at_least, at_most, equal_to, within_bounds)
    if not 0 <= number("tolerance", tolerance) < ceiling - floor:
        raise ValueError(
            f"tolerance must be at least 0 and less than the width of bounds={bounds} "
            f"(got {tolerance})"
        )
    return _pointed(Claim(low, high, float(tolerance))), (floor, ceiling)


def quantile_claim(q: float, at_least: Any, at_most: Any, tolerance: Any) -> Claim:
    if at_least is None and at_most is None:
        raise TypeError("there is nothing to check: give at_least, at_most or both")
    most = min(1 if at_least is None else 1 - q, 1 if at_most is None else q)
    if not 0 <= number("tolerance", tolerance) < most:
        raise ValueError(
            f"a quantile's tolerance is in rank, like q, and must be from 0 to below {most:g} "
            f"here (got {tolerance}); to allow for a difference in value, move the limit"
        )
    return Claim(*_limits(at_least, at_most, None, _exact_limit), float(tolerance))


def distance_tolerance(tolerance: Any) -> float:
    if number("tolerance", tolerance) == 0:
        raise ValueError(
            "no number of samples can show that two distributions are exactly equal: "
            "give a tolerance above 0, the largest distance that may go unnoticed"
        )
    return probability("tolerance", tolerance, ends=False)


def _exact_limit(name: str, value: Any) -> float:
    limit = number(name, value)
    if isinstance(value, Integral) and int(value) != limit:
        raise ValueError(f"{name} must be a number that a float holds exactly (got {value})")
    return limit


def _limits(
    at_least: Any, at_most: Any, equal_to: Any, read: Callable[[str, Any], float]
) -> tuple[float, float]:
    if equal_to is not None:
        if at_least is not None or at_most is not None:
            raise ValueError("equal_to cannot be combined with at_least or at_most: drop one")
        return (read("equal_to", equal_to),) * 2
    if at_least is None and at_most is None:
        raise TypeError("there is nothing to check: give at_least, at_most or equal_to")
    low = -math.inf if at_least is None else read("at_least", at_least)
    high = math.inf if at_most is None else read("at_most", at_most)
    if low > high:
        raise ValueError(f"at_least must not exceed at_most (got {at_least} and {at_most})")
    return low, high


def _pointed(claim: Claim) -> Claim:
    if claim.low == claim.high and not claim.tolerance:
        raise ValueError(
            f"no number of samples can show equality to exactly {claim.low:.12g}: "
            "give a tolerance above 0, the largest difference that may go unnoticed"
        )
    return claim
