"""Reads the network's evidence at single waves."""

import numpy as np

from edgeecg_plugins.dsp.filters import smoothed
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples
from edgeecg_plugins.dsp.waveform.network import FRAME

_PLATEAU = np.array([0.3, 0.4, 0.3], np.float32)  # the network is trained to mark three frames for each wave
_AROUND = np.arange(-2, 3)


def peaks(log_odds: Samples, lowest: float) -> tuple[Reals, Reals]:
    """The peaks above `lowest` in the frames' `log_odds`: the position of each, and its log odds.

    A position is in working samples, at the centroid of the probability around the peak.
    """
    smooth = np.concatenate([[-np.inf], smoothed(log_odds, _PLATEAU), [-np.inf]], dtype=np.float32)
    at = np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:]) & (log_odds > lowest))
    near = np.concatenate([[-np.inf] * 2, log_odds, [-np.inf] * 2])[at + 2 + _AROUND[:, np.newaxis]]
    probability = sigmoid(near)
    return (at + 0.5 + _AROUND @ probability / probability.sum(axis=0)) * FRAME, near[1:-1].max(axis=0)


def peak_frames(log_odds: Samples, positions: Reals) -> Integers:
    """For each of the `positions` in working samples, the frame within about 80 ms that has the highest `log_odds`."""
    frames = ((positions // FRAME).astype(np.int64)[:, np.newaxis] + _AROUND).clip(0, len(log_odds) - 1)
    return frames[np.arange(len(frames)), log_odds[frames].argmax(axis=1)]


def sigmoid(log_odds: Reals) -> Reals:
    """The probability that has these `log_odds`."""
    return 1 / (1 + np.exp(-log_odds.clip(-30, 30)))
