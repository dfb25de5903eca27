"""The context network: a convolution over beats, which classifies each by its neighbours and its family.

`training/context.py` fits the weights.
"""

from collections.abc import Iterator

import numpy as np

from edgeecg.plugin import Rows
from edgeecg_plugins.classes.families import Families
from edgeecg_plugins.dsp.jit import Reals, Samples
from edgeecg_plugins.dsp.medians import median, running_median
from edgeecg_plugins.dsp.network import convolution, load_weights, residual_layers, softmax
from edgeecg_plugins.dsp.waveform.network import BeatClass

ARTEFACT = len(BeatClass)  # one more class: no beat at all
DILATIONS = (1, 1, 2, 4, 8, 16, 1)
REACH = sum(DILATIONS)  # beats on each side
BEATS_AT_ONCE = 4096
REFERENCE_RR_MS, RR_RANGE_MS = 800.0, (200, 4000)


def predict(inputs: Samples) -> tuple[Samples, Samples]:
    """The (beats, classes) and (beats, Activity) probabilities, from `inputs` that `features` made.

    The classes are BeatClass, then ARTEFACT.
    """
    weights, pieces = load_weights("classes", "context"), []
    for start in range(0, len(inputs), BEATS_AT_ONCE):
        first = max(start - REACH, 0)
        near = inputs[first : start + BEATS_AT_ONCE + REACH].T
        state = convolution(convolution(near, weights, "stem", relu=False), weights, "join")
        logits = convolution(residual_layers(state, DILATIONS, weights, "layers"), weights, "head")
        pieces.append(logits[:, start - first :][:, :BEATS_AT_ONCE])
    beat_class, activity = np.split(np.hstack(pieces), [ARTEFACT + 1])
    return softmax(beat_class, axis=0).T, softmax(activity, axis=0).T


def features(evidence: Rows, rr_ms: Reals, families: Families) -> Samples:
    """(beats, features), each of about unit size, from the beats' `evidence` and `families`.

    `rr_ms` is from the beat before, and NaN where that is unknown.
    """
    return np.array([values.astype(np.float32) for _, values in _named_features(evidence, rr_ms, families)]).T


def _named_features(evidence: Rows, rr_ms: Reals, families: Families) -> Iterator[tuple[str, Reals]]:
    is_timed = np.isfinite(rr_ms)
    rr_ms = np.where(is_timed, rr_ms, median(rr_ms[is_timed]) if is_timed.any() else REFERENCE_RR_MS).clip(*RR_RANGE_MS)
    own = {
        "is_timed": 1.0 * is_timed,
        **_timing(rr_ms, evidence["normal"] * np.roll(evidence["normal"], 1) * is_timed),
        **_shape(evidence),
        **_atria(evidence, rr_ms),
    }
    own |= {name: _scaled_log_odds(evidence[name]) for name in (*_CLASSES, *_ACTIVITIES)}
    yield from own.items()
    for name in _OF_FAMILY:
        yield f"family's {name}", families.mean(own[name])
    size = np.bincount(families.number)[families.number]
    yield "family's share", np.log(size / len(size) + 0.005) / 2 + 1
    yield "family's size", np.tanh(np.log(size) / 3)
    pr_ms, p_wave = evidence["pr_ms"], evidence["p_wave"] ** 2
    pr_change_ms = pr_ms - families.mean(pr_ms, p_wave)
    yield "pr against the family's", np.tanh(pr_change_ms / 50) * p_wave
    yield "family's scatter of pr", np.tanh(families.mean(np.abs(pr_change_ms), p_wave) / 30)
    main = families.number == np.bincount(families.number, evidence["normal"] + evidence["supraventricular"]).argmax()
    yield "in the main family", 1.0 * main
    for name in ("width", "rr"):
        yield f"{name} against the main family's", np.tanh(1.5 * (own[name] - own[name][main].mean()))
    for name in ("p_like_sinus", "qrs_like_usual", "ventricular"):
        yield f"main family's {name}", np.full(len(size), own[name][main].mean())


