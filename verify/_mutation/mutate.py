"""`verify.mutate`."""

import time
from collections.abc import Callable
from unittest import SkipTest

from csm._evidence import collect
from verify._fork import core_count
from verify._mutation import kernels
from verify._mutation.report import MutationReport, describe
from verify._mutation.sources import mutations_of
from verify._mutation.targets import keys_in
from verify._mutation.trials import SURVIVED, Clock, Fate, Trials, time_limit
from verify._report.results import message_of, outcome_of
from verify._validate import require_callable, require_count, require_seconds


def mutate(
    check: Callable[[], object],
    *targets: object,
    timeout: float | None = None,
    workers: int | None = None,
) -> MutationReport:
    """Plant one bug at a time in `targets`, in memory only, and run `check` on each.

    Args:
        check: takes no arguments, and raises when it finds fault.
        targets: functions (numba's too), classes or modules. A class stands for its own methods.
        timeout: seconds for each mutant; by default 3, plus 5 times what `check` usually takes.
        workers: how many mutants to try at once; by default, one for each core.

    Raises:
        ValueError: `check` does not pass on the unchanged code, or there is nothing to mutate.
    """
    __tracebackhide__ = True
    require_callable("check", check)
    if not targets:
        raise TypeError("name the code to mutate: mutate(check, function_or_class, ...)")
    limit = None if timeout is None else require_seconds("timeout", timeout)
    workers = core_count() if workers is None else require_count("workers", workers)
    mutations = mutations_of(set().union(*map(keys_in, targets)))
    if not mutations:
        raise ValueError(f"found nothing to mutate in {targets!r}; lambdas are not mutated alone")

    start = time.monotonic()
    try:
        with collect(), kernels.cache_read_only():
            result = check()
    except Exception as error:
        raise ValueError(
            f"the check must pass on the unchanged code first, but it raised {message_of(error)}"
        ) from error
    if isinstance(result, bool):
        raise TypeError(f"check must raise when it finds fault (it returned {result}); use assert")
    seconds = limit or time_limit(time.monotonic() - start)

    def run_check(clock: Clock) -> Fate:
        clock.allow(seconds)
        try:
            check()
        except BaseException as error:
            return _fate_of(error), message_of(error).partition("\n")[0]
        return SURVIVED

    trials = Trials(workers)
    fate, detail = trials.control(run_check)
    if fate != "survived":
        raise ValueError(
            f"the check must pass each time on the unchanged code, but a second run did not "
            f"({fate}: {detail}); remove what it keeps between runs, or raise timeout="
        )
    found = dict(trials.run(mutations, lambda mutation: [run_check]))
    return MutationReport.of(
        (fate, describe(mutation, detail))
        for mutation in mutations
        for _, (fate, detail) in found[mutation][:1]
    )


def _fate_of(error: BaseException) -> str:
    if isinstance(error, SystemExit | KeyboardInterrupt | MemoryError):
        return "crashed"
    skipped = isinstance(error, SkipTest) or type(error).__name__ == "Skipped"
    return "undecided" if skipped or outcome_of(error) == "undecided" else "killed"
