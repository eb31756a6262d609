"""Tests in Kolmogorov distance, the largest gap between two distribution functions."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from csm._arguments import show
from csm._betting import log_sum_exp
from csm._distance import DistanceTally
from csm._intervals import jeffreys_evidence
from csm._samples import Floats, as_exact_number, is_number

__tracebackhide__ = True

MAX_VALUES = 2**24
_MAX_CELLS = 2**22


class Cdf:
    """A distribution function, evaluated at samples and just below them."""

    def __init__(self, expected: Any) -> None:
        self._function: Callable[[Any], Any] = getattr(expected, "cdf", expected)
        if getattr(expected, "__name__", None) == "cdf":
            expected = getattr(expected, "__self__", None)
        self._pmf: Callable[[Any], Any] | None = getattr(expected, "pmf", None)
        # SciPy's newer distributions have both a pmf and a pdf, whichever kind they are.
        if self._pmf and hasattr(expected, "icdf") and not self._pmf(expected.icdf(0.5)):
            self._pmf = None
        self._continuous = self._pmf is None and hasattr(expected, "pdf")
        self.ruled_out: float | None = None
        self._vectorised = True
        if not callable(self._function):
            raise TypeError(
                "expected must be a mapping from outcome to probability, a CDF or a frozen SciPy "
                f"distribution (got {show(expected)}); for a list, use dict(enumerate(...))"
            )

    def _at(self, points: Floats) -> Floats:
        if self._vectorised:
            try:
                return np.asarray(self._function(points.copy()), dtype=np.float64).reshape(
                    points.shape
                )
            except Exception:  # An error that is not about arrays comes again below.
                self._vectorised = False
        return np.array([float(self._function(x)) for x in points.tolist()])

    def around(self, samples: Floats) -> tuple[Floats, Floats]:
        """P(X < x) and P(X <= x), for each x of `samples`."""
        points, which = np.unique(samples, return_inverse=True)
        if self._pmf is not None:
            upto, mass = self._at(points), np.asarray(self._pmf(points))
            under = upto - mass
            if not mass.all():
                self.ruled_out = float(points[np.argmin(mass)])
        else:
            # A step such as floor(10 * x + 1) rounds the floats just below a jump up to it.
            finite = np.where(np.isfinite(points), points, 0)
            step = np.maximum(np.abs(finite) * 2.0**-48, (finite % 1 == 0) * 2.0**-44)
            before = np.nextafter(points - step * (not self._continuous), -math.inf)
            under, upto = self._at(np.stack([before, points], axis=1).ravel()).reshape(-1, 2).T
        self._check(points, under, upto)
        return np.clip(under, 0, 1)[which], np.clip(upto, 0, 1)[which]

    def _check(self, points: Floats, under: Floats, upto: Floats) -> None:
        valid = (under >= -1e-9) & (upto >= under - 1e-9) & (upto <= 1 + 1e-9)
        valid[1:] &= upto[1:] >= upto[:-1] - 1e-9
        if not valid.all():
            at = int(np.argmin(valid))
            raise ValueError(
                "expected must be a CDF, which rises from 0 to 1 and never falls "
                f"(got {upto[at]:g} at {points[at]:g}); is it a density, or does it need clipping?"
            )


class ExpectedCdf(DistanceTally):
    """One source against a distribution function F, which may have jumps.

    If F is right, then P(F(X) <= v) <= v and P(F(X-) >= v) <= 1 - v for every v. These events are
    counted on a grid of v, which keeps the memory constant. The claim is refuted by a mixture of
    tests of their rates, so that a gap in a tail counts for more than one in the middle.
    """

    quantity = "Kolmogorov distance"

    def __init__(self, expected: Any, tolerance: float, eps: float) -> None:
        super().__init__("the source has the expected distribution", tolerance, eps)
        self._cdf = Cdf(expected)
        if 64 / tolerance > _MAX_CELLS:
            raise ValueError(f"tolerance must be at least 2e-05 for a CDF (got {tolerance:g})")
        cells = 2 ** math.ceil(math.log2(64 / tolerance))
        self.resolution = 1 / cells
        self._grid = np.arange(cells + 1) / cells
        # Row 0 counts F(X) <= v, and row 1 counts 1 - F(X-) <= v.
        self._counts = np.zeros((2, cells + 1))
        self._widest = (0, 0)
        # Every 16th point is tested, so that a gap of the tolerance shows. Each halving of the
        # grid gets an equal share of the wealth, and so does the point 0.
        tested = np.arange(cells // 16)
        weights = np.where(tested, 2 * (tested & -tested) / len(tested), 1.0)
        self._log_weights = np.log(weights / weights.sum() / 2)

    def collect(self, draws: Iterator[Any]) -> bool:
        buffer = self.buffer
        for x in draws:
            if type(x) is not float or x != x:
                x = as_exact_number(x, "for other outcomes, give expected as a mapping")
            buffer.append(x)
        return False

    def absorb(self, fresh: list[Any]) -> bool:
        under, upto = self._cdf.around(np.array(fresh))
        cells, n = len(self._grid) - 1, self.absorbed + len(fresh)
        indices = (np.ceil(upto * cells), cells - np.floor(under * cells))
        added = np.cumsum(
            [np.bincount(i.astype(int), minlength=cells + 1) for i in indices], axis=1
        )
        self.witness += float(added[self._widest] - len(fresh) * self._grid[self._widest[1]])
        self._counts += added
        gaps = self._counts / n - self._grid
        self._widest = divmod(int(gaps.argmax()), cells + 1)
        self.distance = float(gaps[self._widest])
        if self._cdf.ruled_out is not None:
            return True
        # The allowance is for a CDF that is computed to 9 digits, or rounds to 0 or 1 in its tails.
        counts, rates = self._counts[:, :-1:16], self._grid[:-1:16] + 1e-9
        evidence = jeffreys_evidence(counts, n, rates) + self._log_weights
        return log_sum_exp(evidence[counts > n * rates]) >= -self.test_log_eps

    def findings(self) -> list[str]:
        if self._cdf.ruled_out is not None:
            return [f"{self._cdf.ruled_out:.12g} came up, and expected rules it out"]
        row, column = self._widest
        return [
            f"{100 * self._counts[row, column] / self.absorbed:.4g}% of the samples were in the "
            f"{('lowest', 'highest')[row]} {100 * self._grid[column]:.4g}% of expected"
        ]


class NotNumbers(Exception):
    """Two sources gave this pair, which has no order."""


class PairedNumbers(DistanceTally):
    """Two sources of numbers. Memory grows with the count of distinct values.

    If the sources agree, the lead of one count of samples <= x over the other is a symmetric walk
    for each x. By Levy's inequality, the greatest lead at any time up to N is at most twice as
    likely to reach k as the greatest lead at N, for which Gnedenko and Korolyuk (1951) give
    C(2N, N - k) / C(2N, N). Ties only lower it. Each N of a geometric series gets a share of eps.
    """

    quantity = "Kolmogorov distance"
    sources = 2
    _HORIZONS = np.ceil(16 * 1.1 ** np.arange(300))

    def __init__(self, tolerance: float, eps: float) -> None:
        super().__init__("the two sources have the same distribution", tolerance, eps)
        # Each distinct value, and how many more times the first source gave it than the second.
        self._values, self._surplus = np.empty(0), np.empty(0)
        self._widest, self._lead = 0.0, 0.0

    def collect(self, draws: Iterator[Any]) -> bool:
        buffer = self.buffer
        for a, b in draws:
            if type(a) is not float or type(b) is not float or a != a or b != b:
                if not (is_number(a) and is_number(b)):
                    raise NotNumbers(a, b)
                a, b = as_exact_number(a), as_exact_number(b)
            buffer.append((a, b))
        return False

    def absorb(self, fresh: list[Any]) -> bool:
        if len(self._values) > MAX_VALUES:
            raise ValueError(
                f"the sources must have at most {MAX_VALUES:,} distinct values between them; "
                "round the samples, or widen the tolerance"
            )
        a, b = np.sort(np.array(fresh).T)
        gap = np.count_nonzero(a <= self._widest) - np.count_nonzero(b <= self._widest)
        self.witness += float(np.sign(self._lead) * gap)
        values = np.concatenate([self._values, a, b])
        order = np.argsort(values, kind="stable")  # Merges the three sorted runs.
        values = values[order]
        surplus = np.concatenate([self._surplus, np.ones(len(a)), -np.ones(len(b))])[order]
        last_of_value = np.append(values[1:] != values[:-1], True)
        leads = np.cumsum(surplus)[last_of_value]
        self._values, self._surplus = values[last_of_value], np.diff(leads, prepend=0.0)
        at, n = int(np.abs(leads).argmax()), self.absorbed + len(fresh)
        self._widest, self._lead = float(self._values[at]), float(leads[at])
        self.distance = abs(self._lead) / n
        return self._log_chance(n, abs(self._lead)) <= self.test_log_eps

    def _log_chance(self, n: int, lead: float) -> float:
        horizon = float(self._HORIZONS[np.searchsorted(self._HORIZONS, n)])
        whole = 2 * math.lgamma(horizon + 1)
        tail = whole - math.lgamma(horizon - lead + 1) - math.lgamma(horizon + lead + 1)
        # Either source may lead, and Levy's inequality doubles the chance again.
        return tail + whole * 2.0**-46 + math.log(4 * len(self._HORIZONS))

    def findings(self) -> list[str]:
        if not self._lead:
            return []
        more, fewer = ("first", "second") if self._lead > 0 else ("second", "first")
        return [
            f"the {more} source gave {abs(self._lead):,.0f} more samples at or below "
            f"{self._widest:.6g} than the {fewer}"
        ]
