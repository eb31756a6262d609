"""`python -m impl.lp` passes on its flags, refuses misuse at once, and writes files whole."""

import csv
import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import pytest

from impl.lp import Progress, _answer, _command, round_cover
from impl.lp._model import Model
from verify.claims._lp import spy, ticking
from verify.claims._lp_command import ORLIB, command, model

pytestmark = [pytest.mark.algorithm("lp.solve"), pytest.mark.algorithm("lp.solve_cover")]


@pytest.fixture(autouse=True)
def folder_with_a_cover(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("cover.txt").write_text(ORLIB)
    # Three columns have only three whole covers to find.
    monkeypatch.setattr(_command, "round_cover", partial(round_cover, attempts=100))


def on_model(given: Model, *flags: str) -> Any:
    with mock.patch.object(_command, "read_model", return_value=given):
        return command("model", *flags)


def test_it_prints_the_bounds_and_writes_a_solution_that_checks() -> None:
    done = command("cover.txt", "--gap=1e-8", "--integer", "--solution=x.json", "--history=h.csv")
    assert done.status == 0 and done.lower <= 4.5 <= done.upper <= done.lower + 1e-7
    assert done.out.startswith(
        "cover.txt: a set cover to minimise; 3 rows, 3 columns, 6 nonzeros\n"
        "relaxed 3 integer variables: the bounds are those of the linear relaxation\nstatus "
    )
    assert "integer cover  5, with 2" in done.out and "round 0" in done.err
    saved = json.loads(Path("x.json").read_text())
    assert saved["x"] == pytest.approx({"1": 0.5, "2": 0.5, "3": 0.5}, abs=1e-6)
    assert done.lower <= saved["lower_bound"] <= sum(saved["dual"].values())
    assert saved["integer_cover"] == {"value": 5, "columns": ["1", "2"]}
    history = list(csv.DictReader(Path("h.csv").read_text().splitlines()))
    assert float(history[-1]["upper_bound"]) == saved["upper_bound"] <= done.upper
    assert sorted(os.listdir()) == ["cover.txt", "h.csv", "x.json"]


def test_quiet_shows_no_progress_and_a_time_limit_is_unfinished() -> None:
    done = command("cover.txt", "--quiet", "--time-limit=0")
    assert (done.status, done.err) == (3, "") and "unfinished" in done.out
    assert done.lower <= 4.5 <= done.upper and "integer cover" not in done.out


def test_flags_and_their_defaults_reach_the_solvers() -> None:
    for flags, expected in [
        ([], (0.01, "auto", 0, float("inf"))),
        (["--gap=9", "--method=adahedge", "--seed=7", "--time-limit=99"], (9, "adahedge", 7, None)),
    ]:
        with spy(_answer, "solve_cover") as solving, spy(_command, "round_cover") as rounding:
            assert command("cover.txt", "--integer", *flags).status == 0
        got, then = solving.call_args.kwargs, rounding.call_args.kwargs
        assert (got["gap"], got["method"], then["seed"]) == expected[:3]
        assert (then["time_limit"] > 99) == (not flags)
    for flags, eps in [([], 0.001), (["--eps=1e-12"], 1e-12)]:
        with spy(_command, "answer_program") as answering:
            assert on_model(model(), "--time-limit=0", *flags).status == 3
        assert answering.call_args.args[1:3] == (eps, 0)


def test_rounding_has_the_time_that_solving_left() -> None:
    """The clock is read at the start, for each record, and before each epoch."""
    for flags, left in [
        (["--gap=9", "--time-limit=10"], 10 - 3),
        (["--gap=9", "--time-limit=2.5"], 0),
        (["--time-limit=1.5"], 0),
    ]:
        with ticking(), spy(_command, "round_cover") as rounding:
            command("cover.txt", "--integer", *flags)
        assert rounding.call_args.kwargs["time_limit"] == left


def test_the_first_lines_say_what_the_model_is() -> None:
    said = "model: a linear program to maximise; 1 rows, 2 columns, 2 nonzeros\n"
    for integers, more in [(0, "status"), (1, "relaxed 1 integer variable:"), (2, "relaxed 2")]:
        done = on_model(model(sense=-1, integers=integers), "--time-limit=0")
        assert done.out.startswith(said + more)


def test_a_maximised_cover_is_rounded_for_its_negated_costs() -> None:
    cover = model([[1, 1]], costs=[-3, -2], lower=[0, 0], row_lower=[1], sense=-1, offset=10)
    assert "integer cover  8, with 1" in on_model(cover, "--integer").out


def test_an_infeasible_program_exits_with_1() -> None:
    assert on_model(model(row_lower=[99])).status == 1


def test_progress_is_shown_twice_a_second() -> None:
    show = _command._progress_printer(quiet=False)
    with redirect_stderr(io.StringIO()) as err:
        for seconds in (0, 0.4, 0.5, 0.9, 3, 3.4):
            show(Progress(1, seconds, 1, 2))
    assert [line.split()[0] for line in err.getvalue().splitlines()] == ["0.0", "0.5", "3.0"]


def test_lines_reach_a_pipe_as_they_are_printed() -> None:
    pipe = io.BytesIO()
    out, err = (io.TextIOWrapper(pipe, encoding="utf-8") for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err):
        _command.main(["cover.txt", "--time-limit=0"])
    assert 0 < pipe.getvalue().find(b"a set cover") < pipe.getvalue().find(b"round 0")


def test_a_file_that_reads_both_ways_asks_for_the_flag() -> None:
    Path("both").write_text("2 2  3 1 1  2 2 1 2")
    assert "--layout" in command("both").err
    assert command("both", "--layout=rows").upper == pytest.approx(1)
    assert command("both", "--layout=columns").upper == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.txt"], "error: missing.txt: No such file"),
        (["cover.txt", "--gap=0"], "--gap: must be at least 1e-08"),
        (["cover.txt", "--gap=inf"], "and finite (got inf)"),
        (["cover.txt", "--time-limit=nan"], "--time-limit: must be at least 0"),
        (["cover.txt", "--seed=-1"], "--seed: must be at least 0"),
        (["cover.txt", "--int"], "unrecognized arguments"),
        (["cover.txt", "--eps=0.1"], "cover.txt: a set cover is solved to a --gap"),
        (["cover.txt", "--solution=./cover.txt"], "it is also the input"),
        (["cover.txt", "--solution=a", "--history=a"], "it is also the other output"),
        (["cover.txt", "--history=nowhere/h.csv"], "there is no folder"),
        (["cover.txt", "--solution=."], "not an ordinary file"),
        (["cover.txt", "--solution="], "not an ordinary file"),
    ],
)
def test_misuse_is_refused_before_anything_is_solved_or_written(
    arguments: list[str], message: str
) -> None:
    done = command(*arguments)
    assert (done.status, done.out) == (2, "") and message in done.err
    assert os.listdir() == ["cover.txt"] and Path("cover.txt").read_text() == ORLIB


