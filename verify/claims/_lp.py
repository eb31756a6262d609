"""Programs, covers and stand-ins for the claims, and exact checks of what the solvers return."""

import sys
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import csc_array

from impl.lp import Cover, _watch
from impl.lp._columns import Columns

EPS = sys.float_info.epsilon
HIGHS = 1e-7  # Its default feasibility tolerances.
TRIANGLE = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])  # Half of each column is the best cover.

# Corn, milk and bread: at most 2,250 calories, and at least 5,000 units of vitamin A.
PRICES, ROWS, LIMITS = [0.18, 0.23, 0.05], [[72, 121, 65], [-107, -400, 0]], [2250, -5000]
DIET: dict[str, Any] = {"A_ub": ROWS, "b_ub": LIMITS, "bounds": (0, 10)}
DIET_OPTIMUM = 0.23 * 10 + 0.18 * 1000 / 107


def close(expected: Any) -> Any:
    """Equal but for some thousands of roundings, or for a margin against them."""
    return pytest.approx(expected, rel=1e-12, abs=1e-12)


def columns(A: Any) -> Columns:
    return Columns.of(csc_array(np.array(A, float)))


def ticking(seconds: float = 1) -> AbstractContextManager[Any]:
    """A block in which the solvers' clock gains so many seconds each time that it is read."""
    clock = SimpleNamespace(perf_counter=count(100, seconds).__next__)
    return mock.patch.object(_watch, "time", clock)


def spy(owner: Any, name: str) -> AbstractContextManager[mock.Mock]:
    """A block in which the calls of a function are recorded."""
    return mock.patch.object(owner, name, wraps=getattr(owner, name))


def exact(values: Any) -> Any:
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, float))


def arrays(elements: st.SearchStrategy[Any], *shape: int) -> st.SearchStrategy[Any]:
    size = int(np.prod(shape))
    flat = st.lists(elements, min_size=size, max_size=size)
    return flat.map(lambda values: np.array(values, float).reshape(shape))


# Tenths are not floats, so sums and products of them round.
TENTHS = st.integers(-30, 30).map(lambda tenths: tenths / 10)


@dataclass(frozen=True)
class Problem:
    """Minimise c @ x subject to A @ x ≤ b, with equality from row `inequalities` on."""

    c: Any
    A: Any
    b: Any
    bounds: Any
    inequalities: int

    def arguments(self) -> dict[str, Any]:
        A, b, k = self.A, self.b, self.inequalities
        rows = {"A_ub": A[:k], "b_ub": b[:k], "A_eq": A[k:], "b_eq": b[k:]}
        return {"c": self.c, "bounds": self.bounds, **rows}

    def exactly(self) -> tuple[Any, Any, Any, Any]:
        """As the reference takes it, with each equality's negation as a further row."""
        A, b = (np.concatenate([rows, -rows[self.inequalities :]]) for rows in (self.A, self.b))
        return exact(self.c), exact(A), exact(b), exact(self.bounds)


@st.composite
def problems(
    draw: st.DrawFn, numbers: st.SearchStrategy[float] = TENTHS, equalities: int = 1
) -> Problem:
    n, k = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    m = k + draw(st.integers(0, equalities))
    c, A, b, ends = (draw(arrays(numbers, *shape)) for shape in [(n,), (m, n), (m,), (n, 2)])
    return Problem(c, A, b, np.sort(ends), k)


def feasible_problem(seed: int, m: int, n: int, equalities: int = 0) -> Problem:
    """Built round a point inside the box, at which every inequality has slack."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m + equalities, n)) * (rng.random((m + equalities, n)) < 0.6)
    point = rng.normal(size=n)
    b = A @ point + np.concatenate([rng.uniform(0.1, 1, m), np.zeros(equalities)])
    bounds = point[:, None] + rng.uniform(0.2, 1, (n, 2)) * [-1, 1]
    return Problem(rng.normal(size=n), A, b, bounds, m)


class Scripted:
    """Experts that play the given weights in turn, and keep the losses."""

    def __init__(self, *script: Any) -> None:
        self.script = script
        self.losses: list[list[Any]] = []

    @property
    def weights(self) -> Any:
        return self.script[len(self.losses) % len(self.script)]

    def update(self, losses: Any, /) -> None:
        self.losses.append(list(losses))


@st.composite
def covers(draw: st.DrawFn, costs: st.SearchStrategy[float], most: int = 7) -> tuple[Any, Any]:
    m, n = draw(st.integers(1, most)), draw(st.integers(1, most))
    A = draw(arrays(st.booleans(), m, n))
    for row in A:
        row[draw(st.integers(0, n - 1))] = 1
    return A, draw(arrays(costs, n))


def random_cover(seed: int, m: int, n: int, length: int = 5) -> tuple[csc_array, Any]:
    """Columns of about so many rows, with costs that grow with their length."""
    rng = np.random.default_rng(seed)
    A = rng.random((m, n)) < length / m
    A[np.arange(m), rng.integers(0, n, m)] = True
    return csc_array(A, dtype=float), (1 + A.sum(axis=0)) * rng.uniform(1, 2, n)


def cover_optimum(A: Any, costs: Any) -> float:
    return float(linprog(costs, -A, -np.ones(A.shape[0])).fun)


def assert_certified(A: Any, costs: Any, cover: Cover, *, exactly: bool = True) -> None:
    """Every promise of a `Cover`, with no tolerance: as a user computes it, and exactly."""
    ways = [(A, costs, cover.x, cover.dual)]
    if exactly:
        ways.append((exact(A), exact(costs), exact(cover.x), exact(cover.dual)))
    for matrix, c, x, y in ways:
        assert (matrix @ x >= 1).all() and (x >= 0).all() and (x <= 1).all()
        assert (matrix.T @ y <= c).all() and (y >= 0).all()
        assert cover.lower_bound <= y.sum() and c @ x <= cover.upper_bound
