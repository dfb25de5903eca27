"""Carries a median beat's marks to each of its beats, by finding how far each wave has moved in that beat."""

from typing import NamedTuple

import numpy as np

from edgeecg_plugins.delineation.marks import P_END, P_ON, QRS_END, QRS_ON, T_END, T_ON, T_PEAK
from edgeecg_plugins.delineation.template.medians import BEFORE
from edgeecg_plugins.dsp.filters import hann_taps, parabola_vertex, smoothed
from edgeecg_plugins.dsp.jit import Reals, Samples, inner, inner_loop, kernel
from edgeecg_plugins.dsp.linalg import add_scaled, dot
from edgeecg_plugins.dsp.medians import sort_columns
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import stacked

STEP = 2  # P and T waves are smooth enough to compare at 125 Hz
REACH = samples(96) // STEP  # how far a wave may move
P_PAD, T_PAD = samples(24), samples(32)
SHORTEST_T_FLANK = samples(96)
INDEPENDENT_SAMPLES = 4  # the smoothed slopes have one independent value in this many
ABSENCE_ERRORS = 3.0  # a wave is absent only if it is this many standard errors under the median beat's size

_SLOPE = np.convolve(hann_taps(7), [-0.5, 0, 0.5]).astype(np.float32)


class Priors(NamedTuple):
    shift_scale: float  # the scale of the prior on shifts, in steps; a much larger shift needs clear evidence
    least_size: float  # of the median beat's wave; a beat with less has no such wave


P_PRIORS, T_PRIORS = Priors(samples(12) / STEP, 0.25), Priors(samples(16) / STEP, 0.1)


def slopes_of(uv: Samples) -> Samples:
    """The smoothed slopes of `uv` in µV a sample, in its shape. What is left of the baseline hardly moves them."""
    return smoothed(uv.ravel(), _SLOPE).reshape(uv.shape)


