"""Tells noise from an odd heart. A heart repeats its beats, rests between them, or oscillates; noise does none."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeecg_plugins.beats.envelope import FRAME, STRETCH, Band
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals
from edgeecg_plugins.dsp.signal import FS_HZ, samples
from edgeecg_plugins.dsp.stacks import products, running_median, stacked

BEFORE, LENGTH, STEP = samples(160), samples(400), 2  # the compared span. The QRS band needs only every other sample
PARTNERS = 4  # beats on each side among which a beat may find its like: enough for quadrigeminy
SMOOTHING_BEATS = 4  # on each side, so that a few odd beats are not noise
UNLIKE = 0.2  # the share of a span's energy that its partner does not explain
RESTLESS = 0.12  # the envelope between beats, over that of a QRS
OSCILLATION_HZ = (2.5, 10.0)  # of ventricular tachycardia, flutter and fibrillation
OSCILLATING = 0.5  # how well half a period's delay inverts the signal
SMOOTH = 0.75  # the autocorrelation at 8 ms: hum oscillates too, but faster


def is_garbled(band: Band, position: Reals, nearest: Integers, is_beatless: Flags) -> Flags:
    """(leads, stretches): the beats around the `nearest` one do not repeat, and no rest between them says why."""
    is_unlike = running_median(_unlikeness(band, position), SMOOTHING_BEATS)[:, nearest] > UNLIKE
    return is_unlike & (is_beatless | (running_median(band.floor, 1) > RESTLESS * band.level))


def _unlikeness(band: Band, position: Reals) -> Reals:
    """(leads, beats): |a − b|² / (|a|² + |b|²) for the closest neighbour b. 0 for twins, 1 for strangers."""
    spans = stacked(band.uv, position - BEFORE, LENGTH // STEP, STEP)
    energy = products(spans, spans).T + 1e-6
    least = np.ones(energy.shape)
    for lag in range(1, PARTNERS + 1):
        apart = 1 - 2 * products(spans[lag:], spans[:-lag]).T / (energy[:, lag:] + energy[:, :-lag])
        least[:, lag:] = np.minimum(least[:, lag:], apart)
        least[:, :-lag] = np.minimum(least[:, :-lag], apart)
    return least


def is_oscillating(band: Band, leads: Integers, stretches: Integers) -> Flags:
    """By the deepest trough of the autocorrelation over three stretches, at the half periods of OSCILLATION_HZ."""
    length = min(3 * STRETCH * FRAME, band.uv.shape[1])
    starts = np.clip((stretches - 1) * STRETCH * FRAME, 0, band.uv.shape[1] - length)
    spans = sliding_window_view(band.uv, length, axis=1)[:, :, ::STEP][leads, starts]

    def product(lag: int) -> Reals:
        return np.asarray(np.vecdot(spans[:, lag:], spans[:, : -lag or None]))

    longest, shortest = (round(FS_HZ / STEP / hz / 2) for hz in OSCILLATION_HZ)
    energy, trough = product(0), np.min([product(lag) for lag in range(shortest, longest + 1)], axis=0)
    return np.asarray((trough < -OSCILLATING * energy) & (product(1) > SMOOTH * energy))
