"""The evidence on a bounded mean, in constant memory.

Each sample is split between the two knots around it, in the shares that keep its value. The log of
a bet's factor is concave in the sample, so this can only understate wealth.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from csm._betting import Referee
from csm._claim import Claim
from csm._intervals import mean_radius
from csm._samples import PLAIN_NUMBERS, Floats, as_number, batch_of_numbers, reject
from csm._tally import ArrayTally, deciding_prefix, suggest_tolerance

__tracebackhide__ = True

_BUFFER = 4096


def _knots(claim: Claim, floor: float, ceiling: float) -> Floats:
    """Values that crowd around each threshold, so that splitting adds about 1% to the variance."""
    width = ceiling - floor
    ends = width * 0.5 ** np.arange(1, 12)
    parts = [np.array([floor, ceiling]), floor + ends, ceiling - ends]
    for threshold in {*claim.lenient(), claim.low, claim.high}:
        if floor < threshold < ceiling:
            nearest = max(min(threshold - floor, ceiling - threshold) / 100 / width, 1e-15)
            offsets = width * np.exp(np.arange(math.log(nearest), 0, 0.2))
            parts += [np.array([threshold]), threshold - offsets, threshold + offsets]
    return np.unique(np.clip(np.concatenate(parts), floor, ceiling))


@lru_cache(maxsize=8)
def mean_referee(claim: Claim, bounds: tuple[float, float], eps: float) -> tuple[Referee, Floats]:
    knots = _knots(claim, *bounds)
    return Referee(claim, knots, eps), knots


def split(values: Floats, knots: Floats) -> Floats:
    """The weight that `values` put on each knot."""
    values = np.sort(values)
    starts = np.searchsorted(values, knots[:-1])
    sizes = np.append(starts[1:], len(values)) - starts
    cells = sizes.nonzero()[0]
    starts, sizes = starts[cells], sizes[cells]
    counts = np.zeros(len(knots))
    # Each share is summed by itself, so that it is 0 only when it truly is: a bet may turn on that.
    # Dividing first keeps the sums finite, however wide the bounds.
    for knot, other in ((cells, cells + 1), (cells + 1, cells)):
        shares = knots[other].repeat(sizes)
        shares -= values
        shares /= (knots[other] - knots[knot]).repeat(sizes)
        counts[knot] += np.add.reduceat(shares, starts)
    return counts


class _Totals(NamedTuple):
    """`squares` sums the squared deviations from `mean`, in units of the bounds' width."""

    size: int
    mean: float
    squares: float
    counts: Floats


class MeanTally(ArrayTally):
    quantity = "mean"

    def __init__(self, claim: Claim, bounds: tuple[float, float], eps: float) -> None:
        super().__init__(claim.describe("the mean"), claim.thresholds, claim.tolerance, eps)
        self._claim, self._bounds = claim, bounds
        self._referee, self._knots = mean_referee(claim, bounds, eps)
        self._totals = _Totals(0, 0.0, 0.0, np.zeros(len(self._knots)))
        self._buffer: list[float] = []
        # No upward bet can be won while `rise`, which each sample x raises by x - rise_from, is
        # negative, because log(1 + y) <= y. Likewise `fall` for the downward bets.
        self._rise = self._fall = 0.0
        self._rise_from, self._fall_from = bounds

    @property
    def samples(self) -> int:
        return self._totals.size + len(self._buffer)

    def feed(self, draws: Iterator[Any], most: int) -> None:
        floor, ceiling = self._bounds
        rise, fall, rise_from, fall_from = self._rise, self._fall, self._rise_from, self._fall_from
        buffer = self._buffer
        try:
            for x in islice(draws, min(most, _BUFFER - len(buffer))):
                if type(x) is not float:
                    try:
                        x = float(x) if type(x) in PLAIN_NUMBERS else as_number(x)
                    except OverflowError:
                        x = as_number(x)  # Says so, as it does for a batch.
                if not (x >= floor and x <= ceiling):
                    self._out_of_bounds(x)
                buffer.append(x)
                rise += x - rise_from
                fall += fall_from - x
                if rise >= 0.0 or fall >= 0.0:
                    break
        finally:
            self._rise, self._fall = rise, fall
        if buffer and (rise >= 0 or fall >= 0):
            self.look()
        elif len(buffer) == _BUFFER:
            self._flush()

    def feed_batch(self, batch: NDArray[Any]) -> None:
        values = batch_of_numbers(batch)
        for extreme in (values.min(), values.max()):
            if not self._bounds[0] <= extreme <= self._bounds[1]:
                self._out_of_bounds(float(extreme))
        totals_after = lru_cache(maxsize=1)(lambda size: self._plus(values[:size]))
        size, self.outcome = deciding_prefix(
            len(values), lambda size: self._referee.look(totals_after(size).counts).outcome
        )
        self._totals = totals_after(size)

    def _out_of_bounds(self, x: float) -> NoReturn:
        reject(x, f"within bounds={self._bounds}", "the error bounds rest on them, so widen them")

    def _plus(self, values: Floats) -> _Totals:
        old, added = self._totals, len(values)
        if not added:
            return old
        width = self._bounds[1] - self._bounds[0]
        origin = old.mean if old.size else float(values[0])
        deviations = (values - origin) / width
        size = old.size + added
        shift = float(deviations.sum()) / size
        squares = old.squares + max(float(np.square(deviations).sum()) - size * shift**2, 0.0)
        return _Totals(
            size, origin + shift * width, squares, old.counts + split(values, self._knots)
        )

    def _flush(self) -> None:
        self._totals, self._buffer = self._plus(np.array(self._buffer)), []

    def look(self) -> None:
        self._flush()
        look = self._referee.look(self._totals.counts)
        self.outcome = look.outcome
        self._rise = self._fall = -math.inf
        self._fall_from, self._rise_from = self._bounds
        for standing in look.pending():
            bet, headroom = standing.bet, standing.headroom(standing.bet.slopes)
            if bet.upward:
                self._rise = max(self._rise, -headroom)
                self._rise_from = min(self._rise_from, bet.threshold)
            else:
                self._fall = max(self._fall, -headroom)
                self._fall_from = max(self._fall_from, bet.threshold)

    def measure(self) -> tuple[float, float, float]:
        floor, ceiling = self._bounds
        if not self.samples:
            return math.nan, floor, ceiling
        size, mean, squares, counts = self._plus(np.array(self._buffer))
        radius = (ceiling - floor) * mean_radius(size, squares, self._interval_log_eps)
        radius += math.ulp(mean) * size  # The mean is rounded at most once for each sample.
        low, high = max(mean - radius, floor), min(mean + radius, ceiling)
        return mean, *self._referee.look(counts).narrow(low, high, self._claim)

    def advice(self) -> str:
        if self.tolerance or not self.samples:
            return "Tighter bounds, if the samples allow them, take fewer samples."
        _, low, high = self.measure()
        return suggest_tolerance("mean", min(high - low, (self._bounds[1] - self._bounds[0]) / 4))
