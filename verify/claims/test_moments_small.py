"""Every size to nine, and every place in it, on values that share no symmetry."""

import math
import statistics
from fractions import Fraction
from typing import Any
from unittest import mock

import numpy as np
import pytest
import scipy.stats

from impl.moments import (
    ExactVariance,
    Moments,
    MomentTree,
    StreamingVariance,
    VarianceBag,
    VarianceDict,
    VarianceStack,
    _pebay,
    _tree,
    reference,
)

algorithm = pytest.mark.algorithm
VALUES = [Fraction(x, 21) for x in (3, -7, 5, 11, 2, 40, -1, 9, -90)]
PREFIXES = [VALUES[:n] for n in range(len(VALUES) + 1)]
NEW = Fraction(4, 5)


def assert_describes(found: Any, values: list[Any]) -> None:
    assert len(found) == found.count == len(values)
    assert found.mean == (statistics.mean(values) if values else 0)
    assert found.variance == (statistics.variance(values) if len(values) > 1 else 0)
    if isinstance(found, Moments | MomentTree):
        for order in 2, 3, 4:
            assert found.central_moment(order) == reference.central_moment(values, order)


@algorithm("moments.VarianceBag", "moments.ExactVariance")
@pytest.mark.parametrize("kind", [VarianceBag, ExactVariance, reference.Bag])
def test_any_member_of_a_bag_can_be_replaced_or_removed(kind: Any) -> None:
    for values in PREFIXES[:6]:
        for index, old in enumerate(values):
            bag, rest = kind(values), values[:index] + values[index + 1 :]
            bag.replace(old, NEW)
            assert_describes(bag, [*rest, NEW])
            bag.remove(NEW)
            assert_describes(bag, rest)
            bag.add(old)
            assert_describes(bag, values)


@algorithm("moments.VarianceBag", "moments.ExactVariance")
def test_removal_may_leave_equal_values() -> None:
    for bag in VarianceBag([1, 1, 4]), ExactVariance([1, 1, 4]):
        bag.remove(4)
        assert_describes(bag, [1, 1])


@algorithm("moments.VarianceBag")
def test_what_an_outlier_leaves_is_never_negative_and_a_lone_value_drops_it() -> None:
    """The true variance is 0, and these outliers leave rounding errors of both signs."""
    for outlier in range(10**9, 10**9 + 20):
        removed, replaced = (VarianceBag([0.1, 0.1, outlier / 7]) for _ in range(2))
        removed.remove(outlier / 7)
        replaced.replace(outlier / 7, 0.1)
        assert removed.variance >= 0 and replaced.variance >= 0
        removed.remove(0.1)
        assert removed.variance == 0
        removed.replace(0.1, 0.3)
        assert_describes(removed, [0.3])


@algorithm("moments.StreamingVariance", "moments.VarianceStack")
@pytest.mark.parametrize("kind", [VarianceStack, reference.Stack])
def test_a_stack_goes_back_through_the_states_of_a_stream(kind: Any) -> None:
    stack = kind(VALUES)
    stack.push(NEW)
    assert stack.pop() == NEW
    for values in reversed(PREFIXES[1:]):
        assert_describes(StreamingVariance(values), values)
        assert_describes(stack, values)
        assert stack.pop() == values[-1]
    assert_describes(stack, [])


@algorithm("moments.VarianceDict")
def test_a_mapping_follows_a_dict() -> None:
    keyed, model = VarianceDict(enumerate(VALUES)), dict(enumerate(VALUES))
    calls: list[tuple[Any, ...]] = [
        ("__setitem__", 2, NEW),
        ("update", {0: NEW, 20: NEW}),
        ("pop", 4),
        ("popitem",),
        ("clear",),
        ("setdefault", 7, NEW),
    ]
    for method, *arguments in calls:
        assert getattr(keyed, method)(*arguments) == getattr(model, method)(*arguments)
        assert list(keyed.items()) == list(model.items())
        assert_describes(keyed, list(model.values()))
    keyed[0] = np.float32(0.5)
    assert type(keyed[0]) is float


@algorithm("moments.Moments")
def test_moments_are_the_same_at_every_cut(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_pebay, "_CHUNK", 4)
    for cut, head in enumerate(PREFIXES):
        first, second = Moments(head), Moments(VALUES[cut:])
        assert_describes(first + second, VALUES)
        assert_describes(first, head)
        first.merge(second)
        first.add(NEW)
        first.extend(head)
        assert_describes(first, [*VALUES, NEW, *head])


@algorithm("moments.Moments")
def test_skewness_and_kurtosis_follow_scipy() -> None:
    """Only the conventions are in question, and each alternative differs in the first digits."""
    for values in PREFIXES[3], PREFIXES[6], VALUES:
        floats = [float(x) for x in values]
        expected = pytest.approx((scipy.stats.skew(floats), scipy.stats.kurtosis(floats)))
        assert (Moments(floats).skewness, Moments(floats).kurtosis) == expected
        assert (reference.skewness(floats), float(reference.kurtosis(floats))) == expected


@algorithm("moments.Moments")
def test_symmetric_values_have_no_skew_and_equal_ones_no_shape() -> None:
    assert str(Moments([1, 2, 3]).skewness) == str(reference.skewness([1, 2, 3])) == "0.0"
    for values in [], [2], [2, 2]:
        assert np.isnan([Moments(values).skewness, reference.skewness(values)]).all()
        assert np.isnan([Moments(values).kurtosis, reference.kurtosis(values)]).all()


@algorithm("moments.Moments")
def test_a_scale_vanishes_just_where_the_normal_floats_end() -> None:
    assert _pebay._vanishes(2.0**-1022)
    assert not _pebay._vanishes(math.nextafter(2.0**-1022, 1))


@algorithm("moments.MomentTree")
def test_a_tree_grows_and_shrinks_like_a_list() -> None:
    tree = MomentTree()
    for values in PREFIXES[1:]:
        tree.append(values[-1])
        assert list(tree) == [tree[i] for i in range(-len(values), 0)] == values
        assert_describes(tree, values)
    for values in reversed(PREFIXES[:-1]):
        assert tree.pop() == VALUES[len(values)]
        assert_describes(tree, values)
    with pytest.raises(TypeError, match="integer"):
        tree[0.0]  # type: ignore[index]


@algorithm("moments.MomentTree")
def test_an_assignment_merges_once_a_level_and_gives_the_bits_of_a_new_tree() -> None:
    for n in range(1, len(PREFIXES)):
        values = [float(x) for x in PREFIXES[n]]
        tree = MomentTree(values)
        for index in range(n):
            values[index] /= 3
            with mock.patch.object(_tree, "merged", wraps=_pebay.merged) as merged:
                tree[index] = values[index]
            assert merged.call_count == math.ceil(math.log2(n))
            assert repr(tree) == repr(MomentTree(values))
