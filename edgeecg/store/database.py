"""Opens and creates session databases.

Nothing here reads a session file except through SQLite: on POSIX, closing any other descriptor of the file would
drop the locks that SQLite holds on it for the whole process.
"""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from edgeecg.model.errors import EdgeEcgError
from edgeecg.store.schema import APPLICATION_ID, FORMAT_VERSION, migrate

BUSY_TIMEOUT_S = 30.0


def connect(path: str | os.PathLike[str], *, write: bool = False) -> Database:
    """Open an existing session, checked and migrated. Any one thread at a time may use it; the caller closes it."""
    path = Path(path)
    with explained(path):
        if not path.is_file():
            raise EdgeEcgError(f"There is no session at {path}. `edgeecg sessions` lists those in the library.")
        if write and not is_writable(path):
            raise EdgeEcgError(f"{path} is read-only. Copy it to a folder that you can write to.")
        db = Database(_open(path), execute_plugins=False)
        try:
            db.execute("PRAGMA synchronous = FULL")
            if _checked_version(db, path) < FORMAT_VERSION:
                migrate(db)
            db.execute(f"PRAGMA query_only = {not write}")
        except BaseException:
            db.close()
            raise
    return db


def is_session(path: Path) -> bool:
    """Whether SQLite can read the file, and finds it marked as ours."""
    try:
        with closing(_open(path)) as connection:
            return connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    except sqlite3.Error:
        return False


def is_writable(path: Path) -> bool:
    """The folder counts too, since SQLite puts its sidecars there."""
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def has_table(sql: sqlite3.Connection, name: str) -> bool:
    return bool(sql.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone())


@contextmanager
def draft(path: Path) -> Iterator[Path]:
    """An empty session under a hidden name, which becomes `path` if the block succeeds and vanishes otherwise."""
    check_free(path)
    with explained(path):
        descriptor, name = tempfile.mkstemp(".partial", ".edgeecg-", path.parent)  # mode 0600
    os.close(descriptor)
    hidden = Path(name)
    try:
        with explained(path), Database(hidden, execute_plugins=False) as db:
            migrate(db)
            db.enable_wal()
        yield hidden
        with explained(path):
            _publish(hidden, path)
    finally:
        for leftover in (hidden, sidecar(hidden, "wal"), sidecar(hidden, "shm")):
            leftover.unlink(missing_ok=True)


def check_free(path: Path) -> None:
    """Refuse a name under which no new session can be made."""
    if os.path.lexists(path):
        raise EdgeEcgError(f"{path} already exists, and is never overwritten. Choose another name.")
    for log in (sidecar(path, "wal"), sidecar(path, "spool")):
        if os.path.lexists(log):  # it would be replayed into the new file
            raise EdgeEcgError(f"{log} is the end of an interrupted session. Keep it with that; choose another name.")
    if not path.parent.is_dir():
        raise EdgeEcgError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise EdgeEcgError(f"You cannot write to the folder {path.parent}. Choose another.")


def sidecar(path: Path, kind: str) -> Path:
    """A file that lies beside a session while it is in use: `wal`, `shm`, `spool` or `lock`."""
    return Path(f"{os.path.realpath(path)}-{kind}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure of SQLite or of the disk into advice."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except (sqlite3.Error, UnicodeDecodeError) as error:  # the second when SQLite quotes a garbled schema
        advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, _SALVAGE)
        raise EdgeEcgError(f"Cannot use the session {path}: {error}. {advice}") from error
    except OSError as error:
        raise EdgeEcgError(f"Cannot use the session {path}: {error.strerror}. {_CHECK_DISK}") from error


_SALVAGE = "It is damaged: `edgeecg verify --salvage` saves what is sound."
_CHECK_DISK = "Check the disk, its free space and your permissions."
_ADVICE = {
    sqlite3.SQLITE_BUSY: "Another program holds it: close that and try again.",
    sqlite3.SQLITE_CANTOPEN: "Check your permissions, or copy it, with any -wal file beside it, to your own folder.",
    sqlite3.SQLITE_FULL: "Free some space; what was already saved is safe.",
    sqlite3.SQLITE_IOERR: _CHECK_DISK,
    sqlite3.SQLITE_NOTADB: "It is damaged, or is not a session.",
    sqlite3.SQLITE_READONLY: "Copy it to a folder that you can write to.",
}


def _open(path: Path) -> sqlite3.Connection:
    if is_writable(path):
        access = "mode=rw"  # even for a reader: whoever closes last folds the log back in, leaving one file
    elif sidecar(path, "wal").exists():
        access = "mode=ro"
    else:
        access = "mode=ro&immutable=1"  # or SQLite would try to create its sidecars
    uri = f"{path.resolve().as_uri()}?{access}"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_TIMEOUT_S, check_same_thread=False)


def _checked_version(db: Database, path: Path) -> int:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise EdgeEcgError(f"{path} is not an edgeecg session. `edgeecg sessions` lists those in the library.")
    version = db.execute("PRAGMA user_version").fetchone()[0]
    check_version(version, path)
    return version


def check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise EdgeEcgError(
            f"{path} was written by a newer edgeecg: it has format {version}, "
            f"and this one reads up to {FORMAT_VERSION}. Upgrade edgeecg."
        )


def _publish(hidden: Path, path: Path) -> None:
    try:
        os.link(hidden, path)  # unlike a rename, it fails if the name was taken meanwhile
    except OSError:  # taken, or a file system without links, such as FAT
        check_free(path)
        path.touch(0o600, exist_ok=False)
        hidden.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
