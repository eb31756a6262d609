"""What the first release pickled still opens, and means what it meant."""

import pickle
from base64 import b64decode

import pytest

from impl.hashing import BufferUse, RobinHoodTable
from verify.claims._hashing import TOP, assert_holds, pairs
from verify.claims._source import as_source

# These bytes name private modules and classes, and hold hashes. Never write them afresh.
# RobinHoodTable({1: 2.5, -7: 1.0}, op="max", seed=3, alpha=0.5), and then an empty
# RobinHoodTable(key_dtype="u8", seed=4).
TABLES = """
gASVgwEAAAAAAABdlCiME2ltcGwuaGFzaGluZy5fdGFibGWUjA5Sb2Jpbkhvb2RUYWJsZZSTlCmBlChLAYwRaW1wbC5oYXNoaW5n
Ll9ydW6UjANSdW6Uk5QpgZQoSwGMFm51bXB5Ll9jb3JlLm11bHRpYXJyYXmUjAxfcmVjb25zdHJ1Y3SUk5SMBW51bXB5lIwHbmRh
cnJheZSTlEsAhZRDAWKUh5RSlChLAUsCSwKGlGgMjAVkdHlwZZSTlIwCdTiUiYiHlFKUKEsDjAE8lE5OTkr/////Sv////9LAHSU
YolDIK9cILrnuQ8JAAAAAAAABEBmm+DplzYRIQAAAAAAAPA/lHSUYksDjANtYXiUjAVpbnQ2NJSMB2Zsb2F0NjSUdJRiiEc/4AAA
AAAAAHSUYmgDKYGUKEsBaAcpgZQoSwFoC2gOSwCFlGgQh5RSlChLAUsASwKGlGgYiUMAlHSUYksEjANzdW2UjAZ1aW50NjSUjAVp
bnQ2NJR0lGKJRz3bfN/Z1727dJRiZS4=
"""
# The first table's run, and then a StreamMerger(2, 2) after push([run, run[:1]]).
RUN_AND_MERGER = """
gASV2wIAAAAAAABdlCiMEWltcGwuaGFzaGluZy5fcnVulIwDUnVulJOUKYGUKEsBjBZudW1weS5fY29yZS5tdWx0aWFycmF5lIwM
X3JlY29uc3RydWN0lJOUjAVudW1weZSMB25kYXJyYXmUk5RLAIWUQwFilIeUUpQoSwFLAksChpRoCIwFZHR5cGWUk5SMAnU4lImI
h5RSlChLA4wBPJROTk5K/////0r/////SwB0lGKJQyCvXCC657kPCQAAAAAAAARAZpvg6Zc2ESEAAAAAAADwP5R0lGJLA4wDbWF4
lIwFaW50NjSUjAdmbG9hdDY0lHSUYowVaW1wbC5oYXNoaW5nLl9zdHJlYW1zlIwMU3RyZWFtTWVyZ2VylJOUKYGUfZQojARfdXNl
lIwTaW1wbC5oYXNoaW5nLl9zbG90c5SMCUJ1ZmZlclVzZZSTlCmBlH2UKIwHcGxhbm5lZJRLAowEcGVha5RLAXVijAhfYnVmZmVy
c5RdlChoHYwHX0J1ZmZlcpSTlCmBlH2UKIwEcm93c5RoB2gKSwCFlGgMh5RSlChLAUsCSwKGlGgUiUMgZpvg6Zc2ESEAAAAAAADw
PwAAAAAAAAAAAAAAAAAAAACUdJRijARoZWxklEsBdWJoLSmBlH2UKGgwaAdoCksAhZRoDIeUUpQoSwFLAksChpRoFIlDIAAAAAAA
AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAlHSUYmg3SwB1YmWMCF9yZWFjaGVklF2UKIoIZpvg6Zc2ESGKCK9cILrnuQ8JZYwH
X3NjaGVtYZRoAYwGU2NoZW1hlJOUKYGUfZQojAJvcJRoGYwJa2V5X2R0eXBllGgRjAJpOJSJiIeUUpQoSwNoFU5OTkr/////Sv//
//9LAHSUYowFZHR5cGWUaBGMAmY4lImIh5RSlChLA2gVTk5OSv////9K/////0sAdJRidWKMBV9zZWVklEsDdWJlLg==
"""


@pytest.mark.algorithm("hashing.RobinHoodTable")
@as_source()
def test_stored_tables_keep_their_contents_and_options() -> None:
    table, empty = pickle.loads(b64decode(TABLES))
    table.add_many([1, -7], [2, 2])
    assert_holds(table, {1: 2.5, -7: 2.0})
    assert (table.seed, table._slots.alpha) == (3, 0.5)
    empty.add_many([TOP, TOP], [0.5, 0.25])
    assert_holds(empty, {TOP: 0.75})
    assert empty.seed == 4


@pytest.mark.algorithm("hashing.Run", "hashing.StreamMerger")
@as_source()
def test_a_stored_run_and_a_stored_merger_carry_on() -> None:
    run, merger = pickle.loads(b64decode(RUN_AND_MERGER))
    assert pairs(run) == [(1, 2.5), (-7, 1.0)]
    assert repr(run) == "<Run of 2 entries, op='max', key_dtype=int64, dtype=float64, seed=3>"
    assert merger.buffer == BufferUse(planned=2, peak=1)
    rest = RobinHoodTable({-7: 0.5}, op="max", seed=3).dump()
    assert pairs(merger.push([None, rest])) == [(-7, 1.0)]


@pytest.mark.algorithm("hashing.RobinHoodTable", "hashing.Run")
@as_source()
def test_what_is_pickled_today_opens_again() -> None:
    table = RobinHoodTable({TOP: 2}, op="min", key_dtype="u8", seed=3)
    copy, run = pickle.loads(pickle.dumps((table, table.dump())))
    assert repr(run) == repr(copy.dump()) == repr(table.dump())
    assert pairs(run) == list(copy.items()) == [(TOP, 2)]
