"""Baseline wander, estimated by a cubic spline through the beats' PR segments (Meyer and Keiser 1977)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from edgeecg.plugin import Analysis, Block, Shared, setting
from edgeecg_plugins.dsp.jit import Integers, Reals, Samples, inner_loop, kernel
from edgeecg_plugins.dsp.linalg import spline_second_derivatives
from edgeecg_plugins.dsp.medians import running_median, stack_median
from edgeecg_plugins.dsp.shapes import Shapes
from edgeecg_plugins.dsp.signal import Signal, samples
from edgeecg_plugins.dsp.stacks import stacked

KNOT_WIDTH = samples(20)
KNOT_SEARCH = (samples(140), samples(28))  # before the QRS peak
KNOT_FROM_BEATS = 15
PREMATURE = 0.8  # of the median RR: such a beat's PR segment lies on the T wave before it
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
    """The spline's knots in working samples: the flattest place in `uv` before each QRS of `shapes`.

    Beats of one group share the place. Premature beats, and those of a shape seen only once, have no knot.
    """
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
    slopes = np.abs(stack_median(np.diff(stacked(uv, spread - far, far - near + 1, 1)))).sum(axis=0)
    movement = np.convolve(slopes, np.ones(KNOT_WIDTH + 1), "valid")
    # Nearer is better: the top of the P wave is flat too.
    movement *= np.linspace(2, 1, len(movement))
    return far - int(movement.argmin()) - (KNOT_WIDTH + 1) / 2


def without_spline(uv: Samples, knots: Reals) -> Samples:
    """(leads, samples) `uv` less the cubic spline through its levels at `knots`, which are in working samples."""
    levels = stacked(uv, knots - (KNOT_WIDTH - 1) / 2, KNOT_WIDTH, 1).mean(axis=2, dtype=np.float64)
    return _subtracted(uv, knots, np.ceil(knots).astype(np.int64), np.ascontiguousarray(levels.T))


@kernel("f4[:, ::1], f8[::1], i8[::1], f8[:, ::1]")
def _subtracted(uv: Samples, knots: Reals, firsts: Integers, levels: Reals) -> Samples:
    out = np.empty_like(uv)
    for lead in range(len(uv)):
        x, y, level = uv[lead], out[lead], levels[lead]
        curvature = spline_second_derivatives(knots, level, LONGEST_CURVE)
        _subtract_cubic(x[: firsts[0]], y[: firsts[0]], 0.0, level[0], 0.0, 0.0, 0.0)
        _subtract_cubic(x[firsts[-1] :], y[firsts[-1] :], 0.0, level[-1], 0.0, 0.0, 0.0)
        for k in range(len(knots) - 1):
            start, stop, width = firsts[k], firsts[k + 1], knots[k + 1] - knots[k]
            slope = (level[k + 1] - level[k]) / width - width * (2 * curvature[k] + curvature[k + 1]) / 6
            jerk = (curvature[k + 1] - curvature[k]) / (6 * width)
            _subtract_cubic(x[start:stop], y[start:stop], start - knots[k], level[k], slope, curvature[k] / 2, jerk)
    return out


@inner_loop
def _subtract_cubic(x: Samples, y: Samples, first: float, c0: float, c1: float, c2: float, c3: float) -> None:
    for i in range(len(x)):
        t = np.float32(first) + np.float32(np.int32(i))
        y[i] = x[i] - (np.float32(c0) + t * (np.float32(c1) + t * (np.float32(c2) + t * np.float32(c3))))
