"""The bets behind the rate, mean and quantile tests, against docs/statistics-methods.md."""

import math
from decimal import Decimal, localcontext
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from csm._betting import Bet, Look, Referee, Standing, _stakes
from csm._claim import Claim

INF = math.inf
FLAGS = np.array([0.0, 1.0])


def make_bet(knots, threshold, upward=True, log_eps=0.0):
    return Bet(np.array(knots, float), threshold, upward=upward, side=0, log_eps=log_eps)


def standing(total, upward=True):
    return Standing(SimpleNamespace(upward=upward), None, total)


def test_stakes_are_spaced_and_weighted_as_documented():
    for t in [1e-20, 0.01, 0.5, 0.507, 0.9, 1 - 1e-9]:  # 0.507 has a step just past odds of 200.
        (*stakes, last), (*weights, all_in) = _stakes(3 * t, 3 * (1 - t), None)
        assert (last, all_in) == approx((1, 0.05 + 0.45 * t))
        u = np.array(stakes)
        odds, least = u / (1 - u), np.clip(1e-5 * math.sqrt(t / (1 - t)), 1e-13, 1e-2)
        assert np.allclose(odds / least, np.exp(0.2 * np.arange(len(u))))
        assert odds[-1] < 200 <= odds[-1] * math.exp(0.2)
        edges = np.array([u[0], *(u[1:] + u[:-1]) / 2, 1])
        prior = 0.55 * edges + 0.4 * np.sqrt(edges) + 0.05 * np.log(edges) / math.log(1 / u[0])
        assert np.allclose(np.cumsum(weights), (1 - all_in) * (prior[1:] - prior[0]))
        assert 0.97 < sum(weights) + all_in < 1


@pytest.mark.parametrize(("focus", "stake"), [(0.25, 0.25), (1.5, 1)])
def test_the_stake_for_the_claimed_rate_takes_three_tenths(focus, stake):
    stakes, weights = _stakes(0.4, 0.6, None)
    focused = _stakes(0.4, 0.6, focus)
    assert np.allclose(focused, [[*stakes, stake], [*0.7 * weights, 0.3]])


@pytest.mark.parametrize(("upward", "room", "reach"), [(True, 3, 5), (False, 5, 3)])
def test_a_gain_is_the_log_of_the_factor_shaded_down(upward, room, reach):
    bet = make_bet([-1, 0.5, 2, 3, 7], 2.0, upward, log_eps=-20.0)
    stakes, weights = _stakes(room, reach, None)
    lead = np.array([-3, -1.5, 0, 1, 5]) * (1 if upward else -1)
    exact = np.log1p(np.outer(lead / room, stakes[:-1]))
    assert np.allclose(exact - bet.gains[:, :-1], abs(exact) * 2**-28, rtol=1e-3, atol=0)
    assert bet.slopes == approx(stakes / room)
    start = np.log(weights) - 20
    shading = start - bet.standing(np.zeros(5)).terms
    assert np.allclose(shading, (1 - start) * 2**-28, rtol=1e-3, atol=0)


def test_staking_everything_loses_it_at_the_floor_and_is_shaded_near_it():
    bet = make_bet([0, 2**-50, 2**-40, 2], 1.0)
    assert -INF < bet.gains[0, -1] == bet.gains[1, -1] < -1e100
    assert math.exp(bet.gains[2, -1]) / 2**-40 == approx(1 - 2**-10)


@pytest.mark.parametrize("upward", [True, False])
@pytest.mark.parametrize("threshold", [1e-12, 0.1, 1 / 3, 0.99, 1 - 2**-40])
def test_rounding_never_makes_a_bet_favourable(threshold, upward):
    bet = Bet(FLAGS, threshold, upward=upward, side=0, log_eps=0.0, claimed=0.5)
    with localcontext(prec=60):
        t = Decimal(threshold)
        for failure, success in bet.gains.T.tolist():
            assert (1 - t) * Decimal(failure).exp() + t * Decimal(success).exp() <= 1
        assert sum(Decimal(term).exp() for term in bet.standing((0, 0)).terms.tolist()) <= 1


def test_at_an_end_of_the_range_one_sample_settles_a_bet_or_none_does():
    sure = make_bet([0, 0.5, 2], 0.0, log_eps=-9.0)
    assert sure.standing((10**9, 0, 0)).total == approx(-9)
    assert sure.standing((10**9, 1e-30, 0)).total > 0
    start = sure.standing((0, 0, 0))
    assert (start.steps(1), start.headroom(sure.slopes)) == (1, approx(0, abs=1e-100))
    assert (sure.gains.shape, sure.slopes.shape) == ((3, 1), (1,))
    hopeless = make_bet([0, 0.5, 2], 2.0, log_eps=-9.0)
    late = hopeless.standing((5, 5, 10**9))
    assert (late.total, late.steps(2), late.headroom(hopeless.slopes)) == (approx(-9), INF, INF)


def test_headroom_is_where_the_chord_crosses_zero():
    # The wealth 2**k / 4 + 4**k / 4 is 1/2 at k = 0, and 3/2 at k = 1, where one stake alone wins.
    two = Standing(None, np.log([1 / 4, 1 / 4]), math.log(1 / 2))
    assert two.headroom(np.log([2, 4])) == approx(math.log(2) / math.log(3))
    assert 12 - 1e-6 < Standing(None, np.array([-6.0]), -6.0).headroom(np.array([0.5])) < 12


