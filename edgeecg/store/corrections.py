"""A reviewer's corrections in a session file. Each edit is one or more of them, and is undone as a whole."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from sqlite3 import Connection

from edgeecg.model.corrections import Correction
from edgeecg.store.database import connect, explained, has_table

CORRECTION_TABLES = ("corrections", "stale_spans")

_SCHEMA = (
    """CREATE TABLE IF NOT EXISTS corrections (
        id INTEGER PRIMARY KEY, edit INTEGER, kind TEXT, sample INTEGER, text TEXT, position REAL, made_at TEXT)""",
    "CREATE INDEX IF NOT EXISTS corrections_by_sample ON corrections (sample)",
    # Where the stored results do not yet follow the corrections.
    "CREATE TABLE IF NOT EXISTS stale_spans (id INTEGER PRIMARY KEY AUTOINCREMENT, start_sample, stop_sample)",
)
_STOP = "CASE kind WHEN 'exclude' THEN CAST(position AS INTEGER) ELSE sample + 1 END"
_LAST_EDIT = "edit = (SELECT max(edit) FROM corrections)"
_MARK_STALE = f"INSERT INTO stale_spans SELECT NULL, sample, {_STOP} FROM corrections WHERE {_LAST_EDIT}"


def add_edit(path: Path, corrections: Sequence[Correction]) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    with _editing(path) as sql:
        (edit,) = sql.execute("SELECT coalesce(max(edit), 0) + 1 FROM corrections").fetchone()
        rows = [(edit, c.kind, int(c.sample), c.text, c.position and float(c.position), now) for c in corrections]
        sql.executemany("INSERT INTO corrections VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)
        sql.execute(_MARK_STALE)


def undo_edit(path: Path) -> list[Correction]:
    """Take back the latest edit, and return it; nothing if there is none."""
    with _editing(path) as sql:
        undone = _select(sql, _LAST_EDIT, ())
        sql.execute(_MARK_STALE)
        sql.execute(f"DELETE FROM corrections WHERE {_LAST_EDIT}")
    return undone


def mark_conclusions_stale(sql: Connection) -> None:
    """Have the next analysis conclude again, though no beat has changed. Call it within a transaction."""
    for statement in _SCHEMA:
        sql.execute(statement)
    sql.execute("INSERT INTO stale_spans VALUES (NULL, 0, 0)")


def read_corrections(sql: Connection, start: int, stop: int) -> list[Correction]:
    """Those that touch the span, oldest first."""
    return _select(sql, f"sample < ? AND {_STOP} > ?", (stop, start)) if has_corrections(sql) else []


def copy_corrections(source: Connection, target: Path) -> None:
    if has_corrections(source):
        with _editing(target) as sql:
            sql.executemany(
                "INSERT INTO corrections VALUES (?, ?, ?, ?, ?, ?, ?)", source.execute("SELECT * FROM corrections")
            )


def has_corrections(sql: Connection) -> bool:
    return has_table(sql, "corrections")


def _select(sql: Connection, condition: str, parameters: Sequence[int]) -> list[Correction]:
    rows = sql.execute(
        f"SELECT kind, sample, text, position FROM corrections WHERE {condition} ORDER BY id", parameters
    )
    return [Correction(*row) for row in rows]


@contextmanager
def _editing(path: Path) -> Iterator[Connection]:
    with explained(path), closing(connect(path, write=True).conn) as sql, sql:
        sql.execute("BEGIN IMMEDIATE")
        for statement in _SCHEMA:
            sql.execute(statement)
        yield sql
