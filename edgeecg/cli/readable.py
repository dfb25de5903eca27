"""A recording's indexes for people: grouped under headings, side by side, with the missing ones in brief."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import Console
from rich.text import Text

from edgeecg.model.episodes import by_gravity, kind_title, may_be_asystole
from edgeecg.model.results import Measurement, Results
from edgeecg.model.wording import by_reason, printable, worded

# Any other analysis stands under its own name.
_HEADINGS = {
    "Rhythm": ("beats", "rhythm", "classes"),
    "Intervals and axes": ("qt",),
    "ST segment": ("trends",),
    "QT dynamics": ("qt_spread", "qt_rr", "qtvi"),
    "Heart-rate variability": ("hrv",),
    "Alternans": ("twa",),
    "Breathing": ("respiration",),
    "Signal": ("quality", "reversal"),
}
_INDENT = 2
_COLUMN_WIDTH = 36
_MOST_COLUMNS = 3
_MOST_NAMED = 3


def print_indexes(console: Console, results: Results, machine: Mapping[str, float]) -> None:
    width = console.width - _INDENT
    sections: dict[str, Iterable[Text]] = {
        heading: _section(group, machine, width) for heading, group in _grouped(results.measurements).items()
    }
    if kinds := Counter(episode.kind for episode in results.episodes):
        in_order = by_gravity(kind for kind, _ in kinds.most_common())
        counts = [(kind_title(kind, short=True), Text(str(kinds[kind]), "bold")) for kind in in_order]
        if silences := sum(map(may_be_asystole, results.episodes)):
            counts.insert(0, ("Asystole or no signal", Text(str(silences), "bold")))
        sections["Episodes"] = _side_by_side(counts, width)
    for heading, parts in sections.items():
        console.print(Text(printable(heading), "bold underline"))
        for part in parts:
            for number, line in enumerate(part.wrap(console, width if len(part) <= width else width - _INDENT)):
                line.rstrip()
                console.print(Text(" " * _INDENT * (2 if number else 1)) + line)


def _grouped(measurements: Sequence[Measurement]) -> dict[str, list[Measurement]]:
    plugins = dict.fromkeys(measurement.plugin for measurement in measurements)
    others = {plugin: (plugin,) for plugin in plugins if not any(plugin in names for names in _HEADINGS.values())}
    groups = {
        heading: [measurement for name in names for measurement in measurements if measurement.plugin == name]
        for heading, names in (_HEADINGS | others).items()
    }
    return {heading: group for heading, group in groups.items() if group}


def _section(group: Sequence[Measurement], machine: Mapping[str, float], width: int) -> Iterator[Text]:
    shown = [measurement for measurement in group if measurement.value is not None or measurement.name in machine]
    yield from _side_by_side([(each.title, _value_text(each, machine)) for each in shown], width)
    for reason, titles in by_reason((each.title, each.reason) for each in group if each.value is None).items():
        which = "" if len(titles) == len(group) else f" for {_listed(titles)}"
        yield Text(printable(f"No value{which}: {reason}"), "dim")


def _value_text(measurement: Measurement, machine: Mapping[str, float]) -> Text:
    name, value = measurement.name, measurement.value
    ours = ("none", "dim") if value is None else (worded(name, value), "bold")
    return Text.assemble(ours, f" (machine {machine[name]:g})" if name in machine else "")


def _side_by_side(pairs: Sequence[tuple[str, Text]], width: int) -> list[Text]:
    """In as many columns as fit, read down and then across."""
    for n_columns in range(_MOST_COLUMNS, 0, -1):
        n_rows = -(-len(pairs) // n_columns)
        lines = [Text() for _ in range(n_rows)]
        for number, first in enumerate(range(0, len(pairs), n_rows or 1)):
            column = [(printable(title), value) for title, value in pairs[first : first + n_rows]]
            left = max(number * _COLUMN_WIDTH, *(len(line) + 2 * bool(line) for line in lines))
            title_width = max(len(title) for title, _ in column) + 2
            for line, (title, value) in zip(lines, column, strict=False):
                line.append(" " * (left - len(line)) + title.ljust(title_width)).append_text(value)
        if all(len(line) <= width for line in lines):
            break
    return lines


def _listed(titles: Sequence[str]) -> str:
    if len(titles) > _MOST_NAMED:
        return f"{', '.join(titles[: _MOST_NAMED - 1])} and {len(titles) - _MOST_NAMED + 1} more"
    return ", ".join(titles)
