"""What the claims about the knapsack share."""

from typing import Any

from impl.knapsack import Solution

METHODS: tuple[Any, ...] = ("sort", "quickselect", "lazy")


def rounded(solution: Solution) -> tuple[list[float], float]:
    return [float(taken) for taken in solution.x], float(solution.multiplier)
