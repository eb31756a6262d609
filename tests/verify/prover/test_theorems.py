"""The entry points: their arguments, their evidence, and where their errors point."""

import functools
import inspect
import math
import sys
import time
from fractions import Fraction
from importlib import import_module
from types import SimpleNamespace

import pytest

import verify
from csm._evidence import Evidence, collect, overrides
from verify import Proof, Refuted, Undecided
from verify._mutation import coverage
from verify._prover import prove
from verify._prover.explore import Findings
from verify._prover.failures import Failure
from verify._prover.gaps import Gap

FAILURE = Failure({"x": 1}, False, "why")


def holds(case, n=0, k=0):
    assert case.int("x") * 0 == 0


def positive(case, n=0):
    assert case.int("x") > 0


@pytest.fixture
def pretend(monkeypatch):
    """Answer for the prover's processes: `find(job)` gives each one's findings."""
    asked = SimpleNamespace(find=lambda job: Findings(paths=1))

    def run_jobs(claim, jobs, timeout, workers):
        vars(asked).update(claim=claim, jobs=jobs, timeout=timeout, workers=workers)
        return list(map(asked.find, jobs))

    monkeypatch.setattr(prove, "run_jobs", run_jobs)
    monkeypatch.setattr(overrides, "longest", None)
    monkeypatch.setattr(overrides, "proof_timeout", None)
    return asked


def test_a_proof_adds_up_its_sizes_and_says_so(pretend):
    pretend.find = lambda job: Findings(examples=50) if job.sampled else Findings(paths=3)
    start = time.monotonic()
    with collect() as evidence:
        proof = verify.prove(holds, n=[1, 2], k=0, beyond={"n": [8, 9]})
    assert 0 <= proof.seconds <= time.monotonic() - start
    sizes = [{"n": n, "k": 0} for n in (1, 2, 8, 9)]
    assert proof == Proof(tuple(sizes[:2]), 6, tuple(sizes[2:]), 100)
    details = {"sizes": ["n=1, k=0", "n=2, k=0"], "paths": 6}
    assert evidence == [
        Evidence("proof", "holds", "n=1,2, k=0: 6 paths, over the reals and integers", 0, details),
        Evidence("examples", "holds", "n=8,9, k=0: 100 examples", 0, {"examples": 100}),
    ]


def test_a_proof_without_sizes_names_none(pretend):
    with collect() as evidence:
        assert str(verify.prove(holds)) == "1 path, over the reals and integers"
    assert len(evidence) == 1


@pytest.mark.parametrize(("n", "leg"), [(2, "proof"), (9, "examples")])
def test_a_counterexample_outranks_a_gap_and_is_credited_to_its_leg(pretend, n, leg):
    gapped, failed = Findings(gaps=[Gap("a gap", "")]), Findings(failure=FAILURE)
    pretend.find = lambda job: failed if job.size["n"] >= n else gapped
    with collect() as evidence, pytest.raises(AssertionError) as caught:
        verify.prove(holds, n=[1, 2], beyond={"n": 9})
    assert (caught.type, caught.value.counterexample) == (Refuted, {"x": 1})
    assert evidence == [Evidence(leg, "refuted", f"counterexample at n={n}")]


@pytest.mark.parametrize("sizes", [[3], [1, 2]])
def test_a_gap_at_any_size_is_undecided(pretend, outcome, sizes):
    pretend.find = lambda job: Findings(gaps=[Gap("a gap", "")] * (job.size["n"] in sizes))
    with collect() as evidence:
        assert outcome(holds, n=[1, 2, 3]) == "undecided"
    assert evidence == [Evidence("proof", "undecided", f"a gap at n={sizes[0]}")]


def test_options_reach_the_processes_and_the_command_line_overrides_the_timeout(pretend):
    verify.prove(holds)
    assert (pretend.timeout, pretend.workers) == (60, prove.core_count())
    for overrides.proof_timeout, overrides.longest, timeout in [(None, 9, 5), (7, 9, 7), (7, 2, 2)]:
        verify.prove(holds, timeout=5, workers=77)
        assert (pretend.timeout, pretend.workers) == (timeout, 77)


def test_sampling_is_loaded_before_the_fork_and_only_if_needed(pretend, monkeypatch):
    monkeypatch.setattr("verify._prover.beyond", import_module("verify._prover.beyond"))
    monkeypatch.delitem(sys.modules, "verify._prover.beyond")
    verify.prove(holds, n=1)
    assert "verify._prover.beyond" not in sys.modules
    verify.prove(holds, n=1, beyond={"n": 2})
    assert "verify._prover.beyond" in sys.modules


