import gzip
import json

import pytest

from verify.claims._lp_command import COVER, LP, MPS

pytest.importorskip("highspy", reason="needs the mps extra")

SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last newline": lambda text: text.strip().encode(),
}


@pytest.fixture
def solve_text(command, tmp_path):
    def run(text, *arguments, save=str.encode):
        (tmp_path / "model").write_bytes(save(text))
        return command("model", *arguments)

    return run


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_every_kind_of_row_is_read_however_the_file_was_saved(solve_text, tmp_path, text, saved):
    done = solve_text(text, "--eps=0.005", "--solution=x.json", save=SAVED[saved])
    assert done.status == 0, done.err
    assert 14.9 < done.lower <= 15 <= done.upper < 15.1
    assert "to maximise" in done.out and "relaxed 1 integer variable:" in done.out
    x = json.loads((tmp_path / "x.json").read_text())["x"]
    assert x == pytest.approx({"x": 1.5, "y": 2.5, "z": 0.5}, abs=0.05)


def test_a_cover_needs_no_upper_bounds_and_may_be_maximised(solve_text):
    done = solve_text(COVER)
    assert "a set cover" in done.out and done.lower <= 4.5 <= done.upper < 4.6
    done = solve_text(
        COVER.replace("min\n 2 a + 3 b + 4 c", "max\n 1 - 2 a - 3 b - 4 c"), "--integer"
    )
    assert -3.6 < done.lower <= -3.5 <= done.upper and "integer cover  -4," in done.out


def test_a_maximum_of_an_infeasible_program_is_written_without_bounds(solve_text, tmp_path):
    assert solve_text(LP.replace("= 4", "= 7"), "--solution=x.json", "--history=h.csv").status == 1
    saved = json.loads((tmp_path / "x.json").read_text())
    assert saved["x"] is saved["lower_bound"] is None and saved["dual"]["total"] > 0
