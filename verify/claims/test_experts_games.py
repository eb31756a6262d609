"""Short games whose outcome is known: worked by hand, or played by the reference."""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
import pytest

from impl.experts import AdaHedge, Hedge, reference

pytestmark = pytest.mark.algorithm("experts.Hedge", "experts.AdaHedge")

# The lead changes hands, the widest spread grows in mid-game, and one round is a draw.
GAME = [[1, 0, 0], [0, 1, 0], [2, 2, 2], [-1, 0, 2], [3, -2, 1], [0, 1, 1], [7, 7, -7], [0, 1, 0]]
# Eight rounds of a few roundings each, none magnified by more than rate × total spread, under 50.
CLOSE: dict[str, Any] = {"rel": 1e-12, "abs": 0}


@pytest.mark.parametrize("learner", [Hedge, reference.Hedge])
def test_hedge_weighs_by_its_tuned_rate(learner: Any) -> None:
    hedge = learner(2, horizon=8, width=3)
    hedge.update([6, 0])
    odds = math.exp(-6 * math.sqrt(8 * math.log(2) / 8) / 3)
    assert float(hedge.weights[0] / hedge.weights[1]) == pytest.approx(odds, **CLOSE)
    assert hedge.regret == 3


@pytest.mark.parametrize("learner", [AdaHedge, reference.AdaHedge])
def test_adahedge_takes_its_rate_from_the_first_round_that_is_no_draw(learner: Any) -> None:
    """It pays half the spread s where the mix loss is 0, so the rate is 2 ln 2 / s."""
    ada = learner(2)
    ada.update([5, 5])
    ada.update([0.25, 0])
    assert [float(w) for w in ada.weights] == pytest.approx([1 / 5, 4 / 5], **CLOSE)
    assert ada.regret == 0.125


@pytest.mark.parametrize("unit", [2.0**-1074, 2.0**-4, 2.0**1021])
def test_a_game_at_any_scale_goes_as_the_reference_plays_it(unit: float) -> None:
    """At the greatest scale, the widest spread is beyond a float."""
    pairs: list[tuple[Any, Any]] = [
        (AdaHedge(3), reference.AdaHedge(3)),
        (Hedge(3, horizon=5, width=3 * unit), reference.Hedge(3, horizon=5, width=3)),
    ]
    for fast, plain in pairs:
        assert (fast.rounds, fast.regret) == (0, 0)
        for rounds, losses in enumerate(GAME, 1):
            with np.errstate(all="raise"):
                fast.update([loss * unit for loss in losses])
            plain.update(losses)
            assert fast.rounds == rounds
            assert fast.weights == pytest.approx([float(w) for w in plain.weights], **CLOSE)
            regret = float(plain.regret) * unit
            assert fast.regret == pytest.approx(regret, rel=CLOSE["rel"], abs=math.ulp(0))


def test_each_regret_bound_follows_the_spreads_seen() -> None:
    ada, hedge, log = AdaHedge(3), Hedge(3, horizon=5, width=3), math.log(3)
    rate = math.sqrt(8 * log / 5) / 3
    assert ada.regret_bound == 0
    for rounds, losses in enumerate(GAME, 1):
        ada.update(losses)
        hedge.update(losses)
        spreads = np.ptp(GAME[:rounds], axis=1)
        squares = spreads @ spreads
        bound = math.sqrt(log * squares) + (4 / 3 * log + 2) * spreads.max()
        assert ada.regret_bound == pytest.approx(bound, **CLOSE)
        assert hedge.regret_bound == pytest.approx(log / rate + rate * squares / 8, **CLOSE)


def test_a_lone_expert_has_all_the_weight_and_no_regret() -> None:
    fast: list[Any] = [AdaHedge(1), Hedge(1, horizon=1), Hedge(1, horizon=sys.maxsize)]
    for learner in *fast, reference.AdaHedge(1), reference.Hedge(1, horizon=1):
        learner.update([7])
        assert (list(learner.weights), learner.regret) == ([1], 0)
    assert [learner.regret_bound for learner in fast] == [0, 0, 0]


def test_hedge_far_past_its_width_follows_the_leader_and_promises_nothing() -> None:
    fast, plain = Hedge(3, horizon=1, width=1e-300), reference.Hedge(3, horizon=1, width=1e-300)
    for hedge in fast, plain:
        hedge.update([0, 1e300, 0])
        assert list(hedge.weights) == [0.5, 0, 0.5]
    assert fast.regret_bound == math.inf


def test_the_mix_loss_of_equal_totals_is_that_total() -> None:
    assert reference._mix([Fraction(7)] * 3, Fraction(2))[1] == 7


def test_the_unit_is_the_least_power_of_two_above_every_spread() -> None:
    for largest in 3.0, sys.float_info.max:
        assert 0.5 <= AdaHedge(2)._in_units(np.array([-largest, largest])).max() < 1


def test_a_numpy_count_does_not_wrap() -> None:
    narrow: Any = np.uint8(200)
    assert Hedge(narrow, horizon=narrow).regret_bound == Hedge(200, horizon=200).regret_bound


def test_the_reference_refuses_the_wrong_number_of_losses_and_pays_nothing() -> None:
    plain = reference.AdaHedge(2)
    with pytest.raises(ValueError, match="longer"):
        plain.update([1, 2, 3])
    assert plain.regret == 0