def test_a_string_or_a_class_is_one_size_and_there_may_be_ten_thousand():
    lone = {"a": "ab", "b": b"ab", "c": list, "d": None}
    assert prove.listed(lone) == {name: [value] for name, value in lone.items()}
    assert prove.listed({"n": iter(range(10_000))}) == {"n": list(range(10_000))}
    for sizes in {"n": range(10_001)}, {"n": range(101), "k": range(100)}:
        with pytest.raises(ValueError, match="at most 10,000"):
            prove.listed(sizes)


def test_exported_files_have_safe_short_names_that_differ(pretend, tmp_path):
    sizes = [1, "a/b", "a b", "x" * 92, "x" * 93, "x" * 94]
    verify.prove(holds, n=sizes, beyond={"n": 2}, export=str(tmp_path))
    *files, sampled = [job.export for job in pretend.jobs]
    assert sampled is None and {file.parent for file in files} == {tmp_path}
    assert (files[0].name, files[3].name) == ("holds-n=1.smt2", f"holds-n={'x' * 92}.smt2")
    assert len(set(files)) == 6 and files[1].name.startswith("holds-n=a_b-")
    assert files[4].name.startswith(files[3].stem + "-")


def test_only_a_size_that_holds_is_exported(outcome, tmp_path):
    def claim(case, n):
        x = case.real("x", min=1)
        assert float(x) if n == 1 else x > n

    assert outcome(claim, n=[0, 1, 2], export=tmp_path, workers=1) == "refuted"
    [file] = tmp_path.iterdir()
    assert file.name == "claim-n=0.smt2" and "declare-fun $x." in file.read_text()
    with pytest.raises(OSError):
        verify.prove(holds, export=file)


def test_the_functions_that_a_proof_ran_are_reported(outcome, monkeypatch):
    reached = set()
    monkeypatch.setattr(coverage, "note", reached.update)
    assert outcome(holds) == "holds"
    assert (__file__, holds.__code__.co_firstlineno) in reached


def test_a_size_is_sampled_in_place_of_being_proved():
    def claim(case, n):
        case.bool("b")

    proof = verify.prove(claim, n=1, beyond={"n": 2})
    assert (proof.paths, proof.examples) == (1, 2)


def test_an_object_with_a_claim_inside_is_not_taken_for_a_theorem(outcome):
    class Stricter:
        claim = staticmethod(holds)

        def __call__(self, case):
            self.claim(case)
            raise KeyError

    assert outcome(Stricter()) == "refuted"
    with pytest.raises(KeyError):
        verify.replay(Stricter(), {"x": 0})


def test_a_theorem_may_be_a_method(outcome):
    class Owner:
        least = 0

        @verify.theorem(n=[1, 2])
        def bound(self, case, n, slack=0):
            assert case.int("x", min=0) + slack >= self.least

    owner = Owner()
    assert list(inspect.signature(Owner.bound).parameters) == ["self", "slack"]
    assert owner.bound(n=1).sizes == ({"n": 1},) and outcome(owner.bound, n=1) == "holds"
    owner.least = 2
    with pytest.raises(Refuted, match=r"replay\(Owner\(\).bound, {'x': 0}, n=1, slack=slack\)"):
        owner.bound(slack=1)
    with pytest.raises(AssertionError):
        verify.replay(owner.bound, {"x": 1}, n=1)


def test_a_theorem_keeps_its_name_and_options_and_takes_sizes_from_the_call(pretend):
    theorem = verify.theorem(n=[1, 2], k=3, timeout=5)(holds)
    assert theorem(n=7).sizes == ({"n": 7, "k": 3},) and pretend.timeout == 5
    assert (theorem.__name__, theorem.returns_evidence) == ("holds", True)
    assert verify.theorem(holds)(n=4).sizes == ({},) and pretend.claim.keywords == {"n": 4}
    assert verify.theorem(n=1)(lambda case, **sizes: None)().paths == 1


def test_a_theorem_that_is_lent_a_case_is_just_its_claim():
    theorem, seen = verify.theorem(n=1)(lambda case, n: n), []
    verify.replay(lambda case: seen.append(theorem(case, 5)), {})
    assert seen == [5]


