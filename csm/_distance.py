"""What the four tests of distributions share: showing that a distance is small.

Kolmogorov and total variation distance are both the largest gap P(A) - Q(A) over a family of sets.
If it exceeds the tolerance, then it does so on one fixed set, and the observed gap on that set is
at most the observed distance. So a one-sided bound for a single set is enough to support the
claim, however many sets there are. Each subclass brings its own way to refute it.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from csm._betting import TEST_SHARE, log_sum_exp
from csm._intervals import hoeffding_radius
from csm._samples import Floats
from csm._tally import Tally

__tracebackhide__ = True

# Allows for rounding in an observed distance, and in probabilities that the user computed.
ROUNDING = 2.0**-40


class Closeness:
    """The test that the gap on a fixed set is below the tolerance.

    Args:
        sources: how many sources are sampled. Each adds an indicator to the gap.
        likeliest: the expected probability of the likeliest outcome, where that is known. A
            lopsided table leaves the indicator little variance, and takes fewer samples.
    """

    def __init__(self, tolerance: float, eps: float, sources: int, likeliest: float = 0.0) -> None:
        self._tolerance = tolerance
        # No set that matters has a probability nearer to a half than this.
        chance = min(1 - likeliest + tolerance, 0.5)
        variance = chance * (1 - chance)
        # The best size for a margin d is about d / variance, and somewhat more for a rare event.
        # The margin is at most the tolerance.
        largest = tolerance / (sources * variance) * (2 - 4 * variance)
        self._sizes, weights = largest * 0.8 ** np.arange(40), 0.8 ** np.arange(40) / 5
        self._cumulants = sources * greatest_cumulants(self._sizes, tolerance, likeliest)
        # The weights fall short of 1 by 0.8**40, which is far more than any rounding here.
        self._start = np.log(weights) + math.log(eps) + math.log(TEST_SHARE)

    def shown(self, n: float, distance: float) -> bool:
        margin = self._tolerance - distance - ROUNDING
        return log_sum_exp(self._start + n * (self._sizes * margin - self._cumulants)) >= 0


def greatest_cumulants(sizes: Floats, tolerance: float, likeliest: float) -> Floats:
    """For each size, a bound on `_cumulant` over the sets whose gap is the tolerance."""
    # Such a set has probability at most `without` if it lacks the likeliest outcome, and at least
    # `within` if it has it.
    without = 1 - likeliest + tolerance + ROUNDING
    within = min(likeliest + tolerance - ROUNDING, 1.0)
    worst = _worst_chance(sizes)
    return np.maximum(
        _cumulant(sizes, np.minimum(worst, without)), _cumulant(sizes, np.maximum(worst, within))
    )


def _cumulant(sizes: Floats, chance: Floats) -> Floats:
    """An upper bound on log E exp(size (chance - X)), where X is 1 with this chance, or else 0."""
    exact: Floats = np.log1p(chance * np.expm1(-sizes)) + sizes * chance
    return exact * (1 + 1e-9) + sizes * ROUNDING


def _worst_chance(sizes: Floats) -> Floats:
    """Where `_cumulant`, which is concave in the chance, is greatest."""
    return np.where(sizes < 1e-3, 0.5 + sizes / 12, -1 / np.expm1(-sizes) - 1 / sizes)


class DistanceTally(Tally):
    """Collects samples, and looks at them each time that they have grown by a 32nd.

    Attributes:
        distance: the observed distance at the last look.
        resolution: by how much `distance` may understate that.
        witness: the sum over samples of the gap on a set that was chosen from earlier samples.
            Its mean is at most the true distance, which gives the interval its lower end.
    """

    sources = 1

    def __init__(self, claim: str, tolerance: float, eps: float, likeliest: float = 0.0) -> None:
        super().__init__(f"{claim} (tolerance {tolerance:g})", [tolerance], tolerance, eps)
        self.closeness = Closeness(tolerance, eps, self.sources, likeliest)
        self.test_log_eps = math.log(eps) + math.log(TEST_SHARE)
        self.distance, self.resolution, self.witness = math.nan, 0.0, 0.0
        self.absorbed = 0
        self.buffer: list[Any] = []

    @property
    def samples(self) -> int:
        return self.absorbed + len(self.buffer)

    @abstractmethod
    def collect(self, draws: Iterator[Any]) -> bool:
        """Check samples and append them to `buffer`. Return True to have a look at once."""

    @abstractmethod
    def absorb(self, fresh: list[Any]) -> bool:
        """Update `distance` and `witness`, and say whether the claim is refuted.

        `absorbed` does not count `fresh` yet.
        """

    def feed(self, draws: Iterator[Any], most: int) -> None:
        due = min(1 + self.absorbed // 32, 2**18)
        if (
            self.collect(islice(draws, min(most, due - len(self.buffer))))
            or len(self.buffer) == due
        ):
            self.look()

    def look(self) -> None:
        if not self.buffer:
            return
        refuted = self.absorb(self.buffer)
        self.absorbed, self.buffer = self.samples, []
        if refuted:
            self.outcome = "refuted"
        elif self.closeness.shown(self.absorbed, self.distance + self.resolution):
            self.outcome = "holds"

    def measure(self) -> tuple[float, float, float]:
        if not self.absorbed:
            return math.nan, 0.0, 1.0
        log_eps = self._interval_log_eps - math.log(2)
        radius = hoeffding_radius(self.absorbed, self.sources / 4, log_eps) + ROUNDING
        ceiling = self.tolerance if self.outcome == "holds" else 1.0
        return (
            self.distance,
            max(self.witness / self.absorbed - radius, 0.0),
            min(self.distance + self.resolution + radius, ceiling),
        )

    def advice(self) -> str:
        return "Twice the tolerance takes a quarter of the samples."
