"""The pytest plugin: options for checks, and the evidence that ends a run.

Every pytest run loads this module, so it imports nothing heavy, and prints nothing unless a test
used trivet.
"""

import json
import shlex
import sys
from collections.abc import Generator
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pytest

from csm._evidence import Evidence, collect, overrides
from verify._options import count, seconds, seed, writable_file
from verify._report.results import Result, condense, message_of, outcome_of, worst

if TYPE_CHECKING:
    from verify._hypothesis import Search

# Names under which pytest knows the recorder below, and the `trivet check` command.
RECORDER = "trivet-recorder"
COMMAND = "trivet-check"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("trivet").addoption
    add("--csm-seed", type=seed, metavar="N", help="seed statistical checks that have no seed")
    add("--csm-max-samples", type=count, metavar="N", help="samples for each statistical check")
    add("--csm-timeout", type=seconds, metavar="SECONDS", help="time for each statistical check")
    add("--proof-timeout", type=seconds, metavar="SECONDS", help="time for each proof")
    add("--evidence-json", type=writable_file, metavar="FILE", help="write the evidence as JSON")
    add("--evidence-html", type=writable_file, metavar="FILE", help="write the evidence as a page")
    add("--no-evidence", action="store_true", help="do not print the table of evidence")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "algorithm(*names): the rows of trivet's evidence matrix that this test counts in",
    )
    before = asdict(overrides)  # pytest may be running inside pytest.
    config.add_cleanup(lambda: vars(overrides).update(before))
    overrides.seed = config.option.csm_seed
    overrides.max_samples = config.option.csm_max_samples
    overrides.timeout = config.option.csm_timeout
    overrides.proof_timeout = config.option.proof_timeout
    config.pluginmanager.register(Recorder(config), RECORDER)


@dataclass
class _Seen:
    """What one phase of a test recorded through trivet, and what Hypothesis did by itself."""

    evidence: list[Evidence]
    searches: "list[Search]" = field(default_factory=list)


