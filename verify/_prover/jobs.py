"""Give each size a process of its own, and end them all at the deadline."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from verify._fork import Child, Send, flush, readable
from verify._prover.explore import Findings, explore
from verify._prover.gaps import Gap, place_of
from verify._prover.runs import Runner
from verify._prover.smtlib import script
from verify._prover.solver import Solver

# Seconds past the deadline for a child to say where it was, before it is killed unheard.
_GRACE = 0.5
# Seconds that a counterexample waits for the smaller sizes, which might have a smaller one.
_PATIENCE = 3.0
_TIMEOUT_REMEDY = "Raise timeout=, use smaller sizes, or bound a loop that depends on a symbol."


@dataclass(frozen=True)
class Job:
    """One size. It is `sampled` by Hypothesis, or proved; a proof may be exported to a file."""

    size: Mapping[str, Any]
    sampled: bool = False
    export: Path | None = None


def _timed_out(findings: Findings, place: str = "") -> Findings:
    gap = Gap("time ran out", _TIMEOUT_REMEDY, place)
    return replace(findings, gaps=[*findings.gaps, gap], timed_out=True, finished=True)


def _work(claim: Callable[..., object], job: Job, deadline: float, send: Send) -> None:
    gc.freeze()  # What this process inherited is not worth the collector's time.
    findings, lock, main = Findings(), threading.Lock(), threading.get_ident()

    def publish() -> None:
        with lock:
            flush()
            send(findings)

    def give_last_words() -> None:  # Z3 releases the GIL, so this runs even when Z3 is stuck.
        with lock:
            send(_timed_out(findings, place_of(sys._current_frames()[main])))

    watchdog = threading.Timer(
        min(deadline - time.monotonic(), threading.TIMEOUT_MAX), give_last_words
    )
    watchdog.daemon = True
    watchdog.start()
    solver = Solver(deadline, keep_obligations=job.export is not None)
    runner = Runner(partial(claim, **job.size), solver)
    try:
        if job.sampled:
            from verify._prover.beyond import sample

            sample(runner, findings, publish)
        else:
            explore(runner, findings, publish)
        if job.export and not (findings.gaps or findings.failure):
            from verify._report.files import write_whole

            write_whole(job.export, script(job.export.stem, solver.obligations or []))
    except (TypeError, ValueError, OSError) as misuse:
        findings.misuse = misuse
    if findings.gaps and time.monotonic() >= deadline:
        findings = _timed_out(findings)
    findings.functions, findings.finished = runner.tracer.functions, True
    publish()


def run_jobs(
    claim: Callable[..., object], jobs: Sequence[Job], timeout: float, workers: int
) -> list[Findings]:
    """Return the findings of each job. Those after a counterexample are left unfinished."""
    deadline = time.monotonic() + timeout
    cutoff = deadline + _GRACE
    results = [Findings() for _ in jobs]
    running: dict[Child, int] = {}
    started, needed = 0, len(jobs)
    try:
        while True:
            while started < needed and len(running) < workers and time.monotonic() < deadline:
                work = partial(_work, claim, jobs[started], deadline)
                running[Child(work, cutoff - time.monotonic() + 1, group=True)] = started
                started += 1
            awaited = [child for child, index in running.items() if index < needed]
            ready = readable(awaited, cutoff - time.monotonic()) if awaited else []
            if not awaited or (not ready and time.monotonic() >= cutoff):
                break
            for child in ready:
                index = running[child]
                found = results[index] = child.receive() or _crashed(child, results[index])
                if found.finished:
                    child.stop()
                    del running[child]
                if (found.failure or found.misuse) and index < needed:
                    needed = index + 1
                    cutoff = min(cutoff, time.monotonic() + _PATIENCE)
    finally:
        for child in running:
            child.stop()
    return [
        found if found.finished or index >= needed else _timed_out(found)
        for index, found in enumerate(results)
    ]


def _crashed(child: Child, findings: Findings) -> Findings:
    gap = Gap(
        f"the prover's process ended with {child.stop()}",
        "Look for a crash in compiled code, a call of os._exit, or a lack of memory.",
    )
    return replace(findings, gaps=[*findings.gaps, gap], finished=True)
