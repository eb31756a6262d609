"""Covers read back as they were written, and bad files and arguments are refused with the cause."""

import gzip
import math
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array, csc_array, csr_matrix

from impl.lp import _checks, _orlib, _text, read_cover, round_cover, solve, solve_cover
from verify.claims._depth import depth
from verify.claims._lp import Scripted, covers

algorithm = pytest.mark.algorithm
ENCODINGS = ["ascii", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def read(data: bytes, layout: Any = None) -> tuple[Any, Any]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cover").write_bytes(data)
        A, costs = read_cover(Path(folder, "cover"), layout=layout)
    return A.toarray().tolist(), costs.tolist()


def words(A: Any, costs: Any, layout: str) -> list[Any]:
    """The plain statement of the two layouts. Lists are written backwards: any order will do."""
    lists = [np.flatnonzero(line)[::-1] + 1 for line in (A if layout == "rows" else A.T)]
    records = [[len(members), *members] for members in lists]
    if layout == "rows":
        return [*A.shape, *costs, *(word for record in records for word in record)]
    return [*A.shape, *(w for c, record in zip(costs, records, strict=True) for w in [c, *record])]


@algorithm("lp.read_cover")
@settings(max_examples=depth(40, 1000))
@given(
    problem=covers(st.integers(0, 3) | st.floats(0, 1e300)),
    layout=st.sampled_from(["rows", "columns"]),
    space=st.sampled_from([" ", "\t", "\n", "\r\n\r\n", "\r"]),
    encoding=st.sampled_from(ENCODINGS),
    pack=st.sampled_from([bytes, gzip.compress]),
    piece=st.sampled_from([1, 7, 10**6]),
)
def test_a_cover_reads_back_however_it_was_saved(
    problem: tuple[Any, Any], layout: str, space: str, encoding: str, pack: Any, piece: int
) -> None:
    data = pack(space.join(map(str, words(*problem, layout))).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_orlib, "_PIECE", piece)
        assert read(data, layout) == (problem[0].tolist(), problem[1].tolist())
        try:
            assert read(data) == read(data, layout)
        except ValueError as error:
            assert "--layout" in str(error) and read(data, "rows") != read(data, "columns")


@algorithm("lp.read_cover")
def test_a_cover_reads_back_in_pieces_of_any_size(monkeypatch: pytest.MonkeyPatch) -> None:
    A, costs = np.array([[1, 0, 1, 0], [0, 0, 1, 1], [1, 0, 0, 0]]), [0, 12.5, 0.5, 400]
    for layout, piece in product(["rows", "columns"], [1, 4, 99]):
        monkeypatch.setattr(_orlib, "_PIECE", piece)
        assert read(" ".join(map(str, words(A, costs, layout))).encode()) == (A.tolist(), costs)
    assert read(b"0 0") == ([], []) and read(b"0 2 7 8") == read(b"0 2 7 0 8 0", "columns")


@algorithm("lp.read_cover")
def test_the_text_is_the_same_however_it_was_saved(tmp_path: Path) -> None:
    text = "1 é\n\n2\n"
    saved = [text.encode(encoding) for encoding in ["utf-8", "latin-1", *ENCODINGS[1:]]]
    saved += [f"\ufeff{text}".encode(name) for name in ("utf-16-be", "utf-32-be", "utf-8-sig")]
    saved += [text.replace("\n", end).encode() for end in ("\r", "\r\n")]
    for data in [*saved, gzip.compress(text.encode()), f"{text}\x1a".encode()]:
        (tmp_path / "file").write_bytes(data)
        assert _text.read_text(tmp_path / "file") == text


@algorithm("lp.read_cover")
def test_a_text_may_be_as_long_as_the_limit_and_no_longer(monkeypatch: pytest.MonkeyPatch) -> None:
    data = b"1 1 5 1 1".ljust(2**20)  # Where one read ends, and the file may seem to.
    monkeypatch.setattr(_text, "MOST_BYTES", len(data))
    assert read(data) == ([[1]], [5])
    with pytest.raises(ValueError, match="larger than the limit of 1,048,576 bytes"):
        read(data + b"9")


@algorithm("lp.read_cover")
def test_a_file_that_reads_both_ways_needs_a_layout_only_if_they_differ() -> None:
    assert read(b"1 1 5 1 1") == read(b"1 1 5 2 1 1") == ([[1]], [5])
    both = b"2 2  3 1 1  2 2 1 2"
    assert read(both, "rows") == ([[0, 1], [1, 1]], [3, 1])
    assert read(both, "columns") == ([[1, 1], [0, 1]], [3, 2])
    # These differ in both parts, in the costs alone, and in the matrix alone.
    for data in (both, b"2 2  1 1 2  2 2 1 1", b"2 2  1 1 1  1 2 1 2"):
        with pytest.raises(ValueError, match="different cover by rows and by columns"):
            read(data)


@algorithm("lp.read_cover")
@pytest.mark.parametrize("piece", [1, 10**6])
@pytest.mark.parametrize(
    ("data", "layout", "message"),
    [
        (b"7", None, "line 1: the file is empty, or ends before"),
        (b"", None, "line 1: the file is empty, or ends before"),
        (b"\n2\n3\n1 1 1 1", None, "line 2: the header promises 2 rows and 3 columns, but only 4"),
        (b"2 3\n1 1 1 1 1", "rows", "line 2: the file is truncated: it ends in row 2 of 2"),
        (b"2.5 3", None, "line 1: the number of rows must be a whole number, not 2.5"),
        (b"2\n-3", None, "line 2: the number of columns must be a whole number, not -3"),
        (b"9 99999999999999\n1", None, "line 1: the header promises 9 rows and 99999999999999 c"),
        (b"2 3\n7 8 9\n2 1 2\n2 3\n\n", None, "rows, line 4: .*truncated: it ends in row 2 of 2"),
        (b"2 3\n7 8 9\n2 1 2\n", "rows", "cover, line 3: .*truncated: it ends in row 2 of 2"),
        (b"2 2\n7 1 1\n8", "columns", "line 3: the file is truncated: it ends in column 2 of 2"),
        (b"2 3\n7 8 9\n2 1 2\n1 3\n4", "rows", "line 5: the last row has ended, but 1 more"),
        (b"2 3\n7 8 9\n2 1 2\n1.5 3", "rows", "line 4: the length of row 2 must be a whole"),
        (b"2 3\r7 8 9\r2 1 2\r1 4", None, "cover, line 4: row 2 names column 4, .* from 1 to 3"),
        (b"2 3\r\n7 8 9\r\n2 1 0\r\n1 3", None, "cover, line 3: row 1 names column 0, which is"),
        (b"2 2\n7 1 1\n8 1 1.5", None, "columns, line 3: column 2 names row 1.5, which is out of"),
        (b"2 3\n7 8 9\n2 1 2\n0", None, "cover, line 4: no column covers row 2"),
        (b"2\n2\n7 1 1\n8 1 1", None, "columns, line 1: no column covers row 2 of the 2"),
        (b"2\n3\n7 1 1\n8 1 1\n9 1 1", None, "cover, line 1: no column covers row 2 of the 2"),
        (b"2 3\n7 8\n-9\n2 1 2\n1 3", None, "cover, line 3: column 3 costs -9, but"),
        (b"2 2\n7 1 1\n-8 1 2", None, "columns, line 3: column 2 costs -8, but"),
        (b"2 3\n7 8 9\n2 1,2\n1 3", None, "line 3: expected a finite number, found '1,2'"),
        (b"2 3\n7 inf 9\n2 1 2\n1 3", None, "line 2: expected a finite number, found 'inf'"),
        (gzip.compress(b"1 1 5 1 1", mtime=0)[:-9], None, "the gzip data is truncated or damaged"),
        ("1 1 5 1 1".encode("utf-16")[:-1], None, "not utf-16 at byte 18"),
        (b"PK\3\4\0\0", None, "not a text file"),
        (b"1 1 5 1 1", "scp", "layout must be 'rows', 'columns' or None"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(
    data: bytes, layout: Any, message: str, piece: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_orlib, "_PIECE", piece)
    with pytest.raises(ValueError, match=message):
        read(data, layout)


STRAY_INDEX = csc_array(([1.0, 1.0], [0, 2], [0, 1, 2]), shape=(2, 2))
COVER: dict[str, Any] = {"A": [[1, 0], [1, 1]], "costs": [1, 2]}
PROGRAM: dict[str, Any] = {
    "c": [1, 2],
    "A_ub": [[-1, -1]],
    "b_ub": [-1],
    "bounds": (0, 1),
    "eps": 0.1,
}
BAD_COVERS = [
    ({"A": [[1, 0], [0, 0]]}, "no column covers row 1"),
    ({"A": [[1, 0], [1, 2]]}, r"only 0 and 1 \(got A\[1, 1\] = 2\)"),
    ({"A": [[3, 0], [3, 3]]}, r"only 0 and 1 \(got A\[0, 0\] = 3\)"),
    ({"A": coo_array(([1, 1, 1], ([0, 1, 1], [0, 1, 1])))}, r"got A\[1, 1\] = 2"),
    ({"A": [[1, math.nan], [1, 1]]}, r"finite \(got A\[0, 1\] = nan\)"),
    ({"A": [[0, 0], [0, 0]]}, "no column covers row 0"),
    ({"A": [1, 1]}, "A must be a matrix"),
    ({"A": [[1], [1, 1]]}, "the rows of A must all have one length"),
    ({"A": STRAY_INDEX}, "A is not a valid sparse matrix"),
    ({"A": coo_array((2**31, 2))}, "2,147,483,647 rows, columns and entries at most"),
    ({"costs": [0, -0.5]}, r"must not be negative \(got costs\[1\] = -0.5\)"),
    ({"costs": [1, math.inf]}, r"finite \(got costs\[1\] = inf\)"),
    ({"costs": [1]}, "one entry for each of 2 columns"),
    ({"costs": np.ma.masked_equal([1, 2], 2)}, "costs has masked entries"),  # type: ignore[no-untyped-call, unused-ignore]
    ({"costs": [1e308, 1]}, "cost 1e\\+308.* rescale"),
    ({"costs": [1e-310, 1]}, "cost 1e-310.* rescale"),
    ({"gap": 0}, "gap must be at least 1e-08"),
    ({"gap": math.nan}, "gap must be at least"),
    ({"method": "simplex"}, "method must be one of auto, "),
    ({"time_limit": -1}, "time_limit must be at least 0"),
]
BAD_PROGRAMS = [
    ({"bounds": (0, None)}, "variable 0 has no finite upper bound"),
    ({"bounds": [(0, 1), (-math.inf, 1)]}, "variable 1 has no finite lower bound"),
    ({"bounds": [(0, 1), (2, 1)]}, "variable 1's lower bound must not exceed its upper"),
    ({"bounds": [(0, 1)] * 3}, "one for each of 2 variables"),
    ({"bounds": (0, 1e76)}, "bounds must be within"),
    ({"c": [1, -1e76]}, "c must be within"),
    ({"c": [[1, 2]]}, "c must be a vector"),
    ({"A_ub": [[1e76, 1]]}, "A_ub must be within"),
    ({"b_ub": [1e76]}, "b_ub must be within"),
    ({"A_ub": [[1, 2, 3]]}, "A_ub must have a column for each of 2 variables"),
    ({"A_eq": [[1]], "b_eq": [1]}, "A_eq must have a column for each of 2 variables"),
    ({"c": [1]}, "A_ub must have a column for each of 1 variables"),
    ({"b_ub": [1, 2]}, "b_ub must have one entry for each of 1 rows"),
    ({"b_ub": None}, "give both A_ub and b_ub"),
    ({"b_eq": [1]}, "give both A_eq and b_eq"),
    ({"c": None, "A_ub": None, "b_ub": None}, "nothing to solve"),
    *(({"eps": bad}, "eps must be positive and finite") for bad in (0, math.inf, [math.nan])),
    ({"eps": [1, 1]}, "one for each of 1 rows"),
    ({"max_rounds": -1}, "max_rounds must be at least 0"),
    ({"lower_bound": math.nan}, "lower_bound must be a number"),
    ({"lower_bound": math.inf}, "lower_bound must be less than infinity"),
    *(
        ({"experts": lambda _, bad=bad: Scripted(bad)}, "the experts must give 1 finite weights")
        for bad in ([-1.0], [math.inf], [0.5, 0.5])
    ),
]


@algorithm("lp.solve_cover")
@pytest.mark.parametrize(("change", "message"), BAD_COVERS)
def test_a_bad_cover_is_refused(change: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        solve_cover(**COVER | change)


@algorithm("lp.solve")
@pytest.mark.parametrize(("change", "message"), BAD_PROGRAMS)
def test_a_bad_program_is_refused(change: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        solve(**PROGRAM | change)


@algorithm("lp.solve")
@pytest.mark.parametrize(
    "change",
    [
        {"c": ["1", "2"]},
        {"A_ub": csc_array([[1j, 1]])},
        {"experts": "adahedge"},
        {"experts": int},
        {"max_rounds": 1.5},
        {"max_rounds": True},
        {"time_limit": "1"},
        {"time_limit": True},
        {"progress": True},
    ],
)
def test_an_argument_of_the_wrong_type_is_refused(change: dict[str, Any]) -> None:
    with pytest.raises(TypeError, match=f"{next(iter(change))} must"):
        solve(**PROGRAM | change)


@algorithm("lp.round_cover")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fractional": [1, -1]}, "must not be negative"),
        ({"fractional": [1]}, "one entry for each of 2 columns"),
        ({"attempts": 0}, "attempts must be at least 1"),
    ],
)
def test_a_bad_rounding_is_refused(change: dict[str, Any], message: str) -> None:
    arguments: dict[str, Any] = {**COVER, "fractional": [1, 0], **change}
    with pytest.raises(ValueError, match=message):
        round_cover(**arguments)


@algorithm("lp.solve")
def test_arguments_at_their_limits_are_taken(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_checks, "MOST_ENTRIES", 2)
    unmasked = np.ma.masked_equal([1, 2], 3)  # type: ignore[no-untyped-call, unused-ignore]
    changes: list[dict[str, Any]] = [
        {"c": [1e75, -1e75], "max_rounds": 0, "time_limit": 0},
        {"c": unmasked, "bounds": [(1, 1)], "eps": [1e-300], "lower_bound": -math.inf},
        {"A_ub": None, "b_ub": None, "c": None, "A_eq": [[1, 1]], "b_eq": [0]},
    ]
    for change in changes:
        assert solve(**PROGRAM | change).rounds == 0
    with pytest.raises(ValueError, match="2 rows, columns and entries at most"):
        solve(None, np.eye(2), [1, 1], bounds=(0, 1), eps=1)


@algorithm("lp.solve_cover")
def test_every_form_of_a_matrix_gives_one_answer_and_is_left_alone() -> None:
    dense, costs = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), [2, 3, 4]
    # Unsorted, with a stored zero, and with one entry in two halves.
    parts = [1, 1, 0.5, 1, 0.5, 0, 1, 1], [2, 0, 0, 1, 0, 0, 1, 2], [0, 2, 5, 8]
    untidy, expected = csc_array(parts), solve_cover(dense, costs).x
    zero = csc_array(([1, 0, 1, 1, 1, 1, 1], [0, 1, 2, 0, 1, 1, 2], [0, 3, 5, 7]), dtype=float)
    halves = csc_array(([1, 1, 1, 1, 1, 0.5, 0.5], [0, 2, 0, 1, 1, 2, 2], [0, 2, 4, 7]))
    for A in (dense.tolist(), dense > 0, csr_matrix(dense), coo_array(dense), untidy, zero, halves):
        assert np.array_equal(solve_cover(A, costs).x, expected)
    assert (untidy.data.tolist(), untidy.indices.tolist()) == parts[:2]
