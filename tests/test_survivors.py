"""The lists in mutants/ speak of code that exists."""

from pathlib import Path

from verify._mutation.sources import mutations_of
from verify._mutation.survivors import read_survivors
from verify._mutation.targets import keys_named

ROOT = Path(__file__).parents[1]


def test_every_listed_survivor_is_a_mutant():
    keys = set().union(
        *(keys_named(str(ROOT / part)) for part in ("impl", "csm", "verify/_prover"))
    )
    names = {mutation.name for mutation in mutations_of(keys)}
    listed = read_survivors([ROOT / "mutants"])
    assert listed and sorted(listed.keys() - names) == []
