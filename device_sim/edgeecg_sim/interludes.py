"""What the heart vector does in an interlude."""

import numpy as np

from edgeecg_sim.heart import Heart, random_for
from edgeecg_sim.impulse import Interlude
from edgeecg_sim.takeovers import FLUTTER_CYCLE_S
from edgeecg_sim.waves import SINUS_P, Floats, Wave, ramp

FADE_S = 0.1  # continuous waves grow from nothing and end in it

# Counterclockwise flutter: in II, III and aVF a slow fall and a quick rise, with no baseline between.
FLUTTER_UV = np.array([5.0, 100.0, 80.0])
FLUTTER_HARMONICS = np.arange(1, 4)
FLUTTER_WEIGHTS = np.array([1, 0.35, 0.1])

VF_UV = np.array([520.0, 620.0, 520.0])  # at first
VF_LAST_SHARE = 0.5  # coarse fibrillation turns finer
VF_FIRST_HZ, VF_HZ, VF_QUICKENING_S = 3.6, 5.3, 2.0  # from about the rate of the tachycardia before it
VF_DRIFT_BAND_HZ, VF_DRIFT_TONES = (0.15, 1.9), 8
VF_DRIFT_RAD, VF_DRIFT_SHARE = 1.1, 0.35  # RMS of the phase and of the size
VF_HARMONIC_SHARE = 0.22


def interlude_uv(interlude: Interlude, heart: Heart, times_s: Floats) -> Floats:
    """(samples, 3)."""
    since_s, duration_s = times_s - interlude.on_s, interlude.end_s - interlude.on_s
    fade = (ramp(since_s, 0, FADE_S) * ramp(since_s, duration_s, duration_s - FADE_S))[:, None]
    match interlude.activity:
        case "blocked_p":
            return Wave(SINUS_P, interlude.on_s, interlude.end_s).vector_uv(times_s)
        case "flutter":
            return fade * _flutter_uv(since_s)
        case "fibrillation":
            return fade * _fibrillation_uv(since_s, duration_s, random_for(heart, "vf", round(interlude.on_s)))
    return np.zeros((len(times_s), 3))


def _flutter_uv(since_s: Floats) -> Floats:
    phase = 2 * np.pi * since_s / FLUTTER_CYCLE_S
    return np.outer(np.sin(np.outer(phase, FLUTTER_HARMONICS)) @ FLUTTER_WEIGHTS, FLUTTER_UV)


def _fibrillation_uv(since_s: Floats, duration_s: float, random: np.random.Generator) -> Floats:
    """Each axis drifts in phase and size on its own, so the vector tumbles and no cycle repeats."""
    tones_hz = random.uniform(*VF_DRIFT_BAND_HZ, (2, 3, VF_DRIFT_TONES, 1))
    tones = np.sin(2 * np.pi * (tones_hz * since_s + random.random(tones_hz.shape)))
    phase_drift, size_drift = tones.sum(axis=2) * np.sqrt(2 / VF_DRIFT_TONES)
    cycles = VF_HZ * since_s + (VF_HZ - VF_FIRST_HZ) * VF_QUICKENING_S * np.expm1(-since_s / VF_QUICKENING_S)
    phase = 2 * np.pi * cycles + VF_DRIFT_RAD * phase_drift
    size = np.exp(VF_DRIFT_SHARE * size_drift) * VF_LAST_SHARE ** (since_s / duration_s)
    return np.asarray((size * (np.sin(phase) + VF_HARMONIC_SHARE * np.sin(2 * phase + phase_drift))).T * VF_UV)
