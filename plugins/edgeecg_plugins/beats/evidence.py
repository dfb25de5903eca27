"""How likely each candidate is to be a beat: a small network looks at every lead, and weighs what they say.

`training/detector.py` fits the weights. Inputs are relative to the lead's own QRS, and blind to its sign.
"""

import numpy as np

from edgeecg_plugins.beats.envelope import FRAME, Band
from edgeecg_plugins.dsp.filters import copy_span, dot, held, total_of
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, inner, kernel
from edgeecg_plugins.dsp.network import dense, load_weights, relu, softmax
from edgeecg_plugins.dsp.stacks import median_of, stacked

# What the network sees of a lead, as (first, step, count) in samples or frames from the candidate.
CLOSE_VIEW = (-30, 2, 31)  # the signal, ±120 ms
WIDE_VIEW = (-72, 9, 21)  # the signal, −290 to +430 ms
ENVELOPE_VIEW = (-42, 3, 29)  # ±670 ms
MEASURES = 7
FEATURES = CLOSE_VIEW[2] + WIDE_VIEW[2] + ENVELOPE_VIEW[2] + MEASURES

USUAL_REACH = 24  # samples on each side in the usual beat
USUAL_SHIFT = 6  # samples that it may be moved to fit
USUAL_FROM = 32  # clean stretches


def log_odds(band: Band, positions: Reals) -> Reals:
    weights = load_weights("beats", "detector")
    seen = features(band, positions)
    leads = relu(dense(relu(dense(seen.reshape(-1, FEATURES), weights, "look")), weights, "think"))
    attention = softmax(dense(leads, weights, "attend").reshape(len(positions), -1), axis=1)
    pooled = np.einsum("cl,clh->ch", attention, leads.reshape(*attention.shape, -1))
    return dense(relu(dense(pooled, weights, "join")), weights, "judge")[:, 0].astype(np.float64)


def features(band: Band, positions: Reals) -> Samples:
    """(candidates, leads, FEATURES)."""
    usual, usual_level = _usual_beat(band, positions)
    at = np.rint(positions).astype(np.int64)
    return _features(band.uv, band.envelope, at, band.stretch_of(positions), band.level, band.floor, usual, usual_level)


def _usual_beat(band: Band, positions: Reals) -> tuple[Samples, Reals]:
    """The median of the largest candidates of the cleanest stretches, and its envelope in each lead."""
    stretch = band.stretch_of(positions)
    height = band.envelope[:, np.rint((positions - (FRAME - 1) / 2) / FRAME).astype(np.int64)]
    trust = band.trust[:, stretch]
    order = np.lexsort(((height / band.level[:, stretch] * trust).sum(axis=0), stretch))
    tallest = order[np.diff(stretch[order], append=-1) != 0]
    chosen = tallest[np.argsort(-trust[:, tallest].sum(axis=0), kind="stable")[:USUAL_FROM]]
    usual = median_of(stacked(band.uv, positions[chosen] - USUAL_REACH, 2 * USUAL_REACH, 1))
    return usual - usual.mean(axis=1, keepdims=True), median_of(height[:, chosen].T).astype(np.float64)


@kernel
def _features(
    uv: Samples,
    envelope: Samples,
    at: Integers,
    stretch: Integers,
    level: Reals,
    floor: Reals,
    usual: Samples,
    usual_level: Reals,
) -> Samples:
    seen = np.empty((len(at), len(uv), FEATURES), np.float32)
    near = np.empty(2 * (USUAL_REACH + USUAL_SHIFT), np.float32)
    for lead in range(len(uv)):
        x, heights, template = uv[lead], envelope[lead], usual[lead]
        for i in range(len(at)):
            row, local = seen[i, lead], level[lead, stretch[i]]
            copy_span(x, at[i] - USUAL_REACH - USUAL_SHIFT, near)
            scale = _polarity(near) / (2 * local)
            end = _view(x, at[i], CLOSE_VIEW, scale, row, 0)
            end = _view(x, at[i], WIDE_VIEW, scale, row, end)
            end = _view(heights, at[i] // FRAME, ENVELOPE_VIEW, 1.5 / local, row, end)
            correlation, gain = _likeness(near, template)
            height = heights[at[i] // FRAME]
            row[end], row[end + 1], row[end + 2] = correlation, correlation**5, _squashed(gain)
            row[end + 3] = _contrast(height, usual_level[lead])
            row[end + 4] = _contrast(local, usual_level[lead])
            row[end + 5] = _contrast(5 * floor[lead, stretch[i]], height)
            row[end + 6] = _contrast(5 * floor[lead, stretch[i]], local)
    return seen


@inner
def _view(x: Samples, centre: int, view: tuple[int, int, int], scale: float, row: Samples, start: int) -> int:
    first, step, count = view
    out, factor = row[start : start + count], np.float32(scale)
    for k in range(count):
        out[k] = held(x, centre + first + k * step)
    for k in range(count):
        out[k] = out[k] * factor / (np.float32(1) + abs(out[k] * factor) / np.float32(2))
    return start + count


@inner
def _polarity(near: Samples) -> float:
    skew = np.float32(0)
    for i in range(len(near)):
        skew += near[i] * abs(near[i])
    return 1.0 if skew >= 0 else -1.0


@inner
def _likeness(near: Samples, template: Samples) -> tuple[float, float]:
    """The correlation with the usual beat where it fits best, and how large it is there."""
    best, best_shift = -np.inf, 0
    for shift in range(0, 2 * USUAL_SHIFT + 1, 2):
        product = dot(template, near[shift:])
        if product > best:
            best, best_shift = product, shift
    span = near[best_shift : best_shift + len(template)]
    energy, template_energy = dot(span, span) - total_of(span) ** 2 / len(span), dot(template, template)
    return best / np.sqrt(max(energy * template_energy, 1e-6)), best / max(template_energy, 1e-3)


@inner
def _squashed(value: float) -> float:
    return value / (1 + abs(value) / 2)


@inner
def _contrast(a: float, b: float) -> float:
    return 2 * (a - b) / (a + b + 1e-3)
