"""A file's model goes to the right solver, and the answer is printed and saved in its own terms."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any
from unittest import mock

import numpy as np
import pytest

from impl.lp import IntegerCover, Progress, _answer, _output
from impl.lp._answer import Answer, answer_cover, answer_program, is_cover
from impl.lp._watch import Watch
from verify.claims._lp import TRIANGLE, close, spy, ticking
from verify.claims._lp_command import model

pytestmark = [pytest.mark.algorithm("lp.solve"), pytest.mark.algorithm("lp.solve_cover")]

INF = math.inf
COVER: dict[str, Any] = {"A": [[1, 1]], "costs": [0, 1], "lower": [0, 0], "row_lower": [1]}


def test_a_model_is_a_cover_only_if_every_part_of_it_is() -> None:
    change: Any
    for change in [{"upper": [1, INF]}, {"costs": [0, -1], "sense": -1}]:
        assert is_cover(model(**COVER | change)) is True
    for change in [
        {"A": [[1, 2]]},
        {"costs": [0, -0.5], "upper": [1, 1]},
        {"lower": [0, 1]},
        {"upper": [0, 1]},
        {"row_lower": [2]},
        {"row_upper": [1]},
    ]:
        assert is_cover(model(**COVER | change)) is False


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (COVER | {"A": [[1, 1], [0, 0]], "row_lower": [1, 1]}, "no column covers row 2$"),
        (COVER | {"costs": [0, -0.5], "upper": [INF, INF]}, "variable 2 has a negative cost"),
        (COVER | {"costs": [-1, 0], "upper": [1, INF]}, r"2 has no finite upper bound \(1 of 2"),
        ({"lower": [-INF, -INF]}, r"variable 1 has no finite lower bound \(2 of 2"),
        ({"lower": [3, 5], "column_names": "xy"}, "variable y has a lower bound of 5, above its"),
    ],
)
def test_a_model_that_neither_solver_takes_is_refused(change: Any, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        is_cover(model(**change))


def test_a_maximised_cover_is_answered_in_its_own_terms() -> None:
    box: Any = {"lower": [0] * 3, "upper": [1] * 3, "row_lower": [1] * 3}
    cover, heard = model(TRIANGLE, costs=[-2, -3, -4], sense=-1, offset=10, **box), mock.Mock()
    answer = answer_cover(cover, 1e-6, "auto", None, heard)
    assert answer.bounds.lower_bound <= 5.5 <= answer.bounds.upper_bound < 5.5001
    assert answer.bounds == answer.history[-1] and answer.bounds.violation == 0
    assert tuple(call.args[0] for call in heard.call_args_list) == answer.history
    assert answer.dual == pytest.approx([0.5, 2.5, 1.5], abs=1e-4) and answer.status == "solved"


# Maximise 5 + 3 x + 2 y - z, for x + y = 4, 2 z ≥ 1, -1 ≤ x - y ≤ 1 and an empty row.
MIXED = model(
    [[1, 1, 0], [0, 0, 2], [1, -1, 0], [0, 0, 0]],
    costs=[3, 2, -1],
    row_lower=[4, 1, -1, -INF],
    row_upper=[4, INF, 1, 9],
    lower=[0, 1, -1],
    upper=[3, 5, 1],
    sense=-1,
    offset=5,
)


def test_a_program_is_answered_in_its_own_terms_with_a_price_for_each_rows_side() -> None:
    """The optimum is 15, at (2.5, 1.5, 0.5)."""
    heard: list[Progress] = []
    with spy(_answer, "solve") as solve:
        answer = answer_program(MIXED, 0.002, None, heard.append)
    assert answer.status == "solved" and answer.x == pytest.approx([2.5, 1.5, 0.5], abs=0.05)
    assert 14.9 < answer.bounds.lower_bound <= 15 <= answer.bounds.upper_bound < 15.1
    assert answer.dual == pytest.approx([-2.5, 0.5, -0.5, 0], abs=0.2)
    assert answer.bounds == replace(answer.history[-1], violation=0) and heard == [*answer.history]
    # Across the box, the rows' lengths are 5, 4, 5 and none.
    options = solve.call_args.kwargs
    assert options["eps"] == close(0.002 * np.array([5, 1, 4, 5, 5])) and options["restart"]


def test_an_infeasible_program_is_answered_with_weights() -> None:
    for sides, weight in [({"row_lower": [99]}, 1), ({"row_lower": [1], "row_upper": [1]}, -1)]:
        answer = answer_program(model(**sides), 0.1, None, mock.Mock())
        assert (answer.status, answer.x, answer.dual.tolist()) == ("infeasible", None, [weight])
    empty = model([[0, 0]], row_lower=[1e-30])
    assert answer_program(empty, 0.1, None, mock.Mock()).status == "infeasible"


def test_a_program_cut_short_is_answered_with_its_violation() -> None:
    with ticking():
        answer = answer_program(model(), 0.1, 0, mock.Mock())
    assert answer.x == close([1, 0]) and answer.bounds == Progress(0, 3, close(1), INF, 2)
    with mock.patch.object(Watch, "record", side_effect=KeyboardInterrupt):  # Before any report.
        assert answer_program(model(), 0.1, None, mock.Mock()).bounds.seconds == 0


def test_an_offset_is_added_exactly_or_else_outwards() -> None:
    def moved(bound: float, offset: float) -> tuple[float, float]:
        seen = _answer._in_terms_of(model(offset=offset), Progress(0, 0, bound, bound))
        return seen.lower_bound, seen.upper_bound

    assert moved(0.5, 2) == (2.5, 2.5) and moved(INF, 2) == (INF, INF)
    for bound in (1e-30, -1e-30):
        lower, upper = moved(bound, 1)
        assert lower < 1 + Fraction(bound) < upper and upper - lower < 1e-15


@pytest.mark.parametrize("bound", [1 / 3, -2 / 3, 1e-300 / 3, 429.0, 123456789012.5])
def test_printed_bounds_are_rounded_outwards(bound: float) -> None:
    words = _output.progress_line(Progress(0, 0, bound, bound)).split()
    assert Fraction(words[4]) <= bound <= Fraction(words[6])
    assert float(words[6]) - float(words[4]) < 1e-9 * abs(bound)


def test_a_line_of_progress_shows_the_violation_or_else_the_gap() -> None:
    for seen, line in [
        (Progress(7, 1.5, 4, 5), "1.5 s round 7 4 to 5 gap 25%"),
        (Progress(7, 1.5, -0.0, INF), "1.5 s round 7 0 to inf gap unknown"),
        (Progress(7, 1.5, 4, INF, 0.25), "1.5 s round 7 4 to inf violation 0.25"),
    ]:
        assert _output.progress_line(seen).split() == line.split()


NAMED = model(sense=-1, offset=10, row_names=["row"], column_names=["x", "y"])
SEEN = Progress(1200, 0.5, 1 / 3, 2 / 3)
SOLVED = Answer("solved", SEEN, np.array([0, 0.5]), np.array([-2.0]), (SEEN, SEEN))
WHOLE = IntegerCover(3, 1, np.array([1]))


def test_the_summary_has_the_bounds_and_any_violation_or_integer_cover() -> None:
    lines = [
        "status         solved after 1,200 rounds, 0.50 s",
        "lower bound    0.3333333333",
        "upper bound    0.6666666667",
        "gap            100%",
    ]
    whole = "integer cover  7, with 1 columns"
    assert _output.summary(NAMED, SOLVED, WHOLE).splitlines() == [*lines, whole]
    near = replace(SOLVED, bounds=replace(SEEN, violation=0.25))
    violation = "violation      0.25: no exactly feasible point was found"
    assert _output.summary(NAMED, near, None).splitlines() == [*lines, violation]


@pytest.mark.parametrize(("rows", "more"), [(2, ""), (10, ""), (11, " and 1 more")])
def test_a_certificate_lists_its_ten_heaviest_rows(rows: int, more: str) -> None:
    weights = np.array([0] + [(-1.0) ** i * i for i in range(1, rows + 1)])
    shown = _output.summary(model(), replace(SOLVED, status="infeasible", dual=weights), None)
    terms = " ".join([f"{(-1) ** i * i:+} {i + 1}" for i in range(rows, 0, -1)][:10])
    assert shown.splitlines()[1:] == [f"certificate    no point of the box satisfies {terms}{more}"]


def test_the_solution_file_has_the_documented_fields() -> None:
    text = _output.solution_json(NAMED, SOLVED, WHOLE)
    assert text.endswith("}\n") and json.loads(text) == {
        "format": "trivet-lp-solution",
        "version": 1,
        "status": "solved",
        "sense": "maximise",
        "lower_bound": 1 / 3,
        "upper_bound": 2 / 3,
        "violation": 0,
        "x": {"y": 0.5},
        "dual": {"row": -2},
        "integer_cover": {"value": 7, "columns": ["y"]},
    }
    refuted = Answer("infeasible", Progress(0, 0, INF, INF, INF), None, np.ones(1), ())
    saved = json.loads(_output.solution_json(model(), refuted, None))
    nulls = {name for name, value in saved.items() if value is None}
    assert nulls == {"lower_bound", "upper_bound", "violation", "x", "integer_cover"}
    assert (saved["sense"], saved["dual"]) == ("minimise", {"1": 1})
    with pytest.raises(ValueError, match="not JSON compliant"):
        _output.solution_json(NAMED, replace(SOLVED, dual=np.array([INF])), None)


def test_the_history_file_has_a_line_for_each_report_in_full_precision() -> None:
    line = f"1200,0.500000,{1 / 3},{2 / 3},0.0,1\n"
    header = "rounds,seconds,lower_bound,upper_bound,violation,version\n"
    assert _output.history_csv(SOLVED) == header + 2 * line
