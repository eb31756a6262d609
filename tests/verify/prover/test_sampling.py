"""Sizes beyond the proof, on values from Hypothesis. Most of these run in this process."""

import itertools
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verify import Undecided
from verify._hypothesis import watch_searches
from verify._prover import beyond
from verify._prover.case import Unknown
from verify._prover.exact import Exact
from verify._prover.explore import Findings
from verify._prover.runs import Runner
from verify._prover.solver import Solver


@pytest.fixture(autouse=True)
def few_examples(monkeypatch):
    monkeypatch.setattr(beyond, "settings", lambda **given: settings(**given, max_examples=15))


def sampled(claim, publish=lambda findings: None):
    runner, findings = Runner(claim, Solver(math.inf)), Findings()
    with runner.stand_ins:
        beyond.sample(runner, findings, lambda: publish(findings))
    return findings


def drawn(sort, low=None, high=None, bits=0, examples=30):
    seen = set()
    strategy = beyond._strategy(Unknown("x", None, sort, bits, low, high))
    settings(max_examples=examples)(given(strategy)(lambda x: seen.add(x)))()
    return seen


def test_small_ranges_are_covered_exactly():
    assert drawn("bool") == {False, True}
    assert drawn("word", bits=3) == set(range(8))
    assert drawn("int", Fraction(-3, 2), Fraction(5, 2)) == {-1, 0, 1, 2}
    for sort in ("int", "real"):
        assert not beyond._strategy(Unknown("x", None, sort, 0, 2, 2)).is_empty
        assert drawn(sort, Exact(2), Exact(2)) == {2}
        assert beyond._strategy(Unknown("x", None, sort, 0, 1, 0)).is_empty


def test_a_bounded_real_is_spread_from_end_to_end(monkeypatch):
    monkeypatch.setattr(st, "integers", lambda low, high: st.sampled_from([low, high // 2, high]))
    assert drawn("real", 2, 8) == {2, 5, 8}


@pytest.mark.parametrize("sort", ["int", "real"])
@pytest.mark.parametrize(("low", "high"), [(5, None), (None, -5), (None, None)])
def test_an_open_range_is_respected_and_explored(sort, low, high):
    values = drawn(sort, low, high)
    assert min(values) == low if low else min(values) < -99
    assert max(values) == high if high else max(values) > 99
    assert {type(value) for value in values} == {int if sort == "int" else Fraction}


def test_unbounded_reals_have_denominators_from_1_to_12(monkeypatch):
    monkeypatch.setattr(st, "integers", lambda *ends: st.sampled_from(ends or [1]))
    assert drawn("real") == {1, Fraction(1, 12)}


def test_only_values_that_meet_the_assumptions_count():
    def claim(case):
        case.assume(case.int("x", min=0, max=5) % 2)

    searches = []
    with watch_searches(searches.append):
        assert sampled(claim) == Findings(examples=3)
    assert searches == []


@pytest.mark.parametrize(
    "claim", [lambda case: case.assume(False), lambda case: case.int("x", min=1, max=0) and None]
)
def test_no_values_is_a_gap(claim):
    assert ["found no values" in gap.reason for gap in sampled(claim).gaps] == [True]


def test_a_claim_goes_no_further_than_a_draw_that_hypothesis_refuses(monkeypatch):
    seen = []
    monkeypatch.setattr(beyond, "_strategy", lambda unknown: st.nothing())
    sampled(lambda case: seen.append(case.bool("b")))
    assert seen == []


def test_a_counterexample_is_published_and_nothing_is_printed(capsys):
    def claim(case):
        assert case.int("x", min=0) < 77

    published = []
    found = sampled(claim, lambda findings: published.append(findings.failure.inputs))
    assert found.failure.inputs == published[-1] and published[-1]["x"] >= 77
    assert (found.gaps, found.failure.exact, capsys.readouterr().out) == ([], False, "")


def test_a_counterexample_is_shrunk():
    # In a new interpreter, since a run of mutants turns Hypothesis's shrinking off in this one.
    code = """import verify
def claim(case, n): assert sum(case.ints("x", n, min=0)[1:]) < 77
verify.prove(claim, n=1, beyond={"n": 2})"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "claim is false at n=2\n  x = [0, 77]" in done.stderr


def test_a_claim_that_always_fails_leaves_no_gap():
    found = sampled(lambda case: 1 / 0)
    assert (found.failure.inputs, found.gaps, found.examples) == ({}, [], 0)


def test_values_are_plain_unless_they_would_round():
    def exact(case):
        n = case.int("n")
        assert n * 0.1 * 10 == n and n < 77

    def plain(case, kind=type):
        assert kind(case.int("n")) == int  # noqa: E721

    assert sampled(plain) == Findings(examples=15)
    failure = sampled(exact).failure
    assert failure.inputs["n"] >= 77 and failure.exact


def test_a_run_that_gives_no_verdict_is_a_gap():
    def claim(case):
        raise Undecided("why")

    found = sampled(claim)
    assert ["no verdict" in gap.reason for gap in found.gaps] == [True] and not found.examples


def test_a_failure_that_does_not_repeat_is_noted():
    runs = itertools.count()

    def claim(case):
        case.bool("b")
        assert next(runs) > 1

    assert ["other branches" in gap.reason for gap in sampled(claim).gaps] == [True]


def test_a_claim_that_imports_numpy_is_run_again(without_numpy):

    def claim(case):
        case.real("x") * 0.5
        known = "numpy" in sys.modules
        sys.modules["numpy"] = np
        assert known  # As code fails that meets NumPy's functions unadapted.

    assert sampled(claim) == Findings(examples=15)


def test_sampling_leaves_the_tracing_hook_alone_as_it_compares_no_runs(without_numpy):
    hooks = set()

    def claim(case):
        sys.modules["numpy"] = np
        hooks.add(sys.gettrace())

    sampled(claim)
    assert hooks == {sys.gettrace()}
