"""Hedge and AdaHedge keep their regret bounds against an adversary, and track their references."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import verify
from impl.experts import AdaHedge, Experts, Hedge, reference
from impl.experts._learners import settle
from verify.claims._depth import depth

EPS = sys.float_info.epsilon
HORIZON = 400
BOTH = [
    pytest.param(name, marks=pytest.mark.algorithm(f"experts.{name}"))
    for name in ("Hedge", "AdaHedge")
]
# From the least subnormal number to where the difference of two losses overflows.
EXPONENTS = st.sampled_from([0, -1074, -600, 600, 1021]) | st.integers(-1074, 1021)


def make(name: str, experts: int, width: float = 1.0, horizon: int = HORIZON) -> Hedge | AdaHedge:
    return Hedge(experts, horizon=horizon, width=width) if name == "Hedge" else AdaHedge(experts)


class Adversary(RuleBasedStateMachine):
    """Sees the weights before it sets the losses, which are whole numbers of units from -4 to 4."""

    name: str

    @initialize(experts=st.integers(1, 5), exponent=st.integers(-1000, 1000))
    def start(self, experts: int, exponent: int) -> None:
        self.unit = 2.0**exponent
        self.learner = make(self.name, experts, width=8 * self.unit)
        self.totals, self.paid = np.zeros(experts), 0.0
        self.spreads: list[float] = []

    def play(self, rounds: int, choose: Callable[[Any], Any]) -> None:
        for _ in range(rounds):
            weights = self.learner.weights
            losses = np.array(choose(weights), float)
            self.learner.update(losses * self.unit)
            self.paid += weights @ losses
            self.totals += losses
            self.spreads.append(np.ptp(losses))

    @rule(rounds=st.integers(1, 60))
    def punish_the_heaviest(self, rounds: int) -> None:
        self.play(rounds, lambda w: np.where(np.arange(len(w)) == w.argmax(), 4, -4))

    @rule(rounds=st.integers(1, 60))
    def reward_the_lightest(self, rounds: int) -> None:
        self.play(rounds, lambda w: np.where(np.arange(len(w)) == w.argmin(), -4, 4))

    @rule(rounds=st.integers(1, 60), losses=st.lists(st.integers(-4, 4), min_size=5, max_size=5))
    def repeat(self, rounds: int, losses: list[int]) -> None:
        self.play(rounds, lambda w: losses[: len(w)])

    @invariant()
    def regret_is_within_the_bound(self) -> None:
        n, rounds, squares = len(self.totals), len(self.spreads), np.square(self.spreads).sum()
        log = math.log(n)
        if self.name == "Hedge":
            # With every spread at the width of 8, this is 8 √(T ln n / 2) at T = HORIZON.
            bound = (4 + squares / (16 * HORIZON)) * math.sqrt(HORIZON * log / 2)
        else:
            bound = math.sqrt(squares * log) + max(self.spreads, default=0) * (4 / 3 * log + 2)
        regret = self.paid - self.totals.min()
        rounding = 8 * (rounds + n) ** 2 * EPS  # Of a sum of so many terms, each at most 8.
        assert self.learner.rounds == rounds
        assert self.learner.regret / self.unit == pytest.approx(regret, rel=0, abs=rounding)
        assert self.learner.regret_bound / self.unit == pytest.approx(bound * (n > 1), rel=rounding)
        assert regret <= bound + rounding


@pytest.mark.parametrize("name", BOTH)
def test_the_regret_bound_holds_against_an_adversary(name: str) -> None:
    effort = settings(max_examples=depth(10, 100), stateful_step_count=25)
    run_state_machine_as_test(type(name, (Adversary,), {"name": name}), settings=effort)  # type: ignore[no-untyped-call, unused-ignore]


@st.composite
def games(draw: st.DrawFn, most: int = 7) -> list[list[int]]:
    experts = draw(st.integers(1, 4))
    losses = st.lists(st.integers(-most, most), min_size=experts, max_size=experts)
    return draw(st.lists(losses, min_size=1, max_size=8))


@pytest.mark.parametrize("name", BOTH)
@settings(max_examples=depth(30, 500))
@given(game=games() | games(most=10**6), horizon=st.integers(1, 100))
def test_the_weights_track_the_reference(name: str, game: list[list[int]], horizon: int) -> None:
    n = len(game[0])
    fast = make(name, n, width=3.0, horizon=horizon)
    plain = (
        reference.Hedge(n, horizon=horizon, width=3) if name == "Hedge" else reference.AdaHedge(n)
    )
    travelled, sensitivity = 0, 1.0
    for rounds, losses in enumerate(game, 1):
        fast.update(losses)
        plain.update(losses)
        # The totals are off by a rounding a round, and a weight moves by the rate times as much.
        travelled += max(losses) - min(losses)
        sensitivity = max(sensitivity, float(travelled * (plain.rate or 0)))
        error = 16 * rounds * EPS * sensitivity
        assert fast.weights == pytest.approx([float(w) for w in plain.weights], rel=0, abs=error)
        assert fast.regret == pytest.approx(float(plain.regret), rel=0, abs=travelled * error)


@pytest.mark.parametrize("name", BOTH)
@settings(max_examples=depth(30, 500))
@given(game=games(), exponent=EXPONENTS)
def test_the_scale_of_the_losses_changes_no_bit(
    name: str, game: list[list[int]], exponent: int
) -> None:
    unit = 2.0**exponent
    plain, scaled = make(name, len(game[0]), width=7), make(name, len(game[0]), width=7 * unit)
    with np.errstate(all="raise"):
        for losses in game:
            plain.update(losses)
            scaled.update([loss * unit for loss in losses])
            assert scaled.weights.tolist() == plain.weights.tolist()
            assert scaled.regret == plain.regret * unit


@pytest.mark.parametrize("name", BOTH)
@settings(max_examples=depth(30, 500))
@given(
    game=st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), max_size=8)
)
def test_any_finite_losses_leave_a_distribution(name: str, game: list[tuple[float, ...]]) -> None:
    learner = make(name, 3, width=1e-300)
    with np.errstate(all="raise"):
        for losses in game:
            before = learner.weights.tolist()
            learner.update([losses[0]] * 3)
            assert learner.weights.tolist() == before
            learner.update(losses)
            assert learner.weights.min() >= 0
            assert abs(learner.weights.sum() - 1) <= 3 * EPS
            assert learner.regret <= learner.regret_bound


@pytest.mark.algorithm("experts.AdaHedge")
def test_an_expert_whose_weight_underflowed_can_take_the_lead() -> None:
    fast, plain = AdaHedge(2), reference.AdaHedge(2)
    for losses in ([0, 1], [0, 10], [0, 10**3], [0, 10**6], [3 * 10**6, 0]):
        lost = fast.weights[1] == 0
        fast.update(losses)
        plain.update(losses)
    assert lost
    assert fast.weights == pytest.approx([float(w) for w in plain.weights], rel=1e-9)


@pytest.mark.algorithm("experts.Hedge", "experts.AdaHedge")
@verify.theorem(n=range(1, depth(4, 5)))
def test_the_running_regret_is_the_loss_less_the_best_total(case: verify.Case, n: int) -> None:
    """By induction on the rounds, and whatever constant is first taken off the losses."""
    behind, weights, losses = (
        np.array(case.reals(name, n), dtype=object) for name in ("behind", "weight", "loss")
    )
    best, paid, shift = case.real("best"), case.real("paid"), case.real("shift")
    case.assume(weights.sum() == 1)
    now_behind, growth = settle(behind, weights, losses - shift)
    totals = best + behind + losses
    assert (paid - best) + growth == paid + (weights * losses).sum() - min(totals)
    assert verify.all(list(now_behind + min(totals) == totals))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("losses", "error", "message"),
    [
        ([1, 2, 3], ValueError, r"each of the 2 experts \(got shape \(3,\)\)"),
        (1.0, ValueError, "each of the 2 experts"),
        ([0, math.nan], ValueError, "got nan for expert 1"),
        ([-math.inf, 0], ValueError, "got -inf for expert 0"),
        (["1", "2"], TypeError, "real numbers"),
        ([1j, 0], TypeError, "real numbers"),
        ([Fraction(1), "2"], TypeError, r"real numbers \(got '2'\)"),
        (np.ma.masked_equal([1.0, 2.0], 2.0), ValueError, "no masked entries"),
    ],
)
def test_bad_losses_are_refused_and_change_nothing(
    name: str, losses: Any, error: type[Exception], message: str
) -> None:
    learner = make(name, 2)
    learner.update(np.array([Fraction(1, 2), 0]))
    before = learner.weights.tolist(), learner.regret, repr(learner)
    learner.weights[:] = 0
    with pytest.raises(error, match=message):
        learner.update(losses)
    assert (learner.weights.tolist(), learner.regret, repr(learner)) == before
    assert repr(learner) == f"<{name} of 2 experts, 1 rounds>"
    assert isinstance(learner, Experts)


@pytest.mark.algorithm("experts.Hedge")
@pytest.mark.parametrize(
    ("change", "error"),
    [
        *(({"experts": bad}, ValueError) for bad in (0, 2**31)),
        *(({"experts": bad}, TypeError) for bad in (2.0, True)),
        ({"horizon": 0}, ValueError),
        *(({"width": bad}, ValueError) for bad in (0, -1, math.inf, math.nan)),
        ({"width": "1"}, TypeError),
    ],
)
def test_bad_tuning_is_refused(change: dict[str, Any], error: type[Exception]) -> None:
    with pytest.raises(error, match=f"{next(iter(change))} must be"):
        Hedge(**{"experts": 2, "horizon": 10, **change})
