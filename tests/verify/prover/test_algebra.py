"""Rearranging a condition never changes its meaning, and makes sums of squares linear."""

from fractions import Fraction

import pytest
import z3

from verify._prover import algebra, terms
from verify._prover.algebra import simplified
from verify._prover.terms import apply


class Polynomial:
    """Builds a term with Python's operators."""

    def __init__(self, term):
        self.term = term

    def _with(self, operation, other):
        term = other.term if type(other) is Polynomial else terms.literal(self.term, other)
        return Polynomial(apply(operation, self.term, term))

    def __add__(self, other):
        return self._with("+", other)

    def __sub__(self, other):
        return self._with("-", other)

    def __mul__(self, other):
        return self._with("*", other)


def condition(operation, text, sort="real"):
    """0 `operation` the polynomial in x, y and z."""
    names = {name: Polynomial(terms.variable(name, sort)) for name in "xyz"}
    term = eval(text, {"half": Fraction(1, 2), "square": lambda p: p * p}, names).term
    return apply(operation, terms.literal(term, 0), term)


def equivalent(a, b):
    solver = z3.Solver()
    solver.add(a != b)
    return solver.check() == z3.unsat


def has_product(expr):
    unknown = [part for part in expr.children() if not z3.is_rational_value(part)]
    return (z3.is_mul(expr) and len(unknown) > 1) or any(map(has_product, unknown))


@pytest.mark.parametrize(
    ("text", "linear"),
    [
        ("x * x", True),
        ("x * x * half", True),
        ("x * x + 3", True),
        ("square(x - 3)", True),
        ("square(x - y) * -2", True),
        ("square(x * 2 - y * 3 + 1) * 5 + square(y - z) * 3", True),
        ("square(x + y + z) + square(x - 2) * 7 + square(y + 1) + square(z)", True),
        ("square(x + y) + square(y + z) + square(z + 1) + square(x + 1)", True),
        ("square(x + y + z) * -1 - square(x - y) - 2", True),
        ("square(x + y) - x * x - y * y - x * y * 2", True),
        ("(x + 1) * x * x - x * x * x - x * x - 1", True),
        ("x * y", False),
        ("x * x - 2", False),
        ("x * x - y * y", False),
        ("x * x + y", False),
        ("x * x + x * y * 3 + y * y", False),
        ("x * x * x + 1", False),
    ],
)
def test_identities_and_sums_of_squares_become_linear_and_keep_their_meaning(text, linear):
    for operation in ("<", "<=", "=="):
        original = condition(operation, text)
        expr, said = simplified(original)
        assert (said, has_product(expr)) == (linear, not linear)
        assert equivalent(expr, original.expr)


def test_integers_are_rearranged_too():
    assert z3.is_true(simplified(condition("<=", "square(x - y)", "int"))[0])
    assert z3.is_true(simplified(condition("==", "x * y * z - z * y * x", "int"))[0])


def test_a_long_identity_is_expanded():
    cube = "square(x + y + z + 1) * (x + y + z + 1)"
    text = f"square(square({cube})) - {cube} * square({cube}) * {cube}"
    assert z3.is_true(simplified(condition("==", text))[0])


def test_sums_inside_a_quotient_cancel_in_any_order():
    x, y, z = (terms.variable(name, "real") for name in "xyz")
    sides = (apply("/", z, apply("+", *pair)) for pair in [(x, y), (y, x)])
    assert z3.is_true(simplified(apply("==", *sides))[0])


def test_a_compound_is_linear_if_all_its_parts_are():
    line, square, saddle = (condition("<", text) for text in ("x - 1", "y * y", "x * z"))
    assert simplified(line) == (line.expr, True)
    for operation, parts, linear in [
        ("not", [square], True),
        ("and", [line, square], True),
        ("or", [square, saddle], False),
    ]:
        original = apply(operation, *parts)
        assert simplified(original)[1] is linear
        assert equivalent(simplified(original)[0], original.expr)


def test_words_and_truth_values_are_left_alone():
    word, hard = terms.variable("w", "word", 8), condition("<", "x * y")
    product = apply("*", word, word)
    for original in (
        apply("<", word, product),
        apply("unsigned<", word, product),
        apply("==", hard, terms.variable("b", "bool")),
        apply("if", hard, hard, hard),
    ):
        expr, linear = simplified(original)
        assert expr.eq(original.expr) and linear is False


def test_only_a_quadratic_has_squares():
    x = z3.Real("x")
    assert algebra._matrix(x * x * x) is None
    assert algebra._sum_of_squares(x * x * x) is None
    assert algebra._sum_of_squares(z3.RealVal(0)) is None


def test_squares_that_do_not_add_up_are_not_trusted(monkeypatch):
    x, matrix = z3.Real("x"), algebra._matrix
    monkeypatch.setattr(algebra, "_matrix", lambda polynomial: matrix(x * x))
    assert algebra._sum_of_squares(x * x) is not None
    for other in (x * x - 1, x * x + 1, x * x + x):
        assert algebra._sum_of_squares(other) is None
