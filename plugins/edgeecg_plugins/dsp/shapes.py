"""Groups a block's beats by the shape of their QRS, and aligns each with its group to a fraction of a sample."""

from dataclasses import dataclass

import numpy as np

from edgeecg_plugins.dsp.envelope import Band
from edgeecg_plugins.dsp.filters import copy_span, interpolate, parabola_vertex, span_buffer, total_of
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, Samples, inner_loop, kernel
from edgeecg_plugins.dsp.linalg import add_scaled, dot
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import stacked

BEFORE, LENGTH = samples(96), samples(224)  # the compared span, around the middle of the QRS
SHIFT = samples(32)  # how far a beat may be moved to fit
PEAK_REACH = samples(64)
MATCH_SIMILARITY = 0.88  # the least similarity between a beat and its group's template
MERGE_SIMILARITY = 0.94  # templates that are more similar than this are merged
# A wide QRS may be detected at another of its peaks, so the main template is also tried at these shifts.
FAR_SHIFTS, FAR_SIMILARITY = (-2 * SHIFT, 2 * SHIFT, -7 * SHIFT // 2, 7 * SHIFT // 2), 0.92
MOST_GROUPS = 24  # that are open to new members at a time
MEMORY_BEATS = 32  # a template is a running mean over about this many


@dataclass(frozen=True)
class Shapes:
    """For each beat of a block. Groups are numbered by falling size."""

    position: Reals  # of the QRS peak, at the working rate
    group: Integers
    similarity: Reals  # to its group, 1 for identical; 0 for a beat that is alone

    def __getitem__(self, beats: Flags) -> "Shapes":
        """Groups that lose all their beats leave no hole in the numbers."""
        group = np.unique(self.group[beats], return_inverse=True)[1]
        return Shapes(self.position[beats], group, self.similarity[beats])

    @property
    def group_size(self) -> Integers:
        return np.bincount(self.group)[self.group]


def group_by_shape(band: Band, positions: Reals) -> Shapes:
    """Cluster the beats at `positions`, in working samples, by their QRS in the `band`, and align them."""
    if not len(positions):
        return Shapes(positions, np.empty(0, np.int64), np.empty(0))
    at = np.rint(positions).astype(np.int64)
    weights = np.ascontiguousarray((band.snr_squared / band.level**2)[:, band.stretch_of(positions)].T)
    templates, sizes = _cluster(band.uv, at, weights)
    templates = _distinct(templates[np.argsort(-sizes, kind="stable")[: np.sum(sizes > 1)]], weights.mean(axis=0))
    group, shift, similarity = _assign(band.uv, at, weights, templates)
    for offset in FAR_SHIFTS if len(templates) else ():
        if not len(others := (group != 0).nonzero()[0]):
            break
        _, far_shift, far_similarity = _assign(band.uv, at[others] + offset, weights[others], templates[:1])
        fits = far_similarity > FAR_SIMILARITY
        moved = others[fits]
        group[moved], shift[moved], similarity[moved] = 0, offset + far_shift[fits], far_similarity[fits]
    alone = np.flatnonzero(group < 0)
    group[alone] = len(templates) + np.arange(len(alone))
    peaks = _peak_offsets(
        np.concatenate([templates, stacked(band.uv, (at[alone] - BEFORE).astype(np.float64), LENGTH, 1)])
    )
    rank = np.argsort(np.argsort(-np.bincount(group), kind="stable"))
    return Shapes(np.clip(at + shift + peaks[group], 0, band.uv.shape[1] - 1), rank[group], similarity)


def _peak_offsets(templates: Samples) -> Reals:
    """From the middle of each template to its largest deflection over all leads."""
    ends = np.concatenate([templates[:, :, :3], templates[:, :, -3:]], axis=2).mean(axis=2, keepdims=True)
    power = ((templates - ends) ** 2).sum(axis=1, dtype=np.float64)
    peak = power[:, BEFORE - PEAK_REACH : BEFORE + PEAK_REACH + 1].argmax(axis=1) + BEFORE - PEAK_REACH
    before, top, after = (power[np.arange(len(power)), peak + k] for k in (-1, 0, 1))
    return peak - BEFORE + np.clip(0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-9), -0.5, 0.5)


@inner_loop
def _cut(uv: Samples, at: int, wide: Samples) -> None:
    for lead in range(len(uv)):
        copy_span(uv[lead], at - BEFORE - SHIFT, wide[lead])


