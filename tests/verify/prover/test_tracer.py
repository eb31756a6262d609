"""What is recorded of a run, and how `is` is rewritten. These run in this process."""

import copy
import gc
import math
import random
import sys
from fractions import Fraction

import pytest
from _pytest.assertion.rewrite import _saferepr

from verify._prover import gaps, identity, terms, tracer
from verify._prover.path import Branch, Path
from verify._prover.solver import Solver
from verify._prover.symbols import SymbolicBool
from verify._prover.tracer import Trace, Tracer


class Watcher(Tracer):
    def __init__(self):
        self.adapted = []
        super().__init__(lambda frame: self.adapted.append(frame.f_code.co_name))

    def __call__(self, function, *arguments, recorded=True):
        trace = self.start(recorded)
        try:
            function(*arguments)
        finally:
            self.stop()
        return trace


@pytest.fixture
def watch():
    return Watcher()


@pytest.fixture
def path(monkeypatch):
    monkeypatch.setattr(Path, "current", Path(Solver(math.inf), Branch()))
    return Path.current


def pick(flag, turns=0):
    first = 1
    chosen = first + 1 if flag else first - 1
    for _ in range(turns):
        chosen += 1
    return chosen


def same(a, b):
    return a is b


def test_runs_agree_only_if_they_execute_the_same_instructions(watch):
    runs = [(pick, 1), (pick, 0), (lambda x: x, 0), (lambda y: y, 0)]
    traces = [watch(*run) for run in runs]
    assert traces == [watch(*run) for run in runs]
    assert len({tuple(trace.steps) for trace in traces}) == 4
    assert traces[0] == Trace(traces[0].steps)
    assert watch.adapted == ["pick", "<lambda>", "<lambda>"]
    assert watch.functions == {(__file__, f.__code__.co_firstlineno) for f, _ in runs}


def test_code_compiled_afresh_is_the_same_code(watch):
    assert watch(eval("lambda: 1")) == watch(eval("lambda: 1"))


def test_the_parting_is_the_last_shared_line(watch):
    watch(same, 1, 2)
    line = pick.__code__.co_firstlineno + 2
    assert watch.parting(watch(pick, 1), watch(pick, 0)) == gaps.quote((__file__, line))
    whole = watch(pick, 1)
    for pair in [(whole, Trace(whole.steps[:2])), (Trace(whole.steps[:2]), whole)]:
        assert watch.parting(*pair).endswith("first = 1")


def test_expressions_on_one_line_are_told_apart_and_libraries_left_out(watch):
    ups, downs = watch.reached(watch(pick, 1)), watch.reached(watch(pick, 0))
    line = __file__, pick.__code__.co_firstlineno + 2
    assert {where for where, _ in ups - downs} == {where for where, _ in downs - ups} == {line}
    library = watch(random.Random(1).choice, [1, 2])
    assert library.steps and watch.users_part(library).steps == []


def test_a_long_trace_is_kept_short_and_loses_no_difference(watch, monkeypatch):
    reached = watch.reached(watch(pick, 1, 99))
    monkeypatch.setattr(tracer, "_LONGEST_TRACE", 50)
    traces = [watch(pick, flag, turns) for flag in (0, 1) for turns in range(60, 100)]
    assert len({tuple(trace.steps) for trace in traces}) == len(traces)
    assert max(len(trace.steps) for trace in traces) == 50
    assert traces[-1] == watch(pick, 1, 99) and watch.reached(traces[-1]) == reached
    assert "test_tracer.py" in watch.parting(traces[-1], traces[-1])


def test_arithmetic_copying_imports_and_our_own_work_are_not_steps(watch, tmp_path, monkeypatch):
    (tmp_path / "fresh_module.py").write_text("x = [n for n in range(3)]")
    monkeypatch.syspath_prepend(tmp_path)
    for call in [(Fraction(1, 3).__add__, 2), (copy.deepcopy, [1]), (terms.real, 10**9 + 7)]:
        assert watch(*call).steps == []
    assert watch(gaps.quote, (__file__, 1)).steps == []
    assert watch(__import__, "fresh_module").steps == []
    del sys.modules["fresh_module"]
    assert watch(gaps.call_claim, pick, 1).steps == watch(pick, 1).steps
    assert watch.adapted == ["pick"]


def test_tracing_resumes_after_our_own_work_even_if_that_raised(watch):
    def body(flag):
        try:
            gaps.users_line(pick(flag) / 0 for _ in "x")
        except ZeroDivisionError:
            return same(1, 2)

    assert watch(body, 0) == watch(body, 1)
    assert watch.adapted == ["body", "same"]


