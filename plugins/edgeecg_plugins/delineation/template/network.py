"""Marks a median beat: a small convolutional network reads each lead, and lets the leads correct each other.

`training/delineator.py` fits the weights. It sees no lead's name, sign or absolute size.
"""

from dataclasses import dataclass

import numpy as np

from edgeecg.plugin import MARKS
from edgeecg_plugins.delineation.template.medians import BEFORE, LENGTH, Medians
from edgeecg_plugins.dsp.filters import bell, smoothed
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples, kernel
from edgeecg_plugins.dsp.network import Weights, add_convolution, dense, load_weights, residual_layers, softmax
from edgeecg_plugins.dsp.signal import samples

FRAME = 4  # samples that the network takes at one step
FRAMES = LENGTH // FRAME
FEATURES = 4 * FRAME + 8
DILATIONS = (1, 2, 4, 8, 16, 1, 3, 1)  # of the layers that read one lead
CONFER_AFTER = (1, 4, 6)  # layers after which each lead hears the mean of all
JOINT_DILATIONS = (2, 1)
OUTPUTS = FRAME * len(MARKS) + 2  # each mark's score at each sample; evidence of a P wave, and of a T wave
LEADS_AT_ONCE = 24  # so that the work stays in the cache

QRS_SPAN = slice(BEFORE - samples(80), BEFORE + samples(80))
FAINT_LEAD = 0.3  # of the leads' RMS size: a smaller lead is not magnified further
_SLOW_SMOOTHING = bell(9)
_FRAME_TIME = (np.arange(FRAMES) * FRAME + (FRAME - 1) / 2 - BEFORE).astype(np.float32)


@dataclass(frozen=True)
class Reading:
    """For each median beat and lead; the last lead stands for all of them together."""

    marks: Reals  # (medians, leads + 1, marks), from the start of the median beat
    spread: Reals  # likewise: the interquartile range of where each may lie, in samples
    has_p: Reals  # (medians, leads + 1), log odds
    has_t: Reals


def read_medians(medians: Medians) -> Reading:
    weights, seen = load_weights("delineation", "delineator"), features(medians)
    step = max(1, LEADS_AT_ONCE // seen.shape[1])
    pieces = [slice(start, start + step) for start in range(0, len(seen), step)]
    out = np.concatenate([forward(seen[piece], medians.is_usable[piece], weights) for piece in pieces])
    chances = softmax(out[..., :-2].reshape(*out.shape[:2], LENGTH, len(MARKS)).transpose(0, 1, 3, 2).copy(), axis=-1)
    low, middle, high = _quartiles(chances.reshape(-1, LENGTH)).reshape(3, *chances.shape[:3])
    presence = out[..., -2:].mean(axis=2, dtype=np.float64)
    return Reading(middle, high - low, presence[..., 0], presence[..., 1])


def features(medians: Medians) -> Samples:
    """(medians, leads, FRAMES, FEATURES). Sizes are compressed, since a P wave may be a fiftieth of the QRS."""
    uv = medians.uv - medians.uv.mean(axis=2, keepdims=True)
    qrs = uv[:, :, QRS_SPAN] - uv[:, :, QRS_SPAN].mean(axis=2, keepdims=True)
    size = np.ptp(qrs, axis=2) * medians.is_usable + np.float32(1e-6)
    joint_size = np.sqrt((size**2).sum(axis=1, keepdims=True) / medians.is_usable.sum(axis=1, keepdims=True))
    scale = np.maximum(size, FAINT_LEAD * joint_size).astype(np.float32)[:, :, np.newaxis]
    level = medians.uv * np.where((qrs**3).sum(axis=2, keepdims=True) < 0, -1 / scale, 1 / scale)
    slope = np.gradient(level, axis=2)
    slow_slope = smoothed(slope, _SLOW_SMOOTHING)
    slow_slope[:, :, :FRAME] = slow_slope[:, :, -FRAME:] = 0  # there the filter runs off the end
    seen = np.empty((*uv.shape[:2], FRAMES, FEATURES), np.float32)
    traces = (level / 0.06, slope / 0.008, slow_slope / 0.002, medians.scatter_uv / scale / 0.02)
    for k, trace in enumerate(traces):
        seen[..., k * FRAME : (k + 1) * FRAME] = 0.5 * np.arcsinh(trace).reshape(*seen.shape[:3], FRAME)
    seen[..., 4 * FRAME : -1] = _context(medians)[:, np.newaxis]
    seen[..., -1] = (size / joint_size - 1)[:, :, np.newaxis]
    return seen


def _context(medians: Medians) -> Reals:
    """(medians, FRAMES, 7): where each frame lies, from this QRS and its neighbours; how sound the median is."""
    time = _FRAME_TIME
    columns = (
        np.tanh(time / samples(100)),
        time / samples(400),
        np.exp(-((time / samples(50)) ** 2)),
        1 - np.tanh((time + medians.rr_before[:, np.newaxis]) / samples(400)),
        1 - np.tanh((medians.rr_after[:, np.newaxis] - time) / samples(400)),
        medians.beats[:, np.newaxis] ** -0.5,
        np.tanh(10 * medians.irregularity[:, np.newaxis]),
    )
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def forward(seen: Samples, is_usable: Flags, weights: Weights) -> Samples:
    """(medians, leads + 1, FRAMES, OUTPUTS)."""
    share = (is_usable / is_usable.sum(axis=1, keepdims=True)).astype(np.float32)
    state = np.zeros((*seen.shape[:2], len(weights["stem.bias"]), FRAMES), np.float32)
    active = add_convolution(state, seen.swapaxes(2, 3), 1, weights, "stem")
    for layer, dilation in enumerate(DILATIONS):
        active = add_convolution(state, active, dilation, weights, f"layers.{layer}")
        if layer in CONFER_AFTER:
            state += dense(_mean(active, share), weights, f"confer.{CONFER_AFTER.index(layer)}")[:, np.newaxis]
            active = np.maximum(state, 0, out=active)
    active[~is_usable] = 0
    by_lead = dense(active, weights, "lead_head")
    state = dense(np.concatenate([_mean(active, share), active.max(axis=1)], axis=1), weights, "pool")
    together = dense(residual_layers(state, JOINT_DILATIONS, weights, "joint_layers"), weights, "joint_head")
    return np.concatenate([by_lead, together[:, np.newaxis]], axis=1).swapaxes(2, 3)


def _mean(state: Samples, share: Samples) -> Samples:
    """Over the usable leads."""
    return (share[:, np.newaxis] @ state.reshape(*share.shape, -1)).reshape(len(state), -1, FRAMES)


@kernel
def _quartiles(chances: Samples) -> Reals:
    """(3, rows). Each sample's chance is spread evenly over its width."""
    quartiles = np.full((3, len(chances)), np.nan)
    for row in range(len(chances)):
        below, k = 0.0, 0
        for n, chance in enumerate(chances[row]):
            while k < 3 and below + chance >= (k + 1) / 4:
                quartiles[k, row] = n - 0.5 + ((k + 1) / 4 - below) / chance
                k += 1
            below += chance
    return quartiles
