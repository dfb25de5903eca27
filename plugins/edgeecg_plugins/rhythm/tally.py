"""The rows of a Holter report's hourly table, and of its totals."""

from collections.abc import Sequence

import numpy as np

from edgeecg.plugin import Column, Episode, Overview, Rows
from edgeecg_plugins.dsp.jit import Integers, Reals
from edgeecg_plugins.dsp.runs import covered
from edgeecg_plugins.rhythm.events import ORIGINS, TACHYCARDIAS, is_ectopic, singles
from edgeecg_plugins.rhythm.periods import Periods
from edgeecg_plugins.rhythm.timeline import Timeline, spans_of

RATES = ("lowest_heart_rate_bpm", "heart_rate_bpm", "highest_heart_rate_bpm")
_ECTOPY = [f"{origin}_{what}" for origin in ORIGINS.values() for what in ("beats", "singles", "couplets", "runs")]
COLUMNS = {
    "sample": Column.SAMPLE,
    "analysed_s": Column.REAL,
    "usable_beats": Column.INTEGER,
    **dict.fromkeys((*RATES, "longest_rr_ms", "af_s"), Column.REAL),
    **dict.fromkeys((*_ECTOPY, "pauses", "bradycardias", "tachycardias"), Column.INTEGER),
    **dict.fromkeys(("lowest_heart_rate_at", "highest_heart_rate_at", "longest_rr_at"), Column.MARK),
}


def tally(periods: Periods, overview: Overview, timeline: Timeline, episodes: Sequence[Episode]) -> Rows:
    """An episode is counted where it starts."""

    def count(*kinds: str) -> Integers:
        return periods.count(spans_of(episodes, *kinds)[:, 0])

    def seconds_in(kind: str) -> Reals:
        return np.diff(covered(spans_of(overview.episodes, kind), periods.edges)) / overview.fs_hz

    longest_rr_ms, longest_rr_at = periods.extreme(np.fmax, timeline.sample, timeline.rr_ms)
    rows: Rows = {
        "sample": periods.starts,
        "analysed_s": np.diff(periods.edges) / overview.fs_hz - seconds_in("noise"),
        "usable_beats": periods.count(timeline.sample[timeline.label != ""]),
        **periods.rates(timeline),
        "longest_rr_ms": longest_rr_ms,
        "longest_rr_at": longest_rr_at,
        "af_s": seconds_in("af"),
        **{f"{kind}s": count(kind) for kind in ("pause", "bradycardia", "tachycardia")},
    }
    for label, origin in ORIGINS.items():
        rows[f"{origin}_beats"] = periods.count(timeline.sample[is_ectopic(timeline, label)])
        rows[f"{origin}_singles"] = periods.count(timeline.sample[singles(timeline, label)])
        rows[f"{origin}_couplets"] = count(f"{origin}_couplet")
        rows[f"{origin}_runs"] = count(f"{origin}_run", TACHYCARDIAS[label])
    return rows