def test_the_path_knows_when_pytest_is_wording_a_failure(watch, path):
    seen = []

    class Shown:
        def __repr__(self):
            seen.append(path.explaining)
            return ""

    watch(lambda: (_saferepr(Shown()), repr(Shown())))
    watch(gaps.users_line, ((repr(Shown()), 1) for _ in "x"))
    assert seen == [True, False, False]


def test_only_errors_of_type_are_noted(watch):
    def catch(kind):
        try:
            raise kind
        except kind:
            return TypeError, None

    noted = [watch(catch, kind).type_errors for kind in (TypeError, AttributeError, KeyError)]
    assert noted == [True, True, False]


def test_only_the_systems_randomness_is_entropy(watch):
    def seed(a):
        return a

    seed.__code__ = seed.__code__.replace(co_qualname="Random.seed")
    calls = [(random.Random,), (random.SystemRandom().getrandbits, 8), (random.Random, 0)]
    calls += [(random.Random(0).choice, "ab"), (seed, None)]
    assert [watch(*call).entropy is not None for call in calls] == [True, True, False, False, False]


def test_code_with_is_is_listed_once(watch):
    assert watch(lambda: (same(1, 2), pick(1), same(3, 4))).blind == [same.__code__]


def test_the_collector_rests_during_a_run_and_the_hook_is_given_back(watch):
    seen = []
    assert watch(lambda: seen.append(gc.isenabled())).whole
    assert (seen, gc.isenabled(), sys.gettrace()) == ([False], True, None)
    assert not watch(sys.settrace, None).whole


def test_an_unrecorded_run_is_adapted_and_leaves_debuggers_and_profilers_alone(watch):
    # Functions of its own: from 3.12, code that ran under both hooks may report no instructions.
    def body():
        hooks.append(sys.gettrace())
        gaps.users_line(("mine.py", 1) for _ in "x")
        (lambda: None)()

    def debugger(*event):
        return None

    hooks = []
    sys.settrace(debugger)
    sys.setprofile(debugger)
    try:
        trace = watch(body, recorded=False)
        hooks += [sys.gettrace(), sys.getprofile()]
    finally:
        sys.settrace(None)
        sys.setprofile(None)
    assert (trace, watch.adapted, hooks) == (Trace(), ["body", "<lambda>"], [debugger] * 3)


def test_our_own_work_stays_unadapted_to_its_end(watch):
    def lines():
        yield gaps.__file__, 1
        pick(1)

    watch(gaps.users_line, lines(), recorded=False)
    assert watch.adapted == []


def test_a_run_that_ended_while_paused_does_not_pause_the_next(watch):
    watch(gaps.users_line, ((str(sys.settrace(None)), 1) for _ in "x"))
    assert watch(pick, 1).steps


@pytest.mark.parametrize(
    ("text", "blind"),
    [
        ("a is b", True),
        ("a is not True", True),
        ("a is b.value", True),
        ("a is __class__", True),
        ("a is (b or ...)", True),
        ("[lambda: a is b, lambda: a]", True),
        ("(a is ..., a is b)", True),
        ("a is ...", False),
        ("a is None", False),
        ("a is b.__class__", False),
        ("(a == b, lambda: a)", False),
    ],
)
def test_is_needs_rewriting_unless_its_right_side_cannot_be_a_number(text, blind):
    assert identity.uses_identity(eval(f"lambda a, b: {text}").__code__) is blind


def test_is_is_found_wherever_it_stands():
    for padding in range(3):
        code = eval(f"lambda a, b: ({'a, ' * padding}a is b)").__code__
        assert identity.uses_identity(code)


def test_rewriting_reaches_every_function_with_that_code_and_those_inside(path):
    def make():
        return lambda a, b: (a is b, a is not b, (lambda: a is b)(), (lambda: 7)())

    one, other, holder = make(), make(), [make().__code__]
    true = SymbolicBool(terms.truth(True))
    assert one(true, True) == (False, True, False, 7)
    gc.freeze()  # As in the prover's process.
    try:
        identity.rewrite(holder)
        assert gc.get_freeze_count() > 0
    finally:
        gc.unfreeze()
    assert not identity.uses_identity(one.__code__)
    assert one(true, true) == (True, False, True, 7) and one(true, one) == (False, True, False, 7)
    assert not path.corrected
    assert one(true, True) == other(true, True) == (True, False, True, 7) and path.corrected
    Path.current = None
    assert one(one, one) == (True, False, True, 7)
