"""Marks a median beat: a small convolutional network reads each lead, and lets the leads correct each other.

`training/delineator.py` fits the weights. It sees no lead's name, sign or absolute size.
"""

from dataclasses import dataclass

import numpy as np

from edgeecg.plugin import MARKS
from edgeecg_plugins.delineation.template.medians import BEFORE, LENGTH, Medians
from edgeecg_plugins.dsp.filters import hann_taps, smoothed
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples, kernel
from edgeecg_plugins.dsp.network import Weights, convolution, load_weights, residual_layers, softmax
from edgeecg_plugins.dsp.signal import samples

FRAME = 4  # samples that the network takes at one step
FRAMES = LENGTH // FRAME
FEATURES = 4 * FRAME + 8  # the traces and the scalars that `features` names
DILATIONS = (1, 2, 4, 8, 16, 1, 3, 1)  # of the layers that read one lead
MIX_LEADS_AFTER = (1, 4, 6)  # layers after which the mean of all leads is mixed into each
JOINT_DILATIONS = (2, 1)
OUTPUTS = FRAME * len(MARKS) + 2  # each mark's score at each sample; evidence of a P wave, and of a T wave
LEADS_AT_ONCE = 24  # so that the work stays in the cache

QRS_SPAN = slice(BEFORE - samples(80), BEFORE + samples(80))
FAINT_LEAD = 0.3  # of the leads' RMS size: a smaller lead is not magnified further
_SLOW_SMOOTHING = hann_taps(9)
_FRAME_TIME = (np.arange(FRAMES) * FRAME + (FRAME - 1) / 2 - BEFORE).astype(np.float32)


@dataclass(frozen=True)
class Prediction:
    """For each median beat and lead; the last lead stands for all of them together."""

    marks: Reals  # (medians, leads + 1, marks), from the start of the median beat
    spread: Reals  # likewise: the interquartile range of where each may lie, in samples
    has_p: Reals  # (medians, leads + 1), log odds
    has_t: Reals


