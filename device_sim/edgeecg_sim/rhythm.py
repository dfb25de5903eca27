"""Which waves each beat has. A rhythm is an endless iterator of beats and interludes in order of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from edgeecg_sim import waves
from edgeecg_sim.heart import Heart, random_for
from edgeecg_sim.impulse import Finding, Impulse, Interlude, p_span_s
from edgeecg_sim.scenarios import SCENARIOS, Scenario
from edgeecg_sim.timing import timing
from edgeecg_sim.waves import Floats, Wave, ramp

QRS_S = 0.092
ST_SHARE, WIDE_ST_SHARE = 0.2, 0.03  # of the time from QRS end to T end, before the T wave begins
LONGEST_QT_SHARE = 0.85  # of RR: at the fastest rates the formula would run the T wave into the next QRS
ISCHAEMIC_ST_SHARE = 0.15  # more, which keeps a depressed ST segment horizontal
ISCHAEMIA_RAMP_S = 60  # centred on each end of its spell
ST_ONSET_S = 0.03  # the shift grows through this last part of the QRS
SPIKE_LEAD_S = 0.006  # from a pacing spike to the QRS onset

_LABELS = {"S": "S", "V": "V", "Q": "Q"}  # any other origin is N
_P_SHAPES = {"N": waves.SINUS_P, "P": waves.SINUS_P, "B": waves.SINUS_P, "S": waves.ECTOPIC_P}
_WIDE = {  # the QRS, its duration in seconds, and the T wave
    "V": (waves.VENTRICULAR_QRS, 0.150, waves.VENTRICULAR_T),
    "Q": (waves.PACED_QRS, 0.165, waves.PACED_T),
    "B": (waves.LBBB_QRS, 0.140, waves.LBBB_T),
}


@dataclass(frozen=True)
class Beat:
    label: str
    p: Wave | None
    qrs: Wave
    t: Wave
    alternans_sign: int  # +1 on even beats and -1 on odd ones, whatever their labels
    finding: Finding | None
    ischaemia: float  # its share of the full ST depression

    @property
    def on_s(self) -> float:
        return self.qrs.on_s

    @property
    def is_paced(self) -> bool:
        return self.label == "Q"

    def parts_uv(self, times_s: Floats, fs_hz: float) -> Iterator[Floats]:
        """The vectors that add up to the beat, each (samples, 3)."""
        yield from (wave.vector_uv(times_s) for wave in (self.p, self.qrs, self.t) if wave)
        if self.is_paced:
            yield waves.spike_uv(times_s - self.on_s + SPIKE_LEAD_S, fs_hz)
        if self.ischaemia:
            j_s = self.qrs.end_s
            plateau = ramp(times_s, j_s - ST_ONSET_S, j_s) * ramp(times_s, self.t.end_s, self.t.on_s)
            yield np.outer(plateau, self.ischaemia * waves.ST_DEPRESSION_UV)

    @property
    def marks_s(self) -> dict[str, float]:
        """The true onset, peak and end of each wave the beat has, by the name of the mark."""
        return {
            f"{name}_{point}": time_s
            for name, wave in (("p", self.p), ("qrs", self.qrs), ("t", self.t))
            if wave
            for point, time_s in (("on", wave.on_s), ("peak", wave.peak_s), ("end", wave.end_s))
        }


def rhythm(heart: Heart) -> Iterator[Beat | Interlude]:
    scenario, signs = SCENARIOS[heart.scenario], cycle((1, -1))
    qtc_s = (heart.qtc_ms + scenario.extra_qtc_ms) / 1000
    random = random_for(heart, "qt")
    weighted_rr_s = 60 / heart.heart_rate_bpm
    for impulse in timing(heart):
        if isinstance(impulse, Interlude):
            yield _between_peaks(impulse) if impulse.activity == "silence" else impulse
            continue
        kept = math.exp(-impulse.rr_s / heart.qt_lag_s) if heart.qt_lag_s else 0
        weighted_rr_s = kept * weighted_rr_s + (1 - kept) * impulse.rr_s
        qt_s = min(qtc_s * math.cbrt(weighted_rr_s), LONGEST_QT_SHARE * impulse.rr_s)
        room_s = (qt_s - QRS_S) / 2  # however QT varies, a T wave remains
        qt_s += min(max(random.normal(0, heart.qt_sd_ms / 1000), -room_s), room_s)
        yield _beat(impulse, qt_s, next(signs), _ischaemia(scenario, impulse.on_s))


def _between_peaks(silence: Interlude) -> Interlude:
    """It was timed between QRS onsets, but an episode runs from one beat's peak to the other's."""
    peak_s = waves.NORMAL_QRS.peak_phase * QRS_S
    return replace(silence, on_s=silence.on_s + peak_s, end_s=silence.end_s + peak_s)


def _beat(impulse: Impulse, qt_s: float, alternans_sign: int, ischaemia: float) -> Beat:
    on_s = impulse.on_s
    if impulse.origin in _WIDE:
        qrs_shape, qrs_s, t_shape = _WIDE[impulse.origin]
        qrs = Wave(qrs_shape, on_s, on_s + qrs_s)
        st_share, t_end_s = WIDE_ST_SHARE, qrs.end_s + qt_s - QRS_S
    else:
        qrs = Wave(waves.NORMAL_QRS, on_s, on_s + QRS_S)
        t_shape, st_share, t_end_s = waves.NORMAL_T, ST_SHARE + ischaemia * ISCHAEMIC_ST_SHARE, on_s + qt_s
    t = Wave(t_shape, qrs.end_s + st_share * (t_end_s - qrs.end_s), t_end_s)
    return Beat(_LABELS.get(impulse.origin, "N"), _p_wave(impulse), qrs, t, alternans_sign, impulse.finding, ischaemia)


def _p_wave(impulse: Impulse) -> Wave | None:
    if impulse.origin not in _P_SHAPES:
        return None
    return Wave(_P_SHAPES[impulse.origin], *(impulse.p_s or p_span_s(impulse.on_s, impulse.rr_s)))


def _ischaemia(scenario: Scenario, time_s: float) -> float:
    within_s, half_s = time_s % scenario.cycle_s, ISCHAEMIA_RAMP_S / 2
    depths_s = (min(within_s - spell.from_s, spell.to_s - within_s) for spell in scenario.spells_of("st_depression"))
    return sum(float(ramp(depth_s, -half_s, half_s)) for depth_s in depths_s)
