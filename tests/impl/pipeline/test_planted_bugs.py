"""The claims about the scheduler can fail: each refutes a bug of the kind that it is there for."""

import dataclasses

import pytest

import verify
from impl.pipeline import _scheduler
from impl.pipeline._scheduler import Failure, Scheduler
from verify.claims import _pipeline as ledger
from verify.claims import test_pipeline_proofs as proofs


def replan(monkeypatch, change):
    plan = ledger.plan

    def bad_plan(*args):
        return [dataclasses.replace(step, **change(step)) for step in plan(*args)]

    monkeypatch.setattr(ledger, "plan", bad_plan)


def test_a_permit_that_is_never_released_is_a_deadlock(monkeypatch):
    monkeypatch.setattr(Scheduler, "_release", lambda self, amounts: None)
    with pytest.raises(verify.Refuted, match="deadlock") as raised:
        proofs.test_the_articles_program_cannot_deadlock(items=2)
    assert raised.value.counterexample["permits"] == 1


def test_a_worker_too_many_is_found(monkeypatch):
    replan(monkeypatch, lambda step: {"workers": step.workers + 1})
    with pytest.raises(verify.Refuted, match="exceeds its workers"):
        proofs.test_the_articles_program_cannot_deadlock(items=2)


def test_reserving_out_of_order_is_a_deadlock(monkeypatch):
    replan(monkeypatch, lambda step: {"demand": step.demand[::-1]})
    with pytest.raises(verify.Refuted, match="deadlock"):
        proofs.test_a_waiting_stage_never_reserves_what_a_holder_needs(items=2)


def test_a_failure_that_keeps_what_it_held_is_found(monkeypatch):
    move = Scheduler._move

    def leak(self, item, stage):
        if isinstance(item.value, Failure):
            item.held = ()
        move(self, item, stage)

    monkeypatch.setattr(Scheduler, "_move", leak)
    with pytest.raises(verify.Refuted, match="leaks a resource"):
        proofs.test_failures_and_routes_release_what_was_held(surprises=1)


def test_items_dropped_after_a_failure_that_keep_what_they_held_are_found(monkeypatch):
    drop_after = Scheduler._drop_after

    def leak(self, failed):
        free = dict(self._free)
        drop_after(self, failed)
        self._free = free

    monkeypatch.setattr(Scheduler, "_drop_after", leak)
    with pytest.raises(verify.Refuted, match="leaks a resource"):
        proofs.test_failures_and_routes_release_what_was_held(surprises=1)


def test_a_batch_that_ignores_capacity_is_found(monkeypatch):
    take, one_more = _scheduler._take, (("slot", 1),)
    monkeypatch.setattr(_scheduler, "_take", lambda spare, ask: ask == one_more or take(spare, ask))
    with pytest.raises(verify.Refuted, match="exceeds its capacity"):
        proofs.test_batches_keep_every_cap(items=3)
