"""The compiled walk that samples by weight.

Lay the light items end to end, each as long as it weighs, and step along them by exponential
skips. The stops are a Poisson process, so given their number they are independent draws, each in
proportion to weight. An item at least as heavy as the mean skip would be drawn over and over: it is
set aside instead, exactly once. The cost is one pass, most of it summing whole blocks that hold
neither a stop nor a heavy item.

After Paul Khuong, "Lazy Linear Knapsack" (2020).
"""

import math

import numpy as np

from impl._inputs import Floats, Indices
from impl._jit import kernel

# Long enough to be summed in vector registers, short enough that most blocks hold no stop.
BLOCK = 32


@kernel(fastmath={"reassoc"})
def walk(
    weights: Floats, spacing: float, skips: Floats, drawn: Indices, heavy: Indices
) -> tuple[int, int, float]:
    """Step along |weights| by `spacing` times each of `skips`, the last of which is never reached.

    Returns how many entries of `drawn` and of `heavy` were written, and the light items' weight.
    """
    draws = heavies = 0
    light: float = 0
    ahead = skips[0] * spacing
    for start in range(0, len(weights), BLOCK):
        block = weights[start : start + BLOCK]
        total: float = 0
        for i in range(len(block)):
            total += abs(block[i])
        if total < spacing and total <= ahead:
            ahead -= total
            light += total
            continue
        for i in range(len(block)):
            weight = abs(block[i])
            if weight >= spacing:
                heavy[heavies] = start + i
                heavies += 1
                continue
            while ahead < weight:
                drawn[draws] = start + i
                draws += 1
                ahead += skips[draws] * spacing
            ahead -= weight
            light += weight
    return draws, heavies, light


def draw(
    weights: Floats, total: float, spacing: float, rng: np.random.Generator
) -> tuple[Indices, Indices, float]:
    """Return the items drawn, the heavy items and the light weight. `total` is Σ|weights|."""
    # In units of the spacing, this bounds both the light weight and the number of heavy items.
    length = min(total / spacing, len(weights))
    batch = int(length + math.sqrt(length)) + 2
    skips = rng.standard_exponential(batch)
    while skips.sum() <= length:
        skips = np.concatenate([skips, rng.standard_exponential(batch)])
    skips[-1] = math.inf  # That stop lies past the end already; now rounding cannot bring it back.
    drawn = np.empty(len(skips), np.intp)
    heavy = np.empty(batch, np.intp)
    draws, heavies, light = walk(weights, spacing, skips, drawn, heavy)
    return drawn[:draws], heavy[:heavies], light
