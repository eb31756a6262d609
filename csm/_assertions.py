"""The five assertions."""

from collections.abc import Mapping
from typing import Any, Unpack

from csm._arguments import probability
from csm._claim import distance_tolerance, mean_claim, quantile_claim, rate_claim
from csm._kolmogorov import ExpectedCdf
from csm._mean import MeanTally
from csm._outcome_counts import ExpectedOutcomes
from csm._quantile import QuantileTally
from csm._rate import RateTally
from csm._run import RunOptions, Settings, check
from csm._sources import Source
from csm._two_sources import TwoSources
from csm._verdict import Verdict

__tracebackhide__ = True


def assert_rate(
    source: Source,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    equal_to: float | None = None,
    tolerance: float = 0,
    **run: Unpack[RunOptions],
) -> Verdict:
    """Sample until it is clear how often `source` gives True.

    For independent samples of one distribution, a true claim is refuted with probability at most
    `eps`, and a claim that is false by more than `tolerance` holds with probability at most `eps`.

    Args:
        source: `f(rng)`, `f()`, an iterable, or `batched(f)`. Samples are True, False, 1 or 0.
        at_least, at_most, equal_to: the claim. Give either limit, both, or `equal_to` alone.
        tolerance: how false a claim may be and still hold. `equal_to` needs one.
        run: `eps` (1e-9), `seed`, `max_samples`, `timeout` (seconds) and `executor`.

    Raises:
        Refuted: the claim is false.
        Undecided: a budget or the source ran out first.
    """
    claim, settings = rate_claim(at_least, at_most, equal_to, tolerance), Settings.read(run)
    return check("assert_rate", RateTally(claim, settings.eps), [source], settings)


def assert_mean(
    source: Source,
    *,
    bounds: tuple[float, float],
    at_least: float | None = None,
    at_most: float | None = None,
    equal_to: float | None = None,
    tolerance: float = 0,
    **run: Unpack[RunOptions],
) -> Verdict:
    """Sample until it is clear where the mean of `source` lies. The rest is as in `assert_rate`.

    Args:
        bounds: the least and the greatest value that a sample could ever have.
    """
    claim, bounds = mean_claim(bounds, at_least, at_most, equal_to, tolerance)
    settings = Settings.read(run)
    return check("assert_mean", MeanTally(claim, bounds, settings.eps), [source], settings)


def assert_quantile(
    source: Source,
    q: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    tolerance: float = 0,
    **run: Unpack[RunOptions],
) -> Verdict:
    """Sample until it is clear where the q-quantile lies. The rest is as in `assert_rate`.

    `at_most=b` claims that P(X <= b) >= q, and `at_least=a` that P(X < a) <= q.

    Args:
        q: above 0 and below 1. For a minimum or a maximum, use `assert_rate`.
        tolerance: in rank, like `q`: by how much those probabilities may miss it.
    """
    q = probability("q", q, ends=False)
    claim, settings = quantile_claim(q, at_least, at_most, tolerance), Settings.read(run)
    return check("assert_quantile", QuantileTally(q, claim, settings.eps), [source], settings)


def assert_distribution(
    source: Source, expected: Any, *, tolerance: float, **run: Unpack[RunOptions]
) -> Verdict:
    """Sample until it is clear whether `source` has the `expected` distribution.

    The verdict's estimate and interval are of the distance between the two. The rest is as in
    `assert_rate`.

    Args:
        expected: a mapping from outcome to probability, compared in total variation distance; or
            a CDF or a frozen SciPy distribution, compared in Kolmogorov distance.
        tolerance: the greatest distance that may go unnoticed. A smaller one may be refuted.
    """
    tolerance, settings = distance_tolerance(tolerance), Settings.read(run)
    kind = ExpectedOutcomes if isinstance(expected, Mapping) else ExpectedCdf
    return check("assert_distribution", kind(expected, tolerance, settings.eps), [source], settings)


def assert_same_distribution(
    source_a: Source,
    source_b: Source,
    *,
    tolerance: float,
    categorical: bool = False,
    **run: Unpack[RunOptions],
) -> Verdict:
    """Sample two independent sources until it is clear whether they have one distribution.

    Numbers are compared in Kolmogorov distance, and other hashable outcomes in total variation
    distance. Samples are counted in pairs. The rest is as in `assert_distribution`.

    Args:
        categorical: compare numbers in total variation distance too.
    """
    tolerance, settings = distance_tolerance(tolerance), Settings.read(run)
    tally = TwoSources(tolerance, settings.eps, categorical)
    return check("assert_same_distribution", tally, [source_a, source_b], settings)
