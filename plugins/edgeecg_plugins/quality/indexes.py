"""PyECG's six signal quality indexes (Li 2014). They are defined at 125 Hz, and each rises with quality."""

import numpy as np

from edgeecg_plugins.dsp.filters import clamped, smoothed
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, inner, inner_loop, kernel
from edgeecg_plugins.dsp.signal import FS_HZ

NAMES = ("p_sqi", "bas_sqi", "bs_sqi", "e_sqi", "hf_sqi", "rsd_sqi")

STEP = 2
RATE_HZ = FS_HZ / STEP
BASELINE_POLE = 0.9497  # a low-pass at 1 Hz
# Samples at RATE_HZ, from the R peak.
QRS_BEFORE, QRS_AFTER = 9, 10  # 70 and 80 ms
BASELINE_REACH = 125  # 1 s
CALM_FROM, CALM_TO = 35, 6  # 280 to 50 ms before
SURROUND_REACH = 25  # 200 ms
ROUGHNESS_SAMPLES = 6

_ANTI_ALIAS = (np.array([-1, 0, 9, 16, 9, 0, -1]) / 32).astype(np.float32)  # half-band


def quality_indexes(uv: Samples, position: Reals, start: int, length: int, count: int) -> Reals:
    """(NAMES, leads, windows), for `count` windows of `length` samples of `uv` from `start`.

    `position` has the beats' QRS peaks. All are in working samples. An index is NaN where it is undefined.
    """
    halved = smoothed(uv, _ANTI_ALIAS)[:, ::STEP].copy()
    start, length = start // STEP, max(length // STEP, 1)
    windows = halved[:, start : start + count * length].reshape(len(uv), count, length)
    means = windows.mean(axis=2)
    # Padded to a length that is quick to transform. Left to numpy, padding would stop it taking several rows at once.
    padded = np.zeros((len(uv), count, -(-length // 128) * 128), np.float32)
    np.subtract(windows, means[:, :, np.newaxis], out=padded[:, :, :length])
    energy = np.vecdot(padded, padded)

    at = np.rint(position / STEP).astype(np.int64)
    at = at[(at >= max(start, CALM_FROM)) & (at < min(start + count * length, halved.shape[1] - SURROUND_REACH))]
    window = (at - start) // length
    is_in = np.eye(count)[window]
    terms = np.array([_beat_terms(row, at, mean[window]) for row, mean in zip(halved, means, strict=True)])
    with np.errstate(divide="ignore", invalid="ignore"):
        beats = np.where(is_in.any(axis=0), is_in.sum(axis=0), np.nan)
        bs, qrs_energy, hf, rsd = (terms @ is_in / beats).transpose(1, 0, 2)
        return np.array([*_power_shares(padded), bs, qrs_energy * beats / energy, hf, rsd])


def _power_shares(windows: Samples) -> tuple[Reals, Reals]:
    spectrum, hz = np.fft.rfft(windows, norm="ortho"), np.fft.rfftfreq(windows.shape[2], 1 / RATE_HZ)

    def between(low_hz: float, high_hz: float) -> Reals:
        band = spectrum[:, :, hz.searchsorted(low_hz) : hz.searchsorted(high_hz, "right")].view(np.float32)
        return np.vecdot(band, band).astype(np.float64)

    return between(5, 15) / between(5, 40), 1 - between(0, 1) / between(0, 40)


@kernel("f4[::1], i8[::1], f4[::1]")
def _beat_terms(x: Samples, at: Integers, means: Samples) -> Reals:
    """(4, beats): each beat's term of bsSQI, eSQI, hfSQI and rsdSQI. `means` are those of the beats' windows."""
    baseline = _baseline(x)
    terms = np.empty((4, len(at)))
    for beat in range(len(at)):
        r = at[beat]
        qrs = x[r - QRS_BEFORE : r + QRS_AFTER + 1]
        height, (mean, variance) = _range(qrs), _moments(qrs)
        terms[0, beat] = height / _range(baseline[max(r - BASELINE_REACH, 0) : r + BASELINE_REACH + 1])
        terms[1, beat] = len(qrs) * (variance + (mean - means[beat]) ** 2)
        terms[2, beat] = height / _roughness(x[r - CALM_FROM : r - CALM_TO + 1])
        terms[3, beat] = np.sqrt(variance / _moments(x[r - SURROUND_REACH : r + SURROUND_REACH + 1])[1]) / 2
    return terms


@inner
def _baseline(x: Samples) -> Samples:
    baseline, level = np.empty(len(x), np.float32), float(x[0])
    for i in range(len(x)):
        level = BASELINE_POLE * level + (1 - BASELINE_POLE) * x[i]
        baseline[i] = level
    return baseline


@inner_loop
def _range(x: Samples) -> float:
    """Four quarters at a time, since each comparison otherwise waits for the one before."""
    low = high = x[0]
    quarter = (len(x) + 3) // 4
    for i in range(quarter):
        a, b, c, d = x[i], clamped(x, i + quarter), clamped(x, i + 2 * quarter), clamped(x, i + 3 * quarter)
        low = _lesser(low, _lesser(_lesser(a, b), _lesser(c, d)))
        high = _greater(high, _greater(_greater(a, b), _greater(c, d)))
    return float(high - low)


@inner
def _lesser(a: float, b: float) -> float:
    return a if a < b else b  # one instruction, unlike `min`, which minds NaN


@inner
def _greater(a: float, b: float) -> float:
    return a if a > b else b


@inner_loop
def _moments(x: Samples) -> tuple[float, float]:
    total = squares = np.float32(0)
    for i in range(len(x)):
        total += x[i] - x[0]
        squares += (x[i] - x[0]) * (x[i] - x[0])
    return x[0] + total / len(x), max(float(squares / len(x) - (total / len(x)) ** 2), 0.0)


@inner_loop
def _roughness(x: Samples) -> float:
    """The mean modulus of the second difference, summed over ROUGHNESS_SAMPLES."""
    total = np.float32(0)
    for i in range(len(x) - 2):
        total += abs(x[i] - x[i + 1] + x[i + 2] - x[i + 1])
    return ROUGHNESS_SAMPLES * float(total) / (len(x) - 2)
