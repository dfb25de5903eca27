"""How similar each beat's waves are to its neighbours', and to the block's dominant conducted beat."""

import numpy as np

from edgeecg.plugin import Rows
from edgeecg_plugins.dsp.envelope import Band
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, kernel
from edgeecg_plugins.dsp.linalg import dot
from edgeecg_plugins.dsp.medians import running_median, stack_median
from edgeecg_plugins.dsp.shapes import Shapes
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import centre, stacked

# Spans as (start, samples taken, step). The QRS counts from its peak, and the others from its onset.
QRS_SPAN = (-samples(136), 38, 2)
QRS_SHIFT = 5  # of those samples on each side, by which the dominant beat may be moved to fit
T_SPAN = (samples(150), 14, 5)
P_SPAN = (-samples(244), 20, 3)
DOMINANT_FROM_BEATS = 25  # the dominant beat is the median of at most this many
RATE_REACH = 8  # beats on each side


def similarities(band: Band, shapes: Shapes, onset: Reals, weight: Reals, is_conducted: Reals) -> Rows:
    """The columns of `beat_evidence` that compare waves: correlations, and log ratios of size.

    `onset` is each beat's QRS onset in working samples, `weight` is (beats, leads), and `is_conducted` is each beat's
    probability of that. In the columns' names, "usual" means the dominant beat.
    """
    qrs = centre(stacked(band.uv, shapes.position + QRS_SPAN[0], *QRS_SPAN[1:]))
    t = centre(stacked(band.uv, onset + T_SPAN[0], *T_SPAN[1:]))
    p = centre(np.diff(stacked(band.uv, onset + P_SPAN[0], *P_SPAN[1:])))  # slopes, in which a T wave's tail is slight
    dominant = _dominant_beats(shapes, is_conducted)
    dominant_qrs, dominant_t, sinus_p = (stack_median(spans[dominant])[np.newaxis] for spans in (qrs, t, p))
    share = (weight * band.level[:, band.stretch_of(shapes.position)].T) ** 2
    by_lead = _lead_correlations(qrs, centre(dominant_qrs[:, :, QRS_SHIFT:-QRS_SHIFT].copy())[0], share)
    unit_qrs, unit_p = _unit_vectors(qrs, weight), _unit_vectors(p, weight)
    return {
        "qrs_like_usual": (by_lead * share).sum(axis=1),
        "best_lead_like_usual": np.where(share > 0.1 / share.shape[1], by_lead, -1).max(axis=1),
        "qrs_size": 0.5 * np.log(_energy(qrs, weight) / _energy(dominant_qrs, weight)),
        "t_like_usual": np.vecdot(_unit_vectors(t, weight), _unit_vectors(dominant_t, weight)),
        "like_previous": np.vecdot(unit_qrs, np.roll(unit_qrs, 1, axis=0)),
        "like_second_previous": np.vecdot(unit_qrs, np.roll(unit_qrs, 2, axis=0)),
        "p_like_sinus": np.vecdot(unit_p, _unit_vectors(sinus_p, weight)),
        "p_like_previous": np.vecdot(unit_p, np.roll(unit_p, 1, axis=0)),
        "p_size": 0.5 * np.log(_energy(p, weight) / _energy(sinus_p, weight)),
    }


def _dominant_beats(shapes: Shapes, is_conducted: Reals) -> Integers:
    """Late beats of the commonest conducted shape. They are the sinus node's, even where most beats are ectopic."""
    members = np.flatnonzero(shapes.group == np.bincount(shapes.group, is_conducted).argmax())
    rr = np.diff(shapes.position, prepend=shapes.position[0]) + 1
    lateness = (rr / running_median(rr, RATE_REACH))[members]
    latest = np.argsort(-lateness, kind="stable")[: max(len(members) // 6, min(len(members), 5))]
    return np.sort(members[latest])[:: -(-len(latest) // DOMINANT_FROM_BEATS)]


def _energy(spans: Samples, weight: Reals) -> Reals:
    return (np.vecdot(spans, spans) * weight**2) @ np.ones(spans.shape[1]) + 1e-9


def _unit_vectors(spans: Samples, weight: Reals) -> Samples:
    scale = weight / np.sqrt(_energy(spans, weight))[:, np.newaxis]
    return (spans * scale.astype(np.float32)[:, :, np.newaxis]).reshape(len(weight), -1)


@kernel("f4[:, :, ::1], f4[:, ::1], f8[:, ::1]")
def _lead_correlations(spans: Samples, dominant: Samples, share: Reals) -> Reals:
    """(beats, leads), at the shift that suits the leads best together."""
    beats, (leads, length) = len(spans), dominant.shape
    best, trial, dominant_power = np.empty((beats, leads)), np.empty(leads), np.empty(leads)
    for lead in range(leads):
        dominant_power[lead] = dot(dominant[lead], dominant[lead])
    for beat in range(beats):
        best_total = -np.inf
        for shift in range(2 * QRS_SHIFT + 1):
            total = 0.0
            for lead in range(leads):
                level = power = product = np.float32(0)
                for i in range(length):
                    value = spans[beat, lead, np.uint64(shift + i)]
                    level, power, product = level + value, power + value * value, product + value * dominant[lead, i]
                trial[lead] = product / np.sqrt(max((power - level**2 / length) * dominant_power[lead], 1e-9))
                total += share[beat, lead] * trial[lead]
            if total > best_total:
                best_total = total
                for lead in range(leads):
                    best[beat, lead] = trial[lead]
    return best