_CLASSES = ("normal", "supraventricular", "ventricular", "fusion", "paced")
_ACTIVITIES = ("af", "flutter", "av_block", "vt", "vf", "noise", "missed_qrs")
_OF_FAMILY = (
    *("supraventricular", "ventricular", "paced", "qrs", "rr against the next", "rr against the median", "fixed rr"),
    *("p_wave", "p_like_sinus", "qrs_like_usual", "t_like_usual", "width", "spike_over_qrs", "spike_over_rest"),
)


def _timing(rr_ms: Reals, is_sinus_cycle: Reals) -> Rows:
    """Features of RR. `is_sinus_cycle` is a probability: ectopic beats may be the majority, and so set the median."""
    rr = np.log(rr_ms / REFERENCE_RR_MS)
    change = np.diff(rr, prepend=rr[0])
    jitter = running_median(np.abs(change), 8) + 0.01
    return {
        "rr": 2 * rr,
        "rr against the last": np.tanh(4 * change),
        "rr against the next": np.tanh(4 * np.append(-change[1:], 0)),
        "rr against the second last": np.tanh(6 * (change + np.roll(change, 1))),
        "rr against the median": np.tanh(4 * (rr - running_median(rr, 8))),
        "rr against the sinus cycle": np.tanh(5 * (rr - _running_mean(rr, is_sinus_cycle**2, 6))),
        "rr against the minute's sinus cycle": np.tanh(4 * (rr - _running_mean(rr, is_sinus_cycle**2, 60))),
        "rr change in jitters": np.tanh(change / (6 * jitter)),
        "jitter": np.log(jitter / 0.04),
        "fixed rr": np.exp(-np.abs(np.diff(rr_ms, prepend=0)) / 12),
    }


def _running_mean(values: Reals, weights: Reals, reach: int) -> Reals:
    at, weights = np.arange(len(values)), weights + 1e-3
    first, stop = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(at))
    total, weight = (np.concatenate(([0], each.cumsum(dtype=np.float64))) for each in (values * weights, weights))
    return (total[stop] - total[first]) / (weight[stop] - weight[first])


def _shape(evidence: Rows) -> Rows:
    similarities = ("qrs_like_usual", "best_lead_like_usual", "t_like_usual", "like_previous", "like_second_previous")
    return {
        **{name: 1 - 1.5 * np.sqrt(np.maximum(1 - evidence[name], 0)) for name in similarities},
        "qrs": np.tanh(evidence["qrs"] / 4) * 2 - 1,
        "qrs_size": np.tanh(2 * evidence["qrs_size"]),
        "width": 2 * np.log((evidence["width_ms"] + 20) / 110),
        "spike_over_qrs": np.tanh(evidence["spike_over_qrs"]),
        "spike_over_rest": np.tanh(evidence["spike_over_rest"] / 2),
        "clarity": 2 * evidence["clarity"] - 1,
    }


def _atria(evidence: Rows, rr_ms: Reals) -> Rows:
    p_wave, extra = evidence["p_wave"], evidence["extra_p_wave"]
    pr_change_ms = np.diff(evidence["pr_ms"], prepend=0)
    phase = (evidence["extra_p_lead_ms"] - evidence["pr_ms"]) / np.maximum(rr_ms - pr_change_ms, 200)
    return {
        "p_wave": 2 * p_wave - 1,
        "pr": (evidence["pr_ms"] / 100 - 1.2) * p_wave,
        "pr against the last": np.tanh(pr_change_ms / 50) * p_wave * np.roll(p_wave, 1),
        "extra_p_wave": 2 * extra,
        "extra P wave off the middle": np.tanh(6 * (phase - 0.5)) * extra,
        "p_like_sinus": evidence["p_like_sinus"],
        "p_like_previous": evidence["p_like_previous"],
        "p_size": np.tanh(evidence["p_size"] - 0.3),
    }


def _scaled_log_odds(probability: Reals) -> Reals:
    """The log odds of a probability, bounded and scaled to about unit size."""
    return np.log((probability + 0.01) / (1.01 - probability)) / 3 + 1
