"""The usual run of the claims is repeatable; a thorough one explores new examples each time."""

from collections.abc import Iterator

import pytest
from hypothesis import HealthCheck, settings

from verify.claims._depth import depth
from verify.claims._source import as_source

settings.register_profile(
    "trivet-claims",
    max_examples=depth(100, 1000),
    derandomize=depth(True, False),
    deadline=None,  # A first call may compile.
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("trivet-claims")


@pytest.fixture
def uncompiled() -> Iterator[None]:
    with as_source():
        yield
