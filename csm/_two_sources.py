"""Choosing the distance for two sources from what they give."""

from collections.abc import Iterator
from typing import Any

from csm._distance import DistanceTally
from csm._kolmogorov import NotNumbers, PairedNumbers
from csm._outcome_counts import PairedOutcomes
from csm._samples import as_outcome
from csm._tally import Tally

__tracebackhide__ = True


class TwoSources(Tally):
    """Compares numbers by order. At the first pair that is anything else, starts again by equality.

    That pair is set aside, so the second test sees only samples that had no part in choosing it.
    Either test may err, so each has half of eps.
    """

    def __init__(self, tolerance: float, eps: float, categorical: bool) -> None:
        self._inner: DistanceTally = (
            PairedOutcomes(tolerance, eps) if categorical else PairedNumbers(tolerance, eps / 2)
        )
        self._set_aside = 0
        self.quantity = self._inner.quantity
        super().__init__(self._inner.claim, self._inner.thresholds, tolerance, eps)

    @property
    def samples(self) -> int:
        return self._set_aside + self._inner.samples

    def feed(self, draws: Iterator[Any], most: int) -> None:
        try:
            self._inner.feed(draws, most)
        except NotNumbers as pair:
            stray = pair.args
        else:
            self.outcome = self._inner.outcome
            return
        for sample in stray:
            as_outcome(sample)
        self._set_aside = self._inner.samples + 1
        self._inner = PairedOutcomes(self.tolerance, self.eps / 2)
        self.quantity = self._inner.quantity

    def look(self) -> None:
        self._inner.look()
        self.outcome = self._inner.outcome

    def measure(self) -> tuple[float, float, float]:
        return self._inner.measure()

    def findings(self) -> list[str]:
        return self._inner.findings() if self._inner.samples else []

    def advice(self) -> str:
        return self._inner.advice()
