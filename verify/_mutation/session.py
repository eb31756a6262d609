"""`trivet check --mutate`: after the checks have held, run them again on each mutant."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext
from time import monotonic
from typing import Any

import pytest

from verify._fork import core_count
from verify._mutation import coverage, kernels
from verify._mutation.checks import Check, Ranking
from verify._mutation.probes import Probes
from verify._mutation.record import Record
from verify._mutation.report import DEAD, MutationReport, describe, render
from verify._mutation.sources import Key, Mutation, mutations_of
from verify._mutation.survivors import read_survivors
from verify._mutation.targets import keys_checked, keys_named
from verify._mutation.trials import SURVIVED, Clock, Fate, Trials
from verify._text import plural, printable

_MARKS = {"killed": ".", "survived": "S", "undecided": "?", "hung": "H", "crashed": "C"}


@contextmanager
def _as_usage_error() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise pytest.UsageError(str(error)) from None


class MutationSession:
    """The pytest plugin behind --mutate. `report` is None until every mutant has been tried."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.report: MutationReport | None = None
        with _as_usage_error():
            self._record = Record(config.option.mutate_record)
            self._listed = read_survivors(config.option.mutate_survivors)
        self._mutations: list[Mutation] = []
        self._checks: list[Check] = []
        self._ran: set[Key] = set()
        self._seconds: dict[str, float] = {}
        self._skipped: set[str] = set()
        self._explained: Counter[str] = Counter()
        self._notes: list[str] = []

    def pytest_collection_finish(self) -> None:
        # Not earlier: collection is what puts the user's modules on the path.
        with _as_usage_error():
            named = set().union(*map(keys_named, self.config.option.mutate_only))
        self._mutations = mutations_of(named)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        watch = nullcontext() if self.config.option.mutate_only else coverage.watch(self._ran)
        with kernels.cache_read_only(), watch:
            return (yield)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._seconds[report.nodeid] = self._seconds.get(report.nodeid, 0) + report.duration
        if report.skipped:
            self._skipped.add(report.nodeid)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        result = yield
        held = self._seconds.keys() - self._skipped
        self._checks = [
            Check(i, self._seconds[i.nodeid]) for i in session.items if i.nodeid in held
        ]
        if self._checks and not session.testsfailed:
            if not self.config.option.mutate_only:
                files = {str(check.item.path) for check in self._checks}
                self._mutations = mutations_of(keys_checked(self._ran, files))
            if not self._mutations:
                raise pytest.UsageError(
                    "found none of your own code to mutate; name some with --mutate-only"
                )
            trials = Trials(core_count())
            self._survey(trials)
            self._try_all(trials)
            self._conclude()
        return result

    def _survey(self, trials: Trials) -> None:
        """See each check pass alone in a fork, and learn what it runs and how long it takes."""
        probes = Probes(self._mutations)
        for check in list(self._checks):

            def probed(clock: Clock, check: Check = check) -> Fate:
                with probes.installed():
                    return check(clock)

            start = monotonic()
            fate = trials.control(probed)
            check.reach = probes.take()
            if fate != SURVIVED:  # The probes may be to blame, as when numba has to compile one.
                start = monotonic()
                fate = trials.control(check)
                check.reach = {mutation.statement: False for mutation in self._mutations}
            check.seconds = monotonic() - start
            if fate != SURVIVED:  # It would seem to kill every mutant.
                self._checks.remove(check)
                self._notes.append(
                    f"left out {check.item.nodeid}, which did not pass a second time, in a fork "
                    f"({': '.join(fate)})"
                )
        if not self._checks:
            notes = "\n".join(self._notes)
            raise pytest.UsageError(
                f"the checks must pass each time on the unchanged code:\n{notes}"
            )

    def _known(self, mutation: Mutation) -> dict[Check, str | None]:
        """The checks that run the mutated statement, each with the fate that it gave, if any."""
        fates, statement = self._record.fates(mutation), mutation.statement
        return {
            check: fates.get(check.digest) for check in self._checks if statement in check.reach
        }

    def _fate(self, mutation: Mutation) -> Fate:
        known = self._known(mutation)
        for fate in (*DEAD, "undecided"):
            for check in known:
                if known[check] == fate:
                    return fate, check.item.nodeid
        if not known:
            reached = (m.statement for m in self._mutations if m.function is mutation.function)
            entered = any(s in check.reach for s in reached for check in self._checks)
            return "survived", f"no check runs this {'statement' if entered else 'function'}"
        untried = list(known.values()).count(None)
        return "survived", f"{plural(untried, 'check')} left untried" if untried else ""

    def _try_all(self, trials: Trials) -> None:
        ranking, waiting = Ranking(), []
        for mutation in self._mutations:
            known = self._known(mutation)
            for check in filter(known.get, known):
                ranking.learn(mutation, check, known[check] == "killed")
            settled = mutation.name in self._listed or set(DEAD).intersection(known.values())
            if None in known.values() and not settled:
                waiting.append(mutation)

        def untried(mutation: Mutation) -> list[Check]:
            known = self._known(mutation)
            return ranking.order(mutation, [check for check in known if known[check] is None])

        terminal = self.config.get_terminal_writer()
        terminal.line()
        terminal.sep("-", f"trying {len(waiting):,} of {plural(len(self._mutations), 'mutant')}")
        for mutation, fates in trials.run(waiting, untried, self.config.option.mutate_budget):
            if not fates:  # Python will not compile it.
                self._mutations.remove(mutation)
                continue
            self._record.add(mutation, {check.digest: fate for check, (fate, _) in fates})
            for check, (fate, _) in fates:
                ranking.learn(mutation, check, fate == "killed")
            mark = _MARKS[self._fate(mutation)[0]]
            terminal.write("\n" * (terminal.width_of_current_line >= 72) + mark, flush=True)

    def _conclude(self) -> None:
        fates = []
        for mutation in self._mutations:
            fate, detail = self._fate(mutation)
            if mutation.name in self._listed and fate == "survived":
                self._explained[self._listed[mutation.name]] += 1
                continue
            if mutation.name in self._listed:
                self._notes.append(f"listed as a survivor, but {fate}: {mutation.name}")
            fates.append((fate, describe(mutation, detail)))
        names = {mutation.name for mutation in self._mutations}
        functions = {name.partition(":")[0] for name in names}
        self._notes += [
            f"listed as a survivor, but there is no such mutant: {name}"
            for name in self._listed
            if name not in names and name.partition(":")[0] in functions
        ]
        self.report = MutationReport.of(fates)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter: Any) -> Generator[None, None, None]:
        yield
        terminalreporter.section("trivet mutation")
        if self.report is not None:
            names = bool(self.config.option.mutate_survivors)
            text = "\n".join([*self._notes, render(self.report, self._explained, names=names)])
        elif self._checks and not terminalreporter.stats.keys() & {"failed", "error"}:
            text = "Mutation stopped before every mutant had been tried."
        else:
            text = "No mutants were tried: every check must hold on the unchanged code first."
        terminalreporter.write_line(printable(text))
