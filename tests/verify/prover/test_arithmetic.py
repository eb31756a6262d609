"""Symbols and exact values compute what Python and NumPy compute, operator by operator.

Each symbol here has one possible value, and lives on a path in this process.
"""

import contextlib
import itertools
import math
import operator
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from verify._prover import terms
from verify._prover.casts import cast
from verify._prover.disguise import is_disguised
from verify._prover.exact import Exact
from verify._prover.path import Branch, GaveUp, Path
from verify._prover.solver import Solver
from verify._prover.standins import StandIns
from verify._prover.symbols import SymbolicBool, SymbolicInt, SymbolicReal
from verify._prover.widths import Width
from verify._prover.words import SymbolicWord

COMPARISONS = ["lt", "le", "gt", "ge", "eq", "ne"]
ARITHMETIC = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow"]
BITWISE = ["lshift", "rshift", "and_", "or_", "xor"]
GAVE_UP = "gave up"
F = Fraction


class Word(int):
    """A value of `case.uint`."""

    def __new__(cls, value, bits):
        word = super().__new__(cls, value % 2**bits)
        word.bits = bits
        return word


def width(value):
    if isinstance(value, np.integer):
        return Width(np.iinfo(value).bits, np.iinfo(value).min < 0, native=True)
    return Width(value.bits) if isinstance(value, Word) else None


def symbol(value):
    if width(value):
        return SymbolicWord(terms.word(int(value), width(value).bits), width(value))
    if type(value) is bool:
        return SymbolicBool(terms.truth(value))
    if type(value) is int:
        return SymbolicInt(terms.integer(value))
    return SymbolicReal(terms.real(value)) if type(value) is F else value


def exact(value):
    if width(value):
        return Exact(int(value), width(value))
    return Exact(value) if type(value) in (int, F) else value


def plain(value):
    return int(value) if isinstance(value, Word) else value


both = pytest.mark.parametrize("dress", [symbol, exact])


@pytest.fixture(autouse=True)
def quiet_numpy():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def stand_ins():
    with StandIns():
        yield


@cache
def solver_and_start():
    solver = Solver(math.inf)
    return solver, Branch((), solver.check([]))


@contextlib.contextmanager
def on_a_path(kernel_depth=0):
    Path.current = Path(*solver_and_start())
    Path.current.kernel_depth = kernel_depth
    try:
        yield Path.current
    finally:
        Path.current = None


def undressed(result):
    value = result._value if type(result) is Exact else Path.current.model.value(result._term)
    kind, form = result._types[0], getattr(result, "_width", None)
    if form and form.native:
        return np.array(value % 2**form.bits, f"u{form.bits // 8}").view(kind)[()]
    return Word(value, form.bits) if form else kind(value)


def described(result):
    """The type and value of a result. Floats and fractions are one type, and all are small."""
    result = undressed(result) if is_disguised(result) else result
    if isinstance(result, tuple):
        return tuple(map(described, result))
    if isinstance(result, np.ndarray):
        return result.dtype.name, [described(item) for item in result.flat]
    if isinstance(result, float | F):
        return "real", float(result)
    return bool if isinstance(result, np.bool_) else width(result) or type(result), result


def run(function, *operands, dress=plain, kernel_depth=0):
    """What `function` gives or raises. `dress` is one function, or one for each operand."""
    dresses = dress if isinstance(dress, tuple) else [dress] * len(operands)
    with on_a_path(kernel_depth):
        try:
            return described(function(*(d(x) for d, x in zip(dresses, operands, strict=True))))
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            return type(error)
        except GaveUp:
            return GAVE_UP


def sides(dress, a, b):
    """Each way to dress one operand or both."""
    left, right = (
        type(x) is not float and (dress is symbol or type(x) is not bool) for x in (a, b)
    )
    ways = {(dress, plain): left, (plain, dress): right, (dress, dress): left and right}
    return [way for way, possible in ways.items() if possible]


