"""A matrix stored by columns agrees with NumPy, and no kernel strays outside it."""

from itertools import product
from typing import Any

import numpy as np
import pytest

from impl import _threads
from impl.lp import _columns
from impl.lp._cover_problem import best_columns
from verify.claims._lp import columns
from verify.claims._source import as_source

pytestmark = [pytest.mark.algorithm("lp.solve"), pytest.mark.algorithm("lp.solve_cover")]

STAIRS = np.triu(np.ones((5, 6)), 1)[:, [3, 0, 5, 1, 4, 2]]  # Columns of every length from 0 to 5.
MATRICES = {
    "mixed": STAIRS * (np.arange(30).reshape(5, 6) - 9.5),
    "ones": STAIRS,
    "equal": -3 * STAIRS,
    "twos": 2 * STAIRS,
    "one entry": np.array([[0, 7]]),
    "zeros": np.zeros((2, 3)),
    "no columns": np.zeros((2, 0)),
}


def share_among(threads: int, entries: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_threads, "thread_count", lambda: threads)
    monkeypatch.setattr(_columns, "_ENTRIES_A_THREAD", entries)


@pytest.mark.parametrize("name", MATRICES)
@as_source()
def test_both_products_agree_with_numpy(name: str, monkeypatch: pytest.MonkeyPatch) -> None:
    A, matrix = MATRICES[name], columns(MATRICES[name])
    x, y = np.array([1.0, 5, 0, -2, 3, 7])[: A.shape[1]], 2.0 ** np.arange(len(A))
    assert matrix.times(x).tolist() == (A @ x).tolist()
    for threads in (1, 3):
        share_among(threads, 0, monkeypatch)
        out = np.full(len(x), np.nan)
        assert matrix.loads(y, out) is out
        assert out.tolist() == matrix.loads(y).tolist() == (y @ A).tolist()


@pytest.mark.parametrize("name", MATRICES)
@as_source()
def test_derived_matrices_agree_with_numpy(name: str) -> None:
    A, matrix = MATRICES[name], columns(MATRICES[name])
    assert np.array_equal(matrix.to_scipy().toarray(), A)
    assert np.array_equal(matrix.absolute().to_scipy().toarray(), abs(A))
    chosen = np.arange(A.shape[1])[:0:-1]
    assert np.array_equal(matrix.pattern(chosen).to_scipy().toarray(), A[:, chosen] != 0)
    lengths = np.count_nonzero(A, axis=0).tolist()
    assert (matrix.lengths.tolist(), matrix.longest) == (lengths, max([0, *lengths]))
    assert (matrix.values is None) == (name != "mixed")  # Equal entries are stored once.


def test_a_thread_starts_only_for_enough_entries(monkeypatch: pytest.MonkeyPatch) -> None:
    share_among(64, 10, monkeypatch)
    matrix = columns(np.ones((4, 30)))  # It takes three columns to pass ten entries.
    assert matrix.spans(30) == [(start, start + 3) for start in range(0, 30, 3)]
    assert matrix.spans(5) == [(0, 5)]


def ranked(A: Any, scores: Any, among: Any, count: int) -> list[list[int]]:
    order = sorted(among, key=lambda j: -scores[j])
    return [([j for j in order if row[j]] + [-1] * count)[:count] for row in A]


@as_source()
def test_each_rows_best_columns_are_found_in_every_order_and_tie() -> None:
    A = [[1, 1, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]]
    matrix = columns(A)
    for scores, count in product(product([-1.0, 0.0, 2.0], repeat=4), [1, 3]):
        found = best_columns(matrix, np.array(scores), count)
        assert found.tolist() == ranked(A, scores, range(4), count)


@as_source()
def test_threads_agree_on_the_best_of_some_columns(monkeypatch: pytest.MonkeyPatch) -> None:
    share_among(3, 0, monkeypatch)
    scores, among = np.array([-1.0, 9, -1, 9, -2, 3]), np.array([0, 1, 2, 4, 5])
    found = best_columns(columns(STAIRS), scores, 2, among)
    assert found.tolist() == ranked(STAIRS, scores, among, 2)
