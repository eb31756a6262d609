"""The evidence on a quantile, in constant memory.

The q-quantile is at least a when P(X < a) <= q, and at most b when P(X <= b) >= q. So two counts
decide the claim, whatever the ties. The estimate and the interval come from the order statistics
nearest the quantile, of which a fixed number are kept (Munro and Paterson, 1980).
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csm._betting import NEVER, Look, Referee
from csm._claim import Claim
from csm._intervals import plausible_counts
from csm._samples import Floats, as_exact_number, batch_of_numbers
from csm._tally import ArrayTally, deciding_prefix, suggest_tolerance

__tracebackhide__ = True

_BUFFER = 4096
# Spans the whole interval of a median for a million samples at eps = 1e-9.
_KEPT = 8192


@lru_cache(maxsize=64)
def _referee(q: float, lower: bool, upper: bool, tolerance: float, eps: float) -> Referee:
    # Scoring a sample under a limit as -1 and any other as 0 makes the threshold -q, unrounded.
    claim = Claim(-q if lower else -math.inf, -q if upper else math.inf, tolerance)
    return Referee(claim, np.array([-1.0, 0.0]), eps)


class _Window(NamedTuple):
    """Consecutive order statistics of `size` samples, and the best interval found so far."""

    size: int
    under: int
    kept: Floats
    low: float
    high: float

    def plus(self, values: Floats, q: float, log_eps: float) -> "_Window":
        size, under, kept, low, high = self
        if not len(values):
            return self
        bottom = kept[0] if under else -math.inf
        top = kept[-1] if under + len(kept) < size else math.inf
        size += len(values)
        under += int(np.count_nonzero(values < bottom))
        kept = np.sort(np.concatenate([kept, values[(values >= bottom) & (values <= top)]]))
        # At least `fewest` samples are at or under the quantile, and at most `most` are under it.
        fewest, most = plausible_counts(q, size, log_eps)
        if fewest > under:
            low = max(low, float(kept[min(fewest - under, len(kept)) - 1]))
        if most < under + len(kept):
            high = min(high, float(kept[max(most - under, 0)]))
        start = max(0, min(round(q * size) - under - _KEPT // 2, len(kept) - _KEPT))
        return _Window(size, under + start, kept[start : start + _KEPT].copy(), low, high)

    def estimate(self, q: float) -> float:
        index = math.ceil(q * self.size) - 1 - self.under
        return float(self.kept[max(0, min(index, len(self.kept) - 1))])


class QuantileTally(ArrayTally):
    quantity = "quantile"

    def __init__(self, q: float, claim: Claim, eps: float) -> None:
        words = claim.describe(f"the {q:.12g} quantile")
        super().__init__(words, claim.thresholds, claim.tolerance, eps)
        self._q, self._claim = q, claim
        lower, upper = math.isfinite(claim.low), math.isfinite(claim.high)
        self._referee = _referee(q, lower, upper, claim.tolerance, eps)
        self._window = _Window(0, 0, np.empty(0), -math.inf, math.inf)
        self._buffer: list[float] = []
        self._below = self._above = 0
        # Nothing can change before one of these is reached: samples below, above, and in all.
        self._next_look: list[float] = [1, 1, 1]

    @property
    def samples(self) -> int:
        return self._window.size + len(self._buffer)

    def feed(self, draws: Iterator[Any], most: int) -> None:
        low, high = self._claim.low, self._claim.high
        below, above, buffer = self._below, self._above, self._buffer
        last_below, last_above, last = self._next_look
        float64 = np.float64
        try:
            for x in islice(draws, int(min(most, _BUFFER - len(buffer), last - self.samples))):
                if type(x) is not float or x != x:
                    plain = x == x if type(x) is float64 else type(x) is int and abs(x) < 2**53
                    x = float(x) if plain else as_exact_number(x)
                buffer.append(x)
                if x < low:
                    below += 1
                    if below >= last_below:
                        break
                elif x > high:
                    above += 1
                    if above >= last_above:
                        break
        finally:
            self._below, self._above = below, above
        if len(buffer) == _BUFFER:
            self._window, self._buffer = self._window_with(np.array(buffer)), []
        if below >= last_below or above >= last_above or self.samples >= last:
            self.look()

    def feed_batch(self, batch: NDArray[Any]) -> None:
        values = batch_of_numbers(batch, exact=True)
        below, above = values < self._claim.low, values > self._claim.high

        def counts_after(size: int) -> tuple[int, int, int]:
            return (
                self._below + int(np.count_nonzero(below[:size])),
                self._above + int(np.count_nonzero(above[:size])),
                self.samples + size,
            )

        size, self.outcome = deciding_prefix(
            len(values), lambda size: self._judge(*counts_after(size)).outcome
        )
        self._below, self._above, _ = counts_after(size)
        self._window = self._window_with(values[:size])

    def _window_with(self, values: Floats) -> _Window:
        return self._window.plus(values, self._q, self._interval_log_eps)

    def _judge(self, below: int, above: int, n: int) -> Look:
        return self._referee.look((below, n - below), (n - above, above))

    def look(self) -> None:
        counts = (self._below, self._above, self.samples)
        look = self._judge(*counts)
        self.outcome = look.outcome
        self._next_look = [NEVER, NEVER, NEVER]
        for standing in look.pending():
            bet = standing.bet
            # Only samples beyond its limit help an opposing bet. Any may help a supporting one.
            which = bet.side if bet in self._referee.opposing else 2
            due = counts[which] + standing.steps(int(bet.upward))
            self._next_look[which] = min(self._next_look[which], due)

    def measure(self) -> tuple[float, float, float]:
        if not self.samples:
            return math.nan, -math.inf, math.inf
        window = self._window_with(np.array(self._buffer))
        look = self._judge(self._below, self._above, self.samples)
        # With a tolerance, which is in rank, a supporting bet rules out no particular value.
        ends = look.narrow(window.low, window.high, self._claim, support=not self.tolerance)
        return window.estimate(self._q), *ends

    def findings(self) -> list[str]:
        sides = [
            (self._below, "below", self._claim.low, self._q),
            (self._above, "above", self._claim.high, 1 - self._q),
        ]
        return [
            f"{count:,} ({100 * count / self.samples:.4g}%) were {where} {limit:.12g}; "
            f"the claim allows {100 * allowed:.10g}%"
            for count, where, limit, allowed in sides
            if math.isfinite(limit)
        ]

    def advice(self) -> str:
        if self.tolerance or not self.samples:
            return ""
        fewest, most = plausible_counts(self._q, self.samples, self._interval_log_eps)
        width = min((most - fewest + 1) / self.samples, min(self._q, 1 - self._q) / 2)
        return suggest_tolerance("quantile", width) + " Its tolerance is in rank, like q."