@both
@pytest.mark.parametrize("name", [*COMPARISONS, *ARITHMETIC, *BITWISE, "divmod"])
def test_operators_mean_what_they_do_in_python(name, dress, request):
    if name == "pow":
        request.getfixturevalue("stand_ins")
    function = getattr(operator, name, divmod)
    numbers = [-4, 0, 1, 5, False, True, F(-3, 2), F(0), 2.0]
    for a, b in itertools.product(
        [-4, 2, True, F(2), 0.5] if name in COMPARISONS else numbers, repeat=2
    ):
        for way in sides(dress, a, b):
            expected = run(function, a, b)
            if name == "pow" and type(b) is F:
                if way[1] is symbol or (dress is symbol and b.denominator > 1):
                    expected = GAVE_UP
                elif b.denominator > 1:
                    continue
                else:
                    expected = run(function, float(a), b)
            assert run(function, a, b, dress=way) == expected, (a, b, way)


@pytest.mark.parametrize("function", [operator.and_, operator.or_, operator.xor])
def test_a_mask_may_have_several_runs_of_ones(function):
    for a, mask in itertools.product([0b1011010, -0b1100111], [0b1101110, -0b101101]):
        assert run(function, a, mask, dress=(symbol, plain)) == (int, function(a, mask))


UNARY = [
    *(operator.pos, operator.neg, abs, bool, int, round, math.floor, math.ceil, math.trunc),
    *(lambda x: round(x, -1), lambda x: round(x, 0), lambda x: round(x, 1)),
    *(lambda x: x.real, lambda x: x.conjugate(), lambda x: x.nothing, lambda x: x.__abstract__),
    *(lambda x: x + "a", lambda x: None * x, lambda x: x == "a", lambda x: divmod(x, None)),
]
ON_INTEGERS = [operator.invert, operator.index, hash, lambda x: x.bit_length()]


@both
@pytest.mark.parametrize("function", UNARY)
def test_functions_of_one_number_mean_what_they_do_in_python(function, dress):
    halves = [F(n, 2) for n in (-5, -3, -1, 1, 3, 5)]
    for x in [-15, -1, 0, 25, False, True, F(0), F(-7, 4), F(1, 4), F(3, 4), F(13, 10), *halves]:
        assert run(function, x, dress=dress) == run(function, x), x


@both
def test_an_integer_has_bits_and_a_plain_value(dress):
    for function, x in itertools.product(ON_INTEGERS, [-6, 0, 5]):
        assert run(function, x, dress=dress) == run(function, x)
    assert run(lambda x: x.bit_length(), True, dress=dress) == (int, 1)
    assert run(lambda x: hasattr(x, "__getnewargs__"), 1, dress=dress) == (bool, False)
    assert run(lambda x: hasattr(x, "__getformat__"), F(1), dress=dress) == (bool, False)


@both
def test_a_real_knows_whether_it_is_whole(dress):
    for x in [F(-3), F(0), F(1, 2)]:
        assert run(lambda x: x.is_integer(), x, dress=dress) == (bool, float(x).is_integer())


