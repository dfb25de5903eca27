"""Tells a noisy lead from an odd heart. A heart repeats its beats or rests between them; noise does neither."""

import numpy as np

from edgeecg_plugins.dsp.envelope import Band
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals
from edgeecg_plugins.dsp.medians import running_median
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import stacked

BEFORE, LENGTH, STEP = samples(160), samples(400), 2  # the compared span. The QRS band needs only every other sample
NEIGHBOURS = 4  # beats on each side among which a match is sought: enough for quadrigeminy
SMOOTHING_BEATS = 4  # on each side, so that a few odd beats are not noise
MISMATCH = 0.2  # a beat does not repeat if its best match leaves this share of the energy unexplained
NOISY_FLOOR = 0.12  # a lead does not rest if its envelope between beats is over this share of a QRS's


def is_garbled(band: Band, position: Reals, nearest: Integers) -> Flags:
    """(leads, stretches): whether the beats do not repeat, and the `band` does not rest between them.

    `position` has the beats in working samples, and `nearest` the index of the beat nearest to each stretch.
    """
    is_mismatched = running_median(_mismatch(band, position), SMOOTHING_BEATS)[:, nearest] > MISMATCH
    return is_mismatched & (running_median(band.floor, 1) > NOISY_FLOOR * band.level)


def _mismatch(band: Band, position: Reals) -> Reals:
    """(leads, beats): |a − b|² / (|a|² + |b|²) for the closest neighbour b. 0 if equal, and 1 if uncorrelated."""
    spans = stacked(band.uv, position - BEFORE, LENGTH // STEP, STEP)
    energy = np.vecdot(spans, spans).T + 1e-6
    least = np.ones(energy.shape)
    for lag in range(1, NEIGHBOURS + 1):
        apart = 1 - 2 * np.vecdot(spans[lag:], spans[:-lag]).T / (energy[:, lag:] + energy[:, :-lag])
        least[:, lag:] = np.minimum(least[:, lag:], apart)
        least[:, :-lag] = np.minimum(least[:, :-lag], apart)
    return least
