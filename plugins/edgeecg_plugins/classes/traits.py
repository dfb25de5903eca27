"""What sets each beat apart from the block's own normal beat, and from its neighbours in time."""

from dataclasses import dataclass

import numpy as np

from edgeecg_plugins.beats.envelope import Band
from edgeecg_plugins.beats.shapes import Shapes
from edgeecg_plugins.dsp.filters import dot
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, kernel
from edgeecg_plugins.dsp.signal import MS, samples
from edgeecg_plugins.dsp.stacks import centre, median_of, products, running_median, stacked

# Spans around the QRS peak, as (start, samples taken, step).
QRS_SPAN = (-samples(136), 38, 2)
QRS_SHIFT = 5  # of those samples on each side, by which the normal beat may be moved to fit
T_SPAN = (samples(112), 14, 5)
P_SPAN = (-samples(272), 19, 3)
NORMAL_FROM_BEATS = 25
RATE_REACH = 6  # beats on each side
LONGEST_RR = samples(3000)


@dataclass(frozen=True)
class Traits:
    """A value for each beat. Correlations are with the normal beat, over the leads by their trust."""

    rr_before: Reals  # samples; the usual one where it is unknown
    rr_after: Reals
    rr_usual: Reals
    is_timed: Reals  # 1 if rr_before is known
    qrs_correlation: Reals
    best_lead_correlation: Reals
    qrs_size: Reals  # log ratio to the normal beat
    slowness: Reals  # log of the QRS's size over its slope: it grows with width
    t_correlation: Reals
    t_size: Reals
    p_correlation: Reals
    p_repeat: Reals  # the P span's correlation with those of the next beats
    noise: Reals
    normal_group: int
    p_spans: Samples  # (beats, samples): every lead's, weighed, and scaled to length 1


def traits_of(band: Band, shapes: Shapes, rr_ms: Reals) -> Traits:
    position, stretch = shapes.position, band.stretch_of(shapes.position)
    trust = band.trust[:, stretch].T
    share, weight = trust / trust.sum(axis=1, keepdims=True), (np.sqrt(trust) / band.level[:, stretch].T)
    qrs, t, p = (centre(stacked(band.uv, position + start, *taken)) for start, *taken in (QRS_SPAN, T_SPAN, P_SPAN))
    slowness = 0.5 * np.log(_energy(qrs, weight) / _energy(np.diff(qrs), weight))
    p_spans = _unit(centre(np.diff(p)), weight)
    rr_before, rr_after, rr_usual = _intervals(rr_ms / MS)
    p_repeat = _repeat_in_group(p_spans, shapes.group)
    group = _normal_group(shapes.group, slowness, rr_before, rr_after, p_repeat)
    members = np.flatnonzero(shapes.group == group)
    members = members[np.argsort(-np.minimum(rr_before / rr_usual, 1)[members], kind="stable")[: -(-len(members) // 2)]]
    normal = np.sort(members)[:: -(-len(members) // NORMAL_FROM_BEATS)]
    normal_qrs, normal_t = median_of(qrs[normal]), median_of(t[normal])[np.newaxis]
    by_lead = _lead_correlations(qrs, centre(normal_qrs[np.newaxis, :, QRS_SHIFT:-QRS_SHIFT].copy())[0], share)
    normal_p = median_of(p_spans[normal])
    return Traits(
        rr_before=rr_before,
        rr_after=rr_after,
        rr_usual=rr_usual,
        is_timed=np.isfinite(rr_ms).astype(float),
        qrs_correlation=(by_lead * share).sum(axis=1),
        best_lead_correlation=by_lead.max(axis=1),
        qrs_size=0.5 * np.log(_energy(qrs, weight) / _energy(normal_qrs[np.newaxis], weight)),
        slowness=slowness,
        t_correlation=np.vecdot(_unit(t, weight), _unit(normal_t, weight)),
        t_size=0.5 * np.log(_energy(t, weight) / _energy(normal_t, weight)),
        p_correlation=p_spans @ normal_p / (np.linalg.norm(normal_p) + 1e-9),
        p_repeat=p_repeat,
        noise=np.sqrt(1 / trust.max(axis=1)),
        normal_group=group,
        p_spans=p_spans,
    )


def group_mean(values: Reals, group: Integers) -> Reals:
    """For each beat, the mean over its group."""
    return np.bincount(group, values)[group] / np.bincount(group)[group]


def _energy(spans: Samples, weight: Reals) -> Reals:
    return (products(spans, spans) * weight**2) @ np.ones(spans.shape[1]) + 1e-9


def _unit(spans: Samples, weight: Reals) -> Samples:
    scale = weight / np.sqrt(_energy(spans, weight))[:, np.newaxis]
    return (spans * scale.astype(np.float32)[:, :, np.newaxis]).reshape(len(weight), -1)


def _intervals(rr: Reals) -> tuple[Reals, Reals, Reals]:
    """The usual interval is taken over pairs, so that bigeminy does not split it."""
    known = np.flatnonzero(np.isfinite(rr))
    if not len(known):
        return (np.full(len(rr), float(samples(800))),) * 3
    intervals = np.clip(rr[known], 1, LONGEST_RR)
    pairs = (intervals + np.append(intervals[1:], intervals[-1])) / 2
    usual = np.interp(np.arange(len(rr)), known, running_median(pairs, RATE_REACH))
    before = usual.copy()
    before[known] = intervals
    return before, np.append(before[1:], usual[-1]), usual


def _repeat_in_group(p_spans: Samples, group: Integers) -> Reals:
    """The mean correlation with the two members before and the two after; 0 for a beat that is alone."""
    order = np.argsort(group, kind="stable")
    total, count = np.zeros(len(group)), np.zeros(len(group))
    for distance in (1, 2):
        a, b = order[:-distance], order[distance:]
        is_pair = group[a] == group[b]
        correlation = np.einsum("bs,bs->b", p_spans[a], p_spans[b]) * is_pair
        for side in (a, b):
            total[side] += correlation
            count[side] += is_pair
    return total / np.maximum(count, 1)


def _normal_group(group: Integers, slowness: Reals, rr_before: Reals, rr_after: Reals, p_repeat: Reals) -> int:
    """Large, narrow, on time, and led by a P wave. Ventricular beats may well be the majority."""
    timeliness = np.clip(group_mean(np.log(rr_before / rr_after), group), -0.6, 0.1)
    merit = np.log(np.bincount(group)[group]) + 3 * (timeliness - group_mean(slowness, group))
    return int(group[np.argmax(merit + group_mean(p_repeat, group))])


@kernel
def _lead_correlations(spans: Samples, normal: Samples, share: Reals) -> Reals:
    """(beats, leads), at the shift that suits the leads best together."""
    beats, (leads, length) = len(spans), normal.shape
    best, trial, normal_power = np.empty((beats, leads)), np.empty(leads), np.empty(leads)
    for lead in range(leads):
        normal_power[lead] = dot(normal[lead], normal[lead])
    for beat in range(beats):
        best_total = -np.inf
        for shift in range(2 * QRS_SHIFT + 1):
            total = 0.0
            for lead in range(leads):
                level = power = product = np.float32(0)
                for i in range(length):
                    value = spans[beat, lead, np.uint64(shift + i)]
                    level, power, product = level + value, power + value * value, product + value * normal[lead, i]
                trial[lead] = product / np.sqrt(max((power - level**2 / length) * normal_power[lead], 1e-9))
                total += share[beat, lead] * trial[lead]
            if total > best_total:
                best_total = total
                for lead in range(leads):
                    best[beat, lead] = trial[lead]
    return best
