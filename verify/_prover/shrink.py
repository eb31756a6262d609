"""Find small, round values that take the same path as a counterexample."""

import math
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from verify._prover import terms
from verify._prover.runs import Run, term_for
from verify._prover.solver import Model, Solver
from verify._prover.terms import Term, apply

# A counterexample is in hand already, and a prettier one is not worth a longer wait.
SECONDS = 2.0
_SMALL = (0, 1, -1, 2, -2, 3, -3, 4, -4)
# Fifths, so that a circle has a point: 3/5, 4/5.
_DENOMINATORS = (2, 3, 4, 5, 10, 100, 1000, 10**6, 10**9, 10**12)


def shrink(run: Run) -> Model:
    """Fix the unknowns one at a time, in the order drawn, each at the simplest value left."""
    solver = Solver(min(run.path.solver.deadline, time.monotonic() + SECONDS))
    conditions, model = list(run.path.conditions), run.path.model
    unknowns = [term_for(unknown) for unknown in run.unknowns]

    def is_rational(found: Model) -> bool:
        return all(type(found.value(term)) is not Term for term in unknowns)

    def attempt(condition: Term) -> Model | None:
        if time.monotonic() > solver.deadline:
            return None
        found = solver.check([*conditions, condition], quickly=True)
        return found if isinstance(found, Model) else None

    for term in unknowns:
        fallback = None
        for value in _candidates(term, model, attempt):
            equal = apply("==", term, terms.literal(term, value))
            if found := attempt(equal):
                if is_rational(found):
                    fallback = equal, found
                    break
                if not is_rational(model):
                    fallback = fallback or (equal, found)
        if fallback:
            conditions.append(fallback[0])
            model = fallback[1]
    return model


def _candidates(term: Term, model: Model, attempt: Callable[[Term], Model | None]) -> Iterator[Any]:
    if term.sort == "bool":
        yield from (False, True)
        return
    yield from (value for value in _SMALL if value >= 0 or term.sort != "word")
    size = math.ceil(abs(_approximate(model.value(term))))
    low = 0
    while low + 1 < size:  # Bisect for the least magnitude.
        middle = (low + size) // 2
        if found := attempt(_within(term, middle)):
            model, size = found, middle
        else:
            low = middle
    near = _approximate(model.value(term))
    whole = (size, -size, size + 1, -size - 1)
    yield from whole[:1] if term.sort == "word" else whole
    if term.sort == "real":
        for denominator in _DENOMINATORS:
            below = math.floor(near * denominator)
            yield from (Fraction(below + step, denominator) for step in (0, 1, -1, 2))
        yield near


def _approximate(value: Any) -> Fraction:
    return Fraction(value.expr.approx(30).as_string() if type(value) is Term else value)


def _within(term: Term, size: int) -> Term:
    high = terms.literal(term, size)
    if term.sort == "word":
        return apply("unsigned<=", term, high)
    return apply("and", apply("<=", terms.literal(term, -size), term), apply("<=", term, high))
