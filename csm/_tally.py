"""What the five kinds of check have in common: they take samples in, and hold the evidence."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from csm._betting import INTERVAL_SHARE
from csm._outcomes import Outcome
from csm._verdict import Verdict


class Tally(ABC):
    """The evidence on one claim. It neither draws samples of its own accord nor prints.

    The result never depends on how the samples are split among calls to `feed`.

    Attributes:
        quantity: what is estimated, as a noun.
        outcome: as of the last look.
    """

    quantity: str

    def __init__(self, claim: str, thresholds: list[float], tolerance: float, eps: float) -> None:
        self.claim, self.thresholds, self.tolerance, self.eps = claim, thresholds, tolerance, eps
        self.outcome: Outcome = "undecided"
        self._interval_log_eps = math.log(eps) + math.log(INTERVAL_SHARE)

    @property
    @abstractmethod
    def samples(self) -> int: ...

    @abstractmethod
    def feed(self, draws: Iterator[Any], most: int) -> None:
        """Take from 1 to `most` samples, unless `draws` is spent, but none after a decision."""

    @abstractmethod
    def look(self) -> None:
        """Bring `outcome` up to date. There must be at least one sample."""

    @abstractmethod
    def measure(self) -> tuple[float, float, float]:
        """The estimate and the ends of the interval. This changes nothing."""

    @abstractmethod
    def advice(self) -> str:
        """What might decide a claim that is undecided, if anything."""

    def findings(self) -> list[str]:
        """Lines that say what was seen, for a failure's message."""
        return []

    def fewest_to_hold(self) -> float:
        """A lower bound on the samples that the claim needs, even if all are favourable."""
        return 1

    def verdict(self, seed: int | None) -> Verdict:
        estimate, low, high = self.measure()
        if self.samples:
            low, high = min(low, estimate), max(high, estimate)
        return Verdict(
            outcome=self.outcome,
            samples=self.samples,
            estimate=estimate,
            interval=(low, high),
            seed=seed,
            eps=self.eps,
            claim=self.claim,
        )


class ArrayTally(Tally):
    """A tally that can also take a whole array at once."""

    @abstractmethod
    def feed_batch(self, batch: NDArray[Any]) -> None:
        """Take the batch, or if that decides the claim, only as much of it as does."""


def deciding_prefix(size: int, outcome_after: Callable[[int], Outcome]) -> tuple[int, Outcome]:
    """How much of a batch to take, and the outcome then.

    Bisection need not find the first sample that decides. Any will do, because the error bounds
    cover all sample counts at once.
    """
    outcome = outcome_after(size)
    if outcome == "undecided":
        return size, outcome
    return bisect_left(range(size), True, lo=1, key=lambda k: outcome_after(k) == outcome), outcome


def suggest_tolerance(quantity: str, width: float) -> str:
    """Advice for a claim without a tolerance, given one that would have sufficed."""
    step = 10.0 ** math.floor(math.log10(max(width, 1e-300)))
    return (
        f"The {quantity} may sit on its threshold, where no number of samples can decide. "
        f"Give a tolerance, such as tolerance={math.ceil(width / step) * step:.1g}, "
        "claim less, or allow more samples."
    )
