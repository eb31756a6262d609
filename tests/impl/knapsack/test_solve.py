import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from impl.knapsack import reference, solve

every_method = pytest.mark.parametrize("method", ["auto", "sort", "quickselect", "lazy"])

PISINGER = {
    "knapPI_1_100_1000_1": Fraction(992922, 107),
    "knapPI_1_10000_1000_1": Fraction(102020612, 181),
    "knapPI_2_10000_1000_1": Fraction(3517973, 39),
    "knapPI_3_10000_1000_1": Fraction(7494419, 51),
}


@pytest.mark.parametrize("name", PISINGER)
def test_every_method_finds_the_optimum_of_pisingers_instances(public_data, name):
    header, *lines = (public_data / "knapsack" / name).read_text().splitlines()
    size, capacity = map(int, header.split())
    profits, weights = np.loadtxt(lines[:size], dtype=int).T
    exact = reference.solve(profits, weights, capacity)
    assert exact.value == PISINGER[name]
    assert solve(profits, weights, Fraction(capacity), method="sort").value == PISINGER[name]
    for method in ("auto", "sort", "quickselect", "lazy"):
        solution = solve(profits, weights, capacity, method=method, seed=0)
        # Sums of these integers are exact, so x and the multiplier are each rounded once.
        assert solution.x.tolist() == [float(taken) for taken in exact.x]
        assert solution.multiplier == float(exact.multiplier)
        # Only a critical item's term of the value is inexact, and each addition to it rounds.
        assert abs(solution.value - PISINGER[name]) <= size * math.ulp(solution.value)


@every_method
@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        lambda values: np.array(values, np.int8),
        lambda values: np.array(values, np.float32),
        lambda values: np.array(values, ">f8"),
        lambda values: np.repeat(np.array(values, float), 3)[::3],
        lambda values: np.array(values[::-1], float)[::-1],
        lambda values: np.frombuffer(np.array(values, float).tobytes()),
        lambda values: np.ma.array(values),
        lambda values: [Decimal(value) for value in values],
    ],
)
def test_any_container_of_numbers_works_and_is_left_alone(method, convert):
    profits, weights = convert([6, -128, 3, 5]), convert([2, -128, 4, 0])
    solution = solve(profits, weights, np.int8(-62), method=method)
    assert solution.x.tolist() == [1, 0.5, 0, 1]
    assert (list(profits), list(weights)) == ([6, -128, 3, 5], [2, -128, 4, 0])


@every_method
def test_results_are_plain_and_inputs_stay_writable(method):
    profits, weights = np.array([1.0, 3.0]), np.array([2.0, 2.0])
    solution = pickle.loads(pickle.dumps(solve(profits, weights, 3, method=method)))
    assert (type(solution.value), type(solution.multiplier)) == (float, float)
    assert solution.x.flags.writeable and profits.flags.writeable and weights.flags.writeable


@every_method
def test_a_capacity_summed_by_numpy_is_not_infeasible(method):
    rng = np.random.default_rng(0)
    for size in range(1, 2000, 37):
        weights = -rng.random(size)
        solution = solve(rng.normal(size=size), weights, weights.sum(), method=method, seed=size)
        # A sum of `size` terms is off by under `size` ulps, and so is the load that x gives up.
        assert -weights @ (1 - solution.x) <= size * math.ulp(weights.sum())


def test_calls_from_several_threads_agree():
    profits, weights = np.random.default_rng(0).normal(size=(2, 600_000))
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: solve(profits, weights, 0, seed=1).x, range(4))
    assert all(np.array_equal(first, other) for other in others)
