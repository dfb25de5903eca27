"""Result tables held in memory."""

from collections.abc import Mapping, Sequence

import numpy as np

from edgeecg.model.tables import Rows, Table


class MemoryTables:
    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._pieces: dict[str, list[Rows]] = {name: [table.blank()] for name, table in tables.items()}

    def add(self, tables: Mapping[str, Rows]) -> None:
        for name, rows in tables.items():
            self._pieces[name].append(dict(rows))

    def revise(self, table: str, columns: Rows) -> None:
        start = 0
        for rows in self._pieces[table]:
            stop = start + len(rows["sample"])
            rows |= {name: values[start:stop].copy() for name, values in columns.items()}
            start = stop

    def read(self, table: str, columns: Sequence[str] | None = None) -> Rows:
        pieces = self._pieces[table]
        return {name: np.concatenate([rows[name] for rows in pieces]) for name in columns or pieces[0]}
