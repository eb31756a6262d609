"""The scheduler: a state machine with no threads, locks or clocks, which calls no stage.

Its driver reports events (`admit`, `detach`, `finish`), asks `start` for calls until there are
none, and takes results with `retire`. A call starts only when its resources and a worker are all
free, and takes them together, so no thread ever waits for a resource.

Stages that have an item and a worker stand in line. One that cannot start reserves its demand, in
the plan's order, up to the first resource that falls short; those behind it may use only what is
left. So a large need is not overtaken for ever by small ones.

Why something can always move: suppose that no call is open and every stage in line is blocked.
Take the latest resource in the order on which any is blocked, and the first stage blocked on it.
Nothing ahead of that stage has reserved it, so a queued item holds it. That item's stage demands
only later resources, and so is blocked on a later one: a contradiction.

An event costs O(1) for each item, plus the demands of the blocked stages that `start` passes.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from impl.pipeline._plan import Amounts, Step
from impl.pipeline._snapshot import Snapshot, StageSnapshot
from impl.pipeline._stage import Route


@dataclass(frozen=True, slots=True)
class Failure:
    """The result of an item whose stage raised."""

    error: BaseException


@dataclass(eq=False, slots=True)
class Item:
    position: int  # in the input, counted over the scheduler's whole life
    value: Any
    held: Amounts = ()


@dataclass(eq=False, slots=True)
class Call:
    stage: int
    items: list[Item]
    detached: bool = False  # it has given its worker back, and awaits a future


class Scheduler:
    def __init__(
        self, steps: Sequence[Step], capacities: Mapping[str, int], max_in_flight: int
    ) -> None:
        self.steps = steps
        self.max_in_flight = max_in_flight
        self._capacities = capacities
        self._admitted = 0
        self._calls: set[Call] = set()
        self.reset()

    def reset(self) -> None:
        """Forget every item. No worker may be in a call.

        A detached call keeps its resources until it finishes, since its I/O still uses them. All
        else is rebuilt, so this also mends an event that Ctrl-C cut short.
        """
        self._calls = {call for call in self._calls if call.detached}
        self._queues: list[deque[Item]] = [deque() for _ in self.steps]
        self._idle = [step.workers for step in self.steps]
        self._line: list[int] = []  # exactly the stages with a queued item and an idle worker
        self._results: dict[int, Any] = {}
        # Only items from the oldest up to the first failure are still wanted.
        self._oldest = self._admitted
        self._first_failure: float = math.inf
        self._free = dict(self._capacities)
        for call in self._calls:
            for name, amount in self._held_by(call):
                self._free[name] -= amount

    def in_flight(self) -> int:
        return self._admitted - self._oldest

    def has_room(self) -> bool:
        """Whether to read another item."""
        admitted = self._admitted
        return admitted < self._first_failure and admitted - self._oldest < self.max_in_flight

    def admit(self, value: Any) -> None:
        """Queue the item that `has_room` allowed."""
        self._admitted += 1
        self._move(Item(self._admitted - 1, value), 0)

    def start(self) -> Call | None:
        """Grant the next call its resources and a worker, if any can have them."""
        if not self._line:
            return None
        spare = self._free.copy()
        for stage in self._line:
            if _take(spare, self.steps[stage].demand):
                return self._open(stage, spare)
        return None

    def detach(self, call: Call) -> None:
        """The call returned a future: take back its worker, and leave it its resources."""
        call.detached = True
        self._return_worker(call.stage)

    def finish(self, call: Call, results: Sequence[Any]) -> None:
        """End the call with a value, a `Route` or a `Failure` for each of its items."""
        step = self.steps[call.stage]
        self._calls.remove(call)
        if step.needs:
            self._release(step.needs)
        if not call.detached:
            self._return_worker(call.stage)
        for index, item in enumerate(call.items):
            if step.releases:
                self._release(pair for pair in item.held if pair[0] in step.releases)
                item.held = tuple(pair for pair in item.held if pair[0] not in step.releases)
            result, to = results[index], step.then
            if isinstance(result, Route):
                result, to = _follow(step, result)
            item.value = result
            self._move(item, None if isinstance(result, Failure) else to)

    def has_result(self) -> bool:
        return self._oldest in self._results

    def retire(self) -> Any:
        """The oldest item's value or `Failure`, once `has_result`. After a failure, `reset`."""
        self._oldest += 1
        return self._results.pop(self._oldest - 1)

    def snapshot(self) -> Snapshot:
        stages = {}
        for stage, step in enumerate(self.steps):
            calls = [call for call in self._calls if call.stage == stage]
            pairs = [pair for item in self._queues[stage] for pair in item.held]
            pairs += [pair for call in calls for pair in self._held_by(call)]
            held: dict[str, int] = {}
            for name, amount in pairs:
                held[name] = held.get(name, 0) + amount
            stages[step.label] = StageSnapshot(
                queued=len(self._queues[stage]),
                running=sum(len(call.items) for call in calls if not call.detached),
                awaiting=sum(len(call.items) for call in calls if call.detached),
                held={name: held[name] for name in self._capacities if name in held},
            )
        return Snapshot(
            stages=stages,
            free=dict(self._free),
            finished=len(self._results),
            in_flight=self.in_flight(),
            max_in_flight=self.max_in_flight,
        )

    def _open(self, stage: int, spare: dict[str, int]) -> Call:
        step, queue = self.steps[stage], self._queues[stage]
        items = [queue.popleft()]
        if step.batch:
            while queue and len(items) < step.batch and _take(spare, step.acquires):
                items.append(queue.popleft())
        for name, amount in step.needs:
            self._free[name] -= amount
        for name, amount in step.acquires:
            for item in items:
                self._free[name] -= amount
                item.held += ((name, amount),)
        self._idle[stage] -= 1
        self._line.remove(stage)
        if queue and self._idle[stage] > 0:
            self._line.append(stage)
        call = Call(stage, items)
        self._calls.add(call)
        return call

    def _return_worker(self, stage: int) -> None:
        self._idle[stage] += 1
        if self._queues[stage] and self._idle[stage] == 1:
            self._line.append(stage)

    def _move(self, item: Item, stage: int | None) -> None:
        """Put the item in a stage's queue, or among the results, or drop it if it is unwanted."""
        if not self._oldest <= item.position < self._first_failure:
            self._release(item.held)
        elif stage is None:
            if item.held:
                self._release(item.held)
            self._results[item.position] = item.value
            if isinstance(item.value, Failure):
                self._drop_after(item.position)
        else:
            queue = self._queues[stage]
            if not queue and self._idle[stage] > 0:
                self._line.append(stage)
            queue.append(item)

    def _drop_after(self, failed: int) -> None:
        """The serial loop would never have read the items after a failure, so start no more."""
        self._first_failure = failed
        for stage, queue in enumerate(self._queues):
            self._release(pair for item in queue if item.position > failed for pair in item.held)
            self._queues[stage] = deque(item for item in queue if item.position < failed)
        self._line = [stage for stage in self._line if self._queues[stage]]

    def _release(self, amounts: Iterable[tuple[str, int]]) -> None:
        for name, amount in amounts:
            self._free[name] += amount

    def _held_by(self, call: Call) -> list[tuple[str, int]]:
        return [*self.steps[call.stage].needs, *(pair for item in call.items for pair in item.held)]


def _take(spare: dict[str, int], amounts: Amounts) -> bool:
    """Whether `spare` has all of `amounts`. It loses them, up to the first that falls short."""
    for name, amount in amounts:
        spare[name] -= amount
        if spare[name] < 0:
            return False
    return True


def _follow(step: Step, route: Route) -> tuple[Any, int | None]:
    if route.to in step.routes:
        return route.value, step.routes[route.to]
    # The plan never weighed this route, so to take it might deadlock.
    message = f"stage {step.label!r} returned a Route to {route.to!r}; declare it with routes="
    return Failure(ValueError(message)), None