class Recorder:
    """Attaches a `Result` to each test's reports, and reads them back where they arrive."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.results: dict[str, Result] = {}
        self._seen: _Seen | None = None

    def _watch(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        overrides.rerun = self._rerun(item)
        # pytest counts the names given to `parametrize` as fixtures too.
        parameters = getattr(getattr(item, "callspec", None), "params", ())
        overrides.fixtures = frozenset(getattr(item, "fixturenames", ())).difference(parameters)
        with ExitStack() as stack:
            self._seen = _Seen(stack.enter_context(collect()))
            if "hypothesis" in sys.modules:
                from verify._hypothesis import watch_searches

                stack.enter_context(watch_searches(self._seen.searches.append))
            return (yield)

    # Last, and so inside Hypothesis's own wrapper, which replaces the hook that we listen on.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        return (yield from self._watch(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        return (yield from self._watch(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> Generator[None, object, object]:
        """A theorem returns its evidence, and pytest objects to a test that returns anything."""
        __tracebackhide__ = True
        test = pyfuncitem.obj
        if getattr(test, "returns_evidence", None) is not True:
            return (yield)

        def call(**arguments: object) -> None:
            __tracebackhide__ = True
            test(**arguments)

        pyfuncitem.obj = call
        try:
            return (yield)
        finally:
            pyfuncitem.obj = test

    def _rerun(self, item: pytest.Item) -> str:
        file, folder = item.path, self.config.invocation_params.dir
        shown = file.relative_to(folder) if file.is_relative_to(folder) else file
        workers = getattr(self.config, "workerinput", {})
        ours = self.config.pluginmanager.has_plugin(COMMAND) or COMMAND in workers
        test = "".join(item.nodeid.partition("::")[1:])
        return f"{'trivet check' if ours else 'pytest'} {shlex.quote(f'{shown}{test}')}"

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        seen, self._seen = self._seen or _Seen([]), None
        if report.when != "call" and report.passed and not seen.evidence:
            return report
        outcome, message = _judge(report, call)
        evidence = condense(seen.evidence or [_examples(s, outcome) for s in seen.searches])
        result = Result(
            name=item.nodeid,
            outcome=outcome,
            checks=[asdict(one) for one in evidence],
            algorithms=[str(name) for mark in item.iter_markers("algorithm") for name in mark.args],
            uses_trivet=bool(seen.evidence),
            seconds=report.duration,
            message=message,
            rerun=overrides.rerun or "",
        )
        # As JSON text, which xdist can send whatever the details hold.
        report.trivet = json.dumps(vars(result), default=float)  # type: ignore[attr-defined]
        if result.uses_trivet or result.algorithms:
            for row in result.rows():
                names = ("trivet.leg", "trivet.outcome", "trivet.strength")
                item.user_properties.extend(zip(names, row, strict=True))
            report.user_properties = list(item.user_properties)
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if hasattr(report, "trivet"):
            result = Result(**json.loads(report.trivet))
        elif report.failed:  # xdist's word that a worker crashed.
            result = Result(report.nodeid, "failed", message=report.longreprtext)
        else:
            return
        if earlier := self.results.get(result.name):
            result = _combine(earlier, result)
        self.results[result.name] = result

    def _in_order(self) -> list[Result]:
        return sorted(self.results.values(), key=lambda result: result.name.partition("::")[0])

    def pytest_sessionfinish(self) -> None:
        if hasattr(self.config, "workerinput"):
            return
        if path := self.config.option.evidence_json:
            from verify._report.files import as_json, write_whole

            write_whole(path, as_json(self._in_order()))
        if path := self.config.option.evidence_html:
            from verify._report.files import write_whole
            from verify._report.page import as_html

            write_whole(path, as_html(self._in_order()))

    # Around pytest's own summary, so that the evidence comes after the failures.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter: Any) -> Generator[None, None, None]:
        yield
        results = self._in_order()
        if not self.config.pluginmanager.has_plugin(COMMAND):
            used = any(result.uses_trivet for result in results)
            results = [result for result in results if used and result.checks]
        if results and not self.config.option.no_evidence:
            from verify._report.terminal import render

            writer = self.config.get_terminal_writer()
            # A log file has no right edge, and is easier to search with each check on one line.
            width = writer.fullwidth if terminalreporter.isatty else 400
            terminalreporter.section("trivet evidence")
            terminalreporter.write(render(results, width=width, colour=writer.hasmarkup))


def _judge(report: pytest.TestReport, call: pytest.CallInfo[None]) -> tuple[str, str]:
    """The outcome of one phase of a test, and the reason if it did not hold."""
    if report.passed:
        return "holds", ""
    if call.excinfo is None:
        return ("skipped" if report.skipped else "failed"), report.longreprtext
    error = call.excinfo.value
    if hasattr(report, "wasxfail") and outcome_of(error) == "undecided":
        return "undecided", message_of(error)  # It was to be refuted, and was not.
    if hasattr(report, "wasxfail"):
        return "skipped", f"expected to fail: {message_of(error)}"
    return ("skipped" if report.skipped else outcome_of(error)), message_of(error)


def _examples(search: "Search", outcome: str) -> Evidence:
    """The evidence of a test that uses Hypothesis directly."""
    verdict: Any = "holds"
    if search.failed or not search.examples:
        verdict = "refuted" if search.failed and outcome != "undecided" else "undecided"
    strength = f"{search.examples:,} example{'s' * (search.examples != 1)}"
    return Evidence("examples", verdict, strength, details={"examples": search.examples})


def _combine(earlier: Result, later: Result) -> Result:
    """Join the phases of one test: its fixtures, its body, its subtests and its teardown."""
    outcomes = (earlier.outcome, later.outcome)
    return replace(
        later,
        outcome=later.outcome if earlier.outcome == "holds" else worst(outcomes),
        checks=earlier.checks + later.checks,
        uses_trivet=earlier.uses_trivet or later.uses_trivet,
        seconds=earlier.seconds + later.seconds,
        message="\n".join(filter(None, [earlier.message, later.message])),
    )
