"""One run's decisions, and the search through all of them. These run in this process."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import SimpleNamespace

import pytest

import verify
from verify._prover import explore, path, terms
from verify._prover.explore import Findings
from verify._prover.path import Branch, Excluded, GaveUp, Path, current_path
from verify._prover.runs import Runner
from verify._prover.solver import Answer, Model, Solver
from verify._prover.terms import apply, negate
from verify._prover.tracer import Trace

N = terms.variable("n", "int")


def below(k):
    return apply("<", N, terms.integer(k))


def between(low, high, solver=None):
    run = Path(solver or Solver(math.inf), Branch())
    run.require(negate(below(low)))
    run.require(below(high + 1))
    return run


class Doubting(Solver):
    """Cannot decide the queries that `hard` picks."""

    def __init__(self, hard):
        super().__init__(math.inf)
        self.hard = hard

    def check(self, conditions, *, quickly=False):
        return Answer.UNKNOWN if self.hard(conditions, quickly) else super().check(conditions)


def explored(claim, solver=None, publish=lambda findings: None):
    runner, findings = Runner(claim, solver or Solver(math.inf)), Findings()
    with runner.stand_ins:
        explore.explore(runner, findings, lambda: publish(findings))
    return findings


def test_a_new_path_has_met_nothing():
    run = Path(Solver(math.inf), Branch())
    assert not any([run.concrete, run.rounded, run.explaining, run.met_arrays, run.corrected])
    assert (run.kernel_depth, run.doubtful, run.abort) == (0, None, None)


def test_a_condition_that_can_go_either_way_leaves_a_branch_that_takes_the_other():
    run = between(0, 9)
    answer = run.decide(below(5))
    assert answer is (run.model.value(N) < 5)
    assert (run.decide(below(5)), run.decide(negate(below(5)))) == (answer, not answer)
    assert run.decide(below(10)) is True and run.decide(below(0)) is False
    assert len(run.conditions) == 3 and len(run.decisions) == 5
    [branch] = run.branches
    assert branch.conditions == [*run.conditions[:2], negate(run.conditions[2])]
    other = Path(Doubting(lambda *query: True), branch)  # Repeating asks Z3 nothing.
    other.require(negate(below(0)))
    other.require(below(10))
    assert other.decide(below(5)) is (not answer) is (other.model.value(N) < 5)
    assert (other.conditions, other.branches) == (branch.conditions, [])


def test_assuming_a_condition_is_not_branching_on_it():
    run = Path(Solver(math.inf), Branch())
    run.decide(below(5))
    with pytest.raises(Excluded):
        run.require(negate(run.conditions[0]))
    with pytest.raises(GaveUp):
        Path(run.solver, run.branches[0]).require(below(5))


def test_an_assumption_that_the_model_meets_asks_nothing():
    run = between(3, 3)
    run.solver = Doubting(lambda *query: True)
    run.require(below(4))
    run.require(below(7))
    run.require(below(7))
    assert run.conditions[1:] == [below(4), below(7)]
    with pytest.raises(GaveUp):
        run.require(below(3))


def test_the_first_abort_ends_the_path_for_good():
    run = between(0, 1)
    for attempt in (lambda: run.require(below(0)), lambda: run.decide(below(2))):
        with pytest.raises(Excluded):
            attempt()
    with pytest.raises(Excluded):
        run.give_up("reason", "remedy")


def test_the_first_doubt_is_kept():
    run = between(0, 1)
    run.doubt(0.5, "a half")
    run.doubt(0.25, "a quarter")
    assert "0.5 is not quite a half" in run.doubtful.reason


def test_each_value_is_a_branch_and_the_smallest_go_first():
    run = between(-4, -1)
    assert run.choose(N, "used") == run.choose(N, "used") == run.model.value(N) == -1
    assert run.decide(below(-1)) is False
    assert [branch.model.value(N) for branch in run.branches] == [-4, -3, -2]  # A stack.
    wide = between(-3, 6)
    assert wide.choose(N, "used") == 0
    assert [abs(branch.model.value(N)) for branch in wide.branches] == [6, 5, 4, 3, 3, 2, 2, 1, 1]
    assert [branch.decisions[-1].answer for branch in run.branches] == [-4, -3, -2]


@pytest.mark.parametrize(("values", "tried", "gaps"), [(8, 8, 0), (9, 6, 1), (1000, 6, 1)])
def test_too_many_values_leave_a_gap_and_a_few_are_still_tried(monkeypatch, values, tried, gaps):
    monkeypatch.setattr(path, "MOST_VALUES", 8)
    run = between(1, values)
    chosen = {run.choose(N, "used"), *(branch.model.value(N) for branch in run.branches)}
    assert (len(chosen), len(run.gaps)) == (tried, gaps)
    assert values > 9 or {1, 2, 3, 4, 5, values} <= chosen


def test_values_that_z3_cannot_list_or_read_end_the_path(monkeypatch):
    with pytest.raises(GaveUp):
        between(0, 9, Doubting(lambda conditions, quickly: len(conditions) > 4)).choose(N, "used")
    run = between(0, 9)
    monkeypatch.setattr(Model, "value", lambda self, term: None)
    with pytest.raises(GaveUp):
        run.decide(below(5))


def test_a_case_is_useless_after_its_claim():
    kept = []
    verify.replay(kept.append, {})
    with pytest.raises(RuntimeError, match="after its claim had ended"):
        current_path()


def test_a_path_belongs_to_one_thread(monkeypatch):
    monkeypatch.setattr(Path, "current", between(0, 1))
    with ThreadPoolExecutor() as pool:
        assert "another thread" in pool.submit(current_path).exception().gap.reason


def test_assumptions_that_leave_nothing_are_a_gap():
    [gap] = explored(lambda case: case.assume(case.uint("w", 2) > 3)).gaps
    assert "no input meets" in gap.reason


def test_a_fault_that_rounding_would_hide_is_found_on_exact_values():
    def claim(case):
        assert 0.1 * case.int("n") != 0.3

    failure = explored(claim).failure
    assert (failure.inputs, failure.exact) == ({"n": 3}, True)


def test_runs_agree_if_they_end_alike_and_were_followed_whole_through_the_same_steps():
    def run(ending="passed", **trace):
        return SimpleNamespace(ending=ending, trace=Trace(**trace))

    assert explore._agree(run(), run()) is True
    for other in run("failed"), run(whole=False), run(steps=[2]):
        assert explore._agree(run(), other) is explore._agree(other, run()) is False


def signs(case, faulty=None):
    found = [bool(x > 0) for x in case.ints("x", 3)]
    assert found != faulty


@pytest.mark.parametrize("hard", [False, True])
def test_every_path_is_followed_once_even_if_it_was_put_off(monkeypatch, hard):
    monkeypatch.setattr(explore, "_OLDEST_EVERY", 3)
    solver = Doubting(lambda conditions, quickly: hard and quickly)
    assert explored(signs, solver) == Findings(paths=8)
    for faulty in itertools.product([False, True], repeat=3):
        found = explored(lambda case, faulty=[*faulty]: signs(case, faulty), solver)
        assert tuple(x > 0 for x in found.failure.inputs["x"]) == faulty


def test_a_branch_that_was_put_off_may_prove_impossible_or_stay_unknown():
    def claim(case):
        x = case.int("x")
        assert x < x + 1

    assert explored(claim, Doubting(lambda conditions, quickly: quickly)) == Findings(paths=1)
    [gap] = explored(claim, Doubting(lambda conditions, quickly: conditions)).gaps
    assert "could not decide" in gap.reason and gap.place.endswith("assert x < x + 1")


def test_a_hard_branch_waits_for_the_easy_ones():
    def claim(case):
        if case.int("x") == 5:
            return
        assert case.int("y") != 5

    asked = []
    found = explored(claim, Doubting(lambda c, quickly: len(c) == 1 and not asked.append(quickly)))
    assert (asked, found.gaps, found.failure.inputs) == ([True], [], {"x": 0, "y": 5})


def test_the_search_is_depth_first_but_takes_the_oldest_branch_now_and_then(monkeypatch):
    depths, on_symbols = [], Runner.on_symbols
    monkeypatch.setattr(explore, "_OLDEST_EVERY", 4)
    monkeypatch.setattr(
        Runner, "on_symbols", lambda self, b: depths.append(len(b.decisions)) or on_symbols(self, b)
    )
    explored(signs)
    assert depths[:4] == [0, 3, 2, 1]


def hopeless(case):
    case.int("n", min=0, max=9).__index__()
    float(case.real("x"))


@pytest.mark.parametrize(("seconds", "paths", "runs"), [(100, 3, 5), (2, 100, 3), (100, 100, 10)])
def test_after_a_gap_the_search_goes_on_for_a_while(monkeypatch, seconds, paths, runs):
    ticks, started = itertools.count(1000), []
    monkeypatch.setattr(explore, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    monkeypatch.setattr(explore, "_SECONDS_AFTER_GAP", seconds)
    monkeypatch.setattr(explore, "_PATHS_AFTER_GAP", paths)
    found = explored(lambda case: started.append(1) or hopeless(case))
    assert (len(started), len(found.gaps), found.paths) == (runs, 1, 0)


def test_a_counterexample_is_published_at_once_and_then_shrunk():
    def claim(case):
        x = case.real("x")
        case.assume(x != 0)
        assert not (-1000 < x < 1000 and 7 * x > 22)

    published = []
    found = explored(claim, publish=lambda findings: published.append(findings.failure))
    assert len(published) == 1 and published[0].inputs["x"] > Fraction(22, 7)
    assert (found.failure.inputs, found.gaps) == ({"x": 4}, [])
    explored(hopeless, publish=published.append)
    assert len(published) == 1


def test_an_irrational_witness_gives_way_to_a_rational_one(monkeypatch):
    def claim(case):
        x = case.real("x")
        case.assume((x * x == 2) | (x == 3))
        raise KeyError

    x, solver = terms.variable("x", "real"), Solver(math.inf)
    root = solver.check([apply("==", apply("*", x, x), terms.real(2))])
    monkeypatch.setattr(solver, "check", lambda conditions: root)
    found = explored(claim, solver)
    assert found.gaps[0].irrational and found.failure.inputs == {"x": 3}
