"""Reading samples from disk a block at a time.

Memory maps would be shorter, but their pages count towards the memory that a process holds.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import IO

import numpy as np

from gatune.recordings.recording import Fetch

BLOCK_VALUES = 1 << 19


def blockwise(load: Callable[[int], Sequence[np.ndarray]], sizes: Sequence[int]) -> Fetch:
    """Random access to a file whose block `k`, `load(k)`, has `sizes[i]` samples of channel `i`."""
    # Channels are stored interleaved, so the next channel's request wants the same blocks.
    cached = lru_cache(maxsize=4)(load)

    def fetch(channel: int, start: int, stop: int) -> np.ndarray:
        size = sizes[channel]
        result = np.empty(stop - start)
        for block in range(start // size, (stop - 1) // size + 1):
            first = block * size
            low, high = max(start, first), min(stop, first + size)
            result[low - start : high - start] = cached(block)[channel][low - first : high - first]
        return result

    return fetch


def read_values(file: IO[bytes], offset: int, dtype: np.dtype, count: int) -> np.ndarray:
    file.seek(offset)
    return np.frombuffer(file.read(count * dtype.itemsize), dtype, count)


def interleaved(file: IO[bytes], offset: int, dtype: np.dtype, rows: int, columns: int) -> Fetch:
    """The columns of a matrix stored row after row, or the fields of an array of records."""
    step = max(1, BLOCK_VALUES // columns)
    width = 1 if dtype.names else columns

    def load(block: int) -> Sequence[np.ndarray]:
        start = offset + block * step * width * dtype.itemsize
        values = read_values(file, start, dtype, min(step, rows - block * step) * width)
        if dtype.names:
            return [values[name] for name in dtype.names]
        return list(values.reshape(-1, columns).T)

    return blockwise(load, [step] * columns)


def consecutive(file: IO[bytes], offset: int, dtype: np.dtype, rows: int) -> Fetch:
    """The columns of a matrix stored column after column."""

    def fetch(column: int, start: int, stop: int) -> np.ndarray:
        first = offset + (column * rows + start) * dtype.itemsize
        return read_values(file, first, dtype, stop - start).astype(float)

    return fetch


def matrix(
    file: IO[bytes], offset: int, dtype: np.dtype, shape: tuple[int, int], fortran: bool
) -> Fetch:
    """The channels of a stored matrix whose longer axis is time."""
    rows, columns = max(shape), min(shape)
    if fortran == (shape[0] >= shape[1]):
        return consecutive(file, offset, dtype, rows)
    return interleaved(file, offset, dtype, rows, columns)
