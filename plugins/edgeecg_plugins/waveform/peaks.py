"""Reads the network's evidence at single waves."""

import numpy as np

from edgeecg_plugins.dsp.filters import smoothed
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples
from edgeecg_plugins.waveform.network import FRAME

_PLATEAU = np.array([0.3, 0.4, 0.3], np.float32)  # the network is taught three frames for each wave
_AROUND = np.arange(-2, 3)


def peaks(log_odds: Samples, lowest: float) -> tuple[Reals, Reals]:
    """Each wave's position in working samples, which is the centre of its probability, and its log odds."""
    smooth = np.concatenate([[-np.inf], smoothed(log_odds, _PLATEAU), [-np.inf]])
    at = np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:]) & (log_odds > lowest))
    near = np.pad(log_odds, 2, constant_values=-np.inf)[at[:, np.newaxis] + 2 + _AROUND].astype(np.float64)
    chance = probability(near)
    return (at + 0.5 + chance @ _AROUND / chance.sum(axis=1)) * FRAME, near[:, 1:-1].max(axis=1)


def surest_frames(log_odds: Samples, positions: Reals) -> Integers:
    """For each position, the frame within about 80 ms that has the best evidence."""
    frames = ((positions // FRAME).astype(np.int64)[:, np.newaxis] + _AROUND).clip(0, len(log_odds) - 1)
    return frames[np.arange(len(frames)), log_odds[frames].argmax(axis=1)]


def probability(log_odds: Reals) -> Reals:
    return 1 / (1 + np.exp(-log_odds.clip(-30, 30)))
