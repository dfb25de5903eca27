"""Tells a noisy lead from an odd heart. A heart repeats its beats or rests between them; noise does neither."""

import numpy as np

from edgeecg_plugins.dsp.envelope import Band
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import products, running_median, stacked

BEFORE, LENGTH, STEP = samples(160), samples(400), 2  # the compared span. The QRS band needs only every other sample
PARTNERS = 4  # beats on each side among which a beat may find its like: enough for quadrigeminy
SMOOTHING_BEATS = 4  # on each side, so that a few odd beats are not noise
UNLIKE = 0.2  # the share of a span's energy that its partner does not explain
RESTLESS = 0.12  # the envelope between beats, over that of a QRS


def is_garbled(band: Band, position: Reals, nearest: Integers) -> Flags:
    """(leads, stretches): the beats around the `nearest` one do not repeat, and no rest between them says why."""
    is_unlike = running_median(_unlikeness(band, position), SMOOTHING_BEATS)[:, nearest] > UNLIKE
    return is_unlike & (running_median(band.floor, 1) > RESTLESS * band.level)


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
