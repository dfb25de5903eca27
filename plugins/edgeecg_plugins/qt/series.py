"""The beats whose QT may be compared with each other."""

import numpy as np

from edgeecg.plugin import NoValue, Overview
from edgeecg_plugins.dsp.jit import Flags
from edgeecg_plugins.dsp.reasons import why_no_beats
from edgeecg_plugins.dsp.stacks import running_median
from edgeecg_plugins.rhythm.timeline import Timeline, with_previous

LONGEST_RR_MS = 2500
NEIGHBOURS = 5  # on each side
RR_OUTLIER_SHARE = 0.3  # of the neighbours' median: most often a missed, false or mislabelled beat


def is_steady(timeline: Timeline) -> Flags:
    """A normal beat in sinus rhythm, that follows another by a believable interval."""
    steady = with_previous((timeline.label == "N") & timeline.in_sinus) & (timeline.rr_ms < LONGEST_RR_MS)
    if steady.any():
        rr_ms = timeline.rr_ms[steady]
        steady[steady] = np.abs(rr_ms / running_median(rr_ms, NEIGHBOURS) - 1) <= RR_OUTLIER_SHARE
    return steady


def too_few(overview: Overview, timeline: Timeline, needed: str) -> NoValue:
    """Why there are not enough steady beats."""
    return timeline.why_not_sinus() or why_no_beats(overview) or NoValue(f"it needs {needed}")
