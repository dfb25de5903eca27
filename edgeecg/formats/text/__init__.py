"""CSV and other tables of text. One pass finds the length, gaps and precision; spans are then parsed on demand."""

import logging
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.formats.channels import ecg_layout
from edgeecg.formats.precision import MAX_COUNT, Precision, as_counts, rescaled
from edgeecg.formats.text.clock import Clock, agreed_rate, clock_of
from edgeecg.formats.text.columns import Columns, columns_of
from edgeecg.formats.text.rows import RowReader
from edgeecg.formats.text.table import Table, find_table
from edgeecg.formats.text.timing import Timeline, UnsteadyError
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.layout import MISSING_COUNT, Counts, Layout
from edgeecg.model.limits import check_limits
from edgeecg.model.recording import DigitalRecording
from edgeecg.model.wording import printable
from edgeecg.plugin.format import Format, Hints

_LARGEST_UV = 1e8  # beyond 100 V, a value is an instrument's code for "over range"

_log = logging.getLogger(__name__)


class TextFormat(Format):
    name = "text"
    description = "CSV and text, with Polar, Apple Watch, OpenBCI and OpenSignals exports"

    def recognises(self, path: Path) -> bool:
        try:
            return path.is_file() and find_table(path) is not None
        except EdgeEcgError:
            return False

    def open(self, path: Path, hints: Hints) -> DigitalRecording:
        table = find_table(path)
        if table is None:
            raise EdgeEcgError(f"{path} holds no table of numbers. Save it with a row a sample and a column a lead.")
        columns = columns_of(table, hints)
        if not columns.signals:
            raise EdgeEcgError(f"{path} holds no ECG: it has no column of numbers besides times and row numbers.")
        with np.errstate(all="ignore"):  # absurd numbers are refused by their results
            try:
                return _opened(table, columns, hints)
            except UnsteadyError as error:
                if columns.time is not None and not hints.fs_hz:
                    raise EdgeEcgError(
                        f"{path} has a time column that {error}. Correct it, or give --fs to take the rows as "
                        "evenly spaced."
                    ) from error
                _log.warning("%s: its times or row numbers are not used, as their column %s.", path, error)
                return _opened(table, replace(columns, time=None, counter=None), hints)


@dataclass
class _Survey:
    """What the pass over the file finds."""

    precision: Precision
    offsets: list[int] = field(default_factory=list)  # of each block
    first_rows: list[int] = field(default_factory=lambda: [0])  # of each block, and then the number of rows


class TextRecording(DigitalRecording):
    def __init__(
        self, path: Path, layout: Layout, reader: RowReader, survey: _Survey, gaps: list[tuple[int, int]]
    ) -> None:
        super().__init__(rescaled(layout, survey.precision.factors))
        self._block = lru_cache(maxsize=4)(partial(_block_counts, path, layout, reader, survey))
        self._first_rows = np.array(survey.first_rows)
        self._gap_rows, missing = np.array([(0, 0), *gaps]).T
        self._missing_before = np.cumsum(missing)
        self._block_starts = self._samples_of(self._first_rows)

    @property
    def n_samples(self) -> int:
        return int(self._block_starts[-1])

    def read_counts(self, start: int, stop: int) -> Counts:
        counts = np.full((stop - start, len(self.layout.channels)), MISSING_COUNT, np.int32)
        first, last = np.searchsorted(self._block_starts[:-1], [start + 1, stop])
        for number in range(max(first - 1, 0), last):
            at = self._samples_of(np.arange(*self._first_rows[number : number + 2]))
            inside = (at >= start) & (at < stop)
            counts[at[inside] - start] = self._block(number)[inside]
        return counts

    def _samples_of(self, rows: NDArray[np.int_]) -> NDArray[np.int_]:
        return rows + self._missing_before[np.searchsorted(self._gap_rows, rows, "right") - 1]


