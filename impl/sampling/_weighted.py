"""A sample by weight, and the bounds that it gives on the weight of any subset.

The heavy items are all known. Each draw from the light ones falls in the subset with probability
(the subset's light weight) / (all light weight), so the count of such draws is binomial, and a
confidence bound on its rate is a bound on the weight.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl._inputs import Floats, Indices, Seed, check_seed, floats, real, real_vector
from impl.sampling._skips import draw

Predicate = Callable[[int], object] | ArrayLike
Method = Literal["binomial", "hoeffding"]


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """What `sample_by_weight` returns.

    A predicate is a function of one item's index, or a boolean mask over all the items. The bounds
    hold only if it was chosen without looking at the sample.

    Attributes:
        indices: the light items drawn, ascending, each as often as it was drawn.
        heavy: the items that weigh 1 / rate or more, ascending, each once.
        heavy_weights: their weights.
        light_weight: the total weight of all other items, drawn or not.
        population: the number of items.
    """

    indices: Indices
    heavy: Indices
    heavy_weights: Floats
    light_weight: float
    population: int

    def lower_bound(
        self, predicate: Predicate, *, alpha: float = 0.05, method: Method = "binomial"
    ) -> float:
        """At most the weight that satisfies `predicate`, with probability 1 - alpha or more."""
        known, hits = self._observe(predicate)
        share = least_rate(hits, len(self.indices), alpha, method)
        return (known + share * self.light_weight) * (1 - self._rounding)

    def upper_bound(
        self, predicate: Predicate, *, alpha: float = 0.05, method: Method = "binomial"
    ) -> float:
        """At least the weight that satisfies `predicate`, with probability 1 - alpha or more."""
        known, hits = self._observe(predicate)
        share = 1 - least_rate(len(self.indices) - hits, len(self.indices), alpha, method)
        return (known + share * self.light_weight) * (1 + self._rounding)

    @property
    def _rounding(self) -> float:
        # A sum of n weights is off by under n half-epsilons of itself. Widening by twice that keeps
        # a bound that is exact on paper valid against the caller's own floating-point sum.
        return self.population * sys.float_info.epsilon

    def _observe(self, predicate: Predicate) -> tuple[float, int]:
        """The heavy weight that satisfies `predicate`, and the number of draws that do."""
        heavy: NDArray[np.bool]
        if callable(predicate):
            heavy = np.array([bool(predicate(i)) for i in self.heavy.tolist()], dtype=bool)
            hits = sum(bool(predicate(i)) for i in self.indices.tolist())
        else:
            mask = self._mask(predicate)
            heavy, hits = mask[self.heavy], int(np.count_nonzero(mask[self.indices]))
        return float(self.heavy_weights[heavy].sum()), hits

    def _mask(self, predicate: ArrayLike) -> NDArray[np.bool]:
        mask = np.asarray(predicate)
        if mask.dtype != bool and mask.size:
            raise TypeError(
                "predicate must be a function of an index or a boolean mask "
                f"(got {type(predicate).__name__} of {mask.dtype})"
            )
        if mask.shape != (self.population,):
            raise ValueError(
                f"a mask must have one entry for each of the {self.population} items "
                f"(got shape {mask.shape})"
            )
        return mask.astype(bool, copy=False)


def sample_by_weight(weights: ArrayLike, rate: float, *, seed: Seed = None) -> WeightedSample:
    """Draw each item `rate` times per unit of its weight, on average, in one pass.

    Items that weigh 1 / rate or more are set aside instead, so that draws and heavy items together
    number at most `rate * sum(weights)` on average, and at most `len(weights)`.

    Raises:
        ValueError: a weight is negative or not finite, or `rate` is not positive and finite.
    """
    array = floats(real_vector(weights, "weights"))
    rate = real(rate, "rate")
    if not 0 < rate < math.inf:
        raise ValueError(f"rate must be positive and finite (got {rate})")
    check_seed(seed)
    total = _total(array)
    drawn, heavy, light = draw(array, total, 1 / rate, np.random.default_rng(seed))
    return WeightedSample(drawn, heavy, array[heavy], light, len(array))


def _total(weights: Floats) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(weights.sum())
    if math.isfinite(total) and weights.min(initial=0) >= 0:
        return total
    for i in np.flatnonzero(~np.isfinite(weights) | (weights < 0)):
        raise ValueError(f"weights must be finite and not negative (got {weights[i]} at index {i})")
    raise ValueError("the sum of the weights is too large for a float64; scale them down")


def hoeffding_margin(draws: int, alpha: float) -> float:
    """The t at which Hoeffding's (1963) bound P(observed - true rate ≥ t) ≤ exp(-2nt²) is alpha."""
    return math.sqrt(-math.log(alpha) / (2 * draws))


def least_rate(hits: int, draws: int, alpha: float, method: Method) -> float:
    """A lower confidence bound on a binomial rate, wrong with probability at most `alpha`."""
    alpha = real(alpha, "alpha")
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must be between 0 and 1, exclusive (got {alpha})")
    if method not in ("binomial", "hoeffding"):
        raise ValueError(f"method must be 'binomial' or 'hoeffding' (got {method!r})")
    if hits == 0:
        return 0.0
    loose = max(0.0, hits / draws - hoeffding_margin(draws, alpha))
    if method == "hoeffding":
        return loose
    from scipy.special import betaincinv  # Slow to import, and the knapsack never needs it.

    # Clopper and Pearson (1934): the rate at which `hits` or more has probability alpha. SciPy
    # gives NaN for some alphas below 1e-100, and Hoeffding's bound is valid there too.
    exact = float(betaincinv(hits, draws - hits + 1, alpha))
    return loose if math.isnan(exact) else exact
