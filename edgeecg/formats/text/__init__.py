"""CSV and other tables of text. One pass finds the length, gaps and precision; spans are then parsed on demand."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.formats.channels import ecg_layout
from edgeecg.formats.text.columns import Columns, columns_of
from edgeecg.formats.text.rows import RowReader
from edgeecg.formats.text.table import Table, find_table
from edgeecg.formats.text.timing import Timeline, Times, UnsteadyError, past_midnight, unwrapped, usual_step, wrap_of
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.layout import MISSING_COUNT, Counts, Layout
from edgeecg.model.limits import MAX_FS_HZ, check_limits
from edgeecg.model.recording import DigitalRecording
from edgeecg.model.wording import printable
from edgeecg.plugin.format import Format, Hints

_TIME_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LEAST_LIKELY_FS_HZ = 25
_UNIX_TIMES_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2100
_SAME_RATE = 0.02
_LARGEST_UV = 1e8  # beyond 100 V, a value is an instrument's code for "over range"
_FINEST_STEP_UV = 0.001
_MAX_COUNT = 2**31 - 1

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


@dataclass(frozen=True)
class _Clock:
    """How to read the column that places the rows in time."""

    position: int
    unit_s: float
    period_s: float
    unwrap: Callable[[Times], Times]
    started_at: datetime | None = None


@dataclass
class _Survey:
    """What the pass over the file finds."""

    peaks: NDArray[np.float64]
    factors: NDArray[np.float64]  # the power of ten that makes each signal's values whole
    offsets: list[int] = field(default_factory=list)  # of each block
    first_rows: list[int] = field(default_factory=lambda: [0])  # of each block, and then the number of rows


class TextRecording(DigitalRecording):
    def __init__(
        self, path: Path, layout: Layout, reader: RowReader, survey: _Survey, gaps: list[tuple[int, int]]
    ) -> None:
        factors = survey.factors
        scales, zeros = np.divide(layout.uv_per_count, factors), np.multiply(layout.zero_count, factors)
        super().__init__(replace(layout, uv_per_count=tuple(scales.tolist()), zero_count=tuple(zeros.tolist())))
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
    clock = _clock_of(table, columns, positions, known_hz)
    if not clock and not known_hz:
        raise EdgeEcgError(f"{path} does not state its sampling rate. Give it with --fs.")
    reader = RowReader(table, [clock.position, *positions] if clock else positions, bool(clock), columns.time_unit_s)
    timeline = Timeline(clock.period_s if clock else 1.0)
    survey = _surveyed(table, layout, reader, clock, timeline)
    fs_hz = _agreed_rate(path, timeline.fs_hz(), columns.fs_hz, hints.fs_hz) if clock else layout.fs_hz
    check_limits(path, fs_hz, len(chosen), survey.first_rows[-1] + sum(missing for _, missing in timeline.gaps))
    layout = replace(layout, fs_hz=float(fs_hz), calibrated=columns.uncalibrated.isdisjoint(positions))
    recording = TextRecording(path, layout, reader, survey, timeline.gaps)
    recording.started_at = columns.started_at or (clock.started_at if clock else None)
    return recording


def _clock_of(table: Table, columns: Columns, signals: list[int], known_hz: float | None) -> _Clock | None:
    position = columns.counter if columns.time is None else columns.time
    if position is None:
        return None
    reader = RowReader(table, [position, *signals], True, columns.time_unit_s)
    times = reader.read(0).values[:, 0]
    unwrap = past_midnight if reader.is_clock else np.asarray
    if columns.time is None:
        unwrap = partial(unwrapped, wrap=wrap_of(times))
    elif columns.time_unit_s or not math.isclose(usual_step(times), 1) or times[0] > _UNIX_TIMES_S[0]:
        step = usual_step(unwrap(times))
        unit_s = columns.time_unit_s or _likely_unit_s(step, known_hz)
        if not 0.1 < 1 / (step * unit_s) < 1e6:
            raise UnsteadyError(f"steps by {step * unit_s:g} s")
        is_unix = not reader.is_clock and _UNIX_TIMES_S[0] < times[0] * unit_s < _UNIX_TIMES_S[1]
        if not (columns.time_unit_s or known_hz or is_unix):
            message = "%s: its time column names no unit, and is read as %s: %.4g Hz. If that is wrong, give --fs."
            _log.warning(message, table.path, _TIME_UNITS[unit_s], 1 / (step * unit_s))
        started_at = datetime.fromtimestamp(times[0] * unit_s, UTC) if is_unix else None
        return _Clock(position, unit_s, step * unit_s, unwrap, started_at)
    # It counts samples. So may a "time" that rises by one, though that could be milliseconds.
    return _Clock(position, 1 / known_hz / usual_step(unwrap(times)), 1 / known_hz, unwrap) if known_hz else None


def _likely_unit_s(step: float, known_hz: float | None) -> float:
    """The units are a thousandfold apart, so at most one gives the rate of an ECG."""
    low, high = (
        (known_hz / (1 + _SAME_RATE), known_hz * (1 + _SAME_RATE)) if known_hz else (_LEAST_LIKELY_FS_HZ, MAX_FS_HZ)
    )
    for unit_s in _TIME_UNITS:
        if low <= 1 / (step * unit_s) <= high * 1.001:
            return unit_s
    raise UnsteadyError(f"steps by {step:g}, in no unit that fits")


def _agreed_rate(path: Path, measured_hz: float, stated_hz: float | None, given_hz: float | None) -> float:
    for fs_hz in (stated_hz, given_hz):
        if fs_hz and math.isclose(fs_hz, measured_hz, rel_tol=_SAME_RATE):
            return fs_hz
    if stated_hz:
        raise UnsteadyError(f"gives {measured_hz:g} Hz, where its header says {stated_hz:g} Hz")
    return measured_hz


def _surveyed(table: Table, layout: Layout, reader: RowReader, clock: _Clock | None, timeline: Timeline) -> _Survey:
    scales_uv = np.abs(layout.uv_per_count)
    survey = _Survey(np.zeros(len(scales_uv)), np.ones(len(scales_uv)))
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
        signals = np.nan_to_num(signals)
        survey.peaks = np.maximum(survey.peaks, np.abs(signals).max(axis=0, initial=0))
        while (coarse := _loses_digits(signals, survey.factors, scales_uv)).any():
            survey.factors[coarse] *= 10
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
    while (overflows := survey.peaks * survey.factors > _MAX_COUNT).any():
        survey.factors[overflows] /= 10
    return survey


def _signals(values: NDArray[np.float64], layout: Layout) -> NDArray[np.float64]:
    signals = values[:, -len(layout.channels) :]
    return np.where(np.abs(signals) < _LARGEST_UV / np.abs(layout.uv_per_count), signals, np.nan)


def _loses_digits(
    signals: NDArray[np.float64], factors: NDArray[np.float64], scales_uv: NDArray[np.float64]
) -> NDArray[np.bool_]:
    scaled, steps_uv = signals * factors, scales_uv / factors
    losses_uv = np.abs(scaled - np.rint(scaled)).max(axis=0, initial=0) * steps_uv
    return (losses_uv > 1e-6) & (steps_uv > _FINEST_STEP_UV * 1.01)


def _block_counts(path: Path, layout: Layout, reader: RowReader, survey: _Survey, number: int) -> Counts:
    n_rows = survey.first_rows[number + 1] - survey.first_rows[number]
    signals = _signals(reader.read(survey.offsets[number]).values[:n_rows], layout) * survey.factors
    if len(signals) < n_rows or (np.abs(signals) > _MAX_COUNT).any():
        raise EdgeEcgError(f"{path} changed while it was being read. Try again once it is complete.")
    return np.where(np.isnan(signals), MISSING_COUNT, np.rint(signals)).astype(np.int32)
