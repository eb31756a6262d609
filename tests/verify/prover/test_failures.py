"""When a failed run counts as a counterexample, and how it is explained."""

import json
import math
import sys
import unittest
from fractions import Fraction

import numpy as np
import pytest

from verify import Refuted, Undecided
from verify._prover import failures, path
from verify._prover.case import Unknown
from verify._prover.runs import Numbers, Runner, looking_up
from verify._prover.solver import Solver


def run_on(claim, values, numbers=Numbers.PLAIN):
    runner = Runner(claim, Solver(math.inf))
    with runner.stand_ins:
        run = runner.on_values(looking_up(values), numbers, recorded=False)
        return failures.judge(runner, run, numbers) if run.ending == "failed" else run


def bare(body, folder, **names):
    """A claim whose assertions pytest has not rewritten, in a file of its own."""
    (folder / "mine.py").write_text(body)
    exec(compile(body, str(folder / "mine.py"), "exec"), names)
    return names["claim"]


class Unprintable(Exception):
    def __repr__(self):
        raise KeyError

    __str__ = __repr__


def test_a_headline_is_the_type_and_as_much_of_the_message_as_is_useful():
    assert failures.headline(ValueError("why")) == "ValueError: why"
    assert failures.headline(ValueError("y" * 9999)) == "ValueError: " + "y" * 2000
    assert failures.headline(ValueError()) == "ValueError"
    assert failures.headline(Unprintable()) == "Unprintable"


def test_a_bare_assertion_shows_the_values_that_it_names(tmp_path):
    text = "def claim(case):\n  bad, x, real, long = Bad(), 2, 0, [1] * 999\n  assert "
    text += "bad and case and x.real < x and long"
    lines = run_on(bare(text, tmp_path, Bad=Unprintable), {}).explanation.splitlines()
    assert lines[0].endswith("mine.py:3: assert bad and case and x.real < x and long")
    assert lines[1:] == [
        "  where x = 2",
        "  where long = " + str([1] * 999)[:200],
        "AssertionError",
    ]


@pytest.mark.parametrize("failure", ["assert not x, 'why'", "raise [KeyError][x - 1]"])
def test_other_failures_speak_for_themselves(tmp_path, failure):
    claim = bare(f"def claim(case, x=1):\n  {failure}", tmp_path)
    assert len(run_on(claim, {}).explanation.splitlines()) == 2


def test_our_own_variables_are_not_shown():
    def claim(case):
        exec(compile("x = 0; assert x", failures.__file__, "exec"), {})

    assert run_on(claim, {}).explanation.splitlines()[1:] == ["AssertionError"]


@pytest.mark.parametrize(
    ("depth", "shown"), [(6, "123456"), (7, "123.567"), (9, "123.789")], ids=str
)
def test_a_deep_traceback_is_cut_in_the_middle(tmp_path, depth, shown):
    text = "".join(f"f{n} = lambda _: f{n + 1}(_) # {n}\n" for n in range(1, depth + 1))
    claim = bare(text + f"claim, f{depth + 1} = f1, set().remove", tmp_path)
    lines = run_on(claim, {}).explanation.splitlines()
    assert "".join(line[-1] for line in lines[:-1]) == shown


def test_a_librarys_lines_are_shown_only_if_there_are_no_others():
    assert len(run_on(lambda case: json.loads(""), {}).explanation.splitlines()) == 2
    assert "encoder.py" in run_on(json.dumps, {}).explanation


def test_a_draw_that_the_values_lack_gets_the_allowed_value_nearest_zero():
    half = Fraction(1, 2)
    for sort, low, high, expected in [
        ("real", None, None, Fraction(0)),
        ("real", half, 3, half),
        ("real", -3, -half, -half),
        ("real", -3, 3, Fraction(0)),
        ("int", half, None, 1),
        ("int", None, -half, -1),
        ("int", -3, 3, 0),
        ("word", None, None, 0),
        ("bool", None, None, False),
    ]:
        value = looking_up({("y", None): 9})(Unknown("x", None, sort, 0, low, high))
        assert (value, type(value)) == (expected, type(expected))


def test_machine_numbers_are_floats_and_numpys_words_where_those_can_hold_the_value():
    def claim(case):
        seen.extend([*case.reals("x", 3), case.int("n"), case.uint("w", 8), case.uint("v", 7)])
        seen.append(case.bool("b"))

    huge = Fraction(sys.float_info.max)
    values = {("x", 0): Fraction(1, 4), ("x", 1): -huge, ("x", 2): 2 * huge, ("w", None): 200}
    for numbers, kinds in [
        (Numbers.MACHINE, "float float Fraction int uint8 Exact bool"),
        (Numbers.PLAIN, "Fraction Fraction Fraction int Exact Exact bool"),
        (Numbers.EXACT, "Exact Exact Exact Exact Exact Exact bool"),
    ]:
        seen = []
        run_on(claim, values, numbers)
        assert [type(value).__name__ for value in seen] == kinds.split()
        assert seen == [Fraction(1, 4), -huge, 2 * huge, 0, np.uint8(200), 0, False]


