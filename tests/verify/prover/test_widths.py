"""Fixed-width integers combine as NumPy and compiled numba really combine them."""

import math
import operator
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import verify
from verify._prover.standins import StandIns

KINDS = [np.uint8, np.int8, np.uint32, np.int64]


def agrees_with(function, kind, a, b, expected):
    def claim(case):
        # Named here, as only a cast that the code names keeps a symbol a symbol.
        casts = [np.uint8, np.int8, np.uint32, np.int64]
        x = casts[KINDS.index(kind)](case.int("x", min=a, max=a))
        assert function(x, b) == int(expected)

    verify.prove(claim)


@pytest.mark.parametrize("right", KINDS)
@pytest.mark.parametrize("left", KINDS)
def test_a_cast_meets_a_numpy_constant_on_either_side(left, right):
    def mixed(x, c):
        return (x * c * c * c * c * c - c) >> right(1) ^ (c + x)

    with np.errstate(over="ignore"):
        agrees_with(mixed, left, 125, right(111), mixed(left(125), right(111)))


@numba.njit
def widening(x, y):
    return (x * y * y * y) + (x - 200)


@numba.njit("uint8(uint8, uint8)")
def declared(x, y):
    return x + y


@pytest.mark.parametrize("kernel", [widening, declared])
def test_a_kernel_widens_and_keeps_its_signature(kernel):
    agrees_with(kernel, np.uint8, 150, np.uint8(222), kernel(np.uint8(150), np.uint8(222)))


@pytest.mark.parametrize(
    "body",
    [
        lambda x: (x * np.uint64(0x9E3779B1)) >> np.uint64(8) == 0,
        lambda x: np.uint64(1) << x < 256,
        lambda x: np.array([x, x]).sum() < 256,
        lambda x: np.uint32(x) * 2**40 >= 0,
        lambda x: not isinstance(np.int64(x), np.integer),
        lambda x: declared(operator.index(x), 1) == operator.index(x) + 1,
    ],
)
def test_what_numpy_would_refute_is_refuted(body):
    def claim(case):
        assert body(case.uint("x", 8))

    with pytest.raises(verify.Refuted):
        verify.prove(claim)


def overflows(n):
    try:
        np.uint8(n)
    except OverflowError:
        return True
    return False


def test_a_cast_outside_a_kernel_checks_a_python_integer_and_cuts_a_word(outcome):
    def claim(case):
        n, w = case.int("n", min=-1, max=256), case.uint("w", 16)
        assert np.uint8(w) == w % 256 and numba.int8(w) == np.int8(w)
        assert overflows(n) == (not 0 <= n <= 255)

    def wraps(case):
        assert np.uint8(case.int("n", min=1, max=255)) + 255 < 255
        assert np.uint8(case.real("x", min=2, max=2.5)) == 2
        assert np.uint8(math.floor(verify.sqrt(4))) + case.int("k", min=254, max=255) < 2

    assert (outcome(claim), outcome(wraps)) == ("holds", "holds")
    with pytest.raises(OverflowError):
        verify.replay(lambda case: np.uint8(256), {})


def test_a_cast_in_an_exact_replay_gives_a_plain_value():
    def claim(case):
        assert float(np.uint8(case.int("n")) + 255) == 2

    verify.replay(claim, {"n": 3}, exact=True)


@numba.njit
def low_byte(x):
    return np.uint8(x)


def test_a_cast_inside_a_kernel_wraps(outcome):
    def claim(case):
        # Z3 takes seconds, and not always the same, to relate an open integer to its bits.
        n, word = case.int("n", min=-300, max=-300), case.uint("word", 16)
        assert low_byte(n) == 212 and low_byte(x=word) == word % 256
        assert low_byte(300) == 44 == low_byte(44.5)
        assert np.uint8(200) + np.uint8(100) == 44 and case.uint("w", 8) + np.uint8(1) < 256

    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert outcome(claim) == "holds"


@numba.njit
def as_types(x):
    return np.uint8(x), np.int8(x), np.uint64(x), np.uint8(7)


@numba.njit
def twice_the_byte(x):
    return np.uint64(0) - np.uint64(low_byte(x)) * np.uint64(2)


