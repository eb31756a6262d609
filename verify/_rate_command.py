"""`trivet rate`: does a command succeed often enough?"""

import argparse
import os
import re
import shlex
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from csm import _messages
from csm._arguments import number, whole
from csm._claim import rate_claim
from csm._rate import RateTally
from csm._run import DEFAULT_EPS, Run, Settings, default_budget, fresh_seed
from verify._rate_runs import CannotRun, Finished, Runs
from verify._text import printable

_STATUS = {"holds": 0, "refuted": 1, "undecided": 3}
_MAX_JOBS = 1024


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="trivet rate",
        usage="%(prog)s --at-least P [options] -- COMMAND...",
        description="Run COMMAND until it is clear how often it exits with status 0. "
        "Each run gets its own TRIVET_SEED and TRIVET_RUN in the environment.",
        epilog="exit status: 0 holds, 1 refuted, 2 misuse, 3 undecided or interrupted",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--at-least", type=float, metavar="P", help="the least rate of success, from 0 to 1")
    add("--at-most", type=float, metavar="P", help="the greatest rate of success")
    add("--equal-to", type=float, metavar="P", help="the rate of success; needs --tolerance")
    add("--tolerance", type=float, default=0, metavar="T", help="how false a claim may be and hold")
    add("--eps", type=float, default=DEFAULT_EPS, help="the chance of each error (default 1e-9)")
    add("-j", "--jobs", type=int, default=1, metavar="N", help="runs at a time (default 1)")
    add("--max-samples", type=float, metavar="N", help="give up after this many runs")
    add("--timeout", type=float, metavar="SECONDS", help="give up after this long")
    add(
        "--run-timeout", type=float, metavar="SECONDS", help="end a slower run, and count a failure"
    )
    add("--seed", type=int, metavar="N", help="fixes the TRIVET_SEED of every run")
    add("--output", type=Path, metavar="FILE", help="where to keep the first failed run's output")
    add("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def _as_flags(message: str) -> str:
    """A message of csm's, with each keyword spelled as its option."""
    message = re.sub(r"\b(tolerance|max_samples|timeout)=", r"--\1 ", message)
    message = re.sub(r"(?<!-)\b(at_least|at_most|equal_to)\b", r"--\1", message)
    return re.sub(r"--\w+", lambda flag: flag[0].replace("_", "-"), message)


def main(argv: list[str]) -> int:
    parser = _parser()
    try:
        options = parser.parse_args(argv)
        try:
            return _check(options, argv[: len(argv) - len(options.command)])
        except (TypeError, ValueError) as error:
            parser.error(_as_flags(str(error)))
        except CannotRun as error:
            parser.error(f"{error}; for shell syntax, use: -- sh -c '...'")
    except SystemExit as stop:
        return int(stop.code or 0)


def _check(options: argparse.Namespace, flags: list[str]) -> int:
    command = options.command[options.command[:1] == ["--"] :]
    claim = rate_claim(options.at_least, options.at_most, options.equal_to, options.tolerance)
    seed = fresh_seed() if options.seed is None else options.seed
    if options.max_samples is not None:
        whole("--max-samples", options.max_samples, least=1)
    settings = Settings.read(
        {
            "eps": options.eps,
            "seed": seed,
            "max_samples": options.max_samples,
            "timeout": options.timeout,
        }
    )
    _validate(options, command)
    tally = RateTally(claim, settings.eps, f"the success rate of `{shlex.join(command)}`")
    most = settings.max_samples or default_budget(tally)
    runs = Runs(command, seed=seed, jobs=options.jobs, most=most, time_each=options.run_timeout)
    run: Run = Run(tally, [runs.outcomes(lambda: run.wait())], settings)
    with _interruptible(), runs:
        try:
            run.finish()
        except KeyboardInterrupt:
            run.stopped = "interrupted"
        runs.stop()
        rows = _keep(runs.first_failure, options.output, command) if runs.first_failure else []
    verdict = run.verdict()
    if verdict.outcome != "holds":
        flags = flags if options.seed is not None else ["--seed", str(seed), *flags]
        rows += [
            ("seed", str(seed)),
            ("replay", shlex.join(["trivet", "rate", *flags, "--", *command])),
        ]
    text = _messages.report(
        tally, verdict, stopped=run.stopped, noun="run", more=rows, spell=_as_flags
    )
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return _STATUS[verdict.outcome]


def _validate(options: argparse.Namespace, command: list[str]) -> None:
    if not command:
        raise ValueError("there is no command to run: put it after --")
    if whole("--jobs", options.jobs, least=1) > _MAX_JOBS:
        raise ValueError(f"--jobs must be at most {_MAX_JOBS} (got {options.jobs})")
    if options.run_timeout is not None and number("--run-timeout", options.run_timeout) <= 0:
        raise ValueError(f"--run-timeout must be positive (got {options.run_timeout:g})")
    if (path := options.output) is not None and (
        path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)
    ):
        raise ValueError(f"--output must be a file that can be written (got {str(path)!r})")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Treat a request to stop like Ctrl-C, and ignore a second one while the runs are ended."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")
    in_main = threading.current_thread() is threading.main_thread()
    before = {
        stop: handler
        for stop in signal.Signals
        # Under nohup, a hang-up is meant to be ignored.
        if in_main and stop.name in names
        if (handler := signal.getsignal(stop)) is not signal.SIG_IGN or stop == signal.SIGINT
    }
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    try:
        for stop in before:
            signal.signal(stop, interrupt)
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


def _keep(failed: Finished, path: Path | None, command: list[str]) -> list[tuple[str, str]]:
    """Save a failed run's output, and return the lines that tell of it."""
    again = f"TRIVET_SEED={failed.seed} TRIVET_RUN={failed.number} {shlex.join(command)}"
    rows = [("failure", f"run {failed.number} {failed.ending()}: {again}")]
    with failed.output.open("rb") as log:
        log.seek(max(0, failed.output.stat().st_size - 4000))
        tail = log.read().decode(errors="replace").splitlines()[-20:]
        if not tail and path is None:
            return [*rows, ("output", "none")]
        log.seek(0)
        try:
            with (
                path.open("wb")
                if path
                else tempfile.NamedTemporaryFile(prefix="trivet-", suffix=".log", delete=False)
            ) as kept:
                shutil.copyfileobj(log, kept)
            where = f"kept in {kept.name}"
        except OSError as error:
            where = f"could not be kept: {error}"
    quoted = (f"| {printable(line.expandtabs())}" for line in tail)
    return [*rows, ("output", "\n".join([where, *quoted]))]
