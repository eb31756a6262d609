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
