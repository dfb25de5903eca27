"""What a table's columns mean: which is the time, which counts samples, and which are signals in what unit."""

import json
import re
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise, zip_longest

from edgeecg.formats.channels import UNCALIBRATED, Channel, uv_per_unit
from edgeecg.formats.text.cells import clock_s, is_absent, is_number, moment_of, number
from edgeecg.formats.text.preamble import stated_in
from edgeecg.formats.text.table import Table, is_packet
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.leads import standard_name
from edgeecg.plugin.format import Hints

_TIME_UNITS = {
    r"s|secs?|sek|seconds?|sekunden": 1.0,
    r"ms|msecs?|millis(econds?|ekunden)?": 1e-3,
    r"[uμ]s|micros(econds?)?": 1e-6,
    r"ns|nanos(econds?)?": 1e-9,
    r"min|minutes?": 60.0,
}
_TIME = re.compile(r"^t$|time|zeit|elapsed|temps$|tiempo|^tempo$|^date$|^clock$|interval$", re.IGNORECASE)
_COUNTER = re.compile(r"(sample)?[ _]?(#|n|n[or]\.?|num(ber)?|index|idx|id|n?seq|count(er)?)?|unnamed: 0", re.I)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_SUFFIXED = re.compile(r"(?:(.*?)(?:\s+in\s+|[\s_/,.-]+))?([^\W_]+)")
_MOST_COLUMNS = 256
_LEAST_RAMP_ROWS = 8

# The span of each OpenSignals ECG sensor in mV: the supply over the gain, from their data sheets.
_BITALINO_SPAN_MV, _PLUX_SPAN_MV = 3300 / 1100, 3000 / 1019


@dataclass(frozen=True)
class Columns:
    signals: dict[int, Channel]
    time: int | None = None
    time_unit_s: float | None = None
    counter: int | None = None
    fs_hz: float | None = None  # as the file states it
    started_at: datetime | None = None
    uncalibrated: frozenset[int] = frozenset()  # the signals whose unit rests on a guessed scale


def columns_of(table: Table, hints: Hints) -> Columns:
    if table.width > _MOST_COLUMNS:
        raise EdgeEcgError(f"{table.path} has {table.width} columns. Save it with a row a sample and a column a lead.")
    title = table.preamble[0].casefold() if table.preamble else ""
    if "opensignals text file" in title:
        return _opensignals(table)
    if re.match(r"\W*%(openbci|obci)", title):
        return _openbci(table)
    columns = _plain(table)
    return _ecglogger(table, columns, hints) if _is_ecglogger(table) else columns


def _plain(table: Table) -> Columns:
    stated = stated_in(table.preamble)
    signals: dict[int, Channel] = {}
    times: list[tuple[int, float | None]] = []
    clocks, counters, uncalibrated = [], [], set()
    labels = zip_longest(_checked_header(table), table.units, range(table.width), fillvalue="")
    for position, (label, unit_cell, _) in enumerate(labels):
        cells = [cell for cell in table.column(position) if not is_absent(cell)]
        name, unit = _name_and_unit(str(label))
        unit = str(unit_cell).strip("()[] -") or unit
        if unit.startswith(f"{UNCALIBRATED} "):
            unit = unit.removeprefix(f"{UNCALIBRATED} ")
            uncalibrated.add(position)
        if sum(clock_s(cell) is not None for cell in cells) > len(cells) / 2:
            clocks.append(position)
        elif sum(is_number(cell) or is_packet(cell) for cell in cells) < len(cells) / 2 or not (cells or name):
            continue
        elif _TIME.search(name) or (not name and _time_unit_s(unit)):
            times.append((position, _time_unit_s(unit)))
        elif not name and not position and table.width > 1 and not unit and _rises(cells):
            times.append((position, None))
        elif name and _COUNTER.fullmatch(name) and not uv_per_unit(unit) and table.width > 1:
            counters.append(position)
        else:
            signals[position] = Channel(re.sub("(?i) samples$", "", name), unit or stated.unit, None)
    if stated.lead and len(signals) == 1:
        signals = {position: channel._replace(name=stated.lead) for position, channel in signals.items()}
    # A device's own timer is steadier than the clock of whatever received the samples.
    ranked = [time for time in times if time[1]] + [(position, 1.0) for position in clocks] + times
    time, unit_s = ranked[0] if ranked else (None, None)
    moments = (moment_of(table.column(position)[0]) for position in clocks)
    started_at = stated.started_at or next(moments, None)
    return Columns(signals, time, unit_s, next(iter(counters), None), stated.fs_hz, started_at, frozenset(uncalibrated))


