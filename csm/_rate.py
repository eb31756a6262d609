"""The evidence on a rate: two counts, and a look only when one of them could have decided."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csm._betting import NEVER, Bet, Referee
from csm._claim import Claim
from csm._intervals import rate_interval
from csm._outcomes import Outcome
from csm._samples import as_flag, batch_of_flags
from csm._tally import ArrayTally, deciding_prefix, suggest_tolerance

__tracebackhide__ = True


@lru_cache(maxsize=64)
def rate_referee(claim: Claim, eps: float) -> Referee:
    """The judge of the counts (failures, successes)."""
    return Referee(claim, np.array([0.0, 1.0]), eps)


@lru_cache(maxsize=64)
def fewest_to_hold(claim: Claim, eps: float) -> float:
    """The samples that it takes to support the harder limit, if all of them favour it."""

    def run_length(bet: Bet) -> float:
        def won(n: int) -> bool:
            return bet.standing((0, n) if bet.upward else (n, 0)).won

        return bisect_left(range(NEVER), True, key=won) if won(NEVER) else math.inf

    return max(map(run_length, rate_referee(claim, eps).supporting), default=1)


class RateTally(ArrayTally):
    quantity = "rate"

    def __init__(self, claim: Claim, eps: float, subject: str = "the rate") -> None:
        super().__init__(claim.describe(subject), claim.thresholds, claim.tolerance, eps)
        self._claim = claim
        self._referee = rate_referee(claim, eps)
        self.failures = self.successes = 0
        # Nothing can change before the failures or the successes reach their entry here.
        self._next_look: list[float] = [1, 1]

    @property
    def samples(self) -> int:
        return self.failures + self.successes

    def feed(self, draws: Iterator[Any], most: int) -> None:
        failures, successes = self.failures, self.successes
        last_failure, last_success = self._next_look
        yes, no = np.True_, np.False_
        try:
            for x in islice(draws, most):
                if x is True or (
                    x is not False
                    and x is not no
                    and (x is yes or (x if type(x) is int and 0 <= x <= 1 else as_flag(x)))
                ):
                    successes += 1
                    if successes >= last_success:
                        break
                else:
                    failures += 1
                    if failures >= last_failure:
                        break
            else:
                return
        finally:
            self.failures, self.successes = failures, successes
        self.look()

    def feed_batch(self, batch: NDArray[Any]) -> None:
        flags = batch_of_flags(batch)

        def counts_after(size: int) -> tuple[int, int]:
            successes = int(np.count_nonzero(flags[:size]))
            return self.failures + size - successes, self.successes + successes

        def outcome_after(size: int) -> Outcome:
            return self._referee.look(counts_after(size)).outcome

        counts = counts_after(len(flags))
        if self._may_decide(*counts):
            size, self.outcome = deciding_prefix(len(flags), outcome_after)
            counts = counts_after(size)
        self.failures, self.successes = counts

    def _may_decide(self, failures: int, successes: int) -> bool:
        """A quick screen: no likelihood ratio exceeds exp of the chi-squared statistic."""
        n, level = failures + successes, -math.log(self.eps)

        def may_win(bet: Bet) -> bool:
            t = bet.threshold
            lead = successes - n * t if bet.upward else n * t - successes
            return lead > 0 and lead * lead >= level * n * t * (1 - t)

        referee = self._referee
        return any(map(may_win, referee.opposing)) or all(map(may_win, referee.supporting))

    def look(self) -> None:
        counts = (self.failures, self.successes)
        look = self._referee.look(counts)
        self.outcome = look.outcome
        self._next_look = [NEVER, NEVER]
        for standing in look.pending():
            knot = int(standing.bet.upward)
            self._next_look[knot] = min(self._next_look[knot], counts[knot] + standing.steps(knot))

    def measure(self) -> tuple[float, float, float]:
        if not self.samples:
            return math.nan, 0.0, 1.0
        low, high = rate_interval(self.successes, self.samples, self._interval_log_eps)
        look = self._referee.look((self.failures, self.successes))
        return self.successes / self.samples, *look.narrow(low, high, self._claim)

    def findings(self) -> list[str]:
        return [f"{self.successes:,} succeeded and {self.failures:,} failed"]

    def fewest_to_hold(self) -> float:
        return fewest_to_hold(self._claim, self.eps)

    def advice(self) -> str:
        fewest = self.fewest_to_hold()
        if self.samples < fewest < math.inf:
            return f"This claim takes at least {fewest:,} samples to hold."
        if self.tolerance or not self.samples:
            return ""
        _, low, high = self.measure()
        return suggest_tolerance("rate", min(high - low, 0.5))
