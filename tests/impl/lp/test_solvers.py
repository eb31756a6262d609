import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import random_array

from impl.lp import solve, solve_cover

DIET = {"c": [18, 23, 5], "A_ub": [[72, 121, 65], [-107, -400, 0]], "b_ub": [2250, -5000]}


@pytest.fixture(scope="module")
def routes():
    generator = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "route_cover.py"))
    return generator["route_cover"](1500, 150_000)  # Enough entries for the threads to start.


@pytest.mark.parametrize("costs", ["as made", "unit", "spread", "by row", "some free", "some huge"])
def test_wide_covers_need_no_tuning_for_their_costs(routes, costs):
    (A, c), rng = routes, np.random.default_rng(0)
    c = {
        "as made": c,
        "unit": np.ones(len(c)),
        "spread": 10 ** rng.uniform(-8, 8, len(c)),
        "by row": A.T @ 10 ** rng.uniform(-4, 4, A.shape[0]) * rng.uniform(0.5, 1.5, len(c)),
        "some free": c * (rng.random(len(c)) > 5e-4),
        "some huge": np.where(rng.random(len(c)) < 0.5, 1e300, c),
    }[costs]
    cover = solve_cover(A, c, gap=0.005)
    assert cover.rounds < 1500
    assert (A @ cover.x >= 1).all() and (A.T @ cover.dual <= c).all()
    assert c @ cover.x <= 1.005 * cover.dual.sum()


def test_a_large_sparse_program_is_bracketed():
    """Past the size at which the knapsack turns to sampling."""
    rng = np.random.default_rng(0)
    A = random_array((20, 120_000), density=0.1, rng=rng, format="csc")
    c, b = -rng.random(120_000), A.sum(axis=1) / 4
    found = solve(c, A, b, bounds=(0, 1), eps=b / 100, restart=True)
    assert found.finished and (A @ found.x <= 1.01 * b).all()
    assert found.value - 1e-6 <= found.lower_bound <= found.upper_bound < 0.99 * found.lower_bound
    assert (A @ found.feasible_x <= b).all()


def test_equalities_that_cancel_in_the_surrogate_do_not_raise_the_bound():
    """At equal weights the rows sum to rounding error, which must not pass for a constraint."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        A, c = rng.normal(size=(3, 6)), rng.normal(size=6)
        program = {"c": c, "A_eq": A, "b_eq": A @ rng.random(6), "bounds": (0, 1)}
        found = solve(**program, eps=0.05, repair=False)
        assert found.value <= found.lower_bound + 1e-9 <= linprog(**program).fun + 1e-7


def test_solvers_run_on_other_threads():
    with ThreadPoolExecutor(2) as pool:
        bounds = list(pool.map(lambda _: solve(**DIET, bounds=(0, 10), eps=9).lower_bound, "ab"))
    assert bounds[0] == bounds[1] > 390


def test_the_diet_example_prints_the_figures_of_the_article(run_example):
    out = run_example("diet.py")
    assert "[27.25, -9.25, 48.75] @ x <= 437.5" in out and "[ 0. 10.  0.]" in out
    assert "slack of 530, and pays the rows [-1040.  1000.]" in out and "infeasible" in out
