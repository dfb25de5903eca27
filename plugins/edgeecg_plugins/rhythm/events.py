"""Episodes of slow, fast and ectopic rhythm. Each runs from its first beat to its last."""

from collections.abc import Iterator

import numpy as np

from edgeecg.plugin import Episode
from edgeecg_plugins.dsp.jit import Flags, Integers
from edgeecg_plugins.dsp.runs import runs
from edgeecg_plugins.rhythm.timeline import AVERAGED_INTERVALS, MINUTE_MS, Timeline, with_previous

ORIGINS = {"V": "ventricular", "S": "supraventricular"}
TACHYCARDIAS = {"V": "vt", "S": "svt"}
PATTERNS = {"bigeminy": 2, "trigeminy": 3}  # beats in a cycle
FEWEST_IN_PATTERN = 3  # ectopic beats


def pauses(timeline: Timeline, shortest_s: float) -> Iterator[Episode]:
    for kind, rr_ms in (("pause", timeline.rr_ms), ("unexplained", timeline.doubtful_rr_ms)):
        for beat in np.flatnonzero(rr_ms >= 1000 * shortest_s):
            details = {"duration_s": rr_ms[beat] / 1000, "in_af": timeline.in_af[beat]}
            yield Episode(kind, timeline.sample[beat - 1], timeline.sample[beat], details)


def sustained(
    timeline: Timeline, kind: str, beyond: np.ufunc, limit_bpm: float, shortest_s: float
) -> Iterator[Episode]:
    """Where the averaged rate is `beyond` the limit, less the ordinary intervals that it draws in at each end."""
    ends_window = np.append(beyond(timeline.rate_bpm, limit_bpm), np.zeros(AVERAGED_INTERVALS, bool))
    in_window = np.lib.stride_tricks.sliding_window_view(ends_window, AVERAGED_INTERVALS)[:-1].any(axis=1)
    is_beyond = beyond(MINUTE_MS, limit_bpm * timeline.rr_ms)
    for start, stop in runs(np.asarray(in_window)):
        own = start + np.flatnonzero(is_beyond[start:stop])
        if len(own) > 1 and timeline.rr_ms[own[0] : own[-1] + 1].sum() >= 1000 * shortest_s:
            episode = _episode(timeline, kind, own[0] - 1, own[-1])
            if beyond(episode.details["heart_rate_bpm"], limit_bpm):
                yield episode


def is_ectopic(timeline: Timeline, label: str) -> Flags:
    """In AF no beat is a supraventricular ectopic."""
    return (timeline.label == label) & ~(timeline.in_af & (label == "S"))


def singles(timeline: Timeline, label: str) -> Integers:
    follows = _follows_its_like(timeline, label)
    return np.flatnonzero(is_ectopic(timeline, label) & ~follows & ~np.roll(follows, -1))


def ectopy(timeline: Timeline, label: str, tachycardia_bpm: float) -> Iterator[Episode]:
    for first, last in runs(_follows_its_like(timeline, label) & ~timeline.is_blocked) - 1:
        if last - first == 1:
            kind = f"{ORIGINS[label]}_couplet"
        elif timeline.mean_rate_bpm(first, last) > tachycardia_bpm:
            kind = TACHYCARDIAS[label]
        else:
            kind = f"{ORIGINS[label]}_run"
        yield _episode(timeline, kind, first, last)
    yield from _patterns(timeline, label)


def _follows_its_like(timeline: Timeline, label: str) -> Flags:
    return with_previous(is_ectopic(timeline, label)) & timeline.is_linked


def _patterns(timeline: Timeline, label: str) -> Iterator[Episode]:
    """Singles with one or two normal beats between them, and nothing else."""
    beats = singles(timeline, label)
    normal_between = np.diff(np.cumsum(timeline.label == "N")[beats])
    is_unbroken = np.diff(np.cumsum(~timeline.is_linked)[beats]) == 0
    for name, cycle in PATTERNS.items():
        for start, stop in runs(is_unbroken & (np.diff(beats) == cycle) & (normal_between == cycle - 1)):
            if stop - start + 1 >= FEWEST_IN_PATTERN:
                yield _episode(timeline, f"{ORIGINS[label]}_{name}", beats[start], beats[stop])


def _episode(timeline: Timeline, kind: str, first: int, last: int) -> Episode:
    details = {
        "beats": last - first + 1,
        "duration_s": timeline.rr_ms[first + 1 : last + 1].sum() / 1000,
        "heart_rate_bpm": timeline.mean_rate_bpm(first, last),
    }
    return Episode(kind, timeline.sample[first], timeline.sample[last], details)
