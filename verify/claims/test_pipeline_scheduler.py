"""The real scheduler, under any order of events that Hypothesis can think of.

`Audit` asserts at every event that no cap is exceeded, that no item is lost or done twice, and that
something can move.
"""

import random
from typing import Any

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from impl.pipeline import END, Stage
from verify.claims._depth import depth
from verify.claims._pipeline import Audit, safe_programs, same

pytestmark = pytest.mark.algorithm("pipeline.Pipeline")

choices = st.integers(0, 59)  # 60 divides evenly among up to six alternatives


class Events(RuleBasedStateMachine):
    audit: Audit

    @initialize(program=safe_programs(), cap=st.integers(1, 12))
    def build(self, program: tuple[list[dict[str, Any]], dict[str, int]], cap: int) -> None:
        stages, capacities = program
        self.audit = Audit([Stage(same, **stage) for stage in stages], capacities, cap)
        self.admit(cap)

    @rule(items=st.integers(1, 6))
    def admit(self, items: int) -> None:
        for _ in range(items):
            if self.audit.has_room():
                self.audit.admit()

    @precondition(lambda self: self.audit.calls)
    @rule(which=choices)
    def complete(self, which: int) -> None:
        call = list(self.audit.calls)[which % len(self.audit.calls)]
        self.audit.finish(call, ["return"] * len(call.items))

    @precondition(lambda self: self.audit.calls)
    @rule(which=choices, how=st.tuples(choices, choices, choices))
    def route_or_fail(self, which: int, how: tuple[int, ...]) -> None:
        call = list(self.audit.calls)[which % len(self.audit.calls)]
        endings = ["raise", END, *self.audit.stages[call.stage].routes]
        self.audit.finish(call, [endings[pick % len(endings)] for pick in how[: len(call.items)]])

    @precondition(lambda self: len(self.audit.calls) > len(self.audit.detached))
    @rule(which=choices)
    def return_a_future(self, which: int) -> None:
        running = [call for call in self.audit.calls if call not in self.audit.detached]
        self.audit.detach(running[which % len(running)])

    @precondition(lambda self: self.audit.has_result())
    @rule()
    def retire(self) -> None:
        self.audit.retire()

    @rule(cap=st.integers(1, 12))
    def change_the_cap(self, cap: int) -> None:
        self.audit.set_cap(cap)

    @precondition(lambda self: self.audit.detached)
    @rule()
    def close_and_map_again(self) -> None:
        self.audit.close()
        self.admit(4)

    @rule(seed=st.integers(0, 2**32), events=st.integers(1, 40))
    def run_for_a_while(self, seed: int, events: int) -> None:
        """Full queues take more events to build up than Hypothesis can afford to draw singly."""
        audit, rng = self.audit, random.Random(seed)
        for _ in range(events):
            while audit.has_result():
                audit.retire()
            self.admit(3)
            if not audit.calls:
                continue
            kind, which, *how = (rng.randrange(60) for _ in range(5))
            if kind < 8:
                self.route_or_fail(which, tuple(how))
            elif kind < 24 and len(audit.calls) > len(audit.detached):
                self.return_a_future(which)
            else:
                self.complete(which)
            self.the_snapshot_is_true()

    @invariant()
    def the_snapshot_is_true(self) -> None:
        assert self.audit.scheduler.snapshot() == self.audit.snapshot()

    @invariant()
    def something_can_move(self) -> None:
        assert self.audit.has_room() | self.audit.has_result() or self.audit.calls

    @invariant()
    def a_stage_waits_only_for_what_is_contended(self) -> None:
        audit = self.audit
        waiting = [stage for stage in range(len(audit.stages)) if audit.is_waiting(stage)]
        contended = [
            name
            for name in audit.capacities
            if sum(audit.demand(stage, name) for stage in waiting) > audit.free(name)
        ]
        for stage in waiting:
            assert any(audit.demand(stage, name) for name in contended)


@pytest.mark.parametrize("seed", range(3))
def test_a_program_with_every_feature_keeps_to_the_ledger(seed: int) -> None:
    stages: list[dict[str, Any]] = [
        {"name": "s0", "workers": 2, "needs": {"c": 1}, "acquires": {"a": 2}, "batch": 2},
        {"name": "s1", "workers": 3, "needs": {"b": 1}, "acquires": {"b": 1}, "releases": ["a"]},
        {"name": "s2", "needs": {"c": 2}, "batch": 3, "routes": ["s2"], "then": "s4"},
        {"name": "s3", "workers": 2, "routes": ["s0"]},
        {"name": "s4", "releases": ["b"], "routes": ["s3"]},
    ]
    events = Events()
    events.build((stages, {"c": 2 + seed, "b": 4, "a": 7}), 9)
    for step in range(80):
        events.run_for_a_while(100 * seed + step, 1)
        events.something_can_move()
        events.a_stage_waits_only_for_what_is_contended()
        if step % 20 == 19:
            events.close_and_map_again()


def test_no_order_of_events_breaks_a_cap_loses_an_item_or_deadlocks() -> None:
    budget = settings(max_examples=depth(80, 500), stateful_step_count=20)
    run_state_machine_as_test(Events, settings=budget)


@settings(max_examples=depth(40, 400))
@given(
    shapes=st.lists(st.tuples(st.integers(1, 3), st.integers(1, 3)), min_size=2, max_size=4),
    cores=st.integers(3, 5),
    which=st.lists(choices, min_size=30, max_size=30),
)
def test_no_stage_starts_twice_while_another_waits_for_the_cpu(
    shapes: list[tuple[int, int]], cores: int, which: list[int]
) -> None:
    stages = [
        Stage(same, name=f"s{index}", needs={"cpu": need}, workers=workers)
        for index, (need, workers) in enumerate(shapes)
    ]
    audit = Audit(stages, {"cpu": cores}, 30)
    for _ in range(30):
        audit.admit()
    since: dict[int, int] = {}
    for choice in which:
        audit.finish(list(audit.calls)[choice % len(audit.calls)], ["return"])
        for stage, start in list(since.items()):
            overtaking = audit.starts[start:]
            if stage in overtaking:
                del overtaking[overtaking.index(stage) :], since[stage]
            assert len(overtaking) == len(set(overtaking))
        for stage in range(len(stages)):
            if audit.is_waiting(stage):
                since.setdefault(stage, len(audit.starts))


@settings(max_examples=depth(30, 300))
@given(capacity=st.integers(2, 9), amount=st.integers(1, 2), batch=st.integers(1, 5))
def test_a_batch_is_as_large_as_its_acquisitions_allow(
    capacity: int, amount: int, batch: int
) -> None:
    audit = Audit([Stage(same, acquires={"a": amount}, batch=batch)], {"a": capacity}, 9)
    for _ in range(9):
        audit.admit()
    audit.finish(next(iter(audit.calls)), ["return"])
    assert [len(call.items) for call in audit.calls] == [min(batch, capacity // amount)]