def predict_marks(medians: Medians) -> Prediction:
    """Run the network on the `medians`. Each mark is the median of the distribution that it gives over the samples."""
    weights, inputs = load_weights("delineation", "delineator"), features(medians)
    step = max(1, LEADS_AT_ONCE // inputs.shape[1])
    pieces = [slice(start, start + step) for start in range(0, len(inputs), step)]
    logits, presence = zip(
        *(forward(inputs[piece], medians.is_usable[piece], weights) for piece in pieces), strict=True
    )
    probabilities, (has_p, has_t) = softmax(np.concatenate(logits), axis=-1), np.concatenate(presence, axis=1)
    low, median, high = _quartiles(probabilities.reshape(-1, LENGTH)).reshape(3, *probabilities.shape[:3])
    return Prediction(median, high - low, has_p, has_t)


def features(medians: Medians) -> Samples:
    """The network's input for the `medians`: (medians, leads, FRAMES, FEATURES).

    Each lead is scaled by its QRS and turned upright. Sizes are compressed, since a P wave may be a fiftieth of the
    QRS.
    """
    uv = medians.uv - medians.uv.mean(axis=2, keepdims=True)
    qrs = uv[:, :, QRS_SPAN] - uv[:, :, QRS_SPAN].mean(axis=2, keepdims=True)
    size = np.ptp(qrs, axis=2) * medians.is_usable + np.float32(1e-6)
    joint_size = np.sqrt((size**2).sum(axis=1, keepdims=True) / medians.is_usable.sum(axis=1, keepdims=True))
    scale = np.maximum(size, FAINT_LEAD * joint_size).astype(np.float32)[:, :, np.newaxis]
    level = medians.uv * np.where((qrs**3).sum(axis=2, keepdims=True) < 0, -1 / scale, 1 / scale)
    slope = np.gradient(level, axis=2)
    slow_slope = smoothed(slope, _SLOW_SMOOTHING)
    slow_slope[:, :, :FRAME] = slow_slope[:, :, -FRAME:] = 0  # there the filter runs off the end
    traces = {  # FRAME features each, one a sample. The divisor is the size at which compression sets in
        "voltage": level / 0.06,
        "slope": slope / 0.008,
        "smoothed slope": slow_slope / 0.002,
        "deviation of the beats from their median": medians.scatter_uv / scale / 0.02,
    }
    scalars = {
        **{name: values[:, np.newaxis] for name, values in _timing_features(medians).items()},
        "QRS size against the other leads'": (size / joint_size - 1)[:, :, np.newaxis],
    }
    inputs = np.empty((*uv.shape[:2], FRAMES, FEATURES), np.float32)
    for k, trace in enumerate(traces.values()):
        inputs[..., k * FRAME : (k + 1) * FRAME] = 0.5 * np.arcsinh(trace).reshape(*inputs.shape[:3], FRAME)
    for k, values in enumerate(scalars.values(), start=len(traces) * FRAME):
        inputs[..., k] = values
    return inputs


def _timing_features(medians: Medians) -> dict[str, Reals | Samples]:
    """The features that all leads share. Each broadcasts to (medians, FRAMES)."""
    time = _FRAME_TIME[np.newaxis]
    return {
        "side of the QRS": np.tanh(time / samples(100)),
        "time from the QRS": time / samples(400),
        "nearness to the QRS": np.exp(-((time / samples(50)) ** 2)),
        "nearness to the previous QRS": 1 - np.tanh((time + medians.rr_before[:, np.newaxis]) / samples(400)),
        "nearness to the next QRS": 1 - np.tanh((medians.rr_after[:, np.newaxis] - time) / samples(400)),
        "share of noise left in the median": medians.beats[:, np.newaxis] ** -0.5,
        "RR irregularity": np.tanh(10 * medians.irregularity[:, np.newaxis]),
    }


def forward(inputs: Samples, is_usable: Flags, weights: Weights) -> tuple[Samples, Reals]:
    """The logits of marks, (medians, leads + 1, marks, LENGTH), and of a P and a T wave, (2, medians, leads + 1).

    `inputs` are from `features`, and `is_usable` is (medians, leads). The last lead of the result stands for all the
    usable ones together. The medians' frames are interleaved, since one long row is convolved faster than many short.
    """
    count, leads = is_usable.shape
    share = np.tile(is_usable.T / is_usable.sum(axis=1), FRAMES).astype(np.float32)[:, np.newaxis]
    interleaved = inputs.transpose(1, 3, 2, 0).reshape(leads, FEATURES, -1)
    state = convolution(interleaved, weights, "stem", dilation=count, relu=False)
    for layer, dilation in enumerate(DILATIONS):
        residual_layers(state, [dilation * count], weights, "layers", layer)
        if layer in MIX_LEADS_AFTER:
            state += convolution(_pooled(state, share)[0], weights, f"confer.{MIX_LEADS_AFTER.index(layer)}")
    by_lead = convolution(state * (share > 0), weights, "lead_head")
    joint = convolution(_pooled(state, share).reshape(-1, state.shape[2]), weights, "pool")
    residual_layers(joint, [dilation * count for dilation in JOINT_DILATIONS], weights, "joint_layers")
    out = np.concatenate([by_lead, [convolution(joint, weights, "joint_head")]]).reshape(leads + 1, -1, FRAMES, count)
    logits = out[:, :-2].reshape(leads + 1, FRAME, len(MARKS), FRAMES, count).transpose(4, 0, 2, 3, 1)
    presence = out[:, -2:].mean(axis=2, dtype=float).transpose(1, 2, 0)
    return logits.reshape(count, leads + 1, len(MARKS), LENGTH), presence


@kernel("f4[:, :, ::1], f4[:, :, ::1]")
def _pooled(state: Samples, share: Samples) -> Samples:
    """(2, channels, frames): the mean and the largest of the usable leads' ReLU."""
    leads, channels, frames = state.shape
    pooled = np.zeros((2, channels, frames), np.float32)
    for lead in range(leads):
        for channel in range(channels):
            for i in range(frames):
                x, weight, largest = state[lead, channel, i], share[lead, 0, i], pooled[1, channel, i]
                active = x if (x > 0) & (weight > 0) else np.float32(0)
                pooled[0, channel, i] += weight * active
                pooled[1, channel, i] = active if active > largest else largest
    return pooled


@kernel("f4[:, ::1]")
def _quartiles(probabilities: Samples) -> Reals:
    """(3, rows). Each sample's probability is spread evenly over its width."""
    quartiles = np.full((3, len(probabilities)), np.nan)
    for row in range(len(probabilities)):
        below, k = 0.0, 0
        for n, probability in enumerate(probabilities[row]):
            while k < 3 and below + probability >= (k + 1) / 4:
                quartiles[k, row] = n - 0.5 + ((k + 1) / 4 - below) / probability
                k += 1
            below += probability
    return quartiles