def frames_shown(error):
    return [entry.name for entry in error.traceback.filter(error)]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: verify.prove(holds, n=[]), ValueError, "has no values"),
        (lambda: verify.prove(holds, m=1), TypeError, "holds must take `case`"),
        (lambda: verify.prove(holds, n=1, beyond=["n"]), TypeError, "beyond must map"),
        (lambda: verify.prove(holds, n=1, beyond={"k": 1}), ValueError, "beyond must name"),
        (lambda: verify.prove(holds, export=3), TypeError, "export must be"),
        (lambda: verify.prove(3), TypeError, "claim must be callable"),
        (lambda: verify.theorem(3), TypeError, "claim must be callable"),
        (lambda: verify.replay(3, {}), TypeError, "claim must be callable"),
        (lambda: verify.theorem(lambda: None), TypeError, r"must take \(case\)"),
        (lambda: verify.theorem(lambda self: None), TypeError, r"must take \(case\)"),
        (lambda: verify.theorem(m=1)(holds), TypeError, r"must take \(case, m\)"),
        (lambda: verify.theorem(case=1)(holds), TypeError, "must take"),
        (lambda: verify.theorem(holds)(m=1), TypeError, "must take"),
    ],
)
def test_misuse_is_shown_at_the_users_line(call, kind, words):
    with pytest.raises(kind, match=words) as caught:
        call()
    assert frames_shown(caught)[1:] == ["<lambda>"]


@pytest.mark.parametrize("found", [Findings(failure=FAILURE), Findings(gaps=[Gap("a gap", "")])])
def test_a_theorem_that_does_not_hold_points_at_its_claim(pretend, found):
    pretend.find = lambda job: found
    with pytest.raises(Refuted if found.failure else Undecided) as caught:
        verify.theorem(positive)()
    assert frames_shown(caught)[1:] == ["positive"]


@pytest.mark.parametrize("call", [verify.prove, functools.partial(verify.replay, holds)])
def test_nothing_is_checked_without_assertions(monkeypatch, call):
    monkeypatch.setattr(prove, "sys", SimpleNamespace(flags=SimpleNamespace(optimize=1)))
    with pytest.raises(ValueError, match="python -O") as caught:
        call(holds)
    assert len(frames_shown(caught)) == 1


def test_a_claim_that_returns_is_told_what_it_returned():
    for result, kind in [(False, "condition"), (0, "value")]:
        with pytest.raises(TypeError, match=f"returned a {kind}"):
            verify.replay(lambda case, result=result: result, {})


@pytest.mark.parametrize(
    ("sort", "given", "expected"),
    [
        ("real", 0.1, Fraction(1, 10)),
        ("real", -3, Fraction(-3)),
        ("real", Fraction(1, 3), Fraction(1, 3)),
        ("int", True, 1),
        ("bool", 1, True),
        *(("real", bad, None) for bad in (math.inf, -math.inf, math.nan, "1")),
        ("int", 0.5, None),
    ],
)
def test_replay_converts_each_value_to_its_sort_or_refuses_it(sort, given, expected):
    def claim(case):
        seen.append(getattr(case, sort)("x"))

    seen = []
    if expected is None:
        with pytest.raises(ValueError, match=f"must give x, of type {sort}"):
            verify.replay(claim, {"x": given})
    else:
        verify.replay(claim, {"x": given})
        assert (seen, type(seen[0])) == ([expected], type(expected))


def test_replay_finds_items_and_names_the_one_that_is_missing():
    def claim(case):
        assert case.ints("x", 2) == [4, 5]

    verify.replay(claim, {"x": [4, 5]})
    for values, missing in [({}, 0), ({"x": 4}, 0), ({"x": [4]}, 1)]:
        with pytest.raises(ValueError, match=rf"must give x\[{missing}\]"):
            verify.replay(claim, values)


def test_replay_runs_under_the_users_debugger_and_is_exact_on_request():
    def claim(case):
        seen.append((sys.gettrace(), case.int("n") / 3 == Fraction(1, 3)))

    seen = []
    verify.replay(claim, {"n": 1})
    verify.replay(claim, {"n": 1}, exact=True)
    assert seen == [(sys.gettrace(), False), (sys.gettrace(), True)]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (lambda case: case.assume(False), "do not meet"),
        (lambda case: import_module("no_such_module"), "no verdict"),
    ],
)
def test_a_replay_that_checks_nothing_is_undecided(claim, words):
    with pytest.raises(Undecided, match=words):
        verify.replay(claim, {})


def test_a_replay_inside_a_claim_leaves_that_claim_running():
    def claim(case):
        verify.replay(holds, {"x": 1})
        positive(case)

    with pytest.raises(AssertionError, match="assert 0 > 0"):
        verify.replay(claim, {"x": 0})
