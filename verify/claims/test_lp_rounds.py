"""A program's bounds allow for rounding, and each round and each report does what it says."""

import math
from fractions import Fraction
from itertools import islice, product
from typing import Any
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linprog

from impl.experts import AdaHedge, Hedge
from impl.lp import _solve, reference, solve
from impl.lp._program import Program, program, proven_bound
from impl.lp._surrogate import Rounds
from verify.claims._lp import (
    DIET,
    DIET_OPTIMUM,
    EPS,
    LIMITS,
    PRICES,
    ROWS,
    Scripted,
    close,
    exact,
    feasible_problem,
    ticking,
)
from verify.claims._source import as_source

pytestmark = pytest.mark.algorithm("lp.solve")


def inequalities(c: Any, A: Any, b: Any, bounds: Any) -> Program:
    return program(c, A, b, None, None, bounds)


def playing(*script: Any) -> Any:
    return lambda _: Scripted(*script)


@as_source()
def test_an_equality_is_two_rows_with_one_price() -> None:
    A, b = np.array([[1, -2], [3, 4], [-5, 0.5]]), np.array([7, 8, 9])
    box = [(-1, 2), (3, 8)]
    checked = program(None, A[:1], b[:1], A[1:], b[1:], box)
    assert (checked.costs.tolist(), checked.inequalities, checked.equalities) == ([0, 0], 1, 2)
    corners = [[*(A @ x - b), *(b - A @ x)[1:]] for x in product(*box)]
    assert [checked.violations(np.array(x, float)).tolist() for x in product(*box)] == corners
    assert np.array_equal(checked.extremes(), [np.min(corners, 0), np.max(corners, 0)])
    assert checked.fold(np.array([1.0, 2, 3, 7, 1])).tolist() == [1, -5, 2]
    assert checked.unfold(np.array([1.0, -5, 2])).tolist() == [1, 0, 2, 5, 0]


@pytest.mark.parametrize(("m", "n"), [(1, 1), (100, 1), (1, 900)])
@as_source()
def test_a_rows_noise_is_more_than_its_rounding_but_of_that_order(m: int, n: int) -> None:
    """The weighted sum and its limit add m terms each, and a row's errors add up as √n."""
    for limit, side in [(0, 3), (-5, 0), (3 * n, 3)]:
        noise = inequalities(None, -np.ones((m, n)), [limit] * m, (-side, side)).noise
        expected = (2 * m + math.sqrt(n) + 8) * EPS * (2 * side * n + abs(limit))
        assert (expected <= noise).all() and (noise <= 2 * expected).all()


@pytest.mark.parametrize(
    ("c", "column", "y", "box"),
    [
        (-1, [3], [1 / 3], (-1, 1)),  # The reduced cost is rounded to nothing.
        (-1, [3, 1], [1 / 3, 0], (0, 4)),
        (-(2.0**-1019), [3 * 2.0**-1019], [1 / 3], (-1e70, 1e70)),  # Where both errors are equal.
        (0, [2.0**-1074], [0.25], (-1e70, 1e70)),  # It underflows.
        (-1, [1] * 80, [0.5, 0.5] + [2.0**-54] * 78, (-1, 1)),  # Each small term is lost.
        (0.1, [1], [0], (0.1, 3)),  # The product rounds up.
        (-1e-200, [1], [0], (0, 1e-200)),  # It underflows.
        (3, [-0.5, 2], [2, 0.25], (-2, -1)),
    ],
)
@as_source()
def test_a_certified_bound_is_just_below_the_exact_one(
    c: float, column: Any, y: Any, box: tuple[float, float]
) -> None:
    A, y = np.array([column], float).T, np.array(y, float)
    for b in (0 * y, 0 * y + 0.7):
        bound = proven_bound(inequalities([c], A, b, box), np.array([c], float), y)
        truth = reference.dual_bound(exact([c]), exact(A), exact(b), exact([box]), exact(y))
        size = (abs(c) + y @ abs(A[:, 0])) * max(np.abs(box)) + y @ b
        assert truth - Fraction((len(y) + 12) * EPS * size + 1e-240) <= bound <= truth


@as_source()
def test_a_bound_in_which_nothing_rounds_is_exactly_zero() -> None:
    checked = inequalities([0.5, 0, -1], [[1, 1, 1]], [9], [(0, 1), (2, 3), (-1, 0)])
    assert proven_bound(checked, checked.costs, np.zeros(1)) == 0
    assert proven_bound(checked, np.array([0.0, 1, 0]), np.zeros(1)) == close(2)