def _checked_header(table: Table) -> list[str]:
    """The names; none if the line above the rows is a title."""
    header = table.header
    if len(header) >= table.width or (header and table.width == 1):
        return header
    if len(header) == table.width - 1 and _rises_by_one(table):
        return ["index", *header]  # as R writes row numbers
    names = [_name_and_unit(label) for label in header]
    if len(header) > 1 and any(standard_name(name) or unit or _TIME.fullmatch(name) for name, unit in names):
        raise EdgeEcgError(
            f"{table.path} names {len(header)} columns, but its rows have {table.width}. If it has commas both in "
            "numbers and between them, save it with semicolons or tabs; else name every column."
        )
    return []


def _name_and_unit(label: str) -> tuple[str, str]:
    """From `II (mV)`, `time_ms` and the like. A bare V is a lead, not a unit."""
    label = " ".join(label[:100].split())
    if (found := _BRACKETED.fullmatch(label)) and not standard_name(found[2]):
        return found[1], found[2]
    found = _SUFFIXED.fullmatch(label)
    if found and found[2].casefold() != "v" and (uv_per_unit(found[2]) or _time_unit_s(found[2])):
        return found[1] or "", found[2]
    return label, ""


def _time_unit_s(unit: str) -> float | None:
    return next((size for pattern, size in _TIME_UNITS.items() if re.fullmatch(pattern, unit.casefold())), None)


def _rises(cells: list[str]) -> bool:
    """As a time does, and no ECG."""
    values = [number(cell.replace(",", "."), ".") or 0 for cell in cells]
    steps = [later - earlier for earlier, later in pairwise(values)]
    return len(values) >= _LEAST_RAMP_ROWS and min(steps) >= 0 and steps.count(0) < len(steps) / 2


def _rises_by_one(table: Table) -> bool:
    return table.column(0) == [str(k + 1) for k in range(len(table.rows))]


def _is_ecglogger(table: Table) -> bool:
    return [name.casefold() for name in table.header[:4]] == ["time", "ecg", "hr", "rr"]


def _ecglogger(table: Table, columns: Columns, hints: Hints) -> Columns:
    """The app writes mV. Other programs borrow its header for whole µV, so whole numbers leave the unit open."""
    is_mv = not hints.units and any(re.search(r"[.,]\d*[1-9]", cell) for cell in table.column(1))
    unit = stated_in(table.preamble).unit or ("mV" if is_mv else None)
    return replace(columns, signals={1: Channel("ECG", unit, None)})


def _openbci(table: Table) -> Columns:
    """A counter, then µV. Its timestamps are those of arrival, so they set neither the rate nor the gaps."""
    fs_hz = stated_in(table.preamble).fs_hz
    if found := re.search(r"number of channels\D{1,5}(\d\d?)", "\n".join(table.preamble), re.IGNORECASE):
        n_channels = int(found[1])
    else:  # a Ganglion, which alone runs at 200 Hz; a Cyton with a Daisy; or a Cyton
        n_channels = 4 if fs_hz == 200 or table.width < 9 else 16 if table.width > 16 else 8
    signals = {k: Channel(f"ch{k}", "uV", None) for k in range(1, n_channels + 1)}
    return Columns(signals, counter=0, fs_hz=fs_hz)


def _opensignals(table: Table) -> Columns:
    signals, first_column = {}, 0
    try:
        described = json.loads(table.preamble[1].strip("# \t"))
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        for device in devices:
            names, labels = device["column"], device["label"]
            for label, sensor, bits in zip(labels, device["sensor"], device["resolution"][-len(labels) :], strict=True):
                signals[first_column + names.index(label)] = _sensor(device, str(label), str(sensor), int(bits))
            first_column += len(names)
        fs_hz = float(devices[0]["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise EdgeEcgError(f"{table.path} has a damaged OpenSignals header ({error!r}). Export it again.") from error
    try:
        started_at = datetime.strptime(f"{devices[0].get('date')} {devices[0].get('time')}", "%Y-%m-%d %H:%M:%S.%f")
    except ValueError:
        started_at = None
    return Columns(signals, counter=0, fs_hz=fs_hz, started_at=started_at)


def _sensor(device: dict[str, object], label: str, sensor: str, bits: int) -> Channel:
    if not sensor.upper().startswith("ECG"):
        return Channel(label, f"{sensor} counts", None)
    if device.get("convertedValues"):
        return Channel(label, "mV", None)
    span_mv = _BITALINO_SPAN_MV if "bitalino" in str(device["device"]).lower() else _PLUX_SPAN_MV
    return Channel(label, "mV", None, span_mv / 2.0**bits, 2.0 ** (bits - 1))
