"""Merge sorted streams that cannot be paused.

An entry is final once every stream has passed its hash, and waits in its stream's buffer until
then. A buffer therefore holds its own stream's lead over an exactly uniform stream, plus the lag of
the slowest stream behind one. Each is at most `bounds.stream_buffer`, about √n.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from impl.hashing import bounds
from impl.hashing._arguments import INT, Words, probability, whole
from impl.hashing._run import Run, Schema, common_schema
from impl.hashing._slots import ALPHA, BufferUse

_ENDED = 2**64  # past every hash


class _Buffer:
    """The entries of one stream that other streams have yet to reach."""

    def __init__(self, size: int) -> None:
        # Zeros, or a pickle of the merger would hold whatever was in this memory before.
        self.rows: Words = np.zeros((size, 2), np.uint64)
        self.held = 0

    def replace(self, kept: Words, arrived: Words) -> None:
        self.held = len(kept) + len(arrived)
        if self.held > len(self.rows):
            self.rows = np.zeros((2 * self.held, 2), np.uint64)
        self.rows[: len(kept)] = kept
        self.rows[len(kept) : self.held] = arrived


class StreamMerger:
    """Merge `streams` runs of about `length` entries each, which arrive in pieces at equal rates.

    The buffers are allocated at once, and all suffice with probability 1 - `alpha`. They grow if
    they must, so streams of other lengths or rates cost only memory.
    """

    def __init__(self, streams: int, length: int, *, alpha: float = ALPHA) -> None:
        streams = whole("streams", streams, least=1, most=2**20)
        # Each stream can lead too far, or lag too far.
        drift = bounds.stream_buffer(length, probability("alpha", alpha) / (2 * streams))
        self._use = BufferUse(min(int(length), 2 * drift), 0)
        self._buffers = [_Buffer(self._use.planned) for _ in range(streams)]
        self._reached = [-1] * streams
        self._schema: Schema | None = None
        self._seed = 0

    @property
    def buffer(self) -> BufferUse:
        """The size planned for each stream's buffer, and the most that any has held."""
        return self._use

    def push(self, pieces: Sequence[Run | None]) -> Run:
        """Take the next piece of each stream, and return the next piece of the merged run.

        A piece may be empty; None ends its stream. Raises ValueError for a piece that is out of
        order or has another seed, `op` or type, and OverflowError if a sum does not fit. The merger
        is then as it was.
        """
        if len(pieces) != len(self._buffers):
            raise ValueError(
                f"expected a piece of each of {len(self._buffers)} streams (got {len(pieces)})"
            )
        runs = [piece for piece in pieces if piece is not None]
        schema = common_schema(runs, self._schema)
        seed = self._seed if self._schema else next((run.seed for run in runs if len(run)), 0)
        reached = [self._advance(stream, piece, seed) for stream, piece in enumerate(pieces)]

        ready, waiting = [], []
        passed = min(reached)
        for buffer, piece in zip(self._buffers, pieces, strict=True):
            held = _split(buffer.rows[: buffer.held], passed)
            arrived = _split(buffer.rows[:0] if piece is None else piece._rows, passed)
            ready += [held[0], arrived[0]]
            waiting.append((held[1], arrived[1]))
        result = schema or Schema("sum", INT, INT)  # Empty runs merge with any others.
        rows = result.merge(ready, seed)

        for buffer, parts in zip(self._buffers, waiting, strict=True):
            buffer.replace(*parts)
        peak = max(self._use.peak, *(buffer.held for buffer in self._buffers))
        self._use = BufferUse(self._use.planned, peak)
        self._reached, self._schema, self._seed = reached, schema, seed
        return Run(rows, seed, result)

    def finish(self) -> Run:
        """End every stream, and return the last piece of the merged run."""
        return self.push([None] * len(self._buffers))

    def _advance(self, stream: int, piece: Run | None, seed: int) -> int:
        """The hash that `stream` reaches with `piece`."""
        if piece is None:
            return _ENDED
        if not len(piece):
            return self._reached[stream]
        if piece.seed != seed:
            raise ValueError(
                f"stream {stream} has the seed {piece.seed}, not {seed}; "
                "dump every table with the same seed=..."
            )
        if int(piece._rows[0, 0]) <= self._reached[stream]:
            raise ValueError(f"stream {stream} has ended, or its pieces are out of order")
        return int(piece._rows[-1, 0])


def _split(rows: Words, passed: int) -> tuple[Words, Words]:
    """The rows with hashes up to `passed`, and the rest."""
    cut = bisect_right(rows[:, 0], passed, key=int)
    return rows[:cut], rows[cut:]
