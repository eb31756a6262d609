"""`trivet check --mutate`, run as a user runs it."""

import json

import pytest

CODE = """
    def clamp(x, low):
        return low if x < low else x

    def unused(x):
        return x
"""
PROOF = """
    @verify.theorem
    def test_clamp(case):
        x, low = case.reals("x", 2)
        assert clamp(x, low) == max(x, low)
"""
IMPORT = "\n    from clamping import clamp\n"
BELOW = "    def test_below(): assert clamp(0, 1) == 1\n"
ABOVE = "    def test_above(): assert clamp(2, 1) == 2\n"
TIE = "clamping.clamp: return low if x {< => <=} low else x"


def test_mutation_finds_the_code_that_a_proof_runs(run):
    status, output = run("trivet check --mutate mine.py", mine=IMPORT + PROOF, clamping=CODE)
    assert status == 1 and "3 mutants: 2 killed, 1 survived" in output
    assert "survived clamping.py:5 in clamp\n- return low if x < low else x\n+" in output
    output = run("trivet check mine.py --mutate-only clamping.unused")[1]
    assert "no check runs this function" in output


def test_mutation_of_code_beside_its_checks(run):
    code = CODE.replace("low if x < low else x", "max(x, low)")
    status, output = run("trivet check --mutate mine.py", mine=code + PROOF)
    assert status == 0 and "2 mutants: 2 killed" in output


def test_mutation_waits_for_the_checks_to_hold(run):
    status, output = run("trivet check --mutate mine.py", mine="def test(): raise csm.Undecided")
    assert status == 3 and "No mutants were tried" in output


def test_a_check_that_passes_only_once_kills_nothing(run):
    once = "    runs = []\n    def test_once(): runs.append(clamp(0, 1)); assert runs == [1]"
    status, output = run("trivet check --mutate mine.py", mine=IMPORT + once, clamping=CODE)
    assert status == 2 and "must pass each time" in output
    status, output = run("trivet check --mutate mine.py", mine=IMPORT + ABOVE + once)
    assert status == 1 and "left out mine.py::test_once, which did not pass" in output
    assert "3 mutants: 2 killed, 1 survived" in output


def test_statements_are_seen_to_run_in_threads_and_kernels(run):
    code = """
        import numba

        def in_thread(x):
            if x:  # no mutate
                return x
            return x

        @numba.njit
        def compiled(x):
            return x
    """
    checks = """
        from concurrent.futures import ThreadPoolExecutor
        from parts import compiled, in_thread

        def test_thread(): assert ThreadPoolExecutor().submit(in_thread, 1).result() == 1
        def test_kernel(): assert compiled(1) == 1
    """
    output = run("trivet check mine.py --mutate-only parts", mine=checks, parts=code)[1]
    assert "parts.py:9 in in_thread: no check runs this statement" in output
    assert "3 mutants: 2 killed, 1 survived" in output


def test_a_record_spares_what_is_known_and_nothing_else(run, tmp_path):
    def counts(**files):
        output = run("trivet check --mutate --mutate-record r.jsonl mine.py", **files)[1]
        tried = int(output.split("trying ")[1].split()[0])
        return tried, output.split(" mutants: ")[1].partition("\n")[0]

    assert counts(mine=IMPORT + BELOW, clamping=CODE) == (3, "2 killed, 1 survived")
    with (tmp_path / "r.jsonl").open("a") as record:
        record.write('\n{"mutant": "cut sh')
    assert counts(mine=IMPORT + BELOW + ABOVE, clamping="\n" + CODE) == (1, "2 killed, 1 survived")
    assert counts() == (0, "2 killed, 1 survived")
    assert counts(mine=IMPORT + "    def test_below(): clamp(0, 1)") == (3, "3 survived")
    changed = CODE.replace("return low", "assert low\n        return low")
    assert counts(mine=IMPORT + BELOW, clamping=changed) == (3, "2 killed, 1 survived")
    header = json.loads((tmp_path / "r.jsonl").read_text().partition("\n")[0])
    assert header == {"format": "trivet-mutants", "version": 1}


def test_a_mutant_that_outlasts_its_budget_is_no_kill(run):
    command = "trivet check --mutate --mutate-budget 1e-9 mine.py"
    status, output = run(command, mine=IMPORT + BELOW + ABOVE, clamping=CODE)
    assert status == 1 and "in clamp: 1 check left untried" in output


def test_explained_survivors_pass_and_a_wrong_list_is_pointed_out(run, tmp_path):
    command = "trivet check --mutate --mutate-record r.jsonl --mutate-survivors lists mine.py"
    (tmp_path / "lists").mkdir()
    status, output = run(command, mine=IMPORT + BELOW, clamping=CODE)
    assert status == 1 and f"name: {TIE}\n" in output

    names = [TIE, TIE.replace("<=", ">="), TIE.replace("x", "y")]
    text = f'version = 1\r\n[[equivalent]]\r\nwhy = "A tie."\r\nmutants = {names}'
    (tmp_path / "lists" / "clamp.toml").write_text(text, encoding="utf-8-sig")
    status, output = run(command)
    assert status == 0 and "3 mutants: 2 killed, 1 equivalent" in output
    assert f"but killed: {names[1]}" in output and f"no such mutant: {names[2]}" in output


@pytest.mark.parametrize(
    ("options", "text", "complaint"),
    [
        ("--mutate --mutate-record", "my notes", "is not a record of mutants"),
        ("--mutate --mutate-survivors", "version = 2", "version = 1"),
        ("--mutate --mutate-survivors", "version = 1\n[[missed]]", "[[equivalent]] or"),
        ("--mutate --mutate-survivors", "version = 1\n[[equivalent]]\nmutants = []", "a `why`"),
        ("--mutate-record", "", "need --mutate"),
    ],
)
def test_a_file_of_another_kind_is_refused_and_left_alone(run, tmp_path, options, text, complaint):
    (tmp_path / "file").write_text(text)
    status, output = run(f"trivet check {options} file mine.py", mine="def test(): pass")
    assert status == 2 and complaint in output
    assert (tmp_path / "file").read_text() == text
