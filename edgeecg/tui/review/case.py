"""A session under review, with its results read by SQL. Any result table may be missing."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.model.results import Value
from edgeecg.model.wording import clock, worded
from edgeecg.store.database import explained
from edgeecg.store.queries import is_up_to_date, stored_indexes
from edgeecg.store.results import stored_settings
from edgeecg.store.session import Session
from edgeecg.tui.braille import Floats


class Case(Session):
    """Like any session, for one thread at a time: a worker opens its own."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.length = self.n_samples  # as it was when opened

    def rows(self, query: str, *parameters: object) -> list[Any]:
        """Nothing if the query names a table or column that no analysis has made."""
        with explained(self.path):
            try:
                return self.database.conn.execute(query, parameters).fetchall()
            except sqlite3.OperationalError as error:
                if str(error).startswith(("no such table", "no such column")):
                    return []
                raise

    def value(self, query: str, *parameters: object) -> Any:
        return next((row[0] for row in self.rows(query, *parameters)), None)

    def numbers(self, table: str, columns: Sequence[str], where: str = "1", *parameters: object) -> Floats:
        """(columns, rows) in order of time, with NaN for no value."""
        rows = self.rows(f"SELECT {', '.join(columns)} FROM {table} WHERE {where} ORDER BY sample", *parameters)
        return np.array(rows, float).reshape(-1, len(columns)).T

    def columns(self, table: str) -> list[str]:
        return [name for (name,) in self.rows("SELECT name FROM pragma_table_info(?)", table)]

    def indexes(self, plugin: str) -> list[tuple[str, str, str]]:
        """The title of each, and either its worded value or the reason it has none."""
        return [
            (index.title, "" if index.value is None else worded(index.name, index.value), index.reason or "")
            for index in stored_indexes(self).values()
            if index.plugin == plugin
        ]

    @property
    def settings(self) -> dict[str, dict[str, Value]]:
        with explained(self.path):
            return stored_settings(self.database.conn)

    @property
    def is_outdated(self) -> bool:
        """Whether the results are missing, unfinished, or behind the corrections."""
        return not is_up_to_date(self)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.fs_hz)

    def time(self, sample: float) -> str:
        return clock(sample / self.fs_hz)
