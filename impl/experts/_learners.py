"""Exponential weights: an expert that trails the leader by d weighs exp(-d / temperature).

Hedge fixes the temperature in advance (Freund and Schapire, 1997). AdaHedge raises it by what each
round's uncertainty has cost (de Rooij, van Erven, Grünwald and Koolen, "Follow the leader if you
can, hedge if you must", 2014). A round takes O(n) time, and the state is O(n).

Neither changes when a constant is added to a round's losses, nor when every loss is scaled. So
each round is shifted to a least loss of 0, and the books are kept in a unit, a power of two, that
exceeds every spread so far. No sum can then overflow, and tiny losses keep their digits.
"""

import math
import numbers
import sys
from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]

MOST_EXPERTS = 2**31 - 1
_LEAST_EXPONENT = -1074  # That of the smallest positive float.


@runtime_checkable
class Experts(Protocol):
    """What a user of an experts algorithm needs of it."""

    @property
    def weights(self) -> Any:
        """This round's weights: one for each expert, not negative, summing to 1."""

    def update(self, losses: Any, /) -> None:
        """End the round, given each expert's loss."""


def settle(behind: NDArray[Any], weights: NDArray[Any], losses: NDArray[Any]) -> tuple[Any, ...]:
    """One round's accounts, given how far each expert was `behind` the leader.

    Returns how far each is behind now, and the growth of the regret.
    """
    totals = behind + losses
    least = totals.min()
    return totals - least, (weights * losses).sum() - least


def soften(behind: Vector, temperature: float) -> tuple[Vector, float]:
    """The weights at `temperature`, and how far the mix loss lies above the leader's total."""
    if temperature == 0:
        shares = (behind == 0).astype(np.float64)
    else:
        with np.errstate(over="ignore", under="ignore"):
            shares = np.exp(behind / -temperature)
    whole = float(shares.sum())  # At least 1, the leader's share.
    with np.errstate(under="ignore"):
        return shares / whole, temperature * math.log(len(behind) / whole)


def _times_power_of_two(x: float, exponent: int) -> float:
    try:
        return math.ldexp(x, exponent)
    except OverflowError:
        return math.copysign(math.inf, x)


def _count(name: str, value: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number (got {value!r})")
    if not 1 <= value <= most:
        raise ValueError(f"{name} must be from 1 to {most:,} (got {value})")
    return int(value)


class _ExponentialWeights(ABC):
    def __init__(self, experts: int) -> None:
        experts = _count("the number of experts", experts, MOST_EXPERTS)
        self._rounds = 0
        self._weights = np.full(experts, 1 / experts)
        self._log_experts = math.log(experts)
        self._exponent = _LEAST_EXPONENT  # The rest are in units of 2 ** exponent.
        self._behind = np.zeros(experts)
        self._temperature = 0.0
        self._mix_lead = 0.0
        self._regret = 0.0
        self._widest = 0.0
        self._spread_norm = 0.0  # The root of the sum of the rounds' squared spreads.

    @property
    def weights(self) -> Vector:
        """This round's weights, which sum to 1. The array is the caller's to keep."""
        return self._weights.copy()

    @property
    def rounds(self) -> int:
        """How many updates there have been."""
        return self._rounds

    @property
    def regret(self) -> float:
        """The weighted losses so far, less those of the best single expert."""
        return _times_power_of_two(self._regret, self._exponent)

    @property
    def regret_bound(self) -> float:
        """What `regret` cannot exceed, for any losses with the spreads seen so far."""
        return _times_power_of_two(self._bound(), self._exponent) if self._log_experts else 0.0

    def update(self, losses: ArrayLike, /) -> None:
        """End the round, given one finite loss for each expert. Smaller is better."""
        checked = self._checked(losses)
        self._rounds += 1
        if checked.min() == checked.max():
            return
        with np.errstate(under="ignore"):
            excess = self._in_units(checked)
            self._behind, regret = settle(self._behind, self._weights, excess)
        spread = float(excess.max())
        self._regret += float(regret)
        self._widest = max(self._widest, spread)
        self._spread_norm = math.hypot(self._spread_norm, spread)
        self._adapt(float(regret))
        self._weights, self._mix_lead = soften(self._behind, self._temperature)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self._weights)} experts, {self._rounds} rounds>"

    @abstractmethod
    def _adapt(self, regret: float) -> None:
        """Set the next temperature, after a round that added `regret`."""

    @abstractmethod
    def _bound(self) -> float:
        """The regret bound in the current unit, for two experts or more."""

    def _checked(self, losses: ArrayLike) -> Vector:
        given = np.asarray(losses)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"losses must be real numbers (got {given.dtype})")
        if given.shape != self._weights.shape:
            raise ValueError(
                f"give one loss for each of the {len(self._weights)} experts "
                f"(got shape {given.shape})"
            )
        # NumPy would drop a mask, and parse text that stands among objects.
        if np.ma.is_masked(losses):
            raise ValueError("losses must have no masked entries; fill them first")
        if given.dtype == object:
            for loss in given:
                if isinstance(loss, str | bytes):
                    raise TypeError(f"losses must be real numbers (got {loss!r})")
        checked = given.astype(np.float64, copy=False)
        if not np.isfinite(checked).all():
            place = np.argmin(np.isfinite(checked))
            raise ValueError(f"losses must be finite (got {given[place]} for expert {place})")
        return checked

    def _in_units(self, losses: Vector) -> Vector:
        """Each loss's excess over the least, in a unit that grows to hold it."""
        halved = int(math.isinf(float(losses.max()) - float(losses.min())))
        if halved:
            losses = losses / 2
        excess = losses - losses.min()
        self._grow_unit(math.frexp(excess.max())[1] + halved)
        return np.asarray(np.ldexp(excess, halved - self._exponent))

    def _grow_unit(self, exponent: int) -> None:
        if exponent > self._exponent:
            shrink = math.ldexp(1, self._exponent - exponent)
            self._exponent = exponent
            self._behind = self._behind * shrink
            self._temperature *= shrink
            self._mix_lead *= shrink
            self._regret *= shrink
            self._widest *= shrink
            self._spread_norm *= shrink


