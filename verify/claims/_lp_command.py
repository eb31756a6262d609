"""Files and models for `python -m impl.lp`, and a way to run it in this process."""

import io
import math
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from impl.lp._command import main
from impl.lp._model import Model

ORLIB = "3 3\n2 3 4\n2 1 2\n2 2 3\n2 1 3\n"  # Half of each column costs 4.5; two cost 5.
# One program in both formats. Its optimum, 15, is at x = 1.5, y = 2.5 and z = 0.5.
MPS = """\
* A comment with an accent: é
NAME mixed
OBJSENSE
    MAX
ROWS
 N profit
 E total
 G least
 L spread
COLUMNS
    m1 'MARKER' 'INTORG'
    x profit 2 total 1
    x spread 1
    m2 'MARKER' 'INTEND'
    y profit 3 total 1
    y spread -1
    z profit -1 least 2
RHS
    rhs profit -5 total 4
    rhs least 1 spread 2
RANGES
    range spread 3
BOUNDS
 UP bound x 3
 UP bound y 3
 LO bound z -1
 UP bound z 1
ENDATA
"""
LP = """\
\\ A comment
Maximize
 profit: 2 x + 3 y - z + 5
Subject To
 total: x + y = 4
 least: 2 z >= 1
 spread: -1 <= x - y <= 2
Bounds
 0 <= x <= 3
 y <= 3
 -1 <= z <= 1
General
 x
End
"""
COVER = "min\n 2 a + 3 b + 4 c\nst\n p: a + b >= 1\n q: b + c >= 1\n r: a + c >= 1\nend\n"


@dataclass(frozen=True)
class Done:
    status: object
    out: str
    err: str

    @property
    def lower(self) -> float:
        return self._number("lower bound")

    @property
    def upper(self) -> float:
        return self._number("upper bound")

    def _number(self, label: str) -> float:
        return float(self.out.partition(label)[2].split()[0])


def command(*arguments: object) -> Done:
    status: object
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Done(status, out.getvalue(), err.getvalue())


def model(A: Any = ((2, 1),), **changes: Any) -> Model:
    """By default, minimise x + y subject to 2 x + y ≥ 4, with x in [1, 3] and y in [0, 4]."""
    fields: dict[str, Any] = {"costs": [1, 1], "lower": [1, 0], "upper": [3, 4]}
    fields |= {"row_lower": [4] * len(A), "row_upper": [math.inf] * len(A)}
    vectors = {name: np.array(changes.pop(name, usual), float) for name, usual in fields.items()}
    return Model(csc_array(np.array(A, float)), **vectors, **changes)  # type: ignore[arg-type, unused-ignore]
