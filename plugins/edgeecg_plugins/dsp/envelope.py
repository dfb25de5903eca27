"""The QRS band of each lead, its envelope, and its signal-to-noise ratio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeecg_plugins.dsp.filters import clamped, copy_span, hann_taps, smoothed, total_of
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, kernel
from edgeecg_plugins.dsp.medians import running_median

FRAME = 4  # samples to one value of the envelope: 16 ms
STRETCH = 128  # frames in which a beat is expected at any rate above 30 bpm: 2 s
LEVEL_REACH = 4  # stretches on each side that set the local QRS level
FAINTEST_UV = 8.0  # the envelope of a QRS of about 25 µV; a lead is taken to be at least this large

_LOW_PASS = (np.array([1, 4, 6, 4, 1]) / 16).astype(np.float32)  # −3 dB at 33 Hz
_BASELINE_FRAME = 16  # samples
_BASELINE_SMOOTHING = hann_taps(9)  # with that frame, a high-pass near 2 Hz
_ENVELOPE_SMOOTHING = hann_taps(9)  # about 80 ms


@dataclass(frozen=True)
class Band:
    """The leads as the detector sees them. Levels are values of the envelope, (leads, stretches)."""

    uv: Samples  # (leads, samples), 2 to 33 Hz
    envelope: Samples  # (leads, frames): the RMS change over 16 ms
    peak: Reals  # the largest in the stretch
    level: Reals  # the running median of the peaks: the height of a typical QRS
    floor: Reals  # the height between beats

    def stretch_of(self, positions: Reals) -> Integers:
        """The index of the stretch that holds each of the `positions`."""
        return np.minimum(np.maximum(positions.astype(np.int64) // (FRAME * STRETCH), 0), self.level.shape[1] - 1)

    @cached_property
    def snr_squared(self) -> Reals:
        """(leads, stretches): the square of each lead's signal-to-noise ratio, at most 100; 0 for a flat lead."""
        ratio = self.level / (self.floor + 0.1 * self.level)
        return np.where(self.peak > FAINTEST_UV / 4, ratio**2, 1e-6)


def qrs_band(uv: Samples) -> Band:
    """Filter (leads, samples) `uv` to 2 to 33 Hz, and measure each lead's envelope and its levels."""
    band = smoothed(uv, _LOW_PASS)
    _subtract_baselines(band, smoothed(_frame_means(band), _BASELINE_SMOOTHING))
    envelope = np.sqrt(smoothed(_change_energies(band), _ENVELOPE_SMOOTHING))
    peak, floor = _peaks_and_floors(envelope)
    level = np.maximum(running_median(peak, LEVEL_REACH), FAINTEST_UV)
    return Band(band, envelope, peak, level, floor)


@kernel("f4[:, ::1]")
def _frame_means(rows: Samples) -> Samples:
    """The mean around every _BASELINE_FRAME-th sample, and one more beyond the last."""
    length = rows.shape[1]
    means = np.empty((len(rows), (length + _BASELINE_FRAME - 1) // _BASELINE_FRAME + 1), np.float32)
    for lead in range(len(rows)):
        x = rows[lead]
        for i in range(means.shape[1]):
            start, total = i * _BASELINE_FRAME - _BASELINE_FRAME // 2, np.float32(0)
            is_whole = 0 <= start <= length - _BASELINE_FRAME
            for j in range(_BASELINE_FRAME):
                total += x[np.uint64(start + j)] if is_whole else clamped(x, start + j)
            means[lead, i] = total / np.float32(_BASELINE_FRAME)
    return means


@kernel("f4[:, ::1], f4[:, ::1]")
def _subtract_baselines(rows: Samples, baselines: Samples) -> None:
    """Each row's baseline runs straight from one frame's mean to the next."""
    for lead in range(len(rows)):
        x, baseline = rows[lead], baselines[lead]
        for i in range(len(baseline) - 1):
            level, slope = baseline[i], (baseline[i + 1] - baseline[i]) / np.float32(_BASELINE_FRAME)
            for j in range(min(_BASELINE_FRAME, len(x) - i * _BASELINE_FRAME)):
                x[np.uint64(i * _BASELINE_FRAME + j)] -= level + slope * (np.float32(np.int32(j)) + np.float32(0.5))


@kernel("f4[:, ::1]")
def _change_energies(rows: Samples) -> Samples:
    """In each frame, the mean square of the change over a frame's length."""
    energies = np.empty((len(rows), (rows.shape[1] + FRAME - 1) // FRAME), np.float32)
    padded = np.empty((energies.shape[1] + 1) * FRAME, np.float32)
    for lead in range(len(rows)):
        copy_span(rows[lead], -FRAME // 2, padded)
        for i in range(energies.shape[1]):
            total = np.float32(0)
            for j in range(FRAME):
                change = padded[np.uint64((i + 1) * FRAME + j)] - padded[np.uint64(i * FRAME + j)]
                total += change * change
            energies[lead, i] = total / np.float32(FRAME)
    return energies


@kernel("f4[:, ::1]")
def _peaks_and_floors(envelope: Samples) -> tuple[Reals, Reals]:
    """The floor is the mean of the values under the mean. The last stretch reaches back, so as to be whole."""
    leads, frames = envelope.shape
    peak = np.zeros((leads, (frames + STRETCH - 1) // STRETCH))
    floor = np.zeros_like(peak)
    for lead in range(leads):
        for i in range(peak.shape[1]):
            start = max(min(i * STRETCH, frames - STRETCH), 0)
            stretch = envelope[lead, start : start + STRETCH]
            mean, top, total, count = total_of(stretch) / len(stretch), 0.0, 0.0, 0
            for value in stretch:
                top = max(top, value)
                total += value if value <= mean else 0.0
                count += value <= mean
            peak[lead, i], floor[lead, i] = top, total / max(count, 1)
    return peak, floor
