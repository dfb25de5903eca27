"""A Holter report's first page: the main figures, the flags, the episodes and the patient's notes."""

from collections.abc import Iterator

from edgeecg.model.episodes import GRAVE_KINDS, kind_title, particulars, rate_text
from edgeecg.model.wording import clock, counted
from edgeecg.report.findings import screening_flags
from edgeecg.report.flow import WIDTH, Flow
from edgeecg.report.page import ALERT, BODY, SMALL, STRONG, WASH, Box, Style
from edgeecg.report.subject import NO_VALUE, Subject
from edgeecg.report.tables import FLAG_HEADS, LABEL, Cell, flag_cells, flag_widths
from edgeecg.report.traces import UNCALIBRATED
from edgeecg.report.trends import draw_rate
from edgeecg.store.queries import select

_TILES_A_ROW, _TILE_HEIGHT = 4, 15.0


def draw_summary(flow: Flow, subject: Subject) -> None:
    flow.heading("Summary")
    for failure in subject.failures:
        flow.paragraph(f"Incomplete: {failure}.", ALERT)
    if not subject.session.calibrated:
        flow.paragraph(f"{UNCALIBRATED}. No amplitude is reported.", ALERT)
    _draw_tiles(flow, list(_tiles(subject)))
    if subject.rhythm_line:
        flow.paragraph(subject.rhythm_line, STRONG)
    draw_rate(flow, subject)
    flow.heading("For review")
    flow.table(flag_widths(WIDTH), [FLAG_HEADS], map(flag_cells, screening_flags(subject.session)))
    flow.heading("Episodes")
    heads = ("Kind", "Count", "In all", "Longest", "Beats", "Rate", "Began at", "")
    flow.table((44, -12, -17, -17, -12, -16, -25, WIDTH - 143), [heads], _episode_rows(subject))
    if not subject.episode_counts:
        flow.paragraph("The analyses that ran found none in the usable signal.", BODY)


def span_text(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else clock(seconds)


def _tiles(subject: Subject) -> Iterator[tuple[str, str, str]]:
    """Each a title, a value, and a line of detail or the reason there is no value."""
    totals = next(iter(subject.tallies("totals")), {})

    def at(column: str) -> str:
        return "" if totals.get(column) is None else f"at {subject.time_at(totals[column])}"

    def ectopy(origin: str) -> str:
        kinds = ("single", "couplet", "run") if totals else ()
        return ", ".join(counted(totals[f"{origin}_{kind}s"], kind) for kind in kinds)

    for name, title, detail in (
        ("beats", "Beats", f"{subject.text_of('analysed_percent')} of the time analysed"),
        ("heart_rate_bpm", "Mean rate", ""),
        ("lowest_heart_rate_bpm", "Lowest rate", at("lowest_heart_rate_at")),
        ("highest_heart_rate_bpm", "Highest rate", at("highest_heart_rate_at")),
        ("ventricular_beats", "Ventricular beats", ectopy("ventricular")),
        ("supraventricular_beats", "Supraventricular beats", ectopy("supraventricular")),
        ("af_burden_percent", "Atrial fibrillation", counted(subject.episode_counts["af"], "episode")),
        ("longest_rr_ms", "Longest RR", f"{at('longest_rr_at')}; {counted(subject.episode_counts['pause'], 'pause')}"),
    ):
        reason = subject.indexes[name].reason if name in subject.indexes else "not analysed"
        yield title, subject.text_of(name), reason or detail


def _draw_tiles(flow: Flow, tiles: list[tuple[str, str, str]]) -> None:
    page, pitch = flow.page, (WIDTH + 1.5) / _TILES_A_ROW
    for first in range(0, len(tiles), _TILES_A_ROW):
        row = flow.take(_TILE_HEIGHT + 1.5)
        for column, (title, value, detail) in enumerate(tiles[first : first + _TILES_A_ROW]):
            tile = Box(row.left + column * pitch, row.top, pitch - 1.5, _TILE_HEIGHT)
            page.fill(tile, WASH)
            page.text(tile.left + 2, tile.top + 3.8, title, LABEL)
            page.text(tile.left + 2, tile.top + 9.6, value, Style(14, True))
            for line in page.wrapped(detail, SMALL, tile.width - 3, 1):
                page.text(tile.left + 2, tile.top + 13.2, line, SMALL)


def _episode_rows(subject: Subject) -> Iterator[list[Cell]]:
    samples = dict(select(subject.session, "episodes", "kind, sum(end_sample - start_sample)", "GROUP BY kind"))
    for kind, count in subject.episode_counts.items():
        longest, gravest = subject.longest(kind), subject.gravest(kind)
        yield [
            (kind_title(kind), ALERT if kind in GRAVE_KINDS else BODY),
            str(count),
            span_text(samples[kind] / subject.fs_hz),
            span_text((longest.end - longest.start) / subject.fs_hz),
            str(longest.details.get("beats", NO_VALUE)),
            rate_text(longest) or NO_VALUE,
            subject.time_at(longest.start),
            ("gravest: " * (gravest != longest) + ", ".join(particulars(gravest)), SMALL),
        ]
