import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import csm


def _benchmark(name):
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / name)))


@pytest.fixture(scope="session")
def programme():
    """The dynamic programme over the rate test's boundary."""
    return _benchmark("statistics_exact.py")


@pytest.fixture(scope="session")
def simulation():
    return _benchmark("statistics_errors.py")


@pytest.fixture
def judge():
    """The verdict of an assertion, whatever its outcome. Seeded unless a seed is given."""

    def verdict(assertion, *args, **options):
        try:
            return assertion(*args, **{"seed": 0, **options})
        except (csm.Refuted, csm.Undecided) as failure:
            assert type(failure).__name__.lower() == failure.verdict.outcome
            return failure.verdict

    return verdict


@pytest.fixture
def report():
    """The message of an assertion that must not hold, as lines without their padding."""

    def lines(assertion, *args, **options):
        with pytest.raises((csm.Refuted, csm.Undecided)) as caught:
            assertion(*args, **{"seed": 0, **options})
        return [" ".join(line.split()) for line in str(caught.value).splitlines()]

    return lines


@pytest.fixture
def looked():
    """A tally of a distance, after one look at each list of samples."""

    def after(tally, *looks):
        for samples in looks:
            assert tally.collect(iter(samples)) is False
            tally.look()
        return tally

    return after


@pytest.fixture
def has_evidence(looked):
    """Whether `make(eps)` is refuted by these looks just if `evidence` reaches 1 / (0.95 eps)."""

    def check(evidence, make, *looks):
        above, below = (looked(make(k / 0.95 / evidence), *looks) for k in (1.000001, 0.999999))
        return above.outcome == "refuted" != below.outcome

    return check
