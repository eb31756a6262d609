"""Tests of a bounded mean by betting, which decide rates and quantiles too.

To show that a mean exceeds t, stake a share u of one's wealth on each sample x, so that wealth is
multiplied by 1 + u (x - t) / (t - floor). If the mean is at most t, wealth is a nonnegative
supermartingale, and by Ville's inequality it ever reaches 1 / eps with probability at most eps.
The best stake is unknown, so the initial wealth is spread over a grid of stakes. For samples of 0
and 1 this is Robbins's mixture of likelihood ratios, over the rates t + u (1 - t).

Samples arrive as counts on a few fixed values, the knots, so that a look costs a few microseconds
and memory is constant. See docs/statistics-methods.md; Robbins (1970); Waudby-Smith and Ramdas
(2024).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csm._claim import Claim
from csm._outcomes import Outcome
from csm._samples import Floats

# The tests get this share of eps, and the rest goes to the interval. It costs them 0.25% more
# samples at eps = 1e-9, and lets the interval agree with the verdict at an overall level of eps.
TEST_SHARE = 0.95
INTERVAL_SHARE = 0.05

# Stands for an infinite logarithm, since a count of 0 times a true infinity is NaN.
_HUGE = 1e200
# Every logarithm is lowered by this share of itself. That covers 2**24 roundings in each count,
# which takes more than 10**10 samples, and costs under 0.01 in log wealth at that length.
_SHADE = 2.0**-28
# A count that no run reaches. The sampling loops compare with an int faster than with infinity.
NEVER = 2**62


def log_sum_exp(terms: Floats) -> float:
    return float(np.logaddexp.reduce(terms))


def _stakes(room: float, reach: float, focus: float | None) -> tuple[Floats, Floats]:
    """The stakes and the wealth given to each, when a sample can lose `room` or gain `reach`.

    The weights affect only how soon a test ends, never its error. `focus` is the best stake
    against the very value that was claimed, where that is known.
    """
    # Smaller stakes would pay off only after about 10**11 samples.
    least = min(max(1e-5 * math.sqrt(room / reach), 1e-13), 1e-2)
    # When a test ends, the best stake is known to about 14%, so finer steps would gain nothing.
    odds = np.exp(np.arange(math.log(least), math.log(200), 0.2))
    stakes = odds / (1 + odds)
    edges = np.concatenate([stakes[:1], (stakes[1:] + stakes[:-1]) / 2, [1.0]])
    # Nowhere less dense than the classic rule's uniform prior at eps / 2, and denser toward the
    # small stakes that suit small effects: as 1 / sqrt(u), with a little as 1 / u.
    spread = 0.55 * np.diff(edges) + 0.4 * np.diff(np.sqrt(edges))
    spread += 0.05 * np.diff(np.log(edges)) / -math.log(edges[0])
    # Staking everything is best for a trial that never fails, which is likelier at high rates.
    all_in = 0.05 + 0.45 * room / (room + reach)
    stakes, weights = np.append(stakes, 1.0), np.append((1 - all_in) * spread, all_in)
    if focus is not None:
        stakes, weights = np.append(stakes, min(focus, 1.0)), np.append(0.7 * weights, 0.3)
    return stakes, weights


class Bet:
    """Evidence that the mean is above `threshold` if `upward`, and otherwise below it.

    Attributes:
        side: 0 if the bet is about the claim's lower limit, 1 if about its upper limit.
        gains: for each knot and stake, a lower bound on the log of the factor.
        slopes: for each stake, a bound on the gain for each unit by which x passes the threshold.
    """

    def __init__(
        self,
        knots: Floats,
        threshold: float,
        *,
        upward: bool,
        side: int,
        log_eps: float,
        claimed: float | None = None,
    ) -> None:
        self.threshold, self.upward, self.side = threshold, upward, side
        excess = knots - threshold if upward else threshold - knots
        room, reach = -float(excess.min()), float(excess.max())
        if room == 0 or reach == 0:
            # At an end of the range, one sample off it settles the matter, or nothing ever does.
            weights = np.ones(1)
            self.gains = np.where(excess > 0, _HUGE, 0.0)[:, None]
            self.slopes = np.full(1, _HUGE if reach else 0.0)
        else:
            focus = None if claimed is None else abs(claimed - threshold) / reach
            stakes, weights = _stakes(room, reach, focus)
            with np.errstate(all="ignore"):
                returns = np.outer(np.minimum(excess / room, _HUGE), stakes)
                returns -= np.abs(returns) * 2.0**-50
                gains = np.where(returns > -1, np.log1p(returns), -_HUGE)
                self.slopes = np.minimum(stakes / room, _HUGE)
            self.gains = gains - np.abs(gains) * _SHADE
        # Scaled so that the bet is won at a log wealth of 0.
        self._start = (np.log(weights) + log_eps) * (1 + _SHADE) - _SHADE

    def standing(self, counts: Sequence[float] | Floats) -> "Standing":
        terms = np.dot(counts, self.gains) + self._start
        return Standing(self, terms, log_sum_exp(terms))


class Standing(NamedTuple):
    """A bet's log wealth, by stake and in all."""

    bet: Bet
    terms: Floats
    total: float

    @property
    def won(self) -> bool:
        return self.total >= 0

    def headroom(self, slopes: Floats) -> float:
        """A distance d such that the bet is not won at terms + k * slopes for any k below d."""
        if slopes[0] <= 0:
            return math.inf
        with np.errstate(over="ignore", divide="ignore"):
            far = -float((self.terms / slopes).max())
        # One stake alone wins at `far`. The total is convex in k, so it lies below its chord.
        overshoot = max(log_sum_exp(self.terms + far * slopes), 0.0)
        return far * self.total / (self.total - overshoot) * (1 - 1e-9)

    def steps(self, knot: int) -> float:
        """How many more samples at this knot it takes, at the least, to win."""
        distance = self.headroom(self.bet.gains[knot])
        return max(1, math.ceil(distance)) if distance < NEVER else math.inf


