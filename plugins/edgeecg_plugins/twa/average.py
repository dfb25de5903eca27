"""The Holter index of average alternans (Monasterio 2012)."""

from functools import cache

import numpy as np

from edgeecg_plugins.dsp.filters import detrended
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples
from edgeecg_plugins.dsp.medians import median
from edgeecg_plugins.twa.estimate import demodulated, periodic_mixtures
from edgeecg_plugins.twa.windows import ST_T_END, ST_T_START, STEP, Window

THINNING = 2  # the complexes are under 15 Hz, so 62.5 Hz loses nothing
LENGTH = (ST_T_END - ST_T_START) // STEP // THINNING
FEWEST_WINDOWS = 10


def periodic_waveform(window: Window, independent: Flags) -> Samples:
    """The median alternans of the `window` in µV, as LENGTH samples, with no threshold and less its linear trend.

    It is that of the most periodic mixture of the leads that are flagged `independent`.
    """
    waveform = np.zeros(LENGTH, np.float32)
    first = (ST_T_START - window.after_qrs[0]) // STEP  # the same at every rate, so that windows can be averaged
    rows = demodulated(window.complexes[:, :, first::THINNING].compress(independent, axis=1))
    for mixture in periodic_mixtures(rows)[:1]:
        found = median((mixture / np.sqrt(mixture @ mixture)).astype(np.float32) @ rows)
        waveform[: len(found)] = _detrending(len(found)) @ found
    return waveform


@cache
def _detrending(length: int) -> Reals:
    return detrended(np.eye(length))


def average_alternans_uv(waveforms: Reals) -> float:
    """The mean modulus of the average of the (windows, LENGTH) `waveforms`, which are in µV.

    Each window's sign depends on which beat began it, so all are first turned to agree with their main pattern.
    """
    pattern = np.linalg.eigh(waveforms.T @ waveforms)[1][:, -1]
    return float(np.abs((waveforms * np.sign(waveforms @ pattern)[:, np.newaxis]).mean(axis=0)).mean())
