"""How much each beat's waves are like those of its neighbours, and of the usual conducted beat nearby."""

import numpy as np

from edgeecg.plugin import Rows
from edgeecg_plugins.beats.shapes import Shapes
from edgeecg_plugins.dsp.envelope import Band
from edgeecg_plugins.dsp.filters import dot
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, kernel
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import centre, median_of, products, running_median, stacked

# Spans as (start, samples taken, step). The QRS counts from its peak, and the others from its onset.
QRS_SPAN = (-samples(136), 38, 2)
QRS_SHIFT = 5  # of those samples on each side, by which the usual beat may be moved to fit
T_SPAN = (samples(150), 14, 5)
P_SPAN = (-samples(244), 20, 3)
USUAL_FROM_BEATS = 25
RATE_REACH = 8  # beats on each side


def likenesses(band: Band, shapes: Shapes, onset: Reals, weight: Reals, is_conducted: Reals) -> Rows:
    """Correlations over the leads by their `weight`, and log ratios of size. `is_conducted` is a probability."""
    qrs = centre(stacked(band.uv, shapes.position + QRS_SPAN[0], *QRS_SPAN[1:]))
    t = centre(stacked(band.uv, onset + T_SPAN[0], *T_SPAN[1:]))
    p = centre(np.diff(stacked(band.uv, onset + P_SPAN[0], *P_SPAN[1:])))  # slopes, in which a T wave's tail is slight
    usual = _usual_beats(shapes, is_conducted)
    usual_qrs, usual_t, sinus_p = (median_of(spans[usual])[np.newaxis] for spans in (qrs, t, p))
    share = (weight * band.level[:, band.stretch_of(shapes.position)].T) ** 2
    by_lead = _lead_correlations(qrs, centre(usual_qrs[:, :, QRS_SHIFT:-QRS_SHIFT].copy())[0], share)
    unit_qrs, unit_p = _unit(qrs, weight), _unit(p, weight)
    return {
        "qrs_like_usual": (by_lead * share).sum(axis=1),
        "best_lead_like_usual": np.where(share > 0.1 / share.shape[1], by_lead, -1).max(axis=1),
        "qrs_size": 0.5 * np.log(_energy(qrs, weight) / _energy(usual_qrs, weight)),
        "t_like_usual": np.vecdot(_unit(t, weight), _unit(usual_t, weight)),
        "like_previous": np.vecdot(unit_qrs, np.roll(unit_qrs, 1, axis=0)),
        "like_second_previous": np.vecdot(unit_qrs, np.roll(unit_qrs, 2, axis=0)),
        "p_like_sinus": np.vecdot(unit_p, _unit(sinus_p, weight)),
        "p_like_previous": np.vecdot(unit_p, np.roll(unit_p, 1, axis=0)),
        "p_size": 0.5 * np.log(_energy(p, weight) / _energy(sinus_p, weight)),
    }


def _usual_beats(shapes: Shapes, is_conducted: Reals) -> Integers:
    """Late beats of the commonest conducted shape. They are the sinus node's, even where most beats are ectopic."""
    members = np.flatnonzero(shapes.group == np.bincount(shapes.group, is_conducted).argmax())
    rr = np.diff(shapes.position, prepend=shapes.position[0]) + 1
    lateness = (rr / running_median(rr, RATE_REACH))[members]
    latest = np.argsort(-lateness, kind="stable")[: max(len(members) // 6, min(len(members), 5))]
    return np.sort(members[latest])[:: -(-len(latest) // USUAL_FROM_BEATS)]


def _energy(spans: Samples, weight: Reals) -> Reals:
    return (products(spans, spans) * weight**2) @ np.ones(spans.shape[1]) + 1e-9


def _unit(spans: Samples, weight: Reals) -> Samples:
    scale = weight / np.sqrt(_energy(spans, weight))[:, np.newaxis]
    return (spans * scale.astype(np.float32)[:, :, np.newaxis]).reshape(len(weight), -1)


@kernel
def _lead_correlations(spans: Samples, usual: Samples, share: Reals) -> Reals:
    """(beats, leads), at the shift that suits the leads best together."""
    beats, (leads, length) = len(spans), usual.shape
    best, trial, usual_power = np.empty((beats, leads)), np.empty(leads), np.empty(leads)
    for lead in range(leads):
        usual_power[lead] = dot(usual[lead], usual[lead])
    for beat in range(beats):
        best_total = -np.inf
        for shift in range(2 * QRS_SHIFT + 1):
            total = 0.0
            for lead in range(leads):
                level = power = product = np.float32(0)
                for i in range(length):
                    value = spans[beat, lead, np.uint64(shift + i)]
                    level, power, product = level + value, power + value * value, product + value * usual[lead, i]
                trial[lead] = product / np.sqrt(max((power - level**2 / length) * usual_power[lead], 1e-9))
                total += share[beat, lead] * trial[lead]
            if total > best_total:
                best_total = total
                for lead in range(leads):
                    best[beat, lead] = trial[lead]
    return best