@pytest.mark.parametrize("outside", [-100, 0.25])
@as_source()
def test_rounds_on_scaled_rows_are_those_of_the_reference(outside: float) -> None:
    problem, scales = feasible_problem(5, 3, 4), np.array([1, 0.5, 4])
    problem.A[problem.A == 0] = 0.01  # No tie leaves the choice of point open.
    script = np.array([[0.3, 0.3, 0.4], [0, 1, 0], [1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])
    fast, plain = Scripted(*script), Scripted(*exact(script))
    rounds = Rounds(program(**problem.arguments()), fast, scales)
    outside += linprog(**problem.arguments()).fun
    rounds.accept(outside)
    c, A, b, box = problem.exactly()
    scaled = c, A * exact(scales)[:, None], b * exact(scales), box
    best = reference.dual_bound(c, A, b, box, [0] * 3)
    for x, bound in islice(reference.rounds(*scaled, plain, Fraction(outside)), 5):
        rounds.play()
        best = max(best, reference.dual_bound(c, A, b, box, exact(rounds.prices)))
        assert reference.dual_bound(c, A, b, box, exact(rounds.dual)) == close(best)
        assert rounds.bound + rounds.origin == close(bound) == max(outside, float(best))
        assert rounds.average() == close(x)
    assert np.array(fast.losses) == close(np.array(plain.losses, float))


@as_source()
def test_a_candidate_is_the_rounds_point_or_else_the_mean() -> None:
    """Minimise x + y for x ≥ 1 and y ≥ 2. The points are (1, 0), (0, 3) and (2, 0)."""
    checked = inequalities([1, 1], -np.eye(2), [-1, -2], (0, 4))
    rounds = Rounds(checked, Scripted([1, 0], [0, 1]))

    def candidates(*tolerances: list[float]) -> list[Any]:
        rounds.play()
        found = (rounds.candidate(np.array(each) + 1e-9) for each in tolerances)
        return [None if x is None else x.round(9).tolist() for x in found]

    assert candidates([0, 2], [9, 1.9]) == [[1, 0], None]
    # The second point costs more than the bound of 2, so only the mean will do.
    assert candidates([9, 9], [0.5, 0.5], [0.4, 9]) == [[0.5, 1.5], [0.5, 1.5], None]
    assert candidates([0, 1], [0, 0.9]) == [[1, 1], None]
    rounds.restart()
    assert (rounds.count, rounds.spent, rounds.bound) == (0, 0, close(2))
    assert candidates([1, 0], [0.9, 0]) == [[0, 2], None]


@as_source()
def test_a_candidate_may_meet_the_bound_and_a_tolerance_exactly() -> None:
    """Without costs, the points are 1, 0 and 1, and the rows ask for x = 0.5."""
    rounds = Rounds(inequalities(None, [[-1], [1]], [-0.5, 0.5], (0, 1)), Scripted([1, 0], [0, 1]))
    rounds.play()
    rounds.play()
    assert rounds.candidate(np.full(2, 0.5)) == [0] and rounds.candidate(np.zeros(2)) == [0.5]


@as_source()
def test_a_point_stays_in_the_box_although_its_side_rounds_up() -> None:
    low, high = -0.1, 0.3
    assert low + (high - low) > high
    found = solve(None, [[-1]], [-0.2], bounds=(low, high), eps=0.01)
    assert found.x is not None and found.x.tolist() == [high]


@as_source()
def test_without_costs_a_round_takes_the_best_corner_and_refutes_only_if_that_fails() -> None:
    for A, b, refuted in [([-1, 0, 0.5], -0.9, False), ([-1, 0, 0.5], -1.1, True)]:
        rounds = Rounds(inequalities(None, [A], [b], (0, 1)), Scripted([1]))
        rounds.play()
        assert rounds.average().tolist() == [1, 0, 0] and (rounds.refuting is not None) == refuted
    rounds = Rounds(inequalities(None, [[1]], [-1], (0, 1)), Scripted([0]))
    rounds.play()
    assert rounds.refuting is None


@as_source()
def test_only_the_last_rounds_weights_refute() -> None:
    rounds = Rounds(inequalities([1], [[-1], [1]], [-2, 1], (0, 1)), Scripted([1, 0], [0, 1]))
    rounds.play()
    assert rounds.refuting is not None and rounds.refuting.tolist() == [1, 0]
    rounds.play()
    assert rounds.refuting is None


@as_source()
def test_a_price_that_overflows_is_passed_over() -> None:
    rounds = Rounds(inequalities([1e75], [[-1e-300]], [-5e-301], (0, 1)), Scripted([1]))
    rounds.play()
    assert rounds.dual.tolist() == rounds.prices.tolist() == [0]


@as_source()
def test_past_its_budget_a_round_takes_the_most_feasible_of_the_cheapest_corners() -> None:
    checked = inequalities([-0.5, 0.5, 0, 0, 0], [[1, -1, -0.5, 1, 0]], [9], (0, 1))
    rounds = Rounds(checked, Scripted([1]))
    assert rounds.average().tolist() == [1, 0, 0, 0, 0] and rounds.bound == -0.5
    rounds.spent = 1e-9
    rounds.play()
    assert rounds.average().tolist() == [1, 0, 1, 0, 0]


@as_source()
def test_reports_come_every_quarter_more_rounds_and_restarts_as_they_double(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setattr(_solve, "_FIRST_RESTART", 4)
    for restart, lengths in [(False, []), (True, [4, 4, 8])]:
        played: list[int] = []

        def note(rounds: Rounds, played: Any = played, forget: Any = Rounds.restart) -> None:
            played.append(getattr(rounds, "count", 0))
            forget(rounds)

        with mock.patch.object(Rounds, "restart", note):
            found = solve(PRICES, **DIET, eps=1e-9, restart=restart, max_rounds=17, repair=False)
        assert played[1:] == lengths and (found.status, found.rounds) == ("unfinished", 17)
        assert [seen.rounds for seen in found.history] == [0, 1, 2, 3, 4, 5, 7, 9, 12, 15, 17]


@pytest.mark.parametrize(("most", "restart"), [(0, False), (8, False), (9, True), (11, False)])
@as_source()
def test_an_unfinished_run_keeps_its_most_feasible_point_and_its_best_bound(
    most: int, restart: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    """The rows ask for x = 0.5. A round's point is 0 or 1, and the mean is right after eight."""
    monkeypatch.setattr(_solve, "_FIRST_RESTART", 8)
    up, down = [1, 0], [0, 1]
    with mock.patch.object(Rounds, "candidate", return_value=np.ones(1)):  # It is not trusted.
        found = solve(
            None,
            [[-1], [1]],
            [-0.5, 0.5],
            bounds=(0, 1),
            eps=1e-9,
            experts=playing(*[down] * 4, *[up] * 9),
            restart=restart,
            max_rounds=most,
            repair=False,
        )
    best = {0: 0, 8: 4 / 8, 9: 4 / 8, 11: 5 / 9}[most]
    assert found.x == close([best]) and found.violation == close(abs(best - 0.5))


@as_source()
def test_the_most_feasible_point_is_judged_in_units_of_each_rows_eps() -> None:
    for eps, best in [([0.01, 0.1], 1), ([0.1, 0.01], 0)]:
        experts = playing([1, 0])
        rows = [[-1], [1]], [-0.5, 0.5]
        assert solve(None, *rows, bounds=(0, 1), eps=eps, experts=experts, max_rounds=1).x == [best]


@as_source()
def test_the_experts_see_each_row_in_units_of_its_eps() -> None:
    experts = Scripted([1, 0, 0])
    make = mock.Mock(return_value=experts)
    rows: Any = {"A_ub": [[-1]], "b_ub": [-3], "A_eq": [[1]], "b_eq": [2]}
    solve(None, **rows, bounds=(0, 8), eps=[0.5, 2], experts=make, max_rounds=1, repair=False)
    make.assert_called_once_with(3)
    assert experts.losses == [[5, -6 / 4, 6 / 4]]


@as_source()
def test_a_violation_of_exactly_eps_is_solved() -> None:
    at_once = solve([1], [[-1]], [-0.5], bounds=(0, 1), eps=0.5)
    assert (at_once.status, at_once.rounds, at_once.violation) == ("solved", 0, 0.5)
    later = solve(None, A_eq=[[1]], b_eq=[0.75], bounds=(0, 1), eps=0.25, experts=playing([0, 1]))
    assert (later.status, later.rounds, later.violation) == ("solved", 1, 0.25)


@as_source()
def test_every_field_of_a_solved_diet_is_true() -> None:
    found = solve(PRICES, **DIET, eps=50, max_rounds=99)
    assert found.status == "solved" and found.finished and found.weights is None
    assert found.x is not None and found.feasible_x is not None
    assert found.violation == close(max(0, *(ROWS @ found.x - LIMITS))) and found.violation <= 50
    assert found.value == close(PRICES @ found.x) and found.value <= found.lower_bound + 1e-12
    proved = reference.dual_bound(PRICES, ROWS, LIMITS, [(0, 10)] * 3, found.dual.tolist())
    assert found.lower_bound == close(proved) and (ROWS @ found.feasible_x <= LIMITS).all()
    assert 3.9 < found.lower_bound <= DIET_OPTIMUM <= found.upper_bound < 4.1
    first, *_, last = found.history
    assert (first.lower_bound, first.upper_bound, first.violation) == (0, math.inf, 5000)
    assert (last.rounds, last.lower_bound) == (found.rounds, found.lower_bound)
    assert (last.upper_bound, last.violation) == (found.upper_bound, found.violation)


@as_source()
def test_a_roomy_point_has_no_violation_and_may_cost_exactly_the_outside_bound() -> None:
    found = solve([1], [[1]], [5], bounds=(0, 1), eps=1, lower_bound=0)
    assert (found.violation, found.lower_bound, found.upper_bound) == (0, 0, 0)


@as_source()
def test_a_time_limit_skips_the_repair_and_keeps_the_bound_of_the_box() -> None:
    with ticking():
        found = solve([1], [[-1]], [-3], bounds=(2, 5), eps=0.1, time_limit=1)
    assert (found.status, found.rounds, found.upper_bound) == ("unfinished", 0, math.inf)
    assert found.lower_bound == close(2) and found.dual.tolist() == [0]


@pytest.mark.parametrize("c", [None, [1]])
@as_source()
def test_weights_refute_only_if_they_prove_it_and_come_back_summing_to_one(c: Any) -> None:
    rows: Any = {"A_ub": [[1]], "b_ub": [0.25], "A_eq": [[1]], "b_eq": [0.5], "bounds": (0, 1)}
    found = solve(c, **rows, eps=0.01, experts=playing([0, 1, 1], [3, 1, 4]), max_rounds=5)
    assert (found.status, found.finished, found.rounds, found.x) == ("infeasible", True, 2, None)
    assert found.weights == close([0.5, -0.5]) and found.feasible_x is None
    assert found.value == found.violation == found.lower_bound == found.upper_bound == math.inf

    for weights in ([0.0, 1, 1], [1.0, 0, 0]):  # They cancel, or their row can be met.
        checked = program(c, **rows)
        run = _solve._Run(Rounds(checked, AdaHedge(3)), -math.inf, mock.Mock())
        assert not run._refutes(np.array(weights))


@as_source()
def test_the_row_that_is_furthest_from_the_box_refutes_before_any_round() -> None:
    for limit in (5, -0.0625):
        found = solve([1], [[1], [1], [9]], [-0.125, -0.25, limit], bounds=(0, 1), eps=1)
        assert found.rounds == 0 and found.weights == close([0, 1, 0])


@as_source()
def test_interrupted_before_it_starts_a_run_is_unfinished_with_the_bound_of_the_box() -> None:
    with mock.patch.object(Program, "extremes", side_effect=KeyboardInterrupt):
        found = solve([1], [[-1]], [-3], bounds=(2, 5), eps=0.1)
    assert (found.status, found.lower_bound) == ("unfinished", close(2))


@as_source()
def test_hedge_is_tuned_to_the_width_in_units_of_the_least_eps() -> None:
    def tuned(bounds: Any, eps: list[float]) -> Any:
        checked = inequalities(None, [[1], [-8]], [1, -4], bounds)
        with mock.patch.object(_solve, "Hedge") as hedge:
            _solve._learner(hedge, checked, np.array(eps))
        assert hedge.call_args.args == (2,)
        return hedge.call_args.kwargs["horizon"], hedge.call_args.kwargs["width"]

    # The first row runs from -1 to 2, and the second, divided by 4, from -5 to 1.
    assert tuned((0, 3), [0.25, 1]) == (math.ceil((7 / 0.25) ** 2 * math.log(2) / 2), 7)
    assert tuned((0, 3), [100, 100]) == (1, 100)
    assert 2**62 < tuned((0, 3), [1e-300, 1e-300])[0] < 2**63
    for experts in (Hedge, AdaHedge):
        assert solve([-1], bounds=(0, 3), eps=1, experts=experts).x == [3]
        assert solve([1], [[-1]], [-2], bounds=(0, 3), eps=0.1, experts=experts).x == close([2])
