"""The lazy solver: bracket the threshold from a sample, and look closely only inside the bracket.

A sample by weight bounds the load at every threshold at once, which gives two ratios that very
probably enclose the critical one. One pass sums the load outside them and gathers the O(n^(2/3))
items inside, and quickselect finishes among those. After Paul Khuong, "Lazy Linear Knapsack"
(2020).

Sampling by weight narrows the bracket's weight, not its number of items, so repeating it would
take a pass for every few orders of magnitude that the weights span. Instead, a bracket that proves
wrong or looks crowded is replaced once, by an exact one: a pass sums the weights between quantiles
of a uniform sample. Luck can cost two passes or some memory, never more passes nor the answer.
"""

import math
from dataclasses import dataclass

import numpy as np

from impl._inputs import Floats, floats
from impl.knapsack import _kernels
from impl.knapsack._direct import first_fit
from impl.knapsack._items import Items
from impl.knapsack._kernels import BLOCK, NO_TRADE, Cut
from impl.sampling._skips import draw
from impl.sampling._weighted import hoeffding_margin

# The ratios in (low, high].
Bracket = tuple[float, float]

# Items that a chunk gathers between two copies out of its scratch space.
BUFFER = 16 * BLOCK


@dataclass(frozen=True)
class Plan:
    """How hard to sample. Any plan gives the right answer."""

    draws: float  # The expected size of the sample by weight.
    alpha: float  # The chance that each end of the bracket is wrong.
    probes: int  # The size of the uniform sample.
    crowd: float  # The share of all items that is too much to gather.
    bins: int  # How many quantiles the exact bracket chooses among: a power of two.

    @classmethod
    def for_size(cls, size: int) -> "Plan":
        # A sample of n^(2/3) leaves about 4 n^(2/3) items in the bracket, which balances the two.
        # So does each bin, and a crowd is four times that. 64 probes a bin keep the bins even. A
        # miss costs about one more solve, so making it rarer than 1 in 1,000 would gain nothing.
        root = max(size, 1) ** (1 / 3)
        bins = 1 << max(1, round(math.log2(root / 4)))
        return cls(draws=root**2, alpha=5e-4, probes=64 * bins, crowd=16 / root, bins=bins)


@dataclass(frozen=True)
class Sample:
    """Ratios drawn by weight; heavy items; the weight of the others; ratios drawn uniformly."""

    drawn: Floats
    heavy: Floats
    heavy_weights: Floats
    light_weight: float
    probes: Floats


def by_sampling(
    items: Items, totals: list[float], lightest: float, capacity: float, state: int, plan: Plan
) -> Cut:
    """The optimal cut, in two to four passes. `totals` are Σ|w| of each chunk."""
    sample = take_sample(items, totals, state, plan)
    low, high = guess = guess_bracket(sample, capacity - lightest, plan.alpha, state)
    inside = np.count_nonzero((low < sample.probes) & (sample.probes < high))
    crowded = inside > plan.crowd * len(sample.probes)
    edges = quantiles(sample.probes, plan.bins)
    return settle(items, capacity, None if crowded else guess, edges, state)


def settle(items: Items, capacity: float, guess: Bracket | None, edges: Floats, state: int) -> Cut:
    """The optimal cut, whatever the guess and wherever the inner edges lie."""
    if guess is not None:
        cut, optimal = search(items, capacity, guess, state)
        if optimal:
            return cut
    # This bracket can miss by rounding only, and then its nearer end is as good.
    return search(items, capacity, exact_bracket(items, capacity, edges), state)[0]


def take_sample(items: Items, totals: list[float], state: int, plan: Plan) -> Sample:
    spacing = max(sum(totals) / plan.draws, math.ulp(0))
    size = max(sum(items.lengths), 1)
    arguments = [
        (total, spacing, math.ceil(plan.probes * length / size), (state, chunk))
        for chunk, (total, length) in enumerate(zip(totals, items.lengths, strict=True))
    ]
    parts = items.scan_each(_sample_chunk, arguments)
    return Sample(
        np.concatenate([part.drawn for part in parts]),
        np.concatenate([part.heavy for part in parts]),
        np.concatenate([part.heavy_weights for part in parts]),
        sum(part.light_weight for part in parts),
        np.concatenate([part.probes for part in parts]),
    )


