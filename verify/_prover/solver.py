"""Ask Z3 whether a path's conditions can all be true."""

import enum
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import z3

from verify._prover.algebra import simplified
from verify._prover.terms import Term


class Answer(enum.Enum):
    """The two answers that come without a model."""

    IMPOSSIBLE = enum.auto()
    UNKNOWN = enum.auto()


class Model:
    """Values for the unknowns."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def value(self, term: Term) -> Any:
        """A bool, int or Fraction; a Term for an irrational number; None if Z3 cannot say."""
        context, result = self._model.ctx, (z3.Ast * 1)()
        if not z3.Z3_model_eval(context.ref(), self._model.model, term.expr.ast, True, result):
            return None
        # Z3 keeps its latest result alive, which is long enough to read these two sorts.
        if term.sort == "bool":
            return {1: True, -1: False}.get(z3.Z3_get_bool_value(context.ref(), result[0]))
        if term.sort != "real" and z3.Z3_is_numeral_ast(context.ref(), result[0]):
            return int(z3.Z3_get_numeral_string(context.ref(), result[0]))
        found = self._model.eval(term.expr, True)
        if isinstance(found, z3.RatNumRef):
            return Fraction(found.as_string())
        return Term(found, 0) if isinstance(found, z3.AlgebraicNumRef) else None


# Z3's own units of work for the incremental solver: about a tenth of a second. Unlike a timeout,
# this needs no timer thread, which would cost more than most queries do.
_INCREMENTAL_WORK = 500_000
# Seconds that each method gets at first on a hard query. The slice grows until one answers.
_FIRST_SLICE = 0.25


class Solver:
    """Remembers the last conditions that it was given, as the next ones mostly begin with them.

    Attributes:
        obligations: if not None, gains every list of conditions that was found impossible.
    """

    def __init__(self, deadline: float, *, keep_obligations: bool = False) -> None:
        self.deadline = deadline
        self.obligations: list[Sequence[Term]] | None = [] if keep_obligations else None
        self._incremental: Any = None
        self._asserted: list[Term] = []

    def check(self, conditions: Sequence[Term], *, quickly: bool = False) -> Model | Answer:
        """With `quickly`, say UNKNOWN as soon as the query proves hard."""
        answer: Model | Answer = Answer.UNKNOWN
        if all(simplified(term)[1] for term in conditions):
            answer = self._check_incrementally(conditions)
        elif z3.is_false(z3.simplify(simplified(conditions[-1])[0])):
            answer = Answer.IMPOSSIBLE
        if answer is Answer.UNKNOWN:
            answer = self._check_afresh([simplified(term)[0] for term in conditions], quickly)
        if answer is Answer.IMPOSSIBLE and self.obligations is not None:
            self.obligations.append(tuple(conditions))
        return answer

    def _check_incrementally(self, conditions: Sequence[Term]) -> Model | Answer:
        # Taken away while in use: if an exception such as RecursionError cuts this method short,
        # the next call starts from nothing, and not from a stack that we have lost count of.
        solver, asserted, self._incremental = self._incremental, self._asserted, None
        if solver is None:
            solver, asserted = z3.SimpleSolver(), []
            solver.set(rlimit=_INCREMENTAL_WORK, ctrl_c=False)
        shared = 0
        for old, new in zip(asserted, conditions, strict=False):
            if old is not new:
                break
            shared += 1
        # Z3's C interface, because its Python one triples the cost of an easy query.
        handle = solver.ctx.ref(), solver.solver
        z3.Z3_solver_pop(*handle, len(asserted) - shared)
        for term in conditions[shared:]:
            z3.Z3_solver_push(*handle)
            z3.Z3_solver_assert(*handle, simplified(term)[0].ast)
        result = z3.Z3_solver_check(*handle)
        if result == z3.Z3_L_UNDEF:
            return Answer.UNKNOWN
        self._asserted = list(conditions)
        self._incremental = solver
        return Model(solver.model()) if result == z3.Z3_L_TRUE else Answer.IMPOSSIBLE

    def _check_afresh(self, exprs: list[Any], quickly: bool) -> Model | Answer:
        """No one of Z3's methods is best on hard queries, so they take turns."""
        seconds, seed = _FIRST_SLICE, 0
        while True:
            ran_out = False
            for solver in _methods(seed):
                if (left := self.deadline - time.monotonic()) <= 0:
                    return Answer.UNKNOWN
                solver.set(timeout=int(1000 * min(seconds, left)) + 1, ctrl_c=False)
                solver.add(*exprs)
                start = time.monotonic()
                result = solver.check()
                if result != z3.unknown:
                    return Model(solver.model()) if result == z3.sat else Answer.IMPOSSIBLE
                ran_out |= time.monotonic() - start >= 0.9 * min(seconds, left)
            if quickly or not ran_out:
                return Answer.UNKNOWN
            seconds, seed = 3 * seconds, seed + 1


def _methods(seed: int) -> Iterator[Any]:
    """Cylindrical decomposition (reals only; it declines the rest), then two general solvers."""
    yield z3.With("qfnra-nlsat", seed=seed, shuffle_vars=seed > 0).solver()
    for solver in (z3.SimpleSolver(), z3.Solver()):
        solver.set(random_seed=seed)
        yield solver