def test_the_help_lists_each_flag_under_the_models_that_it_is_for() -> None:
    done = command("--help")
    covers, _, others = done.out.partition("\nset covers:")[2].partition("\nother programs:")
    assert done.status == 0 and "--gap" in covers and "--eps" in others


def test_a_flag_for_covers_is_refused_on_another_program() -> None:
    for flag in ("--gap=0.1", "--method=auto", "--integer"):
        done = on_model(model(), flag)
        assert done.status == 2 and f"{flag.partition('=')[0]} is for set covers" in done.err


def test_a_folder_or_a_file_that_may_not_be_written_is_refused() -> None:
    Path("old").touch()
    for locked, output, status in [(".", "new", 2), ("old", "old", 2), ("new", "new", 3)]:
        real = Path(locked).resolve()
        with mock.patch.object(os, "access", lambda path, _, real=real: path != real):
            done = command("cover.txt", "--time-limit=0", f"--solution={output}")
        assert done.status == status and ("permission denied" in done.err) == (status == 2)


def test_a_file_is_replaced_only_once_its_text_is_on_disk_and_keeps_its_mode() -> None:
    old, synced = Path("x.json"), []
    old.write_text("old")
    old.chmod(0o600)
    mode = old.stat().st_mode
    with mock.patch.object(os, "fsync", side_effect=OSError(28, "No space left on device")):
        done = command("cover.txt", "--time-limit=0", "--solution=x.json")
    assert done.status == 2 and "error: [Errno 28] No space left" in done.err
    assert old.read_text() == "old" and len(os.listdir()) == 2
    with mock.patch.object(os, "fsync", lambda file: synced.append(os.fstat(file).st_size)):
        command("cover.txt", "--time-limit=0", "--solution=x.json")
    assert synced == [old.stat().st_size] and old.stat().st_mode == mode


def test_ctrl_c_while_reading_is_unfinished() -> None:
    with mock.patch.object(_command, "read_model", side_effect=KeyboardInterrupt):
        done = command("cover.txt")
    assert (done.status, done.out, done.err) == (3, "", "interrupted\n")


def test_words_from_a_file_cannot_steer_the_terminal() -> None:
    Path("\u202e").write_text(ORLIB)
    assert command("\u202e", "--time-limit=0").out.startswith("\\u202e: a set cover")
    Path("\u202e").write_text("\nTitle\x1b[2J\n" + ORLIB)
    err = command("\u202e").err
    assert err.startswith("error: \\u202e, line 2: expected a cover's number of rows")
    assert err.endswith("but found 'Title\\x1b[2J'\n")