class Hedge(_ExponentialWeights):
    """Multiplicative weights for `horizon` rounds whose losses lie within `width` of each other.

    The regret is then at most width · √(horizon · ln n / 2). Wider losses and further rounds are
    accepted, and `regret_bound` grows to account for them.
    """

    def __init__(self, experts: int, *, horizon: int, width: float = 1.0) -> None:
        super().__init__(experts)
        horizon = _count("horizon", horizon, sys.maxsize)
        if not isinstance(width, numbers.Real):
            raise TypeError(f"width must be a real number (got {width!r})")
        if not 0 < float(width) < math.inf:
            raise ValueError(f"width must be positive and finite (got {width})")
        fraction, self._exponent = math.frexp(width)
        if self._log_experts:
            self._temperature = fraction * math.sqrt(horizon / (8 * self._log_experts))

    def _adapt(self, regret: float) -> None:
        """The temperature is fixed."""

    def _bound(self) -> float:
        # The mix loss ends within temperature · ln n of the leader, and by Hoeffding's lemma a
        # round's loss exceeds its mix loss by at most spread² / (8 · temperature).
        if self._temperature == 0:  # Losses outgrew the width by more than the range of a float.
            return math.inf
        return self._temperature * self._log_experts + self._spread_norm**2 / 8 / self._temperature


class AdaHedge(_ExponentialWeights):
    """Exponential weights that need neither a width nor a horizon.

    If round t's losses lie within s_t of each other, the regret is at most
    √(ln n · Σ s_t²) + (4/3 · ln n + 2) · max s_t, and far less when one expert keeps the lead.
    """

    def _adapt(self, regret: float) -> None:
        # The mixability gap is the loss less the mix loss. Taking the latter from the totals,
        # not from the weights, stays right when an expert whose weight underflowed takes the lead.
        gap = regret - (soften(self._behind, self._temperature)[1] - self._mix_lead)
        self._temperature += max(0.0, gap) / self._log_experts

    def _bound(self) -> float:
        # Theorem 6 of the paper, with each round's variance at its greatest, spread² / 4.
        log = self._log_experts
        return self._spread_norm * math.sqrt(log) + self._widest * (4 / 3 * log + 2)
