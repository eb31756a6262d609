"""`trivet check` and the pytest plugin, run as a user runs them."""

import json
import re
import shlex
from xml.etree import ElementTree

import pytest

HOLDS = """
    def test_examples():
        verify.assert_equivalent(abs, abs, st.integers())

    def test_rate():
        csm.assert_rate(lambda rng: True, at_least=0.5)

    @verify.theorem(n=range(1, 4))
    def test_proof(case, n):
        assert abs(sum(case.reals("x", n))) >= 0
"""
REFUTED = """
    @pytest.mark.algorithm("[red]<b>")
    def test_coin():
        csm.assert_rate(lambda rng: rng.random() < 0.5, at_least=0.9)
"""
UNDECIDED = """
    @verify.theorem
    def test_float(case):
        float(case.real("x"))
"""


@pytest.mark.parametrize("command", ["trivet check", "pytest", "pytest -n 2"])
def test_a_run_ends_with_the_evidence(run, command):
    status, output = run(f"{command} -W error mine.py", mine=HOLDS)
    assert status == 0
    assert "test_examples examples holds 100 examples" in output
    assert re.search(r"test_rate statistics holds \d+ samples.*eps 1e-09", output)
    assert "test_proof proof holds n=1..3: 3 paths, over the reals" in output
    assert "3 held. The chance that a true claim failed is at most 1e-09" in output


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (REFUTED + UNDECIDED, 1),
        (UNDECIDED + "\n    def test_ok(): pass", 3),
        ("def test_error(): 1 / 0", 1),
        ("@pytest.fixture\ndef f():\n    yield\n    1 / 0\ndef test_teardown(f): pass", 1),
        ("@given(st.integers())\ndef test_given(x): raise verify.Undecided('no')", 3),
        (
            "def test_caught(): pytest.raises(AssertionError, verify.prove, lambda c: c.assume(0))",
            0,
        ),
        ("def test_skip(): pytest.skip()", 2),
        ("@pytest.mark.xfail\ndef test_x(): raise verify.Undecided\ndef test_ok(): pass", 3),
        ("def test_ok(): pass\ndef test_stop(): pytest.exit('', returncode=0)", 3),
        ("csm.assert_rate(lambda: False, at_least=0.5)", 1),
        ("def nothing(): pass", 2),
        ("def broken(:", 2),
    ],
)
def test_exit_status(run, text, status):
    assert run("trivet check mine.py", mine=text)[0] == status


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("trivet", "usage"),
        ("trivet cheque", "'cheque'"),
        ("trivet check absent.py", "not found"),
        ("trivet check --csm-seed=-1", "0 or more"),
        ("trivet check --evidence-json=.", "is a folder"),
        ("trivet check --no-such-option", "unrecognized"),
    ],
)
def test_misuse_is_status_2(run, command, complaint):
    status, output = run(command)
    assert status == 2 and complaint in output


def test_a_named_file_is_checked_whatever_its_name(run, tmp_path):
    names = ["checks", "my checks.txt", "v1.2.py", "random.py", "verify.py"]
    (tmp_path / "neighbour.py").write_text("VALUE = 3")
    for name in names:
        (tmp_path / name).write_text("import neighbour\ndef test_it(): assert neighbour.VALUE == 4")
    status, output = run(f"trivet check {shlex.join(names)}")
    assert status == 1 and "5 refuted" in output and "assert 3 == 4" in output


def test_with_no_path_the_shipped_claims_run_whatever_is_around(run, tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --no-such-option")
    status, output = run("trivet check -q --collect-only -k moments", test_mine="1 / 0")
    assert status == 0 and "test_moments" in output


def test_the_replay_line_repeats_a_statistical_failure(run):
    output = run("trivet check -n 2 mine.py", mine=REFUTED)[1]
    line = re.search(r"trivet check mine.py::test_coin --csm-seed=\d+", output)[0]
    strength = re.search(r"test_coin statistics refuted .*", output)[0]
    assert strength in run(line)[1]
    assert "[red]<b> - 1 refuted -" in output
    assert "/csm/_" not in output and "/verify/_" not in output


def test_reports(run, tmp_path):
    options = "--evidence-json=out/e.json --evidence-html=out/e.html --junitxml=out/e.xml"
    hostile = "\n    def test_text(): raise ValueError('<script>\\x1b[2J')\n"
    output = run(f"pytest -n 2 mine.py {options}", mine=HOLDS + REFUTED + hostile)[1]
    assert "\x1b" not in output.partition("trivet evidence")[2]

    document = json.loads((tmp_path / "out/e.json").read_text())
    assert (document["format"], document["version"]) == ("trivet-evidence", 1)
    assert document["total_eps"] == 2e-9
    assert document["algorithms"]["[red]<b>"]["statistics"] == {"refuted": 1}
    tests = {test["name"].split("::")[1]: test for test in document["tests"]}
    assert tests["test_proof"]["checks"][0]["details"]["paths"] == 3

    case = ElementTree.parse(tmp_path / "out/e.xml").find(".//testcase[@name='test_proof']")
    properties = {found.get("name"): found.get("value") for found in case.iter("property")}
    assert (properties["trivet.leg"], properties["trivet.outcome"]) == ("proof", "holds")

    page = (tmp_path / "out/e.html").read_text()
    assert page.count("<svg") == 2 and "--csm-seed=" in page and "&lt;script&gt;" in page
    assert not re.search("<script|\\[red]<b>|src=|href=", page)


def test_an_unrelated_run_sees_and_loads_nothing(run, tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_light():\n"
        "    assert 'verify._plugin' in sys.modules\n"
        "    assert not {'numpy', 'z3', 'numba', 'scipy', 'hypothesis', 'rich'} & set(sys.modules)"
    )
    status, output = run("pytest -q")
    assert status == 0 and "trivet" not in output
    plain = "@given(st.integers())\ndef test_it(x): pass"
    assert "trivet" not in run("pytest -q plain.py", plain=plain)[1]


def test_many_ordinary_tests_or_skips_share_a_row_and_failures_never_do(run):
    tests = """
        @pytest.mark.parametrize("n", range(13))
        def test_plain(n):
            assert n < 9
            if n < 5:
                pytest.skip("no [red]network" if n else "no disk")
    """
    output = run("trivet check mine.py", mine=tests)[1].partition("trivet evidence")[2]
    assert (
        "4 ordinary tests holds" in output and "4 tests skipped Skipped: no [red]network" in output
    )
    assert "test_plain[0] skipped Skipped: no disk" in output
    assert len(re.findall(r"test_plain\[\d+\] refuted", output)) == 4