@pytest.mark.parametrize(
    "made",
    [
        *(lambda n, x: F(n, 2), lambda n, x: F(x), lambda n, x: F(1, 2) * n - n),
        *(lambda n, x: abs(F(n)), lambda n, x: round(F(n, 3), 1), lambda n, x: F(n) * x),
        *(lambda n, x: n / 2, lambda n, x: F(n) * 0.5, lambda n, x: round(x, 1)),
        *(lambda n, x: abs(x), lambda n, x: x // 1.0, lambda n, x: n**2.0, lambda n, x: F(n) // 1),
    ],
)
def test_a_fraction_has_is_integer_only_if_pythons_has(made, stand_ins):
    def ask(n, x):
        return made(n, x).is_integer()

    assert run(ask, 4, F(3, 2), dress=symbol) == run(ask, 4, 1.5)


def test_a_fraction_has_is_integer_once_pythons_has(monkeypatch):
    monkeypatch.setattr(F, "is_integer", lambda x: x.denominator == 1, raising=False)
    assert run(lambda n: (n * F(1, 2)).is_integer(), 4, dress=symbol) == (bool, True)


@both
def test_fractions_are_made_from_what_python_makes_them_from(dress, stand_ins):
    for operands in [(6,), (F(1, 2),), (6, 4), (6, 0), (6, 0.5), (0.5, 6), (6, "4")]:
        assert run(F, *operands, dress=dress) == run(F, *operands)
    assert run(F, 6, F(4, 3), dress=(dress, plain)) == ("real", 4.5)
    assert run(F, 6, 4, dress=(plain, dress)) == ("real", 1.5)
    assert (F(), F("1/2"), F(6, 4), F(1, 2) ** 2) == (0, 0.5, 1.5, 0.25)


@both
def test_a_fraction_is_not_rounded_by_a_power(dress, stand_ins):
    base = F(1, 3**40)
    assert run(lambda n: base**n == base * base, 2, dress=dress) == (bool, True)


@both
def test_another_class_gets_its_turn_with_the_number_as_it_was(dress):
    class Reflecting:
        __radd__ = __rdivmod__ = __gt__ = lambda self, other: is_disguised(other)

    for function in (operator.add, divmod, operator.lt):
        assert run(function, 1, Reflecting(), dress=(dress, plain)) == (bool, True)


@both
def test_pow_takes_a_modulus(dress):
    for a, b, m in itertools.product([-3, 2], [0, 1, 6, 13], [-5, 0, 1, 11]):
        assert run(pow, a, b, m, dress=dress) == run(pow, a, b, m), (a, b, m)
    for operands in [(F(3), 2, 5), (3, 2.0, 5), (3, 2, 2.5), (np.uint8(3), 2, 5)]:
        assert run(pow, *operands, dress=dress) is TypeError
    assert run(pow, Word(100, 8), 6, Word(251, 8), dress=dress) == (int, 100**6 % 251)
    assert run(pow, 3, -1, 5, dress=dress) == GAVE_UP


@both
def test_an_infinity_may_be_compared_and_added(dress):
    for name, x, special in itertools.product(
        [*COMPARISONS, "add", "sub"], [3, F(-1, 2), Word(3, 8)], [math.inf, -math.inf, math.nan]
    ):
        function = getattr(operator, name)
        for operands in [(x, special), (special, x)]:
            assert repr(run(function, *operands, dress=dress)) == repr(run(function, *operands))


@both
@pytest.mark.parametrize(
    ("function", "rounds"),
    [
        *((lambda n, x: n / 2, True), (lambda n, x: n**-1, True), (lambda n, x: x < 0.5, True)),
        *((lambda n, x: x / 2, False), (lambda n, x: x**-1 + n**0, False)),
        *((lambda n, x: x // 2 + n // 2, False), (lambda n, x: x < math.inf, False)),
        (lambda n, x: (n / 2, x / 2), True),
    ],
)
def test_the_path_notes_what_python_would_round(function, rounds, dress):
    with on_a_path() as path:
        function(dress(3), dress(F(1, 3)))
        assert path.rounded == rounds


def test_an_exact_value_converts_and_prints_like_the_plain_one():
    for function in [bool, int, float, hash, repr, str, lambda x: f"{x}", lambda x: x.denominator]:
        assert function(Exact(F(7, 2))) == function(F(7, 2))
    assert Exact(1) / 10 == 0.1 and Exact(F(1, 2)) * math.inf == math.inf


def test_powers_have_limits():
    raised = [run(pow, -1, n, dress=(symbol, plain)) for n in (4096, -4096, 4097, -4097)]
    assert raised == [(int, 1), ("real", 1), GAVE_UP, GAVE_UP]
    in_kernel = [run(pow, x, -1, dress=symbol, kernel_depth=1) for x in (2, F(2))]
    assert in_kernel == [GAVE_UP, ("real", 0.5)]


NUMPY = [np.uint8(0), np.uint8(200), np.int8(-128), np.int8(3), np.uint16(9), np.uint64(2**63 + 5)]


def has_a_dressed_word(way, a, b):
    return any(d is not plain and width(x) for d, x in zip(way, (a, b), strict=True))


def as_numpy(name, a, b):
    """NumPy's answer, except where the prover declines to follow it."""
    expected = run(getattr(operator, name), a, b)
    if name == "truediv":
        return ZeroDivisionError if b == 0 else ("real", int(a) / int(b))
    if (name in ("floordiv", "mod") and b == 0) or (name.endswith("shift") and b < 0):
        return GAVE_UP
    return GAVE_UP if name not in COMPARISONS and np.result_type(a, b).kind == "f" else expected


@both
@pytest.mark.parametrize("name", [*COMPARISONS, *ARITHMETIC, *BITWISE])
def test_numpys_integers_combine_as_in_numpy(name, dress):
    pairs = [*itertools.product(NUMPY, repeat=2), (np.int16(-7), np.uint8(2))]
    for word, bare in itertools.product([np.uint8(200), np.int8(-3)], [-1, 0, 2, 200]):
        pairs += [(word, bare), (bare, word)]
    for turn, (a, b) in enumerate(pairs):
        ways = [way for way in sides(dress, a, b) if has_a_dressed_word(way, a, b)]
        way = ways[turn % len(ways)]
        found = run(getattr(operator, name), a, b, dress=way)
        assert found == as_numpy(name, a, b), (a, b, way)


@both
def test_numpy_takes_a_python_integer_only_within_range(dress):
    for word, bare in itertools.product(
        [np.uint8(1), np.int8(1)], [-129, -128, 127, 128, 255, 256]
    ):
        assert run(operator.add, word, bare, dress=dress) == run(operator.add, word, bare)


@both
def test_words_of_either_sign_compare_by_value(dress):
    assert run(operator.gt, np.uint8(200), np.int8(3), dress=dress) == (bool, True)


@both
def test_a_cast_keeps_the_low_bits_and_the_sign(dress):
    for name, x in itertools.product(
        ["uint8", "int16", "uint64"], [np.int8(-3), np.uint16(40_001)]
    ):
        found = run(lambda x, name=name: cast(name, x) >> 1, x, dress=dress)
        assert found == described(x.astype(name) >> 1)


@both
def test_functions_of_one_word_mean_what_they_do_in_numpy(dress):
    for function in [*(f for f in UNARY[:14] if f is not math.trunc), *ON_INTEGERS[:3]]:
        for x in [np.uint8(0), np.uint8(255), np.int8(-128), np.int8(-15), np.int8(25)]:
            assert run(function, x, dress=dress) == run(function, x), (function, x)


def wrapped(name, a, b):
    """Python's answer, cut to the width of the wider word."""
    bits = max(getattr(x, "bits", 0) for x in (a, b))
    if name == "pow" and b < 0:
        return ValueError
    cut = name not in (*COMPARISONS, "truediv")
    function = getattr(operator, name)
    return run(lambda a, b: Word(function(a, b), bits) if cut else function(a, b), a, b)


@both
@pytest.mark.parametrize("name", [*COMPARISONS, *ARITHMETIC, *BITWISE])
def test_a_drawn_word_keeps_its_width_and_wraps(name, dress):
    words = [Word(0, 3), Word(5, 3), Word(200, 8)]
    for a, b in itertools.product([*words, -3, 0, 5, 9], repeat=2):
        for way in sides(dress, a, b):
            if has_a_dressed_word(way, a, b):
                seen = [x if d is dress else int(x) for d, x in zip(way, (a, b), strict=True)]
                found = run(getattr(operator, name), a, b, dress=way)
                assert found == wrapped(name, *seen), (a, b, way)


@both
def test_a_word_goes_by_value_where_it_meets_a_real(dress):
    word = Word(200, 8)
    assert run(pow, word, 2.0, dress=dress) == ("real", 40_000)
    assert run(operator.mod, F(1001), word, dress=dress) == ("real", 1)
    assert run(operator.sub, F(1, 2), word, dress=dress) == ("real", -199.5)
    assert run(lambda w: math.trunc(w) + 100, word, dress=dress) == (int, 300)
    assert run(operator.lshift, Word(1, 64), Word(10**15, 64), dress=dress) == (Width(64), 0)


@both
@pytest.mark.parametrize(
    ("a", "b", "result"),
    [
        (Word(200, 8), np.uint8(100), np.uint8(44)),
        (Word(200, 8), np.int8(100), np.int16(300)),
        (Word(200, 16), np.uint8(100), np.uint16(300)),
        (Word(200, 9), np.uint8(255), Word(455, 9)),
        (Word(7, 3), np.uint8(250), np.uint8(1)),
        (127, np.int8(1), np.int8(-128)),
        (2, np.True_, np.int64(3)),
        (F(1, 2), np.int8(127), 127.5),
    ],
)
def test_a_numpy_constant_brings_numpys_rules(a, b, result, dress):
    assert run(operator.add, a, b, dress=(dress, plain)) == described(result)
    assert run(operator.add, b, a, dress=(plain, dress)) == described(result)


@both
@pytest.mark.parametrize(
    ("a", "name", "b", "result"),
    [
        (np.uint8(1), "sub", np.uint8(2), np.uint64(2**64 - 1)),
        (np.uint8(1), "sub", np.int8(2), np.int64(-1)),
        (np.uint8(1), "sub", 2, np.int64(-1)),
        (Word(1, 63), "sub", 2, np.int64(-1)),
        (Word(1, 64), "sub", 2, np.uint64(2**64 - 1)),
        (Word(1, 65), "sub", 2, Word(-1, 65)),
        (np.uint8(255), "lshift", np.int8(56), np.uint64(255 << 56)),
        (np.int8(-8), "rshift", np.uint8(1), np.int64(-4)),
        (1, "lshift", np.uint8(63), np.int64(-(2**63))),
        (np.uint8(1), "floordiv", np.uint8(0), ZeroDivisionError),
        (np.int8(1), "mod", np.int8(0), ZeroDivisionError),
        (np.int8(1), "lshift", np.int8(-1), ValueError),
    ],
)
def test_a_kernel_computes_in_64_bits(a, name, b, result, dress):
    found = run(getattr(operator, name), a, b, dress=dress, kernel_depth=1)
    assert found == (result if isinstance(result, type) else described(result))


@both
@pytest.mark.parametrize(
    "function",
    [
        lambda n, w: np.array([200], np.uint8) + n,
        lambda n, w: np.array([200], np.uint8) + w,
        lambda n, w: np.array([100], np.int8) + w,
        lambda n, w: np.array([3, 100]) < n,
        lambda n, w: np.array([n, w]),
        lambda n, w: np.array([w, w]) * 3,
        lambda n, w: np.array(w, np.int16) * 3,
        lambda n, w: np.array(n, np.uint8) + w + w,
        lambda n, w: np.array(7) - n,
        lambda n, w: np.add(w, w),
        lambda n, w: np.add(np.int8(100), w, dtype=np.uint8, casting="unsafe"),
        lambda n, w: np.subtract.outer(np.uint8(1), w),
        lambda n, w: np.maximum(np.uint8(1), w),
        lambda n, w: divmod(np.int8(7), n),
    ],
)
def test_arrays_of_integers_overflow_as_in_numpy(function, dress):
    expected = run(function, 100, np.uint8(200))
    assert run(function, 100, Word(200, 8), dress=dress) == expected


@both
def test_arrays_take_a_symbol_as_it_is_wherever_nothing_overflows(dress):
    def kept(function, x):
        with on_a_path() as path:
            array = function(dress(x))
            return is_disguised(array.flat[0]) and path.met_arrays

    assert kept(lambda x: np.array([1]) * x, F(1, 3))
    assert kept(lambda n: np.array([0.5]) * n, 3)
    assert kept(lambda n: np.array([1], object) * n, 3)
    assert kept(lambda n: np.array([1]) / n, 3)
    assert run(lambda x: is_disguised(np.array([x])[0]), F(1, 3), dress=dress) == (bool, True)
    assert run(np.array, Word(5, 3), dress=dress) == ("int64", [described(np.int64(5))])


def test_a_subclass_is_a_number_unless_it_has_arithmetic_of_its_own():
    class Modular(int):
        def __add__(self, other):
            return 0

    for base in (int, float, F):
        constant = type("Named", (base,), {})(2)
        assert run(operator.sub, 5, constant, dress=(symbol, plain)) == described(5 - base(2))
    for stranger in (Modular(2), 2j, np.complex128(2), np.timedelta64(2, "ns")):
        assert run(operator.sub, F(5), stranger, dress=(symbol, plain)) == GAVE_UP
