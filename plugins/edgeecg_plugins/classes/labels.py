"""Labels each beat N, S, V or F from its traits and its group's. `training/classifier.py` fits the weights."""

import numpy as np

from edgeecg_plugins.beats.shapes import Shapes
from edgeecg_plugins.classes.atrial_runs import in_runs
from edgeecg_plugins.classes.traits import Traits, group_mean
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, Samples
from edgeecg_plugins.dsp.network import load_weights, two_layers
from edgeecg_plugins.dsp.stacks import middle, running_median

LABELS = np.array(["N", "S", "V", "F", "Q"])
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, FUSION, UNKNOWN = range(len(LABELS))
SHAPE_FEATURES, TIMING_FEATURES = 22, 10
PREMATURE_LOG_ODDS = -1.25  # below even: a missed premature beat spoils variability more than a false one does

# A fusion beat comes on time, among ventricular beats, and is partly like them and partly normal.
FUSION_LOG_ODDS = (-4.5, 0.5)
FUSION_CORRELATION = (0.6, 0.95)
FUSION_TIMING = (0.88, 1.1)  # of the usual interval
FUSION_NOISE = 0.2  # of the QRS level; more would blur a normal beat as much
FUSION_COMPANY = 0.02  # the least share of ventricular beats


def label_beats(traits: Traits, shapes: Shapes, is_af: Flags) -> Integers:
    """Indexes into LABELS. In atrial fibrillation no beat is premature."""
    log_odds = two_layers(shape_features(traits, shapes), load_weights("classes", "classifier"), "shape")[:, 0]
    labels = np.where(log_odds > 0, VENTRICULAR, NORMAL)
    is_conducted = labels == NORMAL
    is_early = is_premature(traits, is_conducted) | in_runs(traits, is_conducted & ~is_af)
    labels[is_early & is_conducted & ~is_af] = SUPRAVENTRICULAR
    if (labels == VENTRICULAR).mean() >= FUSION_COMPANY:
        is_fused = _looks_fused(traits) & (np.digitize(log_odds, FUSION_LOG_ODDS) == 1)
        labels[is_fused & (labels != SUPRAVENTRICULAR)] = FUSION
    return labels


def _looks_fused(traits: Traits) -> Flags:
    is_halfway = np.digitize(traits.qrs_correlation, FUSION_CORRELATION) == 1
    is_on_time = np.digitize(traits.rr_before / traits.rr_usual, FUSION_TIMING) == 1
    return is_halfway & is_on_time & (traits.noise < FUSION_NOISE)


def shape_features(traits: Traits, shapes: Shapes) -> Samples:
    """Each grows with the odds of a ventricular beat. All but one compare with the same person's normal beat."""
    is_normal_shape = shapes.group == traits.normal_group
    own = (
        _unlikeness(traits.qrs_correlation),
        np.tanh(3 * (traits.slowness - middle(traits.slowness[is_normal_shape]))),
        -np.tanh(4 * np.log(np.minimum(traits.rr_before / traits.rr_usual, 1))),
        np.tanh(3 * np.log(np.maximum(traits.rr_after / traits.rr_before, 1))),
        middle(traits.p_correlation[is_normal_shape]) - traits.p_correlation,
        middle(traits.t_correlation[is_normal_shape]) - traits.t_correlation,
        np.tanh(traits.t_size),
    )
    columns = (
        *own,
        *(group_mean(values, shapes.group) for values in own),
        _unlikeness(traits.best_lead_correlation),
        np.tanh(2 * traits.qrs_size),
        np.tanh(2 * (traits.slowness - 0.8)),
        -group_mean(traits.p_correlation, shapes.group),
        -np.tanh(5 * (traits.noise - 0.15)),
        -running_median(np.minimum(np.abs(np.log(traits.rr_before / traits.rr_after)), 0.5), 8) * 3,
        np.tanh((traits.rr_before + traits.rr_after) / traits.rr_usual - 1.5),  # an artefact splits an interval
        -1.0 * is_normal_shape,
    )
    return np.array(columns, np.float32).T


def _unlikeness(correlation: Reals) -> Reals:
    return np.sqrt(np.maximum(1 - correlation, 0) * 2) - 0.5


def is_premature(traits: Traits, is_conducted: Flags) -> Flags:
    """Conducted beats that come early after another; the interval from a ventricular beat says nothing of the atria."""
    log_odds = two_layers(timing_features(traits, is_conducted), load_weights("classes", "classifier"), "timing")[:, 0]
    return is_conducted & np.roll(is_conducted, 1) & (traits.is_timed > 0) & (log_odds > PREMATURE_LOG_ODDS)


def timing_features(traits: Traits, is_conducted: Flags) -> Samples:
    """Each grows with the odds of a supraventricular beat."""
    rr = np.log(traits.rr_before)
    is_sinus = is_conducted & np.roll(is_conducted, 1)  # as far as is known yet
    known = np.flatnonzero(is_sinus) if is_sinus.sum() > 2 else np.arange(len(rr))
    everywhere = np.arange(len(rr))
    near, far = (np.interp(everywhere, known, running_median(rr[known], reach)) for reach in (3, 16))
    before = np.where(np.roll(is_sinus, 1), np.roll(rr, 1), near)
    after = np.where(np.roll(is_conducted, -1), np.roll(rr, -1), near)
    jitter = np.interp(everywhere, known, running_median(np.abs(np.gradient(np.append(rr[known], 0))[:-1]), 16)) + 0.01
    usual_p = running_median(traits.p_correlation, 24)
    earliness = np.minimum(before, near) - rr
    columns = (
        *(np.tanh(5 * (other - rr)) for other in (before, after, near, far)),
        np.tanh(earliness / (8 * jitter)),
        np.tanh((after - rr) / (8 * jitter)),
        np.tanh(6 * np.minimum(earliness, after - rr)),
        -np.tanh(15 * jitter),
        usual_p - traits.p_correlation,
        -np.tanh(5 * (traits.noise - 0.15)),
    )
    return np.array(columns, np.float32).T
