"""`prove`, and the `Proof` that it returns."""

import inspect
import itertools
import math
import os
import re
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from types import MethodType
from typing import Any

from csm import Refuted, Undecided
from csm._evidence import Evidence, overrides, record
from verify._fork import core_count
from verify._mutation import coverage
from verify._prover import messages
from verify._prover.jobs import Job, run_jobs
from verify._prover.messages import Size
from verify._text import name_of, plural
from verify._validate import require_callable, require_count, require_seconds

DEFAULT_TIMEOUT = 60.0
# Each combination of sizes takes a process.
MOST_SIZES = 10_000


@dataclass(frozen=True)
class Proof:
    """The evidence that a claim holds over the exact reals and integers.

    Attributes:
        sizes: each combination of sizes that was proved.
        paths: the feasible paths through the claim, over all of those.
        beyond: the further sizes that were only sampled, with `examples` values in all.
    """

    sizes: tuple[Size, ...]
    paths: int
    beyond: tuple[Size, ...] = ()
    examples: int = 0
    seconds: float = field(default=0.0, compare=False)
    outcome: str = "holds"

    def __str__(self) -> str:
        text = f"{plural(self.paths, 'path')}, over the reals and integers"
        return f"{messages.describe_sizes(self.sizes)}: {text}" if self.sizes[0] else text


@dataclass(frozen=True)
class Plan:
    """A claim and how to prove it, checked for misuse."""

    claim: Callable[..., object]
    sizes: Mapping[str, Sequence[Any]]
    beyond: Mapping[str, Sequence[Any]]
    timeout: float
    workers: int | None
    export: Path | None


def listed(sizes: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each size as a list of values. A lone value stands for itself."""
    __tracebackhide__ = True
    lists = {}
    for name, given in sizes.items():
        several = isinstance(given, Iterable) and not isinstance(given, str | bytes | type)
        lists[name] = list(itertools.islice(given, MOST_SIZES + 1)) if several else [given]
        if not lists[name]:
            raise ValueError(f"the size {name} has no values (got {given!r}): nothing to prove")
    if math.prod(map(len, lists.values())) > MOST_SIZES:
        raise ValueError(f"a proof takes at most {MOST_SIZES:,} combinations of sizes")
    return lists


def claim_in(claim: Any) -> Any:
    """A theorem stands for the claim inside it, bound to the same object if it is a method."""
    if getattr(claim, "returns_evidence", None) is not True:
        return claim
    inner = claim.claim
    return MethodType(inner, claim.__self__) if inspect.ismethod(claim) else inner


def make_plan(
    claim: Any, sizes: Mapping[str, Any], timeout: Any, beyond: Any, export: Any, workers: Any
) -> Plan:
    __tracebackhide__ = True
    require_callable("claim", claim)
    if not isinstance(beyond, Mapping | None):
        raise TypeError(f"beyond must map sizes to values, as in {{'n': [50]}} (got {beyond!r})")
    if strangers := set(beyond or ()) - set(sizes):
        raise ValueError(f"beyond must name sizes, one of {list(sizes)} (got {min(strangers)!r})")
    if not isinstance(export, str | os.PathLike | None):
        raise TypeError(f"export must be the path of a folder (got {export!r})")
    return Plan(
        claim=claim_in(claim),
        sizes=listed(sizes),
        beyond=listed(beyond or {}),
        timeout=require_seconds("timeout", timeout),
        workers=None if workers is None else require_count("workers", workers),
        export=None if export is None else Path(export),
    )


def prove(
    claim: Callable[..., object],
    /,
    *,
    timeout: float = DEFAULT_TIMEOUT,
    beyond: Mapping[str, Any] | None = None,
    export: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    **sizes: Any,
) -> Proof:
    """Prove that `claim(case, **size)` cannot fail, for every combination of `sizes`.

    The claim runs in other processes, so what it changes is not seen in this one.

    Args:
        timeout: seconds for the whole call.
        beyond: further values of sizes, such as `{"n": [50]}`, tried on values from Hypothesis.
        export: a folder that gets an SMT-LIB 2 file for each size that holds.
        workers: how many sizes to work on at once; by default, one for each core.
        sizes: for each further argument of the claim, a value or an iterable of them.

    Raises:
        Refuted: the claim fails on `.counterexample`, which was replayed on plain values.
        Undecided: time ran out, or the claim does something that the prover cannot model exactly.
    """
    __tracebackhide__ = True
    return carry_out(make_plan(claim, sizes, timeout, beyond, export, workers))


def require_assertions() -> None:
    __tracebackhide__ = True
    if sys.flags.optimize:
        raise ValueError(
            "python -O removes assertions, so every claim would hold; "
            "run without -O and PYTHONOPTIMIZE"
        )


def _crossed(sizes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(sizes, values, strict=True)) for values in itertools.product(*sizes.values())]


def _file_name(name: str, size: Size) -> str:
    label = "-".join([name, *(f"{key}={value}" for key, value in size.items())])
    safe = re.sub(r"[^\w=.-]", "_", label)[:100]
    return f"{safe}.smt2" if safe == label else f"{safe}-{zlib.crc32(ascii(label).encode()):x}.smt2"


def carry_out(plan: Plan, leading: Sequence[Any] = (), /, **extra: Any) -> Proof:
    """`leading` (such as `self`) goes before `case`, and `extra` (such as fixtures) after it."""
    __tracebackhide__ = True
    require_assertions()
    name, claim = name_of(plan.claim, "claim"), partial(plan.claim, *leading, **extra)
    try:
        inspect.signature(plan.claim).bind(*leading, None, **extra, **plan.sizes)
    except TypeError as error:
        raise TypeError(
            f"{name} must take `case` and one argument for each size: {error}"
        ) from None
    proved = _crossed(plan.sizes)
    sampled = _crossed(listed({**plan.sizes, **plan.beyond})) if plan.beyond else []
    folder = plan.export
    jobs = [Job(size, export=folder and folder / _file_name(name, size)) for size in proved]
    jobs += [Job(size, sampled=True) for size in sampled]
    if sampled:
        import_module("verify._prover.beyond")  # Once, and not in every process.
    timeout = min(overrides.proof_timeout or plan.timeout, overrides.longest or math.inf)
    start = time.monotonic()
    found = run_jobs(claim, jobs, timeout, plan.workers or core_count())

    results = []
    for job, findings in zip(jobs, found, strict=True):
        results.append((job.size, findings))
        coverage.note(findings.functions)
        if findings.misuse:
            raise findings.misuse
        if findings.failure:
            strength = f"counterexample{messages.at(job.size)}"
            record(Evidence("examples" if job.sampled else "proof", "refuted", strength))
            message = messages.refutation(name, job.size, findings.failure, list(extra), leading)
            raise Refuted(message, counterexample=findings.failure.inputs)
    if gaps := [(size, gap) for size, findings in results for gap in findings.gaps]:
        size, gap = gaps[0]
        record(Evidence("proof", "undecided", f"{gap.reason}{messages.at(size)}"))
        raise Undecided(messages.indecision(name, results, timeout))

    paths, examples = sum(f.paths for f in found), sum(f.examples for f in found)
    proof = Proof(tuple(proved), paths, tuple(sampled), examples, time.monotonic() - start)
    details = {"sizes": list(map(messages.describe_size, proved)), "paths": paths}
    record(Evidence("proof", "holds", str(proof), details=details))
    if sampled:
        strength = f"{messages.describe_sizes(sampled)}: {plural(examples, 'example')}"
        record(Evidence("examples", "holds", strength, details={"examples": examples}))
    return proof
