"""Baseline wander, estimated by a cubic spline through the beats' PR segments (Meyer and Keiser 1977)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from edgeecg.plugin import Analysis, Block, Shared, setting
from edgeecg_plugins.beats.shapes import Shapes
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, inner, kernel
from edgeecg_plugins.dsp.signal import Signal, samples
from edgeecg_plugins.dsp.stacks import median_of, running_median, stacked

KNOT_WIDTH = samples(20)
KNOT_SEARCH = (samples(140), samples(28))  # before the QRS peak
KNOT_FROM_BEATS = 15
PREMATURE = 0.8  # of the usual RR: such a beat's PR segment lies on the T wave before it
LONGEST_CURVE = samples(2500)  # further apart, knots are joined by a straight line


class Baseline(Analysis):
    name = "baseline"
    version = "1"
    description = "Removes baseline wander with a cubic spline through the PR segments"
    needs = ("clean_signal", "shapes")
    provides = (Shared("level_signal"),)

    @dataclass(frozen=True)
    class Settings:
        method: Literal["spline", "off"] = setting("spline", "How wander is removed once the beats are known")

    def process(self, block: Block) -> dict[str, Signal]:
        signal: Signal = block["clean_signal"]
        knots = isoelectric_knots(signal.uv, block["shapes"]) if self.settings.method == "spline" else np.empty(0)
        return {"level_signal": replace(signal, uv=without_spline(signal.uv, knots)) if len(knots) else signal}


def isoelectric_knots(uv: Samples, shapes: Shapes) -> Reals:
    """For each beat that is not premature, the middle of the flattest piece before its group's QRS."""
    position = shapes.position
    knots = position - np.mean(KNOT_SEARCH)
    for group in np.flatnonzero(np.bincount(shapes.group)):
        members = np.flatnonzero(shapes.group == group)
        if len(members) > 1 or group == 0:
            knots[members] = position[members] - _flattest_before(uv, position[members])
    is_kept = (knots >= KNOT_WIDTH) & ((shapes.group_size > 1) | (shapes.group == 0))
    if len(position) > 2:
        rr = np.diff(position)
        is_kept[1:] &= rr > PREMATURE * running_median(rr, 4)
    return knots[is_kept]


def _flattest_before(uv: Samples, peaks: Reals) -> float:
    far, near = KNOT_SEARCH
    spread = peaks[:: -(-len(peaks) // KNOT_FROM_BEATS)]
    slopes = np.abs(median_of(np.diff(stacked(uv, spread - far, far - near + 1, 1)))).sum(axis=0)
    movement = np.convolve(slopes, np.ones(KNOT_WIDTH + 1), "valid")
    # Nearer is better: the top of the P wave is flat too.
    movement *= np.linspace(2, 1, len(movement))
    return far - int(movement.argmin()) - (KNOT_WIDTH + 1) / 2


def without_spline(uv: Samples, knots: Reals) -> Samples:
    levels = stacked(uv, knots - (KNOT_WIDTH - 1) / 2, KNOT_WIDTH, 1).mean(axis=2, dtype=np.float64)
    return _subtracted(uv, knots, np.ceil(knots).astype(np.int64), np.ascontiguousarray(levels.T))


@kernel
def _subtracted(uv: Samples, knots: Reals, firsts: Integers, levels: Reals) -> Samples:
    out = np.empty_like(uv)
    for lead in range(len(uv)):
        x, y, level = uv[lead], out[lead], levels[lead]
        bend = _second_derivatives(knots, level)
        _subtract_cubic(x[: firsts[0]], y[: firsts[0]], 0.0, level[0], 0.0, 0.0, 0.0)
        _subtract_cubic(x[firsts[-1] :], y[firsts[-1] :], 0.0, level[-1], 0.0, 0.0, 0.0)
        for k in range(len(knots) - 1):
            start, stop, width = firsts[k], firsts[k + 1], knots[k + 1] - knots[k]
            slope = (level[k + 1] - level[k]) / width - width * (2 * bend[k] + bend[k + 1]) / 6
            jerk = (bend[k + 1] - bend[k]) / (6 * width)
            _subtract_cubic(x[start:stop], y[start:stop], start - knots[k], level[k], slope, bend[k] / 2, jerk)
    return out


@inner
def _subtract_cubic(x: Samples, y: Samples, first: float, c0: float, c1: float, c2: float, c3: float) -> None:
    for i in range(len(x)):
        t = np.float32(first) + np.float32(np.int32(i))
        y[i] = x[i] - (np.float32(c0) + t * (np.float32(c1) + t * (np.float32(c2) + t * np.float32(c3))))


@inner
def _second_derivatives(knots: Reals, level: Reals) -> Reals:
    """Of the natural spline, by Thomas's algorithm. A long interval ends the curve on both its sides."""
    bend, upper = np.zeros(len(knots)), np.zeros(len(knots))
    for k in range(1, len(knots) - 1):
        left, right = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
        if max(left, right) <= LONGEST_CURVE:
            turn = 6 * ((level[k + 1] - level[k]) / right - (level[k] - level[k - 1]) / left)
            pivot = 2 * (left + right) - left * upper[k - 1]
            upper[k], bend[k] = right / pivot, (turn - left * bend[k - 1]) / pivot
    for k in range(len(knots) - 2, 0, -1):
        bend[k] -= upper[k] * bend[k + 1]
    return bend
