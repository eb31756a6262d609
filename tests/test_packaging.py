"""The layout's promises: who imports whom, and what an import loads."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import csm
import verify

ROOT = Path(__file__).parents[1]


def imported_by(files):
    found = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.Import):
            found |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found.add(node.module.partition(".")[0])
    return found & {"csm", "impl", "verify"}


def test_the_packages_are_layered():
    engines = [file for file in (ROOT / "verify").rglob("*.py") if "claims" not in file.parts]
    assert imported_by((ROOT / "csm").rglob("*.py")) == {"csm"}
    assert imported_by((ROOT / "impl").rglob("*.py")) == {"impl"}
    assert imported_by(engines) == {"csm", "verify"}


def test_using_csm_loads_nothing_heavy():
    code = "import csm, sys; csm.assert_rate(lambda: True, at_least=0.5); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"z3", "numba", "scipy", "hypothesis"} & set(loaded.stdout.split())


@pytest.mark.parametrize("package", [csm, verify])
def test_every_exported_name_exists(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)
    assert set(package.__all__) <= set(dir(package))


def test_both_packages_share_two_unrelated_exceptions():
    assert (csm.Refuted, csm.Undecided) == (verify.Refuted, verify.Undecided)
    assert csm.Refuted.__bases__ == csm.Undecided.__bases__ == (AssertionError,)
