"""What a report is about: a session and its stored results, put into words."""

import json
from collections import Counter
from datetime import timedelta
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.model.episodes import by_gravity
from edgeecg.model.results import Episode, Measurement
from edgeecg.model.wording import clock, counted, worded
from edgeecg.pipeline.plan import plan_installed
from edgeecg.store.queries import select, stored_indexes
from edgeecg.store.results import stored_settings
from edgeecg.store.session import Session

NO_VALUE = "–"

_SEXES = {"F": "Female", "M": "Male", "": "Sex unknown"}


def value_text(index: Measurement) -> str:
    if index.value is None:
        return NO_VALUE
    return worded(index.name, index.value)


class Subject:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.fs_hz, self.n_samples = session.fs_hz, session.n_samples
        self.duration_s = self.n_samples / self.fs_hz
        self.name = session.patient.name or "Name not given"
        self.indexes = stored_indexes(session)
        self.settings = stored_settings(session.database.conn)
        failed = select(session, "runs", "plugin, error", "WHERE error IS NOT NULL")
        self.failures = [f"the analysis {plugin} failed: {error}" for plugin, error in failed]

    def text_of(self, name: str) -> str:
        return value_text(self.indexes[name]) if name in self.indexes else NO_VALUE

    def columns(self, table: str, names: str, clause: str = "", *parameters: object) -> NDArray[np.float64]:
        """Numeric columns, one to a row, NaN for NULL. Empty if the table is."""
        rows = select(self.session, table, names, clause, *parameters)
        return np.array(rows, np.float64).reshape(-1, names.count(",") + 1).T

    def episodes(self, clause: str, *parameters: object) -> list[Episode]:
        rows = select(self.session, "episodes", "kind, start_sample, end_sample, details", clause, *parameters)
        return [Episode(kind, start, end, json.loads(details)) for kind, start, end, details in rows]

    def longest(self, kind: str) -> Episode:
        return self.episodes("WHERE kind = ? ORDER BY start_sample - end_sample LIMIT 1", kind)[0]

    def gravest(self, kind: str) -> Episode:
        """The longest of the highest degree, for a kind that has degrees; else the longest."""
        order = "json_extract(details, '$.degree') DESC, start_sample - end_sample"
        return self.episodes(f"WHERE kind = ? ORDER BY {order} LIMIT 1", kind)[0]

    def shortest(self, kind: str) -> Episode:
        return self.episodes("WHERE kind = ? ORDER BY end_sample - start_sample LIMIT 1", kind)[0]

    @cached_property
    def episode_counts(self) -> Counter[str]:
        """The gravest kinds first."""
        counts = dict(select(self.session, "episodes", "kind, count(*)", "GROUP BY kind"))
        return Counter({kind: counts[kind] for kind in by_gravity(counts)})

    def tallies(self, table: str) -> list[dict[str, Any]]:
        """The rows of `hourly` or `totals`."""
        stored = self.session.database.table(table)
        return list(stored.rows_where(order_by="sample")) if stored.exists() else []

    def time_at(self, sample: float) -> str:
        """The time of day if the start is known, with the day's number after the first; else the time elapsed."""
        seconds, began = sample / self.fs_hz, self.session.started_at
        if began is None:
            return clock(seconds)
        moment = began + timedelta(seconds=seconds)
        day = (moment.date() - began.date()).days + 1
        return f"{moment:%H:%M:%S}" + (f" day {day}" if day > 1 else "")

    @property
    def third_party_indexes(self) -> list[Measurement]:
        points = entry_points(group="edgeecg.analyses")
        built_in = {point.name for point in points if point.module.startswith("edgeecg_plugins.")}
        return [index for index in self.indexes.values() if index.plugin not in built_in]

    @cached_property
    def patient_line(self) -> str:
        patient = self.session.patient
        age = patient.age_years(self.session.started_at)
        born = f"Born {patient.birth_date}" if patient.birth_date else "Birth date unknown"
        identifier = f"ID {patient.identifier}" if patient.identifier else "No ID"
        return "  ·  ".join([identifier, _SEXES[patient.sex], born + ("" if age is None else f" (age {age})")])

    @cached_property
    def recording_line(self) -> str:
        began = self.session.started_at
        when = f"Recorded {began:%Y-%m-%d %H:%M:%S}" if began else "Start time unknown"
        length = f"{self.duration_s:.3g} s" if self.duration_s < 60 else clock(self.duration_s)
        return "  ·  ".join(
            [when, f"Length {length}", f"{counted(len(self.session.leads), 'lead')}, {self.fs_hz:g} Hz"]
        )

    @cached_property
    def rhythm_line(self) -> str:
        """The main rhythm, and any flutter or pacing; empty if there is nothing to say."""
        titles = {"main_rhythm": "Main rhythm", "flutter_burden_percent": "Flutter", "paced_percent": "Paced beats"}
        given = (name for name in titles if name in self.indexes and self.indexes[name].value)
        return "  ".join(f"{titles[name]}: {self.text_of(name)}." for name in given)

    @cached_property
    def provenance(self) -> str:
        ((edits,),) = select(self.session, "corrections", "count(DISTINCT edit)") or [(0,)]
        return f"Analysed: {self.text_of('analysed_percent')} of the recording.  Reviewer's corrections: {edits}."

    @cached_property
    def changed_settings(self) -> str:
        changes = []
        for step in plan_installed().steps:
            defaults, stored = step.run().settings, self.settings.get(step.name)
            if stored is None:
                changes.append(f"{step.name} off")
            else:
                changes += [f"{step.name}.{k} = {value}" for k, value in stored.items() if value != defaults.get(k)]
        return "Settings: the defaults" + (f", except {', '.join(changes)}." if changes else ".")