def carried(marks: Reals, median_slopes: Samples, slopes: Samples, position: Reals) -> Reals:
    """Each beat's marks as (beats, leads + 1, marks), in working samples.

    `marks` is the median beat's (leads + 1, marks), whose last row is of all leads. `median_slopes` and `slopes` are
    `slopes_of` the median beat and of the signal, and `position` has the beats' QRS peaks.
    """
    at, origin = marks[-1].tolist(), position - BEFORE
    moves = np.zeros((len(position), marks.shape[1]))
    if len(position) > 1 and at[P_ON] > 0:
        start, stop = at[P_ON] - P_PAD, min(at[P_END] + P_PAD, at[QRS_ON] - len(_SLOPE) // 2)
        moves[:, : P_END + 1] = _moves(median_slopes, slopes, origin, start, stop, P_PRIORS)[:, np.newaxis]
    if len(position) > 1 and at[T_END] > at[T_PEAK] > at[QRS_END]:
        start = max(min(at[T_PEAK] - T_PAD, at[T_END] - SHORTEST_T_FLANK), at[QRS_END])
        late = _moves(median_slopes, slopes, origin, start, at[T_END] + T_PAD, T_PRIORS)
        early = _moves(median_slopes, slopes, origin, max(at[T_ON], at[QRS_END] + T_PAD), at[T_PEAK], T_PRIORS)
        moves[:, T_ON:] = late[:, np.newaxis] * _t_shares(at, early, late)
    return marks + (moves + origin[:, np.newaxis])[:, np.newaxis]


def _t_shares(at: list[float], early: Reals, late: Reals) -> list[float]:
    """How far the T wave's marks move for each sample that its last flank does.

    The wave may slide as a whole or stretch from the J point. How its two flanks move together shows which.
    """
    first_flank, last_flank = (at[T_ON] + 2 * at[T_PEAK]) / 3, (at[T_PEAK] + at[T_END]) / 2
    both = np.isfinite(early + late)
    together = float(early[both] @ late[both]) / float(late[both] @ late[both] + 1e-9)
    stretch = min(max((1 - together) / (last_flank - first_flank), 0), 1 / (last_flank - at[QRS_END]))
    onset = min(max((at[T_ON] - at[QRS_END]) / (at[T_PEAK] - at[QRS_END]), 0), 1)  # the ST segment gives way
    return [onset, 1 + stretch * (at[T_PEAK] - last_flank), 1 + stretch * (at[T_END] - last_flank)]


def _moves(median: Samples, slopes: Samples, origin: Reals, start: float, stop: float, priors: Priors) -> Reals:
    """How many samples later than in the median beat the wave comes in each beat; NaN where it is not there."""
    length = max(int(stop - start) // STEP, 4)
    wave = stacked(median, np.array([start]), length, STEP)[0]
    return _likeliest_moves(stacked(slopes, origin + (start - REACH * STEP), length + 2 * REACH, STEP), wave, *priors)


@kernel("f4[:, :, ::1], f4[:, ::1], f8, f8")
def _likeliest_moves(segments: Samples, wave: Samples, shift_scale: float, least_size: float) -> Reals:
    precision = _precision(segments, wave)
    prior = np.empty(2 * REACH + 1, np.float32)
    for shift in range(len(prior)):  # heavy-tailed
        prior[shift] = -1.5 * np.log(1 + ((shift - REACH) / shift_scale) ** 2)
    moves, scratch = np.empty(len(segments)), np.empty((4, len(prior)), np.float32)
    for beat in range(len(segments)):
        move, size, size_error = _likeliest_move(segments[beat], wave, precision[beat], prior, scratch)
        is_absent = size < least_size and 1 - size > ABSENCE_ERRORS * size_error
        moves[beat] = np.nan if is_absent else move * STEP
    return moves


@inner
def _precision(segments: Samples, wave: Samples) -> Samples:
    """(beats, leads): one over the noise power, partly the beat's own and partly the lead's median."""
    beats, leads, _ = segments.shape
    noise = np.empty((beats, leads), np.float32)
    curvature, residual = np.empty(wave.shape[1], np.float32), np.empty(wave.shape[1], np.float32)
    for lead in range(leads):
        for i in range(len(curvature)):
            curvature[i] = wave[lead, min(i + 1, len(curvature) - 1)] - wave[lead, max(i - 1, 0)]
        for beat in range(beats):
            for i in range(len(residual)):
                residual[i] = segments[beat, lead, REACH + i] - wave[lead, i]
            for pattern in (curvature, wave[lead]):  # a small move, or another size, is not noise
                add_scaled(residual, pattern, -dot(residual, pattern) / (dot(pattern, pattern) + 1e-12))
            noise[beat, lead] = dot(residual, residual) / len(residual)
    ordered, floor = noise.copy(), 1e-4 * dot(wave.ravel(), wave.ravel()) / wave.size + 1e-12
    sort_columns(ordered)
    for beat in range(beats):
        for lead in range(leads):
            median_noise = ordered[beats // 2, lead]
            noise[beat, lead] = 1 / (
                INDEPENDENT_SAMPLES * ((min(noise[beat, lead], 4 * median_noise) + median_noise) / 2 + floor)
            )
    return noise


@inner_loop
def _likeliest_move(
    segments: Samples, wave: Samples, precision: Samples, prior: Samples, scratch: Samples
) -> tuple[float, float, float]:
    """The move, and the wave's size there with its error. Any positive size fits, since breathing changes it."""
    scores, joint_products, products, powers = scratch[0], scratch[1], scratch[2], scratch[3]
    for shift in range(len(prior)):
        scores[shift], joint_products[shift] = prior[shift], 0
    joint_power, best = 1e-12, REACH
    for lead in range(len(wave)):
        _slide(segments[lead], wave[lead], products, powers)
        power = dot(wave[lead], wave[lead])
        joint_power += precision[lead] * power
        for shift in range(len(prior)):
            scores[shift] += precision[lead] * products[shift] * np.sqrt(power / (powers[shift] + np.float32(1e-12)))
            joint_products[shift] += precision[lead] * products[shift]
    for shift in range(len(prior)):
        best = shift if scores[shift] > scores[best] else best
    fraction = parabola_vertex(scores[best - 1], scores[best], scores[best + 1]) if 0 < best < 2 * REACH else 0.0
    return best - REACH + fraction, joint_products[best] / joint_power, joint_power**-0.5


@inner_loop
def _slide(segments: Samples, wave: Samples, products: Samples, powers: Samples) -> None:
    """At each shift: the product with the wave, and the power of what lies under it."""
    length = len(wave)
    for shift in range(len(products)):
        products[shift] = 0
    for i in range(0, length, 2):  # two samples to each store
        j = min(i + 1, length - 1)
        near, far = wave[i], wave[j] * np.float32(j - i)
        for shift in range(len(products)):  # a constant count would be unrolled, and then not vectorised
            products[shift] += near * segments[np.uint64(i + shift)] + far * segments[np.uint64(j + shift)]
    power = 0.0  # in double precision, since a QRS leaving the span must not leave its rounding behind
    for i in range(length):
        power += np.float64(segments[i]) ** 2
    powers[0] = power
    for shift in range(len(powers) - 1):
        power += np.float64(segments[np.uint64(shift + length)]) ** 2 - np.float64(segments[shift]) ** 2
        powers[shift + 1] = power if power > 0 else 0
