"""Beats cut out and stacked, and medians across them."""

import numpy as np

from edgeecg_plugins.dsp.filters import copy_span, dot, sample_span, total_of
from edgeecg_plugins.dsp.jit import Reals, Samples, inner, kernel


@kernel
def stacked(uv: Samples, starts: Reals, length: int, step: int) -> Samples:
    """(beats, leads, length): every `step`-th sample from each fractional start."""
    stack = np.empty((len(starts), len(uv), length), np.float32)
    for beat in range(len(starts)):
        for lead in range(len(uv)):
            sample_span(uv[lead], starts[beat], step, stack[beat, lead])
    return stack


@kernel
def centre(stack: Samples) -> Samples:
    """Takes each span's mean from it, in place. Numpy is several times slower along so short an axis."""
    for beat in range(len(stack)):
        for lead in range(stack.shape[1]):
            span = stack[beat, lead]
            mean = total_of(span) / np.float32(len(span))
            for i in range(len(span)):
                span[i] -= mean
    return stack


@kernel
def products(first: Samples, second: Samples) -> Samples:
    """(beats, leads): the dot products of two stacks' spans."""
    found = np.empty(first.shape[:2], np.float32)
    for beat in range(len(first)):
        for lead in range(first.shape[1]):
            found[beat, lead] = dot(first[beat, lead], second[beat, lead])
    return found


def middle(values: Reals) -> Reals:
    """The median along the first axis, of at least one value and no NaN. Numpy's takes five times as long for few."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def median_of(stack: Samples) -> Samples:
    """The median along the first axis. Some 20 times as fast as numpy's for a few dozen rows."""
    return _median_row(np.array(stack, np.float32, order="C").reshape(len(stack), -1)).reshape(stack.shape[1:])


@kernel
def _median_row(rows: Samples) -> Samples:
    sort_columns(rows)
    low, high = rows[(len(rows) - 1) // 2], rows[len(rows) // 2].copy()
    for i in range(len(high)):
        high[i] = (low[i] + high[i]) / np.float32(2)
    return high


@inner
def sort_columns(rows: Samples) -> None:
    """Batcher's merge exchange (Knuth 5.2.2 M): its comparisons are fixed, so all columns go through them at once."""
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
    """Along the last axis, over `reach` neighbours on each side, mirrored at the ends."""
    rows = np.ascontiguousarray(values, np.float32).reshape(-1 if values.size else 0, values.shape[-1])
    return _running_median(rows, reach).reshape(values.shape).astype(np.float64)


@kernel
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
