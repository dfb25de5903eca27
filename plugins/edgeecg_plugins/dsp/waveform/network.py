"""A convolutional network reads each lead, weighs the leads against each other, and reads about 8 s of them together.

`training/waveform.py` fits the weights. It sees no lead's name, and each lead relative to its own median QRS.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from edgeecg_plugins.dsp.envelope import FAINTEST_UV, Band
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples, kernel
from edgeecg_plugins.dsp.medians import median, running_median
from edgeecg_plugins.dsp.network import Weights, convolution, load_weights, residual_layers, softmax


class BeatClass(IntEnum):
    NORMAL = 0
    SUPRAVENTRICULAR = 1
    VENTRICULAR = 2
    FUSION = 3
    PACED = 4


class Activity(IntEnum):
    """What some seconds of signal show. SINUS stands for every organised rhythm that has no class of its own."""

    SINUS = 0
    AF = 1
    FLUTTER = 2
    AV_BLOCK = 3
    VT = 4
    VF = 5
    SILENCE = 6
    NOISE = 7


THINNING = 2  # the QRS band needs only every other sample
FRAME = 8  # samples to a value of the evidence for waves: 32 ms
STEP = 32  # samples to a value of the evidence for activities: 128 ms
FOLD = 4  # thinned samples to a frame, and frames to a step
STEM_SAMPLES = 16  # thinned samples that the first layer sees, centred on its frame
LEAD_DILATIONS = (1, 3, 9)
JOINT_DILATIONS = (1, 2)
STEP_DILATIONS = (1, 2, 4, 8, 16, 1)
LAST_DILATIONS = (1,)
GATES = 4  # groups of channels, each of which weighs the leads in its own way
LARGEST_GATE = 15.0  # a gate's logit is clipped to this, so that it cannot overflow
SMALLEST_LEVEL_UV = 4 * FAINTEST_UV  # a fainter lead is not magnified further, or silence would look like noise
RIPPLE_UV = 2 * FAINTEST_UV  # an envelope under this is no heart activity
QUIET = 0.25  # of a lead's QRS envelope: noise under this could not hide a beat
# A still lead's envelope is under this share of its QRS's, and under this size.
STILL, MOST_STILL_UV = 0.2, 4 * FAINTEST_UV
RESTING = 20.0  # a lead plainly shows beats if its QRS envelope is this many times that between them
KNEE = 0.25  # of the level: larger values are compressed, since a P wave may be a thirtieth of the QRS


@dataclass(frozen=True)
class Evidence:
    """Frame `i` is centred on sample `(i + 0.5) * FRAME` of the working signal, and steps likewise."""

    qrs: Samples  # (frames,): the log odds that a QRS is centred within 50 ms
    p_wave: Samples  # (frames,): the same for a P wave
    beat_class: Samples  # (frames, BeatClass): log odds, for a QRS that is there
    activity: Samples  # (steps, Activity): probabilities


def read_waveform(band: Band) -> Evidence:
    """Run the network on a block's QRS `band`."""
    leads = compressed(band.uv[:, ::THINNING], median_qrs_levels(band)[:, np.newaxis])
    waves, activity = forward(leads, load_weights("dsp.waveform", "waveform"))
    return Evidence(waves[0], waves[1], waves[2:].T, _constrained(softmax(activity, axis=0), band).T)


