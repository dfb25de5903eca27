"""What a panel is made of: text, charts, listings and buttons, described without any widget."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeecg.model.wording import by_reason
from edgeecg.tui.review.case import Case
from edgeecg.tui.review.plot import Chart, Series

MOST_ROWS = 500  # of a listing, which costs time for each row


@dataclass(frozen=True)
class Focus:
    """Where the reviewer is looking."""

    sample: int
    lead: int
    table: tuple[str, str] | None = None  # a plugin, and one of its tables


@dataclass(frozen=True)
class Listing:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    wordy: Collection[int] = ()  # the columns that are set to the left
    times_s: Sequence[float] = ()  # where choosing each row goes
    leads_ecg: bool = False  # merely moving to a row goes there
    charts: Sequence[Chart] = ()  # one for each row
    first_row: int = 0  # where its cursor starts
    is_wide: bool = False  # its first column stays as the others scroll
    if_empty: str = "Nothing was measured."


@dataclass(frozen=True)
class Actions:
    actions: Mapping[str, str]  # a button's label, and the screen's action


@dataclass(frozen=True)
class Row:
    parts: Sequence["Part"]
    stacks: bool = False  # on a small screen


Part = str | Chart | Listing | Actions | Row


@dataclass(frozen=True)
class Panel:
    name: str
    gather: Callable[[Case, Focus], list[Part]]
    short: str = ""
    plugin: str = ""  # whose settings it offers
    keeps_ecg: bool = False  # even on a small screen
    follows_cursor: bool = False
    follows_lead: bool = False  # the top one


SETTINGS = Actions({"Settings (o)": "options"})


def figure(value: float | None, places: int = 0) -> str:
    return "–" if value is None else f"{value:z.{places}f}"


def findings(case: Case, plugin: str) -> str:
    """The plugin's indexes on one line. Those that are missing for one reason share it."""
    if error := case.value("SELECT error FROM runs WHERE plugin = ?", plugin):
        return f"The analysis {plugin} failed: {error}"
    indexes = case.indexes(plugin)
    missing = by_reason((title, reason) for title, value, reason in indexes if not value)
    found = [f"{title}: {value}" for title, value, _ in indexes if value]
    return " · ".join(found + [f"{', '.join(titles)}: no value, {reason}" for reason, titles in missing.items()])


def trend(case: Case, title: str, series: Sequence[Series], **options: Any) -> Chart:
    return Chart(title, series, duration_s=case.length / case.fs_hz, **options)


def over_time(case: Case, table: str, column: str, name: str = "", style: Any = "line", lead: str = "") -> Series:
    where = ("lead = ?", lead) if lead else ("1",)
    sample, values = case.numbers(table, ["sample", column], *where)
    if table == "trend":  # its rows stand at the start of their minutes
        sample = (sample + np.minimum(sample + case.samples(60), case.length)) / 2
    return Series(name, sample / case.fs_hz, values, style)