@pytest.mark.parametrize("threshold", [0.01, 0.5, 0.97])
@pytest.mark.parametrize("counts", [(0, 0), (9, 0), (300, 2)])
def test_steps_are_never_more_than_it_takes_to_win_and_not_far_fewer(threshold, counts):
    bet, (failures, successes) = make_bet(FLAGS, threshold, log_eps=-20.0), counts
    steps = bet.standing(counts).steps(1)
    assert bet.standing((failures, successes + steps - 1)).total < 0
    assert bet.standing((failures, successes + 2 * steps)).total > 0


@pytest.mark.filterwarnings("error")
def test_a_stake_or_a_gain_that_rounds_to_nothing_is_harmless():
    (bet,) = Referee(Claim(0.5, INF, 1e-20), FLAGS, 1e-9).supporting
    assert 20 < bet.standing((0, 0)).steps(1) < 40
    assert make_bet(FLAGS, 1e-310, upward=False, log_eps=-20.0).standing((0, 0)).steps(0) == INF


@pytest.mark.parametrize(
    ("claim", "supporting", "opposing"),
    [
        (Claim(3, INF, 0), [(3, True, 0)], [(3, False, 0)]),
        (Claim(-INF, 3, 0.5), [(3.5, False, 1)], [(3, True, 1)]),
        (Claim(2, 3, 0.5), [(1.5, True, 0), (3.5, False, 1)], [(2, False, 0), (3, True, 1)]),
        (Claim(2, 4, 1), [], [(2, False, 0), (4, True, 1)]),
        (Claim(1, 3, 0), [(3, False, 1)], [(3, True, 1)]),
        (Claim(1, 5, 0), [], []),
    ],
)
@pytest.mark.parametrize("knots", [[1, 5], [1, 2, 4, 5]])
def test_each_supporting_bet_has_the_tests_eps_and_the_opposing_ones_share_it(
    knots, claim, supporting, opposing
):
    look = Referee(claim, np.array(knots, float), 1e-4).look(np.zeros(len(knots)))
    for standings, bets, sharers in [
        (look.supporting, supporting, 1),
        (look.opposing, opposing, len(opposing)),
    ]:
        assert [(bet.threshold, bet.upward, bet.side) for bet, _, _ in standings] == bets
        assert all(0.997 < math.exp(s.total) * sharers / 0.95e-4 < 1 for s in standings)


def test_only_a_rate_with_a_tolerance_has_a_stake_for_the_claimed_value():
    lower, upper = Referee(Claim(0.6, 0.7, 0.1), FLAGS, 0.01).look((2, 5)).supporting
    assert math.exp(lower.terms[-1]) == approx(0.3 * 0.0095 * (4 / 5) ** 2 * (6 / 5) ** 5)
    assert math.exp(upper.terms[-1]) == approx(0.3 * 0.0095 * (3 / 2) ** 2 * (7 / 8) ** 5)
    for low, tolerance, knots in [(0.5, 0, FLAGS), (0.6, 0.1, np.array([0, 0.5, 1]))]:
        (bet,) = Referee(Claim(low, INF, tolerance), knots, 0.01).supporting
        assert bet.slopes == approx(make_bet(FLAGS, 0.5).slopes)


def test_each_side_may_have_counts_of_its_own():
    referee = Referee(Claim(0.5, 0.5, 0), FLAGS, 0.01)
    few, many = (50, 0), (0, 50)
    assert referee.look(many, few).outcome == "holds"
    assert referee.look(few, few).outcome == referee.look(many, many).outcome == "refuted"


@pytest.mark.parametrize(
    ("supporting", "opposing", "outcome", "pending"),
    [
        ([0, 3], [-1, -2], "holds", [-1, -2]),
        ([], [], "holds", []),
        ([3, -1e-300], [-2], "undecided", [-2, -1e-300]),
        ([-1, -5], [-2, -3], "undecided", [-2, -3, -5]),
        ([3, 3], [-1, 0], "refuted", []),
    ],
)
def test_all_must_support_and_any_may_refute(supporting, opposing, outcome, pending):
    look = Look([*map(standing, supporting)], [*map(standing, opposing)])
    assert (look.outcome, [s.total for s in look.pending()]) == (outcome, pending)


@pytest.mark.parametrize(
    ("won", "support", "before", "after"),
    [
        ("", True, (3, 7), (3, 7)),
        ("floor", True, (0, 9), (3, 9)),
        ("ceiling", True, (0, 9), (0, 7)),
        ("floor ceiling", True, (4, 5), (4, 5)),
        ("floor ceiling", False, (0, 9), (0, 9)),
        ("floor over", True, (0, 9), (6, 9)),
        ("ceiling under", True, (0, 9), (0, 4)),
        ("over", True, (3, 7), (6, 7)),
        ("under", True, (3, 7), (3, 4)),
        ("over", True, (8, 9), (8, 9)),
        ("under", True, (0, 2), (0, 2)),
        # A value beyond the tolerance has spent its eps on a supporting bet.
        ("over", True, (2, 7), (2, 7)),
        ("under", True, (3, 8), (3, 8)),
        ("over under", False, (3, 7), (3, 7)),
        ("over", False, (4, 9), (6, 9)),
    ],
)
def test_an_interval_loses_what_the_bets_have_ruled_out(won, support, before, after):
    def bets(upward, downward):
        return [standing(0 if name in won else -1, name == upward) for name in (upward, downward)]

    look = Look(bets("floor", "ceiling"), bets("over", "under"))
    assert look.narrow(*before, Claim(4, 6, 1), support=support) == after
