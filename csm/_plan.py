"""How many samples a claim should need, worked out before any is drawn."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from csm._arguments import number, probability
from csm._betting import Referee
from csm._claim import distance_tolerance, mean_claim, rate_claim
from csm._kolmogorov import ExpectedCdf
from csm._mean import mean_referee, split
from csm._outcome_counts import ExpectedOutcomes, read_probabilities
from csm._outcomes import Outcome
from csm._rate import rate_referee
from csm._run import DEFAULT_EPS
from csm._samples import Floats

__tracebackhide__ = True

# A claim that needs more than this is reported as never decided.
_HORIZON = 10**12
# The budget allows for luck that is worse with probability 1%, half of that on each side.
_BAD_LUCK = math.log(200)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A forecast of a run.

    Attributes:
        outcome: how a typical run ends.
        samples: about how many samples a typical run takes; None if it is never decided.
        budget: a `max_samples` within which at least 99 runs in 100 are decided, or None.
    """

    __module__ = "csm"

    outcome: Outcome
    samples: int | None
    budget: int | None


def plan_rate(
    rate: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    equal_to: float | None = None,
    tolerance: float = 0,
    eps: float = DEFAULT_EPS,
) -> Plan:
    """Forecast `assert_rate` on a source whose true rate is `rate`.

    A quantile is a rate: `at_most=b` for the q-quantile is `at_least=q` for the event X <= b.
    """
    claim = rate_claim(at_least, at_most, equal_to, tolerance)
    referee = rate_referee(claim, probability("eps", eps, ends=False))
    return _plan_two_values(referee, np.eye(2), probability("rate", rate))


def plan_mean(
    mean: float,
    std: float,
    *,
    bounds: tuple[float, float],
    at_least: float | None = None,
    at_most: float | None = None,
    equal_to: float | None = None,
    tolerance: float = 0,
    eps: float = DEFAULT_EPS,
) -> Plan:
    """Forecast `assert_mean` on a source with this mean and standard deviation.

    The forecast is for a source of two values. The shape matters little unless a run is short.
    """
    claim, (floor, ceiling) = mean_claim(bounds, at_least, at_most, equal_to, tolerance)
    mean, std = number("mean", mean), number("std", std)
    if not floor <= mean <= ceiling:
        raise ValueError(f"mean must lie within bounds={bounds} (got {mean})")
    widest = math.sqrt(mean - floor) * math.sqrt(ceiling - mean)
    if not 0 <= std <= widest * (1 + 1e-9):
        raise ValueError(f"std must be from 0 to {widest:g} for this mean and bounds (got {std})")
    referee, knots = mean_referee(claim, (floor, ceiling), probability("eps", eps, ends=False))
    # The two bounds, drawn in toward the mean until the spread is right.
    values = mean + (np.array([floor, ceiling]) - mean) * (std / widest if std else 0)
    counts = np.array([split(value[None], knots) for value in np.clip(values, floor, ceiling)])
    return _plan_two_values(referee, counts, (mean - floor) / (ceiling - floor))


def plan_distribution(expected: Any, *, tolerance: float, eps: float = DEFAULT_EPS) -> Plan:
    """Forecast `assert_distribution` on a source that does have the `expected` distribution.

    `assert_same_distribution` takes about twice as many pairs.
    """
    tolerance, eps = distance_tolerance(tolerance), probability("eps", eps, ends=False)
    tally: ExpectedOutcomes | ExpectedCdf
    if isinstance(expected, Mapping):
        tally = ExpectedOutcomes(expected, tolerance, eps)
        chances = np.array(list(read_probabilities(expected).values()))
        # The observed distance times sqrt(n): its mean in the normal limit, and a bound on its
        # mean plus McDiarmid's bound on the excess.
        spread = float(np.sqrt(chances * (1 - chances)).sum()) / 2
        usual, unlucky = spread * math.sqrt(2 / math.pi), spread + math.sqrt(_BAD_LUCK / 2)
    else:
        tally = ExpectedCdf(expected, tolerance, eps)
        # The median of Kolmogorov's distribution, and the Dvoretzky-Kiefer-Wolfowitz bound.
        usual, unlucky = 0.83, math.sqrt(_BAD_LUCK / 2)

    def needed(scaled: float) -> int | None:
        n = _least(lambda n: tally.closeness.shown(n, scaled / math.sqrt(n) + tally.resolution))
        return n and n + n // 32  # The wait for the next look.

    samples = needed(usual)
    return Plan(
        outcome="holds" if samples else "undecided", samples=samples, budget=needed(unlucky)
    )


def _least(enough: Callable[[int], bool]) -> int | None:
    return bisect_left(range(_HORIZON), True, lo=1, key=enough) if enough(_HORIZON) else None


def _plan_two_values(referee: Referee, counts: Floats, chance: float) -> Plan:
    """For a source that adds counts[1] to the knots with this chance, and otherwise counts[0]."""

    def outcome(n: int, second: float) -> Outcome:
        second = min(max(second, 0), n)
        return referee.look((n - second) * counts[0] + second * counts[1]).outcome

    def surely_decided(n: int) -> bool:
        variance = n * chance * (1 - chance)
        # Bernstein's inequality.
        swing = _BAD_LUCK / 3 + math.sqrt(_BAD_LUCK**2 / 9 + 2 * _BAD_LUCK * variance)
        swings = np.linspace(-swing, swing, 17) if variance else [0]
        return all(outcome(n, n * chance + luck) != "undecided" for luck in swings)

    samples = _least(lambda n: outcome(n, round(n * chance)) != "undecided")
    if samples is None:
        return Plan(outcome="undecided", samples=None, budget=None)
    typical = outcome(samples, round(samples * chance))
    return Plan(outcome=typical, samples=samples, budget=_least(surely_decided))
