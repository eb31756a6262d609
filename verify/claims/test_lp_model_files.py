"""An MPS or LP file is read as the program that it states, or refused with the place."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import pytest

from impl.lp._model import Model
from impl.lp._model_files import read_model
from verify.claims._lp_command import COVER, LP, MPS, ORLIB, command

pytestmark = pytest.mark.algorithm("lp.solve")

INF = math.inf
WARNED = MPS.replace(" L spread", " L spread\n L total")  # HiGHS warns of it, and reads on.
FIXED = """NAME
ROWS
 N  cost
 G  my row
COLUMNS
* a comment
    MARKER    'MARKER'                 'INTORG'
    my x      cost      3.             my row    .2E+1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       my row    1
BOUNDS
 UP bound     my x      4
 MI bound     my x
ENDATA"""
Reader = Callable[[str], Model]


@pytest.fixture
def read(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Reader:
    pytest.importorskip("highspy", reason="needs the mps extra")
    monkeypatch.chdir(tmp_path)

    def save_and_read(text: str) -> Model:
        Path("model").write_text(text, encoding="utf-8")
        return read_model("model")

    return save_and_read


def rows_of(model: Model) -> list[Any]:
    parts = model.row_names, model.row_lower, model.matrix.toarray().tolist(), model.row_upper
    return list(zip(*parts, strict=True))


@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_every_kind_of_row_is_read_in_silence_whatever_the_spacing(
    read: Reader, kind: str, capfd: pytest.CaptureFixture[str]
) -> None:
    cases: dict[str, tuple[str, list[Any]]] = {
        "mps": (MPS, [("spread", -1, [1, -1, 0], 2)]),
        "lp": (LP, [("spread", -INF, [1, -1, 0], 2), ("spread_left", -1, [1, -1, 0], INF)]),
    }
    text, spread = cases[kind]
    for spaced in (text.strip(), text.replace(" ", "\t"), "\n" + text.replace("\n", "\n \n")):
        model = read(spaced)
        assert rows_of(model) == [("total", 4, [1, 1, 0], 4), ("least", 1, [0, 0, 2], INF), *spread]
        variables = zip(model.column_names, model.costs, model.lower, model.upper, strict=True)
        assert list(variables) == [("x", 2, 0, 3), ("y", 3, 0, 3), ("z", -1, -1, 1)]
        assert (model.sense, model.offset, model.integers) == (-1, 5, 1)
    assert capfd.readouterr() == ("", "")


def test_a_range_may_be_written_downwards_and_without_a_name(read: Reader) -> None:
    model = read(LP.replace("spread: -1 <= x - y <= 2", "2 >= x - y >= -1"))
    assert [row[1:] for row in rows_of(model)[2:]] == [(-1, [1, -1, 0], INF), (-INF, [1, -1, 0], 2)]


def test_a_program_needs_no_rows_and_may_have_tiny_entries(read: Reader) -> None:
    assert read("min\n 2 x\nbounds\n x <= 3\nend").costs.tolist() == [2]
    assert read(COVER.replace("p: a", "p: 2e-12 a")).matrix[0, 0] == 2e-12


def test_a_row_may_be_named_by_a_number_and_a_comment_may_end_in_a_name(read: Reader) -> None:
    text = MPS.replace("least", "2").replace("rhs 2 1 spread 2", "rhs 2 1\n rhs spread 2")
    text = text.replace("RHS\n", "RHS\n* and spread\n")
    assert rows_of(read(text))[1:] == [("2", 1, [0, 0, 2], INF), ("spread", -1, [1, -1, 0], 2)]


def test_a_file_that_highs_fails_on_without_a_reason_is_refused(read: Reader) -> None:
    highspy = pytest.importorskip("highspy")
    failing = mock.patch.object(highspy.Highs, "readModel", return_value=highspy.HighsStatus.kError)
    with failing, pytest.raises(ValueError, match="model: HiGHS cannot read it as an LP file"):
        read(LP)


def test_names_may_hold_spaces_in_fixed_format(read: Reader) -> None:
    assert rows_of(read(FIXED)) == [("my row", 1, [2], INF)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS[: MPS.index("BOUNDS")], ", line 22: the file is truncated: it ends without ENDATA"),
        (LP[: LP.index("General")], ", line 11: the file is truncated: it ends without End"),
        (MPS.replace("y spread", "y sprad"), ", line 16: there is no row named 'sprad'"),
        (MPS.replace("3 total", "3 s"), ", line 15: there is no row named 's'"),
        (
            "\n" + MPS.replace("x spread 1", "x spread"),
            ", line 14: no coefficient follows 'spread'",
        ),
        (WARNED.replace("x spread 1", "x         spread    1  least"), ", line 14: no coefficient"),
        (MPS.replace("rhs least 1 spread 2", "least 1 spread"), ", line 20: no value follows"),
        (MPS.replace("z profit", "x least 1\n z profit"), ", line 17: the entries of 'x' must be"),
        (MPS.replace("1 spread 2", "1 spread"), ", line 20: no value follows 'spread'"),
        (MPS.replace("x spread", "x total"), ': Column "x" has duplicate'),
        (MPS.replace("y spread -1", "y spread -1,5"), ", line 16"),
        (MPS.replace("y spread -1", "y spread 1e-13"), ": .*1e-13"),
        (
            MPS.replace("rhs least", "rhs lest"),
            ', line 20: Row name "lest" .* defined$',
        ),
        (FIXED.replace("3. ", "3,5"), ", line 8: '3,5' is not a number"),
        (FIXED.replace(".2E", ".2D"), r", line 8: '.2D\+1' is not a number"),
        (FIXED.replace(" 4", " 4k"), ", line 13: '4k' is not a number"),
        (MPS.replace("UP bound y", "SC bound y"), ": variable y is semi-continuous"),
        (LP.replace("+ 5", "+ [ x^2 ] / 2"), ": the objective is quadratic"),
        (LP.replace(" y <= 3", " y <= * 3"), ": .*\\s+--> model:10:"),
    ],
    ids=lambda value: value[:40] if "\n" not in value else "",
)
def test_a_faulty_file_is_refused_with_the_place_and_nothing_printed(
    read: Reader, text: str, message: str, capfd: pytest.CaptureFixture[str]
) -> None:
    with pytest.raises(ValueError, match=f"^model{message}"):
        read(text)
    assert capfd.readouterr() == ("", "")


def test_the_command_solves_a_cover_that_has_no_upper_bounds(read: Reader) -> None:
    read(COVER)
    done = command("model")
    assert "a set cover" in done.out and done.lower <= 4.5 <= done.upper < 4.6
    assert "model is an LP file, which has no --layout" in command("model", "--layout=rows").err


def test_without_highspy_a_cover_is_read_and_the_error_for_a_model_names_the_extra(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setitem(sys.modules, "highspy", None)
    for text, said in [(ORLIB, "round 0"), (LP, "'mps' extra"), ("", "the file is empty")]:
        (tmp_path / "model").write_text(text)
        assert said in command(tmp_path / "model", "--time-limit=0").err
