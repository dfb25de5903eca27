"""Which column places a table's rows in time, and in what unit."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from edgeecg.formats.text.columns import Columns
from edgeecg.formats.text.rows import RowReader
from edgeecg.formats.text.table import Table
from edgeecg.formats.text.timing import Times, UnsteadyError, past_midnight, unwrapped, usual_step, wrap_of
from edgeecg.model.limits import MAX_FS_HZ

_TIME_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LEAST_LIKELY_FS_HZ = 25
_UNIX_TIMES_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2100
_SAME_RATE = 0.02

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clock:
    """How to read the column that places the rows in time."""

    position: int
    unit_s: float
    period_s: float
    unwrap: Callable[[Times], Times]
    started_at: datetime | None = None


def clock_of(table: Table, columns: Columns, signals: list[int], known_hz: float | None) -> Clock | None:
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
        return Clock(position, unit_s, step * unit_s, unwrap, started_at)
    # It counts samples. So may a "time" that rises by one, though that could be milliseconds.
    return Clock(position, 1 / known_hz / usual_step(unwrap(times)), 1 / known_hz, unwrap) if known_hz else None


def _likely_unit_s(step: float, known_hz: float | None) -> float:
    """The units are a thousandfold apart, so at most one gives the rate of an ECG."""
    low, high = (
        (known_hz / (1 + _SAME_RATE), known_hz * (1 + _SAME_RATE)) if known_hz else (_LEAST_LIKELY_FS_HZ, MAX_FS_HZ)
    )
    for unit_s in _TIME_UNITS:
        if low <= 1 / (step * unit_s) <= high * 1.001:
            return unit_s
    raise UnsteadyError(f"steps by {step:g}, in no unit that fits")


def agreed_rate(path: Path, measured_hz: float, stated_hz: float | None, given_hz: float | None) -> float:
    for fs_hz in (stated_hz, given_hz):
        if fs_hz and math.isclose(fs_hz, measured_hz, rel_tol=_SAME_RATE):
            return fs_hz
    if stated_hz:
        raise UnsteadyError(f"gives {measured_hz:g} Hz, where its header says {stated_hz:g} Hz")
    return measured_hz