def guess_bracket(sample: Sample, room: float, alpha: float, state: int) -> Bracket:
    """Enclose the ratio at which the trades, best first, use up `room`.

    The sample is itself a knapsack. At every threshold, its trades very probably weigh within a
    margin of the real ones, so its thresholds with that much more and less room are the two ends.
    """
    draws = len(sample.drawn)
    margin = sample.light_weight * (hoeffding_margin(draws, alpha) if draws else 1)
    ratios = np.concatenate([sample.drawn, sample.heavy])
    each = sample.light_weight / max(draws, 1)
    weights = np.concatenate([np.full(draws, each), sample.heavy_weights])
    trades = ratios > NO_TRADE

    def threshold(room: float) -> float:
        cut, _ = _kernels.quickselect(ratios[trades], weights[trades], NO_TRADE, 0.0, room, state)
        return cut[0]

    low = max(math.nextafter(threshold(room + margin), NO_TRADE), NO_TRADE)
    return low, max(threshold(room - margin), 0.0) if room >= margin else math.inf


def quantiles(probes: Floats, bins: int) -> Floats:
    """`bins` edges, from NO_TRADE to infinity, that split the trades among `probes` evenly."""
    trades = np.sort(probes[(probes > NO_TRADE) & (probes < math.inf)])
    edges = np.ones(bins)  # With no trade to go by, any finite ratio will do.
    if len(trades):
        edges = trades[np.arange(bins) * (len(trades) - 1) // (bins - 1)]
    edges[0], edges[-1] = NO_TRADE, math.inf
    return edges


def exact_bracket(items: Items, capacity: float, edges: Floats) -> Bracket:
    """The two neighbouring edges that enclose the threshold."""
    sums = np.sum(items.scan(_tally_chunk, edges), axis=0)
    critical = max(first_fit(sums[0::2], sums[1::2], capacity), 1)
    return edges[critical - 1], edges[critical]


def search(items: Items, capacity: float, bracket: Bracket, state: int) -> tuple[Cut, bool]:
    """The best cut in `bracket`, and whether it is optimal."""
    pieces = [piece for chunk in items.scan(_gather_chunk, *bracket) for piece in chunk]
    ratios, weights, loads = zip(*pieces, strict=True)
    return _kernels.quickselect(
        np.concatenate(ratios), np.concatenate(weights), bracket[0], sum(loads), capacity, state
    )


def _sample_chunk(
    profits: Floats,
    weights: Floats,
    total: float,
    spacing: float,
    probes: int,
    seed: tuple[int, int],
) -> Sample:
    rng = np.random.default_rng(seed)
    drawn, heavy, light = draw(weights, total, spacing, rng)
    chosen = np.concatenate([drawn, heavy, rng.integers(len(weights), size=probes)])
    ratios, copies = np.empty(len(chosen)), np.empty(len(chosen))
    _kernels.load_block(floats(profits[chosen]), floats(weights[chosen]), ratios, copies)
    heavies = slice(len(drawn), len(drawn) + len(heavy))
    return Sample(
        ratios[: heavies.start],
        ratios[heavies],
        abs(copies[heavies]),
        light,
        ratios[heavies.stop :],
    )


def _tally_chunk(profits: Floats, weights: Floats, edges: Floats) -> Floats:
    sums = np.zeros(2 * len(edges), weights.dtype)
    ratios, copies = np.empty((2, BLOCK), weights.dtype)
    _kernels.tally(profits, weights, edges, ratios, copies, np.empty(BLOCK, np.intp), sums)
    return sums


def _gather_chunk(
    profits: Floats, weights: Floats, low: float, high: float
) -> list[tuple[Floats, Floats, float]]:
    ratios, kept = np.empty((2, min(len(weights) + 2, BUFFER)), weights.dtype)
    pieces = []
    while True:
        read, count, load = _kernels.gather(profits, weights, low, high, ratios, kept)
        pieces.append((ratios[:count].copy(), kept[:count].copy(), load))
        if read == len(weights):
            return pieces
        profits, weights = profits[read:], weights[read:]
