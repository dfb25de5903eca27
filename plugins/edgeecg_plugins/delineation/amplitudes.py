"""Each lead's wave amplitudes and ST level, from any method's marks; and the frontal axes."""

from collections.abc import Sequence

import numpy as np

from edgeecg.plugin import LIMB_WEIGHTS, Rows, standard_name
from edgeecg_plugins.delineation.marks import P_END, P_ON, QRS_END, QRS_ON, T_END, T_ON, T_PEAK, Marks
from edgeecg_plugins.dsp.filters import total_of
from edgeecg_plugins.dsp.jit import Reals, Samples, inner, inner_loop, kernel
from edgeecg_plugins.dsp.signal import samples

AMPLITUDES = ("isoelectric_uv", "p_uv", "q_uv", "r_uv", "s_uv", "t_uv", "st60_uv")
AXES = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")
_LEVEL, _P, _Q, _R, _S, _T, _ST = range(len(AMPLITUDES))

PR_MARGIN = samples(15)  # Laguna 1994: left out at both ends of the PR segment
LEVEL_SPAN = samples(20)  # before the QRS, where the PR segment is missing or too short
ST_DELAY, ST_REACH = samples(60), 2
FAINTEST_AXIS = 0.1  # net area, as a share of the wave's whole area: below it the axis is indeterminate


def measure(uv: Samples, marks: Marks, leads: Sequence[str]) -> tuple[Rows, Rows]:
    """The AMPLITUDES in µV, with a row for each beat and lead, and the AXES in degrees, with a row for each beat.

    `uv` is (leads, samples) without wander, `leads` are its names, and `marks` are its beats' marks.
    """
    amplitudes, areas = _measure(uv, np.ascontiguousarray(marks.joint), np.ascontiguousarray(marks.by_lead))
    by_lead = dict(zip(AMPLITUDES, amplitudes.reshape(-1, len(AMPLITUDES)).T, strict=True))
    return by_lead, dict(zip(AXES, frontal_axes(areas, leads), strict=True))


def frontal_axes(areas: Reals, leads: Sequence[str]) -> Reals:
    """(waves, beats) in degrees, from the limb leads' (beats, leads, waves, 2) net and whole areas."""
    columns = [column for column, lead in enumerate(leads) if standard_name(lead) in LIMB_WEIGHTS]
    axes = np.full((areas.shape[2], len(areas)), np.nan)
    if len(columns) < 2:
        return axes
    # Einthoven's triangle: I lies at 0° and II at 60°, so these are each lead's weights on left and down.
    weights = np.array([LIMB_WEIGHTS[standard_name(leads[column]) or ""] for column in columns])
    directions = weights @ [[1, 0], [0.5, np.sqrt(3) / 2]]
    net, whole = np.moveaxis(areas[:, columns], -1, 0)
    is_seen = np.isfinite(net)
    normal = np.einsum("blw,li,lj->wbij", is_seen, directions, directions)
    moment = np.einsum("blw,li->wbi", np.nan_to_num(net), directions)
    is_solvable = is_seen.sum(axis=1).T >= 2
    normal[~is_solvable] = np.eye(2)
    is_solvable &= np.linalg.det(normal) > 1e-6
    left, down = np.linalg.solve(normal[is_solvable], moment[is_solvable, :, np.newaxis])[:, :, 0].T
    is_clear = np.hypot(left, down) > FAINTEST_AXIS * np.fmax.reduce(whole, axis=1).T[is_solvable]
    axes[is_solvable] = np.where(is_clear, np.degrees(np.arctan2(down, left)), np.nan)
    return axes


@kernel("f4[:, ::1], f8[:, ::1], f8[:, :, ::1]")
def _measure(uv: Samples, joint: Reals, by_lead: Reals) -> tuple[Reals, Reals]:
    amplitudes = np.full((len(joint), len(uv), len(AMPLITUDES)), np.nan)
    areas = np.full((len(joint), len(uv), 3, 2), np.nan)
    for beat in range(len(joint)):
        for lead in range(len(uv)):
            x, at, own, out = uv[lead], joint[beat], by_lead[beat, lead], amplitudes[beat, lead]
            if np.isnan(own[QRS_ON]) or np.isnan(at[QRS_ON]):
                continue
            level = out[_LEVEL] = _isoelectric_level(x, at[P_END], at[QRS_ON])
            out[_P] = _extreme(_between(x, own[P_ON], own[P_END]), level)
            out[_Q], out[_R], out[_S] = _qrs_waves(_between(x, own[QRS_ON], own[QRS_END]), level)
            out[_T] = _mean(_between(x, own[T_PEAK] - 1, own[T_PEAK] + 1)) - level
            out[_ST] = _mean(_between(x, at[QRS_END] + ST_DELAY - ST_REACH, at[QRS_END] + ST_DELAY + ST_REACH)) - level
            _areas(_between(x, at[P_ON], at[P_END]), level, areas[beat, lead, 0])
            _areas(_between(x, at[QRS_ON], at[QRS_END]), level, areas[beat, lead, 1])
            _areas(_between(x, at[T_ON], at[T_END]), level, areas[beat, lead, 2])
    return amplitudes, areas


@inner
def _between(x: Samples, first: float, last: float) -> Samples:
    """Empty if either mark is absent."""
    return x[int(first + 0.5) : int(last + 0.5) + 1] if 0 <= first <= last < len(x) - 1 else x[:0]


@inner
def _mean(x: Samples) -> float:
    return total_of(x) / len(x) if len(x) else np.nan


@inner
def _isoelectric_level(x: Samples, p_end: float, qrs_on: float) -> float:
    if qrs_on - p_end > 2 * PR_MARGIN:
        return _mean(_between(x, p_end + PR_MARGIN, qrs_on - PR_MARGIN))
    return _mean(_between(x, qrs_on - LEVEL_SPAN, qrs_on - 1))


@inner_loop
def _extreme(wave: Samples, level: float) -> float:
    extreme = np.nan
    for value in wave:
        extreme = extreme if abs(extreme) > abs(value - level) else value - level
    return extreme


@inner_loop
def _qrs_waves(wave: Samples, level: float) -> tuple[float, float, float]:
    """R is the highest point; Q and S are the lowest before and after it. With no R, the trough is a Q (QS)."""
    if not len(wave):
        return np.nan, np.nan, np.nan
    before, top, after = 0.0, 0.0, 0.0
    for value in wave:
        if value - level > top:
            before, top, after = min(before, after), value - level, 0.0
        after = min(after, value - level)
    return (before, top, after) if top > -0.035 * min(before, after) else (min(before, after), 0.0, 0.0)


@inner_loop
def _areas(wave: Samples, level: float, out: Reals) -> None:
    net, whole = 0.0, 0.0
    for value in wave:
        net, whole = net + (value - level), whole + abs(value - level)
    out[0], out[1] = (net, whole) if len(wave) else (np.nan, np.nan)
