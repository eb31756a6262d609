"""Run a claim on values from Hypothesis, at sizes too large to prove."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, given, reject, settings
from hypothesis import strategies as st
from hypothesis.errors import Flaky, Unsatisfiable

from verify._hypothesis import watch_searches
from verify._prover.case import Unknown
from verify._prover.explore import Findings
from verify._prover.failures import judge
from verify._prover.gaps import Gap
from verify._prover.path import UNSTABLE_REASON, UNSTABLE_REMEDY, Excluded, GaveUp, current_path
from verify._prover.runs import Numbers, Run, Runner, looking_up


class _Fails(Exception):
    """Tells Hypothesis to shrink these values."""


def _strategy(unknown: Unknown) -> st.SearchStrategy[Any]:
    if unknown.sort == "bool":
        return st.booleans()
    if unknown.sort == "word":
        return st.integers(0, 2**unknown.bits - 1)
    low, high = (getattr(bound, "_value", bound) for bound in (unknown.low, unknown.high))
    if unknown.sort == "int":
        low, high = low and math.ceil(low), high and math.floor(high)
    if low is not None and high is not None:
        if low > high:
            return st.nothing()
        if unknown.sort == "real":
            return st.integers(0, 720).map(lambda step: low + (high - low) * Fraction(step, 720))
    if unknown.sort == "int":
        return st.integers(low, high)
    # Small denominators, since exact arithmetic multiplies them together.
    fractions = st.builds(Fraction, st.integers(), st.integers(1, 12))
    if low is not None:
        return fractions.map(lambda step: low + abs(step))
    return fractions if high is None else fractions.map(lambda step: high - abs(step))


def _run(runner: Runner, data: st.DataObject) -> Run:
    interruptions = []

    def draw(unknown: Unknown) -> Any:
        try:
            return data.draw(_strategy(unknown))
        except BaseException as interruption:  # Hypothesis's own, and no fault of the claim.
            interruptions.append(interruption)
            current_path().stop(Excluded())

    run = runner.on_values(draw, Numbers.EXACT, recorded=False)
    if interruptions:
        raise interruptions[0]
    return run


def sample(runner: Runner, findings: Findings, publish: Callable[[], None]) -> None:
    """Fill in `findings`. `publish` is called on each counterexample, as they get smaller."""

    @settings(
        deadline=None,
        database=None,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(st.data())
    def search(data: st.DataObject) -> None:
        run, numbers = _run(runner, data), Numbers.EXACT
        if runner.stand_ins.adapt_libraries():
            run = runner.on_values(looking_up(run.values), numbers, recorded=False)
        if not run.path.rounded:  # Then truly plain values do as well, and hide less.
            numbers = Numbers.PLAIN
            run = runner.on_values(looking_up(run.values), numbers, recorded=False)
        if run.ending == "excluded":
            reject()
        if isinstance(run.path.abort, GaveUp):
            findings.note(run.path.abort.gap)
        elif run.ending == "failed":
            findings.note(judge(runner, run, numbers))
            publish()
            raise _Fails
        else:
            findings.examples += 1

    try:
        with watch_searches(None):
            search()
    except (_Fails, Unsatisfiable):  # `suppress` would also take a Flaky that holds one of them.
        pass
    except Flaky:
        findings.note(Gap(UNSTABLE_REASON, UNSTABLE_REMEDY))
    if not (findings.examples or findings.gaps or findings.failure):
        findings.note(
            Gap(
                "Hypothesis found no values that meet the assumptions, or the size is too large",
                "Give ranges with min= and max=, and build values in place of assuming them.",
            )
        )
