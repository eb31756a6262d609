"""What Z3 is asked, for how long, and how its answers are read."""

import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import pytest
import z3

from verify._prover import solver, terms
from verify._prover.solver import Answer, Model, Solver
from verify._prover.terms import apply

X, N, B = (terms.variable(*names) for names in [("x", "real"), ("n", "int"), ("b", "bool")])
CUBE = apply("==", apply("*", X, apply("*", X, X)), terms.real(2))
BELOW = {k: apply("<", N, terms.integer(k)) for k in range(3)}


def test_a_model_gives_plain_values():
    word = terms.variable("w", "word", 8)
    for term, value in [(X, Fraction(-2, 3)), (X, Fraction(2)), (N, -7), (word, 200), (B, True)]:
        model = Solver(math.inf).check([apply("==", term, terms.literal(term, value))])
        assert (model.value(term), type(model.value(term))) == (value, type(value))
    assert model.value(terms.negate(B)) is False
    root = Solver(math.inf).check([CUBE]).value(X)
    assert terms.decimal(root).startswith("1.259921") and root.degree == 0


def test_a_model_gives_every_unknown_a_value():
    model = Solver(math.inf).check([])
    assert [type(model.value(term)) for term in (X, N, B)] == [Fraction, int, bool]


def test_a_model_admits_what_it_cannot_evaluate(monkeypatch):
    model = Solver(math.inf).check([])
    huge = z3.Q(2, 1) ** z3.Q(1, 10**6)
    for expr in (huge, z3.ToInt(huge), huge > 1):
        assert model.value(terms.Term(expr, 0)) is None
    monkeypatch.setattr(z3, "Z3_model_eval", lambda *arguments: False)
    assert model.value(X) is None


def test_each_answer_is_right_whatever_was_asked_before():
    literals = [(k, truth) for k in (0, 2) for truth in (True, False)]
    one = Solver(math.inf, keep_obligations=True)
    queries = [q for length in (3, 1, 2) for q in itertools.product(literals, repeat=length)]
    impossible = []
    for query in queries:
        conditions = [BELOW[k] if truth else terms.negate(BELOW[k]) for k, truth in query]
        found = one.check(conditions)
        if any(all((n < k) == truth for k, truth in query) for n in range(-1, 3)):
            assert all((found.value(N) < k) == truth for k, truth in query)
        else:
            assert found is Answer.IMPOSSIBLE
            impossible.append(tuple(conditions))
    assert one.obligations == impossible
    assert Solver(math.inf).obligations is None


def test_only_the_conditions_that_changed_are_sent_again(monkeypatch):
    sent, send = [], z3.Z3_solver_assert
    monkeypatch.setattr(z3, "Z3_solver_assert", lambda *a: (sent.append(a), send(*a)))
    one = Solver(math.inf)
    for keys, new in [((0, 1), 2), ((0, 1, 2), 1), ((0, 2), 1), ((0,), 0)]:
        sent.clear()
        one.check([BELOW[k] for k in keys])
        assert len(sent) == new


def test_a_query_that_was_cut_short_leaves_nothing_behind(monkeypatch):
    one = Solver(math.inf)
    one.check([B])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(z3, "Z3_solver_check", lambda *arguments: 1 / 0)
        one.check([B, BELOW[0]])
    assert one.check([B, terms.negate(BELOW[0])]).value(N) >= 0


def test_easy_queries_need_no_time_slice():
    late, square = Solver(-math.inf), apply("*", X, X)
    assert type(late.check([BELOW[0], apply("<", terms.real(0), square)])) is Model
    assert late.check([CUBE, apply("<", square, terms.real(0))]) is Answer.IMPOSSIBLE
    assert late.check([BELOW[0], CUBE]) is Answer.UNKNOWN


def test_what_the_incremental_solver_gives_up_is_asked_afresh(monkeypatch):
    monkeypatch.setattr(solver, "_INCREMENTAL_WORK", 1)
    assert Solver(-math.inf).check([BELOW[0]]) is Answer.UNKNOWN
    assert Solver(math.inf).check([BELOW[0]]).value(N) < 0
    assert Solver(math.inf).check([BELOW[0], terms.negate(BELOW[1])]) is Answer.IMPOSSIBLE


def test_every_method_decides_what_it_is_given():
    for seed in (0, 1):
        methods = list(solver._methods(seed))
        assert [method.check(CUBE.expr, X.expr < 0) for method in methods] == [z3.unsat] * 3


def test_each_round_has_a_seed_and_later_rounds_shuffle(monkeypatch):
    options, tactic = [], z3.With
    monkeypatch.setattr(z3.Solver, "set", lambda self, **given: options.append(given))
    monkeypatch.setattr(z3, "With", lambda name, **given: options.append(given) or tactic(name))
    for seed in range(3):
        options.clear()
        list(solver._methods(seed))
        assert options == [{"seed": seed, "shuffle_vars": seed != 0}, *[{"random_seed": seed}] * 2]


def test_z3_leaves_ctrl_c_to_python(monkeypatch):
    options = []
    monkeypatch.setattr(z3.Solver, "set", lambda self, **given: options.append(given))
    for query in (B, CUBE):
        Solver(math.inf).check([query])
    assert [given["ctrl_c"] for given in options] == [False, False]


@pytest.fixture
def turns(monkeypatch):
    """Methods that never answer, on a made-up clock. Each uses a share of its milliseconds."""

    def turns(shares, seconds, **options):
        taken, clock = [], [100.0]

        def methods(seed):
            for share in shares:
                yield SimpleNamespace(
                    set=lambda timeout, ctrl_c: taken.append((seed, timeout)),
                    add=lambda *exprs: None,
                    check=lambda share=share: spend(share),
                )

        def spend(share):
            clock[0] += share * taken[-1][1] / 1000
            return z3.unknown

        monkeypatch.setattr(solver, "time", SimpleNamespace(monotonic=lambda: clock[0]))
        monkeypatch.setattr(solver, "_methods", methods)
        assert Solver(100 + seconds).check([CUBE], **options) is Answer.UNKNOWN
        return taken

    return turns


def test_methods_take_growing_turns_until_the_deadline(turns):
    taken = turns([1, 0], seconds=8)
    assert taken[:6:2] == taken[1:6:2] == [(0, 251), (1, 751), (2, 2251)]
    assert taken[6:] == [(3, pytest.approx(8000 - 3253, abs=1))]
    assert turns([1], seconds=0) == []
    assert turns([1], seconds=1e-6) == [(0, 1)]  # To Z3, 0 means no limit.


def test_there_is_no_second_round_if_time_was_not_what_they_lacked(turns):
    assert len(turns([0.5, 0.5], seconds=60)) == 2
    assert len(turns([1, 1], seconds=60, quickly=True)) == 2
    assert len(turns([0.95], seconds=0.2)) > 1