@dataclass(frozen=True)
class Look:
    """Where the bets on a claim stand.

    Attributes:
        supporting: the bets that show a limit to be kept, within the tolerance. All must be won.
        opposing: the bets that show a limit to be broken. Any one refutes the claim.
    """

    supporting: list[Standing]
    opposing: list[Standing]

    @property
    def outcome(self) -> Outcome:
        if any(standing.won for standing in self.opposing):
            return "refuted"
        if all(standing.won for standing in self.supporting):
            return "holds"
        return "undecided"

    def pending(self) -> list[Standing]:
        """Bets of which at least one has to be won before there is anything new to say."""
        outcome = self.outcome
        if outcome == "refuted":
            return []
        if outcome == "holds":
            return self.opposing
        return [*self.opposing, min(self.supporting, key=lambda standing: standing.total)]

    def narrow(
        self, low: float, high: float, claim: Claim, *, support: bool = True
    ) -> tuple[float, float]:
        """Take from an interval the values that the bets have ruled out.

        Each value is exposed to bets worth TEST_SHARE of eps in all, so the level is kept.
        """
        floor, ceiling = claim.lenient() if support else (claim.low, claim.high)
        for bet in (standing.bet for standing in self.supporting if support and standing.won):
            low, high = (max(low, floor), high) if bet.upward else (low, min(high, ceiling))
        for bet in (standing.bet for standing in self.opposing if standing.won):
            if bet.upward and low >= floor:
                low = max(low, claim.high)
            elif not bet.upward and high <= ceiling:
                high = min(high, claim.low)
        return low, high


class Referee:
    """The bets that decide a claim about the mean of samples from knots[0] to knots[-1]."""

    def __init__(self, claim: Claim, knots: Floats, eps: float) -> None:
        log_eps = math.log(eps) + math.log(TEST_SHARE)
        limits = (claim.low, claim.high)
        # With two knots the claimed mean fixes the distribution, and with it the best stake.
        focused = len(knots) == 2 and claim.tolerance > 0

        def breakable(pair: tuple[float, float]) -> list[int]:
            return [
                side for side, can in enumerate([pair[0] > knots[0], pair[1] < knots[-1]]) if can
            ]

        # A false claim breaks one particular limit, so each supporting bet has all of eps. A true
        # one can be refuted on either side, so the opposing bets share it.
        lenient = claim.lenient()
        self.supporting = [
            Bet(
                knots,
                lenient[side],
                upward=side == 0,
                side=side,
                log_eps=log_eps,
                claimed=limits[side] if focused else None,
            )
            for side in breakable(lenient)
        ]
        sides = breakable(limits)
        self.opposing = [
            Bet(knots, limits[s], upward=s == 1, side=s, log_eps=log_eps - math.log(len(sides)))
            for s in sides
        ]

    def look(self, *counts: Sequence[float] | Floats) -> Look:
        """Judge the counts on the knots: one set of them, or one for each side."""
        by_side = (counts[0], counts[-1])
        return Look(
            [bet.standing(by_side[bet.side]) for bet in self.supporting],
            [bet.standing(by_side[bet.side]) for bet in self.opposing],
        )
