"""Counterexamples, theorems, sizes, sampling beyond the bound, and export."""

import inspect
import math
import pickle
import textwrap
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import verify
from verify import Refuted, Undecided, prove
from verify._prover.constants import simplest_fraction


def mean_is_not(case, n):
    xs, y = case.reals("x", n), case.real("y")
    case.assume(0 < y < 1)
    if sum(xs) / n == y:
        raise ArithmeticError("it is")


def sums_commute(case, n, m=0):
    xs = case.ints("x", n + m)
    assert sum(xs) == sum(reversed(xs))


def refutation(claim, **options):
    with pytest.raises(Refuted) as caught:
        prove(claim, **options)
    return caught.value


def test_a_refutation_is_of_the_smallest_size_and_prints_a_test():
    error = refutation(mean_is_not, n=range(2, 6))
    assert pickle.loads(pickle.dumps(error)).counterexample == {"x": [0, 1], "y": Fraction(1, 2)}
    assert str(error).startswith("mean_is_not is false at n=2\n  x = [0, 1]\n  y = 1/2\n")
    assert 'raise ArithmeticError("it is")\n  ArithmeticError: it is' in str(error)
    names = {"verify": verify, "mean_is_not": mean_is_not}
    exec(textwrap.dedent(str(error).split("To replay:\n")[1]), names)
    with pytest.raises(ArithmeticError, match="it is"):
        names["test_counterexample"]()


def test_counterexamples_are_plain_small_and_round():
    def claim(case):
        n, word, flag = case.int("n"), case.uint("w", 32), case.bool("b")
        x, y = case.reals("x", 2)
        case.assume(verify.all([n < -1000, word > 70_000, flag, x > 0, y > 0]))
        assert x * x + y * y != 1

    found = refutation(claim).counterexample
    assert (found["n"], found["w"], found["b"]) == (-1001, 70_001, True)
    assert sorted(found["x"]) == [Fraction(3, 5), Fraction(4, 5)]
    assert list(map(type, [found["n"], found["w"], found["x"][0]])) == [int, int, Fraction]


def test_a_fault_that_rounding_would_hide_replays_exactly():
    def claim(case):
        assert 0.1 * case.int("n") != 0.3

    assert "verify.replay(claim, {'n': 3}, exact=True)" in str(refutation(claim))
    verify.replay(claim, {"n": 3})
    with pytest.raises(AssertionError):
        verify.replay(claim, {"n": 3}, exact=True)


def test_replay_checks_its_values_and_puts_everything_back():
    before = dict(globals()), vars(Fraction)["__new__"]
    with pytest.raises(Undecided, match="assumptions"):
        verify.replay(mean_is_not, {"x": [0], "y": 5}, n=1)
    with pytest.raises(ValueError, match=r"x\[1\]"):
        verify.replay(mean_is_not, {"x": [0], "y": 0.5}, n=2)
    verify.replay(lambda case: print(type(case.int("n")), math.isnan(0)), {"n": 1})
    assert before == (globals(), vars(Fraction)["__new__"])


def test_sizes_are_crossed():
    proof = prove(sums_commute, n=range(1, 4), m=[0, 2])
    assert (proof.outcome, len(proof.sizes), proof.paths) == ("holds", 6, 6)
    assert str(proof) == "n=1..3, m=0,2: 6 paths, over the reals and integers"


@pytest.mark.parametrize("sign", [1, -1])
@verify.theorem(n=range(3))
def test_a_theorem_takes_fixtures_and_parameters(case, n, sign, tmp_path):
    assert tmp_path.is_dir()
    assert sum(sign * x for x in case.reals("x", n + 1, min=0)) * sign >= 0


class TestTheoremsAsMethods:
    @verify.theorem
    def test_squares(self, case):
        assert case.int("x") ** 2 >= 0


def test_a_theorem_is_a_plain_callable():
    theorem = verify.theorem(n=(size for size in [1, 2]))(sums_commute)
    assert theorem().sizes == theorem().sizes == ({"n": 1}, {"n": 2})
    assert theorem(n=5).sizes == prove(theorem, n=5).sizes == ({"n": 5},)
    assert list(inspect.signature(theorem).parameters) == ["m"]
    assert prove(lambda case: theorem(case, 2)).paths == 1


def test_beyond_the_bound_hypothesis_supplies_the_values():
    def claim(case, n):
        xs = case.reals("x", n, min=0, max=1)
        case.assume(case.int("k") != 1)
        assert 0.1 * sum(xs[:20]) * 10 == sum(xs)

    proof = prove(claim, n=2, beyond={"n": 20})
    assert (proof.beyond, proof.examples) == (({"n": 20},), 100)
    found = refutation(claim, n=2, beyond={"n": [21]}).counterexample
    assert len(found["x"]) == 21 and found["x"][20] > 0


def test_sampling_that_meets_no_assumption_is_undecided():
    def claim(case, n):
        case.assume(3 * case.int("x") + 7 == 1234567891)

    with pytest.raises(Undecided, match="found no values"):
        prove(claim, n=1, beyond={"n": 2})


def ask_cvc5(path):
    cvc5 = pytest.importorskip("cvc5", reason="needs the dev extra")
    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, parser.getSymbolManager())
    return output.strip()


def test_another_solver_confirms_the_obligations(tmp_path):
    def claim(case, n):
        xs, k, word = case.reals("and é", n), case.int("k"), case.uint("w", 4)
        assert sorted(xs)[0] <= sum(xs) / n and k % 3 < 3 and word & 1 <= word < 16.5

    prove(claim, n=[1, 3], export=tmp_path / "new")
    files = sorted((tmp_path / "new").iterdir())
    assert [file.name for file in files] == ["claim-n=1.smt2", "claim-n=3.smt2"]
    assert list(map(ask_cvc5, files)) == ["unsat", "unsat"]
    weakened = files[1].read_text().replace("(/ 1.0 3.0)", "(/ 1.0 4.0)")
    files[1].write_text(weakened.replace("(set-info :status unsat)", ""))
    assert ask_cvc5(files[1]) == "sat"


@pytest.mark.parametrize(
    ("claim", "options", "complaint"),
    [
        (3, {}, "claim must be callable"),
        (sums_commute, {}, "one argument for each size"),
        (sums_commute, {"n": 1, "k": 1}, "'k'"),
        (sums_commute, {"n": range(0)}, "no values"),
        (sums_commute, {"n": range(10**9)}, "at most 10,000"),
        (sums_commute, {"n": 1, "timeout": 0}, "timeout"),
        (sums_commute, {"n": 1, "workers": 0}, "workers"),
        (sums_commute, {"n": 1, "beyond": {"k": 2}}, "'k'"),
        (sums_commute, {"n": -1}, "must not be negative"),
        (lambda case: (case.int("x"), case.real("x")), {}, "name of its own"),
        (lambda case: case.uint("x", 0), {}, "bits"),
        (lambda case: case.real("x", min="0"), {}, "min and max"),
        (lambda case: case.assume([case.int("x") > 0]), {}, "verify.all"),
    ],
)
def test_misuse_is_an_error_and_no_verdict(claim, options, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        prove(claim, **options)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_constant_is_the_simplest_fraction_that_rounds_to_it(value):
    found = simplest_fraction(value)
    assert float(found) == value
    if found.denominator > 1:
        assert float(Fraction(value).limit_denominator(found.denominator - 1)) != value