def uses_of_results(x):
    byte, signed, long, seven = as_types(x)
    return [
        *(byte + byte, byte * 2, 3 - byte, seven - byte, seven * 100, long << 60, byte**2),
        *(-byte, ~byte, -signed, abs(signed), signed // -1, round(byte, -2) * 2),
        *(byte ^ signed, byte | 256, byte | -2, (byte ^ byte) - 1, (byte >> 1) * 4, long % 7 - 9),
        *(byte + np.uint8(200) + 200, np.uint8(200) + byte + 200, (byte & np.uint8(255)) * 2),
        *(overflows(signed), overflows(byte), isinstance(byte, int), byte / 2, signed < byte),
        twice_the_byte(byte),
    ]


@pytest.mark.parametrize("x", [1, 128, 255])
def test_what_a_kernel_returns_is_a_python_integer(x, outcome):
    with np.errstate(over="ignore"):
        expected = uses_of_results(x)

    def claim(case):
        word = case.uint("x", 8)
        case.assume(word == x)
        assert uses_of_results(word) == expected

    assert outcome(claim) == "holds"
    verify.replay(claim, {"x": x})


def test_results_stay_words_for_z3_where_nothing_can_wrap(outcome):
    def claim(case):
        a, b = (as_types(case.uint(name, 64))[2] for name in "ab")
        assert (a ^ b) & a == a & (b ^ (2**64 - 1)) and ((a >> 1) % 2**62) | b >= b
        assert (a + np.uint64(1)) ^ b != b ^ a

    def negative(case):
        assert low_byte(case.uint("a", 8)) - low_byte(case.uint("b", 8)) >= 0

    assert (outcome(claim), outcome(negative)) == ("holds", "refuted")


def compiled(*signatures):
    def subtract(a, b):
        difference = a - b
        return difference

    return numba.njit(list(signatures))(subtract)


@pytest.mark.parametrize(
    ("signatures", "calls"),
    [
        (["int64(int64, int64)"], [(np.uint8(1), np.uint8(2)), (1.5, -2.75), (True, 3)]),
        (["uint8(float64, boolean)"], [(np.uint8(7), 5), (2.5, 0), (np.int8(-3), True)]),
        (
            ["uint8(uint8, uint8)", "uint16(uint16, uint8)"],
            [(np.uint8(1), np.uint8(2)), (np.uint16(1), np.uint8(2)), (np.uint16(1), 258)],
        ),
    ],
)
def test_a_signature_converts_as_the_compiled_kernel_does(signatures, calls, outcome):
    kernel = compiled(*signatures)
    results = [kernel(a, b) for a, b in calls]

    def unknown(case, name, value):
        draw = case.real if isinstance(value, float) else case.int
        drawn = draw(name, min=value, max=value)
        casts = {"uint8": np.uint8, "int8": np.int8, "uint16": np.uint16, "bool": bool}
        return casts.get(type(value).__name__, operator.pos)(drawn)

    def claim(case):
        for i, ((a, b), result) in enumerate(zip(calls, results, strict=True)):
            x, y = unknown(case, f"a{i}", a), unknown(case, f"b{i}", b)
            assert kernel(x, y) == kernel(b=y, a=x) == kernel(a, y) == result

    assert outcome(claim) == "holds"
    with pytest.raises(TypeError, match="3 were given"):
        verify.replay(lambda case: kernel(*calls[0], 1), {})
    if len(signatures) > 1:
        assert outcome(lambda case: kernel(case.int("n"), 1) and None) == "undecided"


@numba.njit("int64(int64[:], optional(int64), int64)")
def first_plus(xs, maybe, n):
    return xs[0] + n + (0 if maybe is None else maybe)


def test_int64_in_a_signature_stands_for_any_integer(outcome):
    def claim(case):
        n = case.int("n")
        assert first_plus([n], n, n) == 3 * n and first_plus([1], None, n > 0) >= 1

    assert outcome(claim) == "holds"


def test_a_buffer_fits_any_signature(outcome):
    first = numba.njit(["int64(int64[:])", "float64(float64[:])"])(lambda xs: xs[0])

    def claim(case):
        n, x = case.int("n"), case.real("x")
        assert (first([n]), first([x])) == (n, x)

    assert outcome(claim) == "holds"


def test_numpy_wraps_without_a_warning_as_a_kernel_does():
    with StandIns(), warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.uint8(200) + np.uint8(100) == 44


def test_an_intrinsic_is_undecided(outcome):
    intrinsic = numba.extending.intrinsic(lambda context, x: None)
    assert outcome(lambda case: intrinsic(case.int("n"))) == "undecided"


def test_a_kernel_runs_as_source_beside_a_claim_and_compiled_after_it():
    kernel = numba.njit(lambda x: x + 1)
    with StandIns():
        assert kernel(2**70) == 2**70 + 1
    assert "__call__" not in vars(numba.core.dispatcher.Dispatcher)

    def claim(case):
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(declared, 200, 100).result() == 300

    verify.replay(claim, {})
