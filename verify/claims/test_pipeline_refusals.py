"""What could not run to its end is refused at construction, with the reason."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from impl.pipeline import END, Pipeline, Route, Stage
from verify.claims._depth import depth
from verify.claims._pipeline import RESOURCES, same

pytestmark = pytest.mark.algorithm("pipeline.Pipeline")

stage: Callable[..., Stage] = partial(Stage, same)
A, B, C = ({name: 1} for name in RESOURCES)
some_resources = st.lists(st.sampled_from(RESOURCES), max_size=1)


@st.composite
def any_programs(draw: st.DrawFn) -> list[dict[str, Any]]:
    names = [f"s{index}" for index in range(draw(st.integers(2, 5)))]
    stages, held = [], set[str]()
    for name in names:
        acquires = draw(some_resources)
        held.update(acquires)
        releases = [resource for resource in sorted(held) if draw(st.booleans())]
        held.difference_update(releases)
        stages.append(
            {
                "name": name,
                "needs": dict.fromkeys(draw(some_resources), 1),
                "acquires": dict.fromkeys(acquires, 1),
                "releases": releases,
                "routes": draw(st.lists(st.sampled_from(names), max_size=1)),
            }
        )
    return stages


def has_an_order(stages: Sequence[Stage]) -> bool:
    """By brute force: visit every state of one item, and try every order of the resources."""
    names = [stage.name for stage in stages]
    states = [(0, frozenset[str]())]
    for at, held in states:
        leaving = held.union(stages[at].acquires).difference(stages[at].releases)
        for to in (at + 1, *map(names.index, stages[at].routes)):
            if to < len(stages) and (to, leaving) not in states:
                states.append((to, leaving))
    return any(
        all(
            order.index(holding) < order.index(wanted)
            for at, held in states
            for holding in held
            for wanted in (*stages[at].needs, *stages[at].acquires)
        )
        for order in permutations(RESOURCES)
    )


@settings(max_examples=depth(100, 1000))
@given(any_programs())
@example(  # The hold arrives by a route backwards, and matters only one stage further on.
    [{"name": "s0"}, {"name": "s1", "needs": A}, {"name": "s2", "acquires": A, "routes": ["s0"]}]
)
def test_a_program_is_refused_exactly_if_its_resources_have_no_order(
    program: list[dict[str, Any]],
) -> None:
    stages = [stage(**arguments) for arguments in program]
    try:
        Pipeline(stages, resources=dict.fromkeys(RESOURCES, 2))
    except ValueError as error:
        assert "could deadlock" in str(error)
        assert not has_an_order(stages)
    else:
        assert has_an_order(stages)


UNRUNNABLE = {
    "at least one stage": [],
    "stage 'same' uses the unknown resource 'x'": [stage(needs={"x": 1})],
    "unknown resource 'y'": [stage(acquires={"y": 1})],
    "unknown resource 'z'": [stage(releases=["z"])],
    "needs 3 of 'a', above its capacity of 2": [stage(needs={"a": 3})],
    "needs 3 of 'b', above": [stage(needs=B, acquires={"b": 2})],
    "stage 'same#3' releases 'a', which no item holds": [stage(), stage(), stage(releases=["a"])],
    "unknown stage 'x'": [stage(routes=["x"])],
    "unknown stage 'y'": [stage(then="y")],
    "2 stages have that name": [stage(routes=["same"]), stage()],
    "no item can reach stage 'same#2'": [stage(then=END), stage()],
    "at most 4096 workers (got 4097)": [stage(workers=4096), stage()],
    "items that hold 'a' wait for 'a' at stage 'use'. Release it": [
        stage(acquires=A),
        stage(name="use", needs=A),
    ],
    "items that hold 'a' wait for 'b' at stage 'ab', and items that hold 'b' wait for 'a' at stage "
    "'ba'. Take these resources in one order": [
        stage(acquires=A),
        stage(name="ab", acquires=B, releases=["a"]),
        stage(name="ba", needs=A),
    ],
    "items that hold 'b' wait for 'c' at stage 'bc'": [
        stage(acquires=A),
        stage(acquires=B, releases=["a"]),
        stage(name="bc", acquires=C, releases=["b"]),
        stage(needs=A),
    ],
}


@pytest.mark.parametrize("reason", UNRUNNABLE, ids=lambda reason: reason[:40])
def test_a_program_that_could_not_finish_is_refused(reason: str) -> None:
    with pytest.raises(ValueError, match=re.escape(reason)):
        Pipeline(UNRUNNABLE[reason], resources=dict.fromkeys(RESOURCES, 2))


async def coroutine(value: Any) -> None: ...


def test_a_bad_argument_is_refused_by_name() -> None:
    build: Any = Pipeline
    misuses: list[tuple[type[Exception], str, Callable[[], object]]] = [
        (TypeError, "must be callable (got 3)", partial(Stage, 3)),  # type: ignore[arg-type]
        (TypeError, "must not be async", lambda: Stage(coroutine)),
        (ValueError, "workers must be at least 1 (got 0)", lambda: stage(workers=0)),
        (TypeError, "workers must be an integer (got 1.0)", lambda: stage(workers=1.0)),
        (TypeError, "batch must be an integer (got True)", lambda: stage(batch=True)),
        (ValueError, "batch must be at least 1", lambda: stage(batch=0)),
        (TypeError, "needs must map names to amounts", lambda: stage(needs=["a"])),
        (TypeError, "each key of needs must be a name", lambda: stage(needs={1: 1})),
        (ValueError, "acquires['a'] must be at least 1", lambda: stage(acquires={"a": -1})),
        (TypeError, "releases must be a list of names", lambda: stage(releases="a")),
        (TypeError, "releases must be a list of names", lambda: stage(releases=A)),
        (TypeError, "routes must be a list of names", lambda: stage(routes=3)),
        (TypeError, "each of routes must be a name", lambda: stage(routes=[same])),
        (TypeError, "then must be a name", lambda: stage(then=0)),
        (TypeError, "name must be a name", lambda: stage(name=0)),
        (ValueError, "names the way out", lambda: stage(name=END)),
        (TypeError, "a Route must be a name", lambda: Route(0, 0)),  # type: ignore[arg-type]
        (TypeError, "list of Stage objects (got <Stage 'same'>)", lambda: build(stage())),
        (TypeError, "write Stage(function)", lambda: build([same])),
        (ValueError, "resources['a'] must be", lambda: build([stage()], resources={"a": 0})),
        (ValueError, "max_in_flight must be", lambda: build([stage()], max_in_flight=0)),
        (ValueError, "max_in_flight must", lambda: setattr(build([stage()]), "max_in_flight", 0)),
        (TypeError, "not iterable", lambda: build([stage()]).map(3)),
    ]
    for error, reason, misuse in misuses:
        with pytest.raises(error, match=re.escape(reason)):
            misuse()


def test_arguments_at_the_limits_are_accepted() -> None:
    assert Pipeline(iter([stage(), stage()])).snapshot().stages.keys() == {"same", "same#2"}
    assert Pipeline([stage()]).max_in_flight == 64
    assert Pipeline([stage(workers=4096)]).max_in_flight == 8192
    assert Pipeline([stage(workers=5, batch=10), stage()]).max_in_flight == 102
    assert type(stage(needs={"a": np.uint8(1)}).needs["a"]) is int  # which cannot wrap below zero