def _opened(table: Table, columns: Columns, hints: Hints) -> TextRecording:
    path, known_hz = table.path, columns.fs_hz or hints.fs_hz
    channels = list(columns.signals.values())
    provisional_hz = known_hz or (None if columns.time is None else 1.0)
    chosen, layout = ecg_layout(path, channels, replace(hints, fs_hz=provisional_hz))
    positions = [list(columns.signals)[k] for k in chosen]
    clock = clock_of(table, columns, positions, known_hz)
    if not clock and not known_hz:
        raise EdgeEcgError(f"{path} does not state its sampling rate. Give it with --fs.")
    reader = RowReader(table, [clock.position, *positions] if clock else positions, bool(clock), columns.time_unit_s)
    timeline = Timeline(clock.period_s if clock else 1.0)
    survey = _surveyed(table, layout, reader, clock, timeline)
    fs_hz = agreed_rate(path, timeline.fs_hz(), columns.fs_hz, hints.fs_hz) if clock else layout.fs_hz
    check_limits(path, fs_hz, len(chosen), survey.first_rows[-1] + sum(missing for _, missing in timeline.gaps))
    layout = replace(layout, fs_hz=float(fs_hz), calibrated=columns.uncalibrated.isdisjoint(positions))
    recording = TextRecording(path, layout, reader, survey, timeline.gaps)
    recording.started_at = columns.started_at or (clock.started_at if clock else None)
    return recording


def _surveyed(table: Table, layout: Layout, reader: RowReader, clock: Clock | None, timeline: Timeline) -> _Survey:
    survey = _Survey(Precision(layout.uv_per_count))
    offset = n_lines = n_unreadable = 0
    example, is_last, has_values = "", False, False
    latest, latest_time = np.empty(0), 0.0  # the last row's time as written, and as counted from the first
    while not is_last:
        survey.offsets.append(offset)
        values, unreadable, block_lines, offset, is_last = reader.read(offset)
        survey.first_rows.append(survey.first_rows[-1] + len(values))
        if clock:
            written = np.r_[latest, values[:, 0]]
            times = clock.unwrap(written) - written[:1].sum() + latest_time
            timeline.add(times[len(latest) :] * clock.unit_s, is_last)
            latest, latest_time = written[-1:], times[-1:].sum()
        signals = _signals(values, layout)
        has_values = has_values or not np.isnan(signals).all()
        survey.precision.see(signals)
        if unreadable and not example:
            example = f"line {n_lines + unreadable[0][0] + 1}: {printable(unreadable[0][1][:60])}"
        n_lines, n_unreadable = n_lines + block_lines, n_unreadable + len(unreadable)
    if n_unreadable > survey.first_rows[-1] / 2 or not survey.first_rows[-1]:
        raise EdgeEcgError(
            f"Most rows of {table.path} cannot be read ({example or 'none has values'}). Export it again."
        )
    if not has_values:
        raise EdgeEcgError(f"{table.path} has no values for {', '.join(layout.channels)}. Choose others with --leads.")
    if n_unreadable:
        message = "%s: lines that are cut off or cannot be read are left as missing (%d in all). The first is %s"
        _log.warning(message, table.path, n_unreadable, example)
    return survey


def _signals(values: NDArray[np.float64], layout: Layout) -> NDArray[np.float64]:
    signals = values[:, -len(layout.channels) :]
    return np.where(np.abs(signals) < _LARGEST_UV / np.abs(layout.uv_per_count), signals, np.nan)


def _block_counts(path: Path, layout: Layout, reader: RowReader, survey: _Survey, number: int) -> Counts:
    n_rows = survey.first_rows[number + 1] - survey.first_rows[number]
    signals = _signals(reader.read(survey.offsets[number]).values[:n_rows], layout) * survey.precision.factors
    if len(signals) < n_rows or (np.abs(signals) > MAX_COUNT).any():
        raise EdgeEcgError(f"{path} changed while it was being read. Try again once it is complete.")
    return as_counts(signals)
