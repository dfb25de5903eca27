"""Linear filters and interpolation on one lead."""

import numpy as np

from edgeecg_plugins.dsp.jit import Reals, Samples, inner, inner_loop, kernel
from edgeecg_plugins.dsp.lanes import LANES, load, plus_scaled, repeated, store

_PIECE = 2048  # samples filtered at a time, so that they stay in the first-level cache. A multiple of LANES


@inner_loop
def total_of(x: Samples) -> float:
    """The sum of `x`, in single precision."""
    total = np.float32(0)
    for i in range(len(x)):
        total += x[i]
    return total  # type: ignore[return-value]


@inner_loop
def copy_span(x: Samples, start: int, out: Samples) -> None:
    """Fill `out` with x[start:], repeating x's first and last values beyond its ends."""
    first = min(max(-start, 0), len(out))
    stop = max(min(len(x) - start, len(out)), first)
    for i in range(first):
        out[i] = x[0]
    for i in range(stop - first):
        out[np.uint64(first + i)] = x[np.uint64(start + first + i)]
    for i in range(stop, len(out)):
        out[i] = x[-1]


def convolved(x: Samples, taps: Samples, spacing: int, lead_in: int) -> Samples:
    """Filter `x` along its last axis: y[n] = Σ taps[k]·x[n − lead_in + k·spacing], with the ends repeated."""
    rows = np.ascontiguousarray(x).reshape(-1 if x.size else 0, x.shape[-1])
    return _convolved_rows(rows, taps, spacing, lead_in).reshape(x.shape)


@kernel("f4[:, ::1], f4[::1], i8, i8")
def _convolved_rows(rows: Samples, taps: Samples, spacing: int, lead_in: int) -> Samples:
    reach = (len(taps) - 1) * spacing
    out, piece = np.empty(rows.shape, np.float32), np.zeros((1, _PIECE + reach), np.float32)
    for row in range(len(rows)):
        for start in range(0, rows.shape[1], _PIECE):
            y = out[row, start : start + _PIECE]
            copy_span(rows[row], start - lead_in, piece[0, : len(y) + reach])
            for i in range(0, len(y), LANES):
                total = repeated(np.float32(0))
                for k in range(len(taps)):
                    total = plus_scaled(total, load(piece, 0, i + k * spacing), taps[k])
                store(piece, 0, i, total)
            for i in range(len(y)):
                y[i] = piece[0, i]
    return out


def smoothed(x: Samples, taps: Samples) -> Samples:
    """Filter `x` along its last axis with an odd number of `taps`, centred so that there is no delay."""
    return convolved(x, taps, 1, len(taps) // 2)


def hann_taps(length: int) -> Samples:
    """A Hann window of `length` taps that sum to 1."""
    taps = np.hanning(length + 2)[1:-1]
    return (taps / taps.sum()).astype(np.float32)


def detrended(rows: Reals) -> Reals:
    """Each of the (rows, samples) `rows` less its least-squares line."""
    line = np.linalg.qr(np.vander(np.arange(rows.shape[1]), 2))[0]
    return rows - rows @ line @ line.T


def low_pass_taps(cutoff: float, length: int) -> Samples:
    """A Hamming-windowed sinc of `length` taps. `cutoff` is in cycles a sample."""
    taps = np.sinc(2 * cutoff * (np.arange(length) - length // 2)) * np.hamming(length)
    return (taps / taps.sum()).astype(np.float32)


@inner
def span_buffer(length: int) -> Samples:
    """Room for `interpolate` to put that many samples in."""
    return np.zeros((1, length + LANES + 3), np.float32)


@inner_loop
def interpolate(uv: Samples, lead: int, start: float, length: int, buffer: Samples) -> None:
    """buffer[0, i] = uv[lead](start + i) for `length` samples, by cubic (Catmull-Rom) interpolation."""
    first = int(np.floor(start)) - 1
    t = np.float32(start - first - 1)
    w0, w1 = np.float32(((2 - t) * t - 1) * t / 2), np.float32(((3 * t - 5) * t * t + 2) / 2)
    w2, w3 = np.float32(((4 - 3 * t) * t + 1) * t / 2), np.float32((t - 1) * t * t / 2)
    if not 0 <= first <= uv.shape[1] - buffer.shape[1]:
        copy_span(uv[lead], first, buffer[0])
        uv, lead, first = buffer, 0, 0
    for i in range(0, length, LANES):
        total = repeated(np.float32(0))
        for k, weight in enumerate((w0, w1, w2, w3)):
            total = plus_scaled(total, load(uv, lead, first + i + k), weight)
        store(buffer, 0, i, total)


@inner_loop
def clamped(x: Samples, index: int) -> float:
    """`x[index]`, with the first and last values repeated beyond the ends."""
    return x[np.uint64(min(max(index, 0), len(x) - 1))]


@inner
def parabola_vertex(before: float, at: float, after: float) -> float:
    """The offset from `at`, within ±0.5 samples, of the vertex of the parabola through three successive values."""
    curvature = before - 2 * at + after
    return min(max(0.5 * (before - after) / curvature, -0.5), 0.5) if curvature != 0 else 0.0