class NumbaError(Exception):
    __module__ = "numba.core.errors"


@pytest.mark.parametrize(
    ("error", "arrays", "excused"),
    [
        (TypeError, False, True),
        (AttributeError, False, True),
        (NumbaError, False, True),
        (ZeroDivisionError, True, True),
        (ZeroDivisionError, False, False),
        (KeyError, True, False),
    ],
)
def test_only_a_refusal_of_exact_numbers_is_excused_by_floats(error, arrays, excused):
    def claim(case, always=False):
        path.current_path().met_arrays = arrays
        if not isinstance(case.real("x"), float) or always:
            raise error

    assert hasattr(run_on(claim, {}), "remedy") is excused
    assert run_on(lambda case: claim(case, always=True), {}).inputs == {"x": 0}


def test_an_irrational_point_is_given_by_name(complaint):
    def claim(case):
        x, (y,) = case.real("x", min=0), case.reals("y", 1, min=0)
        assert not (x * x == 2) & (y * y == 3)

    message = complaint(Undecided, claim)
    assert "(x = 1.414213562373..., y[0] = 1.732050807568...)" in message
    assert "assert not (x * x == 2)" in message


def test_an_item_and_a_name_that_looks_like_it_are_two_unknowns(outcome):
    def claim(case):
        assert case.ints("x", 1)[0] == case.int("x[0]")

    assert outcome(claim) == "refuted"


@pytest.mark.parametrize("error", [Undecided, MemoryError, ImportError, unittest.SkipTest])
def test_some_errors_are_no_verdict_even_if_plain_values_would_fail(complaint, error):
    runs = iter([error])

    def claim(case):
        raise next(runs)("no")

    message = complaint(Undecided, claim)
    assert f"raised {error.__name__}, which is no verdict" in message and "raise next(" in message


def test_a_symbol_that_is_worded_is_no_failure_unless_plain_values_fail_too(outcome, complaint):
    def claim(case, bad):
        x = case.int("x")
        str(x)
        assert not bad

    assert "text" in complaint(Undecided, claim, bad=False)
    assert outcome(claim, bad=True) == "refuted"


def test_a_run_that_gave_up_is_not_failed_for_rounding_that_it_never_reached(complaint):
    def claim(case):
        n = case.int("n", min=3, max=3)
        str(n)
        assert n * 0.1 == 0.3

    assert "text" in complaint(Undecided, claim)


def test_a_run_that_gave_up_for_good_is_not_replayed(complaint):
    def claim(case):
        assert float(case.real("x")) != 0

    assert "turned into a float" in complaint(Undecided, claim)


def test_a_doubtful_constant_excuses_only_what_floats_get_right(complaint):
    def claim(case, wrong):
        x = case.real("x", min=1, max=1)
        assert 0.9 * x + (1 - 0.9) * x == x + wrong

    assert "is not quite 1/10" in complaint(Undecided, claim, wrong=0)
    assert "x = 1" in complaint(Refuted, claim, wrong=1)


def test_a_failure_on_plain_values_alone_is_a_counterexample_unless_they_rounded(complaint):
    def claim(case, scale, kind=type):
        x = case.int("x", min=7) * scale
        assert kind(x).__name__.startswith("Symbolic")

    assert "x = 7" in complaint(Refuted, claim, scale=1)
    assert "one path on a symbol and another" in complaint(Undecided, claim, scale=0.5)


def test_code_that_catches_a_type_error_is_compared_with_truly_plain_values(complaint):
    def claim(case):
        try:
            len(case.int("n") / 2)
        except TypeError:
            raise KeyError from None

    assert "exact=True" not in complaint(Refuted, claim)


def test_a_failure_on_symbols_alone_is_pointed_at(complaint):
    def claim(case, kind=type):
        {int: 0}[kind(case.int("x"))]

    message = complaint(Undecided, claim)
    assert "fails on a symbol but not on plain values" in message and "{int: 0}[kind(" in message


def test_runs_that_part_are_pointed_at(complaint):
    def claim(case, kind=type):
        x = case.int("x")
        if kind(x) == int:  # noqa: E721
            x += 1

    assert "if kind(x) == int:" in complaint(Undecided, claim)
