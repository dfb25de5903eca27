"""Every index of every plugin, with the reason for any that is missing."""

from edgeecg.model.wording import counted
from edgeecg.tui.review.case import Case
from edgeecg.tui.review.events import Happenings
from edgeecg.tui.review.panels.parts import Focus, Listing, Panel, Part


def gather(case: Case, focus: Focus) -> list[Part]:
    failures = case.rows("SELECT plugin, error FROM runs WHERE error IS NOT NULL")
    rows = [(plugin, f"failed: {error}") for plugin, error in failures]
    for (plugin,) in case.rows("SELECT plugin FROM indexes GROUP BY plugin ORDER BY min(rowid)"):
        rows += [(title, value or f"– {reason}") for title, value, reason in case.indexes(plugin)]
    edits = case.value("SELECT count(DISTINCT edit) FROM corrections") or 0
    episodes = Happenings(case).counts()
    about = f"{case.time(case.length)} · {counted(len(case.leads), 'lead')} at {case.fs_hz:g} Hz · corrections: {edits}"
    listing = Listing(["Index", "Value, or why there is none"], rows, wordy={0, 1}, if_empty="Not analysed yet.")
    events = " · ".join(f"{kind} {count}" for kind, count in episodes.items()) or "none"
    return [about + " · uncalibrated" * (not case.calibrated), f"Events: {events}", listing]


PANEL = Panel("Summary", gather)
