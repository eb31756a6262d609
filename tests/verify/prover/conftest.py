import sys

import pytest

import verify


@pytest.fixture
def outcome():
    """`verify.prove` as a word, so that a wrong "undecided" fails a test like any wrong answer."""

    def outcome(claim, **sizes):
        try:
            verify.prove(claim, **sizes)
        except verify.Refuted:
            return "refuted"
        except verify.Undecided:
            return "undecided"
        return "holds"

    return outcome


@pytest.fixture
def complaint():
    """The message of a proof that must end in an exception of this very `kind`."""

    def complaint(kind, claim, **sizes):
        try:
            ending = verify.prove(claim, **sizes)
        except (AssertionError, TypeError, ValueError, OSError) as error:
            ending = error
        assert type(ending) is kind, ending
        return str(ending)

    return complaint


@pytest.fixture
def without_numpy(monkeypatch):
    """As if NumPy had yet to be imported, and so numba too."""
    monkeypatch.delitem(sys.modules, "numpy")
    monkeypatch.delitem(sys.modules, "numba", raising=False)
