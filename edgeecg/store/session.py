"""Reads a session, whether it is finished or another process is still recording it."""

import json
import logging
import os
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

from edgeecg.model.corrections import Correction
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.layout import Counts, Layout
from edgeecg.model.recording import DigitalRecording
from edgeecg.store import codec, saving
from edgeecg.store.corrections import read_corrections
from edgeecg.store.database import connect, explained, sidecar
from edgeecg.store.details import read_machine_intervals, read_patient
from edgeecg.store.lock import has_recorder

State = Literal["recording", "complete", "interrupted"]

_log = logging.getLogger(__name__)


class Event(NamedTuple):
    """Something that happened over samples `start` to `stop`, or at an instant if the two are equal.

    Kinds: `gap`, `lead_off` (with `lead`), `button`, `battery` (`value` in percent), `battery_mv`, `note` (with
    `text`), and `beat` (an imported file's annotation; `text` is its label).
    """

    kind: str
    start: int
    stop: int
    lead: str | None = None
    value: float | None = None
    text: str | None = None


class Session(DigitalRecording):
    """A session file. One thread at a time may use it, and `database`, which is its read-only connection."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if sidecar(self.path, "spool").exists() and not has_recorder(self.path):
            self._recover_spool()
        self.database = connect(self.path)
        self._reported_damage: set[int] = set()
        try:
            super().__init__(self._read_layout())
            source, started_at, created_at = self._rows("SELECT source, started_at, created_at FROM session")[0]
            self.source: str = source
            self.started_at = datetime.fromisoformat(started_at) if started_at else None  # an import may not say
            self.created_at = datetime.fromisoformat(created_at)
            with explained(self.path):
                self.patient = read_patient(self.database)
                self.machine_intervals = read_machine_intervals(self.database)
        except (IndexError, TypeError, ValueError) as error:
            self.close()
            raise EdgeEcgError(f"The description in {self.path} is damaged. Restore it from a copy.") from error
        except BaseException:
            self.close()
            raise

    @property
    def n_samples(self) -> int:
        return self._rows("SELECT n_samples FROM session")[0][0]

    @property
    def state(self) -> State:
        alive = has_recorder(self.path)  # asked first: a recorder marks the session complete before it lets go
        state = self._rows("SELECT state FROM session")[0][0]
        return "interrupted" if state == "recording" and not alive else state

    @property
    def progress(self) -> saving.Progress:
        """How far the recorder has got, even while its commits wait in the spool."""
        with explained(self.path):
            return saving.spooled_progress(self.path) or saving.read_progress(self.database.conn)

    def read_counts(self, start: int, stop: int) -> Counts:
        return self.read_packed(start, stop).counts()

    def read_packed(self, start: int, stop: int) -> codec.PackedSpan:
        """The span's sound chunks, still compressed."""
        chunks = self._rows(
            """SELECT start_sample, ifnull(CAST(n_samples AS INTEGER), 0), ifnull(CAST(data AS BLOB), x'') FROM chunks
               WHERE start_sample >= (SELECT ifnull(max(start_sample), 0) FROM chunks WHERE start_sample <= ?)
                 AND start_sample < ?""",
            (int(start), int(stop)),
        )
        span = codec.PackedSpan(start, stop, len(self.layout.channels), [])
        for first, length, data in chunks:
            if codec.is_sound(data, first, length, span.n_channels):
                span.chunks.append((first, length, data))
            else:
                self._report_damage(first)
        return span

    def events(self, kind: str | None = None, start: int = 0, stop: int | None = None) -> list[Event]:
        """Events that touch the span, in order. One that is still going on stops at the present `n_samples`."""
        rows = self._rows(
            f"""SELECT kind, start_sample, ifnull(stop_sample, (SELECT n_samples FROM session)) AS stop,
                       lead, value, text
                FROM events
                WHERE kind {"IS NOT" if kind is None else "="} ?
                  AND start_sample < ? AND (stop > ? OR start_sample >= ?)
                ORDER BY start_sample, id""",
            (kind, float("inf") if stop is None else int(stop), int(start), int(start)),
        )
        return [Event(*row) for row in rows]

    def lead_off_spans(self, start: int, stop: int) -> list[tuple[str, int, int]]:
        return [(str(event.lead), event.start, event.stop) for event in self.events("lead_off", start, stop)]

    def annotated_beats(self, start: int, stop: int) -> list[tuple[int, str]]:
        return self._rows(
            """SELECT start_sample, text FROM events WHERE kind = 'beat' AND start_sample >= ? AND start_sample < ?
               ORDER BY start_sample, id""",
            (int(start), int(stop)),
        )

    def corrections(self, start: int, stop: int) -> list[Correction]:
        with explained(self.path):
            return read_corrections(self.database.conn, int(start), int(stop))

    def close(self) -> None:
        self.database.close()

    def _rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with explained(self.path):
            return self.database.conn.execute(sql, parameters).fetchall()

    def _recover_spool(self) -> None:
        with suppress(EdgeEcgError), explained(self.path), closing(saving.connect_impatiently(self.path)) as sql:
            saving.fold_spool(self.path, sql)
        if sidecar(self.path, "spool").exists():
            _log.warning("%s is held or read-only, so its last samples are still in its -spool file.", self.path)

    def _read_layout(self) -> Layout:
        channels = self._rows("SELECT name, uv_per_count, zero_count FROM channels ORDER BY position")
        return stored_layout(channels, *self._rows("SELECT fs_hz, montage, calibrated, paced FROM session")[0])

    def _report_damage(self, first: int) -> None:
        if first not in self._reported_damage:
            self._reported_damage.add(first)
            _log.warning("%s: the chunk at %.1f s is damaged, and is read as a gap.", self.path, first / self.fs_hz)


def stored_layout(channels: Sequence[Sequence[Any]], fs_hz: float, montage: str, calibrated: int, paced: int) -> Layout:
    if not fs_hz > 0:
        raise ValueError(fs_hz)
    names, scales, zeros = zip(*channels, strict=True)
    leads = tuple((lead, tuple(row)) for lead, row in json.loads(montage))
    return Layout(fs_hz, names, scales, zeros, leads, bool(calibrated), bool(paced))
