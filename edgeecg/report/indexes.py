"""Every index that the summary does not show, whichever plugin made it."""

from collections.abc import Sequence
from itertools import zip_longest

from edgeecg.model.results import Measurement
from edgeecg.model.wording import by_reason
from edgeecg.report.flow import ROW_HEIGHT, WIDTH, Flow
from edgeecg.report.page import STRONG
from edgeecg.report.subject import Subject, value_text
from edgeecg.report.tables import Cell

_IN_THE_SUMMARY = ("beats", "rhythm", "classes")
_HEADINGS = {
    "qt": "Intervals and axes",
    **dict.fromkeys(("qt_spread", "qt_rr", "qtvi"), "QT dynamics"),
    "trends": "ST segment",
    "twa": "T-wave alternans",
    "hrv": "Heart-rate variability",
    "respiration": "Breathing",
    **dict.fromkeys(("quality", "reversal"), "Signal"),
}


def draw_indexes(flow: Flow, subject: Subject) -> None:
    sections: dict[str, list[Measurement]] = {heading: [] for heading in _HEADINGS.values()}
    for index in subject.indexes.values():
        if index.plugin not in _IN_THE_SUMMARY:
            sections.setdefault(_HEADINGS.get(index.plugin, f"Plugin: {index.plugin}"), []).append(index)
    for heading, indexes in sections.items():
        if indexes:
            flow.heading(heading)
            _draw_section(flow, indexes)


def _draw_section(flow: Flow, indexes: Sequence[Measurement]) -> None:
    pairs: list[list[Cell]] = [[i.title, (value_text(i), STRONG)] for i in indexes if i.value is not None]
    half = -(-len(pairs) // 2)
    flow.take(0, with_next=ROW_HEIGHT * (min(half, 12) + 1))
    rows = [[*left, "", *(right or ("", ""))] for left, right in zip_longest(pairs[:half], pairs[half:])]
    flow.table((50, -38, WIDTH - 176, 50, -38), [], rows)
    for reason, titles in by_reason((i.title, i.reason) for i in indexes if i.value is None).items():
        flow.paragraph(f"No value for {', '.join(titles)}: {reason}.")