def _constrained(probabilities: Samples, band: Band) -> Samples:
    """Move the probability of each activity that the leads' envelopes rule out to the one that they allow."""
    qrs = np.sort(band.peak, axis=1)[:, 3 * band.peak.shape[1] // 4, np.newaxis]
    is_beating = running_median(band.peak / (band.floor + 1), 2) > RESTING
    rules = (  # noise in which a QRS would stand out hides no heart; and a fibrillating heart rests in no lead
        (Activity.NOISE, Activity.SILENCE, (band.peak < np.maximum(QUIET * qrs, RIPPLE_UV)).all(axis=0)),
        (Activity.VF, Activity.SILENCE, (band.peak < RIPPLE_UV).all(axis=0)),
        (Activity.VF, Activity.SINUS, is_beating.any(axis=0)),
    )
    stretch = band.stretch_of(np.arange(probabilities.shape[1], dtype=np.float64) * STEP)
    for ruled_out, instead, where in rules:
        moved = probabilities[ruled_out] * np.take(where, stretch)
        probabilities[ruled_out] -= moved
        probabilities[instead] += moved
    return probabilities


def still_frames(band: Band) -> Flags:
    """For each frame of the `band`'s envelope, whether every lead is nearly flat beside its median QRS."""
    most_uv = (STILL * median_qrs_levels(band)).clip(RIPPLE_UV, MOST_STILL_UV)
    return np.asarray((band.envelope < most_uv[:, np.newaxis]).all(axis=0))


def median_qrs_levels(band: Band) -> Reals:
    """Each lead's median QRS envelope in µV, over the stretches of the `band` in which it is not flat."""
    live = [peaks[peaks > FAINTEST_UV] for peaks in band.peak]
    return np.array([median(peaks) if len(peaks) else 0.0 for peaks in live])


def compressed(uv: Samples, level_uv: Reals) -> Samples:
    """The network's input: `uv` over each lead's QRS `level_uv`, linear up to the knee and a square root above it."""
    x = uv * (1 / (KNEE * np.maximum(level_uv, SMALLEST_LEVEL_UV))).astype(np.float32)
    return x / np.sqrt(1 + np.abs(x))


def forward(leads: Samples, weights: Weights) -> tuple[Samples, Samples]:
    """The logits of waves, (outputs, frames), and of activities, (Activity, steps).

    `leads` is (leads, thinned samples), from `compressed`. The outputs are QRS, P wave, and then each BeatClass.
    """
    steps = -(-leads.shape[1] * THINNING // STEP)
    state = convolution(_pooled(leads, steps * FOLD, weights), weights, "join", relu=False)
    residual_layers(state, JOINT_DILATIONS, weights, "joint_layers")
    slow = residual_layers(convolution(_folded(state), weights, "down"), STEP_DILATIONS, weights, "step_layers")
    _add_unfolded(state, convolution(slow, weights, "up"))
    residual_layers(state, LAST_DILATIONS, weights, "last_layers")
    return convolution(state, weights, "waves"), convolution(slow, weights, "activity")


def _pooled(leads: Samples, frames: int, weights: Weights) -> Samples:
    """The leads' features, averaged with the softmax of their gates. A lead at a time, to keep memory small.

    It was fitted on one or two leads. With more, the softmax is sharpened, so that many poor leads do not outvote one.
    """
    sharpness = np.float32(max(np.log2(len(leads)), 1))
    padded = np.zeros((1, frames * FOLD), np.float32)
    stem = {**weights, "stem.weight": np.pad(weights["stem.weight"], ((0, 0), (FOLD // 2, FOLD // 2)))}  # whole frames
    mean, total_gate = np.zeros((len(weights["stem.bias"]), frames), np.float32), np.zeros((GATES, frames), np.float32)
    for lead in leads:
        padded[0, : len(lead)] = lead
        state = convolution(_folded(padded), stem, "stem", relu=False)
        residual_layers(state, LEAD_DILATIONS, weights, "lead_layers")
        gate = np.exp(sharpness * convolution(state, weights, "gate").clip(-LARGEST_GATE, LARGEST_GATE))
        total_gate += gate
        _mix_in(mean, state, gate / total_gate)
    return mean


@kernel("f4[:, ::1], f4[:, ::1], f4[:, ::1]")
def _mix_in(mean: Samples, state: Samples, share: Samples) -> None:
    """Give the ReLU of `state` its (GATES, frames) `share` of the running `mean`."""
    for channel in range(len(mean)):
        gate = channel * GATES // len(mean)
        for i in range(mean.shape[1]):
            active = state[channel, i] if state[channel, i] > 0 else np.float32(0)
            mean[channel, i] += share[gate, i] * (active - mean[channel, i])


@kernel("f4[:, ::1]")
def _folded(x: Samples) -> Samples:
    """(FOLD × channels, frames / FOLD): each FOLD frames of `x` as the channels of one."""
    folded = np.empty((FOLD * len(x), x.shape[1] // FOLD), np.float32)
    for channel in range(len(x)):
        for i in range(folded.shape[1]):
            for k in range(FOLD):
                folded[np.uint64(k * len(x) + channel), i] = x[channel, np.uint64(FOLD * i + k)]
    return folded


@kernel("f4[:, ::1], f4[:, ::1]")
def _add_unfolded(x: Samples, folded: Samples) -> None:
    for channel in range(len(x)):
        for i in range(folded.shape[1]):
            for k in range(FOLD):
                x[channel, np.uint64(FOLD * i + k)] += folded[np.uint64(k * len(x) + channel), i]
