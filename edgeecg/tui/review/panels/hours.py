"""The hourly table."""

from edgeecg.tui.review.case import Case
from edgeecg.tui.review.panels.parts import Focus, Listing, Panel, Part, figure

_COLUMNS = {
    "Used\nmin": "analysed_s / 60",
    "\nBeats": "usable_beats",
    "Low\nbpm": "lowest_heart_rate_bpm",
    "Mean\nbpm": "heart_rate_bpm",
    "High\nbpm": "highest_heart_rate_bpm",
    "V\nall": "ventricular_beats",
    "V\npair": "ventricular_couplets",
    "V\nrun": "ventricular_runs",
    "S\nall": "supraventricular_beats",
    "S\nrun": "supraventricular_runs",
    "\nPause": "pauses",
    "AF\nmin": "af_s / 60",
}


def gather(case: Case, focus: Focus) -> list[Part]:
    select = f"SELECT sample, {', '.join(_COLUMNS.values())} FROM"
    hours, totals = case.rows(f"{select} hourly ORDER BY sample"), case.rows(f"{select} totals")
    rows = [(case.time(round(sample + case.fs_hz / 2))[:-3], *_cells(*values)) for sample, *values in hours]
    rows += [("All", *_cells(*values)) for _, *values in totals]
    return [Listing(["\nFrom", *_COLUMNS], rows, times_s=[row[0] / case.fs_hz for row in hours + totals], is_wide=True)]


def _cells(used_min: float | None, beats: int | None, *others: float | None) -> list[str]:
    """With no usable beat there are no counts: a 0 would say that nothing happened."""
    return [figure(used_min), figure(beats), *(figure(value if beats else None) for value in others)]


PANEL = Panel("Hours", gather, plugin="rhythm")
