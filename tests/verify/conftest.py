import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

BIN = Path(sys.executable).parent

HEADER = "import csm, pytest, verify\nfrom hypothesis import given, strategies as st\n"


@pytest.fixture
def run(tmp_path):
    """Write these files of checks, run a command beside them, and return its status and output."""

    def run(command, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.py").write_text(HEADER + textwrap.dedent(text))
        program, *arguments = shlex.split(command)
        done = subprocess.run(
            [BIN / program, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=200
        )
        return done.returncode, re.sub(" +", " ", done.stdout + done.stderr)

    return run
