"""Whether a stretch of signal swings to and fro as fibrillation and flutter do."""

import numpy as np

from edgeecg_plugins.dsp.jit import Samples
from edgeecg_plugins.dsp.signal import samples

WINDOW = samples(2048)
HALF_PERIODS = range(samples(48), samples(208), 2)  # 10 to 2.5 Hz
OSCILLATING = 0.52


def oscillation(uv: Samples) -> float:
    """How well half a period's delay inverts (leads, samples): the median over windows, in the best lead. At most 1."""
    length = min(WINDOW, uv.shape[1])
    windows = uv[:, : uv.shape[1] // length * length].reshape(len(uv), -1, length)
    trough = np.min([np.vecdot(windows[..., lag:], windows[..., :-lag]) for lag in HALF_PERIODS], axis=0)
    return float(-np.median(trough / (np.vecdot(windows, windows) + 1e-6), axis=1).min())
