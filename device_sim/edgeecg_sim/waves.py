"""The shapes of P, QRS and T: paths of the heart vector, each a sum of Gaussians per axis (after McSharry 2003).

Axes: X to the patient's left, Y to the feet, Z to the back. The figures were chosen to give a normal adult 12-lead.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BOUNDARY_UV = 15  # a wave begins and ends where its vector is this long: 0.15 mm on paper, about a line's width


class Shape:
    """A wave's path against its phase, which is 0 at its onset and 1 at its end."""

    def __init__(self, *lobes: tuple[float, float, tuple[float, float, float]]) -> None:
        """Each lobe is (centre, standard deviation, vector in µV), with times in any one unit."""
        self._centres, self._widths, self._vectors_uv = (np.array(part, float) for part in zip(*lobes, strict=True))
        times = np.linspace(min(self._centres - 5 * self._widths), max(self._centres + 5 * self._widths), 10_001)
        length_uv = np.linalg.norm(self._at(times), axis=1)
        self._onset, end = times[length_uv >= BOUNDARY_UV][[0, -1]]
        self._duration = end - self._onset
        self.peak_phase = float((times[length_uv.argmax()] - self._onset) / self._duration)

    def vector_uv(self, phase: Floats) -> Floats:
        return self._at(self._onset + phase * self._duration)

    def _at(self, times: Floats) -> Floats:
        return gaussian(times[:, None], self._centres, self._widths) @ self._vectors_uv


@dataclass(frozen=True)
class Wave:
    """A shape stretched so that it begins and ends at the given times."""

    shape: Shape
    on_s: float
    end_s: float

    @property
    def peak_s(self) -> float:
        return self.on_s + self.shape.peak_phase * (self.end_s - self.on_s)

    def phase(self, times_s: Floats) -> Floats:
        return (times_s - self.on_s) / (self.end_s - self.on_s)

    def vector_uv(self, times_s: Floats) -> Floats:
        return self.shape.vector_uv(self.phase(times_s))


def gaussian(x: Floats, centre: Floats | float, width: Floats | float) -> Floats:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def ramp(x: Floats | float, zero: float, one: float) -> Floats:
    """Goes smoothly from 0 to 1 between those two values of x, and is level beyond them."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((x - zero) / (one - zero), 0, 1)) ** 2)


def spike_uv(since_s: Floats, fs_hz: float) -> Floats:
    """(samples, 3). As a recorder's anti-alias filter leaves a pacing pulse: lower and wider at a lower rate."""
    width_s = max(SPIKE_WIDTH_S, SPIKE_WIDTH_SAMPLES / fs_hz)
    return np.outer(gaussian(since_s, 0, width_s), SPIKE_UV * SPIKE_WIDTH_S / width_s)


def f_waves_uv(times_s: Floats) -> Floats:
    """(samples, 3)."""
    turns = 2 * np.pi * times_s
    phase = F_WAVE_HZ * turns + 3 * np.sin(0.13 * turns) + np.sin(0.71 * turns)
    sawtooth = np.sin(np.outer(phase, F_WAVE_HARMONICS)) @ (1 / F_WAVE_HARMONICS)
    return np.outer(sawtooth * (1 + 0.3 * np.sin(0.19 * turns)), F_WAVE_UV)


SINUS_P = Shape(
    (32, 16, (55, 65, -50)),  # right atrium
    (62, 17, (100, 55, 25)),  # left atrium
)
NORMAL_QRS = Shape(
    (13, 6.5, (-110, -25, -170)),  # septum: rightward and forward
    (31, 8, (400, 150, -330)),  # anterior wall
    (42, 8.5, (1200, 520, 260)),  # apex and free wall
    (56, 9, (60, 150, 760)),  # posterior wall
    (71, 8, (-150, -110, 170)),  # base
)
NORMAL_T = Shape(  # a slow rise and a quicker fall
    (85, 42, (60, 20, -70)),
    (140, 34, (190, 80, -125)),
    (178, 23, (235, 100, -85)),
)
ECTOPIC_P = Shape(  # from low in the atria, so inverted in II, III and aVF
    (32, 16, (20, -85, -20)),
    (60, 16, (25, -105, 45)),
)
VENTRICULAR_QRS = Shape(  # from the right outflow tract: like left bundle branch block, and pointing down
    (38, 14, (120, 420, 330)),
    (70, 19, (480, 1250, 1000)),
    (106, 15, (400, 520, 480)),
)
VENTRICULAR_T = Shape(  # opposite to its QRS
    (85, 40, (-90, -210, -190)),
    (150, 33, (-190, -430, -370)),
)
PACED_QRS = Shape(  # from the right ventricle's apex: like left bundle branch block, but pointing up
    (36, 16, (130, -330, 260)),
    (76, 21, (380, -1000, 850)),
    (118, 17, (300, -480, 430)),
)
PACED_T = Shape(
    (85, 40, (-70, 160, -150)),
    (150, 33, (-150, 330, -310)),
)
LBBB_QRS = Shape(  # no septal q, and a broad, notched R to the left
    (26, 11, (230, 90, 260)),
    (54, 15, (760, 230, 1150)),
    (95, 17, (880, 130, 760)),
)
LBBB_T = Shape(
    (85, 40, (-90, -20, -150)),
    (150, 33, (-190, -40, -300)),
)

SPIKE_UV = np.array([1800.0, -4200.0, 3000.0])
SPIKE_WIDTH_S, SPIKE_WIDTH_SAMPLES = 0.0004, 0.6  # the least standard deviation; it never falls between two samples

ST_DEPRESSION_UV = np.array([-180.0, -40.0, -10.0])  # away from the lateral wall

# Fibrillating atria give a sawtooth whose rate and size drift (after Stridh and Sörnmo 2001).
F_WAVE_UV = np.array([12.0, 35.0, -40.0])
F_WAVE_HZ = 6.0
F_WAVE_HARMONICS = np.arange(1, 4)

# What alternates is a bump on the T wave's rise and apex, along an axis a little apart from the T wave's own.
ALTERNANS_AXIS = np.array([0.70, 0.30, -0.65])
ALTERNANS_PHASE, ALTERNANS_WIDTH = 0.55, 0.16
