"""Symbols stay symbols wherever they can, and say why wherever they cannot."""

import math
import operator
import threading
from fractions import Fraction

import numpy as np
import pytest

import verify
from verify._prover import exact, terms
from verify._prover.constants import probably_meant, simplest_fraction
from verify._prover.disguise import Disguised
from verify._prover.exact import Exact
from verify._prover.path import Abort, Branch, GaveUp, Path
from verify._prover.solver import Solver
from verify._prover.symbols import SymbolicInt, SymbolicReal, condition_of
from verify._prover.widths import Width
from verify._prover.words import SymbolicWord

F = Fraction


@pytest.fixture
def path(monkeypatch):
    monkeypatch.setattr(Path, "current", Path(Solver(math.inf), Branch()))
    return Path.current


def integer(name="n"):
    return SymbolicInt(terms.variable(name, "int"))


def real():
    return SymbolicReal(terms.variable("x", "real"))


def word(*width):
    return SymbolicWord(terms.variable(f"w{width}", "word", width[0]), Width(*width))


def operations(term):
    inner = (operations(part) for part in term.arguments if type(part) is terms.Term)
    return {term.operation}.union(*inner)


@pytest.mark.parametrize(
    "function",
    [
        *(lambda n: 6 & n, lambda n: n | 6, lambda n: round(n, 0), abs, operator.invert),
        *(lambda n: n < np.int64(3), lambda n: n / np.int64(3), lambda n: np.int64(3) < n),
        *(lambda n: np.array(0.5) * n, lambda n: verify.all([n]), lambda n: pow(n, 5, 7)),
    ],
)
def test_an_operation_that_needs_no_plain_value_does_not_branch(function, path):
    assert function(integer())._term.degree and not path.branches


@pytest.mark.parametrize(
    "function",
    [
        *(lambda: word(8) < word(16), lambda: word(16, True) == word(8), lambda: word(8) < 7),
        *(lambda: word(8, True) < word(16, True), lambda: word(64) >> word(64, False, True)),
        *(lambda: 1 << word(64), lambda: word(8) % 7, lambda: word(8) >> integer() % 1),
    ],
)
def test_words_are_not_turned_into_integers_which_z3_finds_far_harder(function, path):
    assert "to_int" not in operations(function()._term) and not path.branches


def test_the_size_of_an_unsigned_word_does_not_branch(path):
    w = word(8)
    assert abs(w)._term is w._term and not path.branches


def test_a_word_meets_an_unbounded_integer_without_branching(path):
    assert (word(8) + integer())._width == Width(8) and not path.branches


def test_every_negative_argument_is_refused_on_one_path(path):
    n = integer()
    path.require(condition_of(n < 0))
    for function in (lambda: 1 << n, lambda: verify.sqrt(n)):
        with pytest.raises(ValueError):
            function()
    assert not path.branches


@pytest.mark.parametrize("function", [verify.sqrt, lambda x: x.is_integer()])
def test_what_a_plain_fraction_cannot_do_asks_for_an_exact_replay(function, path):
    function(abs(real()))
    assert path.rounded


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        *((float, "into a float"), (hash, "hashed"), (repr, "text"), (lambda x: x.hex, ".hex")),
        *((lambda x: x.numerator, ".numerator"), (lambda x: x.__class__, "type of a real")),
        *((lambda x: ~(x > 0), "~"), (lambda x: x * math.inf, "infinity")),
    ],
)
def test_what_is_not_modelled_is_given_up_with_a_reason(function, reason, path):
    with pytest.raises(GaveUp) as caught:
        function(real())
    assert reason in caught.value.gap.reason
    assert caught.value.replay == (function is repr)  # It may be wording a true failure.


def test_two_integers_combined_bit_by_bit_point_to_words(path, monkeypatch):
    monkeypatch.setattr("verify._prover.path.MOST_VALUES", 1)
    integer() & integer("m")
    assert "case.uint" in path.gaps[0].reason


def test_a_symbol_belongs_to_one_run_and_one_thread(path):
    old = integer()
    for use in (lambda new: new < old, lambda new: old < new, lambda new: new + old):
        Path.current = Path(path.solver, Branch())
        with pytest.raises(GaveUp):
            use(integer())
        assert "earlier run" in Path.current.abort.gap.reason

    def compare():
        with pytest.raises(Abort):
            operator.lt(old, old)

    Path.current, thread = path, threading.Thread(target=compare)
    thread.start()
    thread.join()
    assert "another thread" in path.abort.gap.reason


def test_a_disguise_needs_only_operate_for_every_operator():
    class Bare(Disguised):
        pass

    class Echo(Disguised):
        def _operate(self, name, left, right):
            return name, left is self

    assert [Echo() - 1, 1 - Echo(), operator.lt(1, Echo())] == [("sub", 1), ("sub", 0), ("gt", 1)]
    assert pow(Echo(), 2, None) == Echo().__pow__(2, None) == ("pow", True)
    for unwritten in (lambda x: x + 1, lambda x: x._as_int(), lambda x: x._plain("")):
        with pytest.raises(NotImplementedError):
            unwritten(Bare())


def test_conversions_are_added_to_the_class_of_exact_values(monkeypatch):
    monkeypatch.setattr(
        exact, "Exact", type("Fresh", (), {"__init__": Exact.__init__, "_like": Exact._like})
    )
    exact._add_conversions()
    half = exact.Exact(F(1, 2))
    assert [float(x) for x in (half, -half, math.trunc(half))] == [0.5, -0.5, 0]


@pytest.mark.parametrize(
    ("value", "fraction"),
    [(-0.1, F(-1, 10)), (0.0, 0), (1e23, int(1e23)), (22 / 7, F(22, 7)), (0.5, F(1, 2))],
)
def test_a_float_stands_for_the_fraction_that_was_written(value, fraction):
    assert simplest_fraction(value) == fraction


def test_a_float_that_just_misses_a_small_fraction_is_doubted():
    assert probably_meant(1 - 0.9) == F(1, 10)
    assert probably_meant(0.5 + 2**-48) == F(1, 2)
    assert probably_meant(math.nextafter(1e-4, 1)) == F(1, 10_000)
    for value in [0.1, 1e-300, 0.5 + 1.5 * 2**-48, math.pi, math.nextafter(1 / 10_001, 1)]:
        assert probably_meant(value) is None


def test_the_path_notes_a_doubtful_constant(path):
    real() * 0.1
    assert path.doubtful is None
    real() * (1 - 0.9)
    assert "is not quite 1/10" in path.doubtful.reason


def test_a_term_knows_its_degree(monkeypatch):
    monkeypatch.setattr(terms, "_built", {})
    x, y, two = terms.variable("x", "int"), terms.variable("y", "int"), terms.integer(2)
    constants = [two, terms.truth(True), terms.real(F(1, 2)), terms.word(1, 8)]
    assert [term.degree for term in constants] == [0, 0, 0, 0]
    built = [("+", x, y), ("+", x, two), ("*", x, y), ("div", x, two), ("mod", two, x)]
    assert [terms.apply(*parts).degree for parts in built] == [1, 1, 2, 1, math.inf]


def test_a_literal_has_the_sort_that_is_asked_for(monkeypatch):
    monkeypatch.setattr(terms, "_built", {})
    for sort, bits in [("bool", 0), ("int", 0), ("real", 0), ("word", 8)]:
        assert terms.literal(terms.variable("v", sort, bits), True).sort == sort
    assert [terms.word(n, 8).expr.as_long() for n in (-1, 200, 259)] == [255, 200, 3]