@inner_loop
def _fit(wide: Samples, template: Samples, weights: Reals, products: Reals) -> tuple[float, float]:
    """The best shift, and the similarity there: 2·b·t / (b·b + t·t), which compares size as well as shape."""
    best = 0
    for shift in range(len(products)):
        total = 0.0
        for lead in range(len(wide)):
            total += weights[lead] * dot(template[lead], wide[lead, shift:])
        products[shift] = total
        best = shift if total > products[best] else best
    energy = 1e-12
    for lead in range(len(wide)):
        span = wide[lead, best : best + LENGTH]
        energy += weights[lead] * (dot(span, span) - total_of(span) ** 2 / LENGTH + dot(template[lead], template[lead]))
    fraction = parabola_vertex(products[best - 1], products[best], products[best + 1]) if 0 < best < 2 * SHIFT else 0.0
    return best - SHIFT + fraction, 2 * products[best] / energy


@inner_loop
def _closest(wide: Samples, templates: Samples, weights: Reals, products: Reals) -> tuple[int, float, float]:
    """The most similar template, or −1, with the shift and the similarity."""
    closest, best_shift, best_similarity = -1, 0.0, MATCH_SIMILARITY
    for group in range(len(templates)):
        shift, similarity = _fit(wide, templates[group], weights, products)
        if similarity > best_similarity:
            closest, best_shift, best_similarity = group, shift, similarity
        if similarity > MERGE_SIMILARITY:
            break
    return closest, best_shift, best_similarity if closest >= 0 else 0.0


@kernel("f4[:, ::1], i8[::1], f8[:, ::1]")
def _cluster(uv: Samples, at: Integers, weights: Reals) -> tuple[Samples, Integers]:
    """Each beat joins the closest group's running mean, or founds a group in place of the smallest."""
    templates = np.zeros((MOST_GROUPS, len(uv), LENGTH), np.float32)
    sizes, last_seen, count = np.zeros(MOST_GROUPS, np.int64), np.zeros(MOST_GROUPS, np.int64), 0
    wide, products = np.empty((len(uv), LENGTH + 2 * SHIFT), np.float32), np.empty(2 * SHIFT + 1)
    buffer = span_buffer(LENGTH)
    for beat in range(len(at)):
        _cut(uv, at[beat], wide)
        group, shift, _ = _closest(wide, templates[:count], weights[beat], products)
        if group < 0:
            group = count if count < MOST_GROUPS else _smallest(sizes, last_seen)
            count, sizes[group] = min(count + 1, MOST_GROUPS), 0
        sizes[group] += 1
        last_seen[group] = beat
        for lead in range(len(uv)):
            interpolate(uv, lead, at[beat] + shift - BEFORE, LENGTH, buffer)
            _update_template(templates[group, lead], buffer[0, :LENGTH], 1 / min(sizes[group], MEMORY_BEATS))
    return templates[:count], sizes[:count]


@inner_loop
def _smallest(sizes: Integers, last_seen: Integers) -> int:
    """Of equals, the one that has gone longest without a new member."""
    smallest = 0
    for group in range(len(sizes)):
        if (sizes[group], last_seen[group]) < (sizes[smallest], last_seen[smallest]):
            smallest = group
    return smallest


@inner_loop
def _update_template(template: Samples, span: Samples, share: float) -> None:
    mean = total_of(span) / np.float32(len(span))
    for i in range(len(span)):
        span[i] -= mean + template[i]
    add_scaled(template, span, share)


def _distinct(templates: Samples, weights: Reals) -> Samples:
    """The templates, less those that duplicate a larger group's."""
    kept = [0] if len(templates) else []
    for group in range(1, len(templates)):
        if (
            _assign(templates[group], np.array([BEFORE]), weights[np.newaxis], templates[kept])[2][0]
            <= MERGE_SIMILARITY
        ):
            kept.append(group)
    return templates[kept]


@kernel("f4[:, ::1], i8[::1], f8[:, ::1], f4[:, :, ::1]")
def _assign(uv: Samples, at: Integers, weights: Reals, templates: Samples) -> tuple[Integers, Reals, Reals]:
    group, shift, similarity = np.empty(len(at), np.int64), np.empty(len(at)), np.empty(len(at))
    wide, products = np.empty((len(uv), LENGTH + 2 * SHIFT), np.float32), np.empty(2 * SHIFT + 1)
    for beat in range(len(at)):
        _cut(uv, at[beat], wide)
        group[beat], shift[beat], similarity[beat] = _closest(wide, templates, weights[beat], products)
    return group, shift, similarity
