"""Result tables: how they are declared, and their rows, kept as a dict of columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = dict[str, NDArray[Any]]


class Column(Enum):
    """What a column holds. The host moves SAMPLE and MARK columns from a block's count to the recording's."""

    SAMPLE = "sample"  # a whole position
    MARK = "mark"  # a fractional position, NaN if absent
    REAL = "real"  # NaN if absent
    INTEGER = "integer"
    TEXT = "text"

    @cached_property
    def is_position(self) -> bool:
        return self in (Column.SAMPLE, Column.MARK)

    @cached_property
    def dtype(self) -> type:
        return np.str_ if self is Column.TEXT else np.float64 if self in (Column.MARK, Column.REAL) else np.int64

    def blank(self, length: int) -> NDArray[Any]:
        """A column with no values."""
        values: NDArray[Any] = np.zeros(length, self.dtype)
        if length and self.dtype is np.float64:
            values.fill(np.nan)
        return values


@dataclass(frozen=True)
class Table:
    """A table of results, each row placed in time by its `sample` column.

    Declared without `sample`, it adds its columns to the table of that name that another analysis provides.
    """

    name: str
    columns: Mapping[str, Column]

    @property
    def extends(self) -> bool:
        return "sample" not in self.columns

    def blank(self, length: int = 0) -> Rows:
        """Rows with no values."""
        return {name: column.blank(length) for name, column in self.columns.items()}


def structured(rows: Rows) -> NDArray[np.void]:
    """The same rows as a structured array."""
    length = len(next(iter(rows.values())))
    array = np.empty(length, [(name, values.dtype) for name, values in rows.items()])
    for name, values in rows.items():
        array[name] = values
    return array
