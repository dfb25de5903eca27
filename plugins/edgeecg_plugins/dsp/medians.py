"""The medians that the analyses use beside `np.median`, and why each exists. Times are from one x86-64 core.

- `median`: numpy's takes 29 µs for a dozen values, and this 2 µs.
- `upper_median`: the thresholds that use it were set on one of the values, not on the mean of the middle two.
- `nan_median`, `grouped_median`: numpy's warns where all values are NaN, and takes six times as long.
- `stack_median`, `running_median`: many short columns at once, some 20 times as fast as numpy's.
- `kernel_median`: numba takes 2.1 s to compile numpy's, and 0.5 s for this.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg_plugins.dsp.filters import copy_span
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, inner, inner_loop, kernel


def median(values: Reals) -> Reals:
    """The median of `values` along the first axis. There must be at least one, and no NaN."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def upper_median(values: NDArray[Any]) -> NDArray[Any]:
    """The median along the last axis. Of an even count it is the higher middle value, not the mean of the two."""
    return np.sort(values, axis=-1)[..., values.shape[-1] // 2]


def nan_median(values: Reals, fewest: int = 1) -> Reals:
    """The median along the first axis, leaving out NaN. It is NaN where under `fewest` values are left."""
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, rank, axis=0) for rank in ((count - 1) // 2, count // 2))
    return np.where(count >= fewest, (low + high) / 2, np.nan)[0]


def grouped_median(values: Reals, bounds: Integers, fewest: int) -> Reals:
    """(groups, ...): the `nan_median` of `values[bounds[i] : bounds[i + 1]]` for each i."""
    rows = bounds[:-1] + np.arange(np.diff(bounds).max(initial=1))[:, np.newaxis]
    padded = np.concatenate((values, np.full((1, *values.shape[1:]), np.nan)))
    return nan_median(padded[np.where(rows < bounds[1:], rows, -1)], fewest)


def stack_median(stack: Samples) -> Samples:
    """The median of a `stack` of beats along its first axis, in single precision."""
    return _median_row(np.array(stack, np.float32, order="C").reshape(len(stack), -1)).reshape(stack.shape[1:])


@kernel("f4[:, ::1]")
def _median_row(rows: Samples) -> Samples:
    sort_columns(rows)
    low, high = rows[(len(rows) - 1) // 2], rows[len(rows) // 2].copy()
    for i in range(len(high)):
        high[i] = (low[i] + high[i]) / np.float32(2)
    return high


@inner_loop
def sort_columns(rows: Samples) -> None:
    """Sort each column of `rows` in place, by Batcher's merge exchange (Knuth 5.2.2 M).

    Its comparisons are fixed, so all columns go through them at once.
    """
    top = 1
    while 2 * top < len(rows):
        top *= 2
    p = top
    while p > 0:
        q, r, distance = top, 0, p
        while distance > 0:
            for i in range(len(rows) - distance):
                if i & p == r:
                    for column in range(rows.shape[1]):
                        a, b = rows[np.uint64(i), column], rows[np.uint64(i + distance), column]
                        rows[np.uint64(i), column] = a if a < b else b
                        rows[np.uint64(i + distance), column] = b if a < b else a
            distance, q, r = q - p, q // 2, p
        p //= 2


def running_median(values: Reals, reach: int) -> Reals:
    """The median of `values` over `reach` neighbours on each side, along the last axis.

    The ends are mirrored, and the values rounded to single precision.
    """
    rows = np.ascontiguousarray(values, np.float32).reshape(-1 if values.size else 0, values.shape[-1])
    return _running_median(rows, reach).reshape(values.shape).astype(np.float64)


@kernel("f4[:, ::1], i8")
def _running_median(rows: Samples, reach: int) -> Samples:
    count, length = rows.shape
    around, mirrored = np.empty((2 * reach + 1, count * length), np.float32), np.empty(length + 2 * reach, np.float32)
    for row in range(count):
        for i in range(len(mirrored)):
            source = abs(i - reach)
            mirrored[i] = rows[row, max(min(source, 2 * (length - 1) - source), 0)]
        for k in range(len(around)):
            copy_span(mirrored, k, around[k, row * length : (row + 1) * length])
    sort_columns(around)
    return around[reach].copy()


@inner
def index_of_rank(values: Reals, rank: int) -> int:
    """The index of the one of a few `values` that would stand at `rank` if they were sorted."""
    for i in range(len(values)):
        below = 0
        for j in range(len(values)):
            below += values[j] < values[i] or (values[j] == values[i] and j < i)
        if below == rank:
            return i
    return 0


@inner
def kernel_median(values: Reals) -> float:
    """The median of a few `values`, inside a kernel."""
    return (values[index_of_rank(values, (len(values) - 1) // 2)] + values[index_of_rank(values, len(values) // 2)]) / 2
