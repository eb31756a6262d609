import pytest

from verify.claims import _lp_command


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `python -m impl.lp` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return _lp_command.command
