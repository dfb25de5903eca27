"""The library: a folder of sessions. It has no index of its own, so sessions can be copied in and out as files."""

import os
import secrets
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from edgeecg.model.errors import EdgeEcgError
from edgeecg.store.cache import forget
from edgeecg.store.database import explained
from edgeecg.store.lock import recorder_lock
from edgeecg.store.queries import select
from edgeecg.store.review import confirmation
from edgeecg.store.session import Session
from edgeecg.store.sidecars import sidecar

SUFFIX = ".edgeecg"


@dataclass(frozen=True)
class Entry:
    """What a list shows of a session. One that cannot be opened has the state `unreadable`, and an `error`."""

    path: Path
    state: str
    started_at: datetime | None = None
    created_at: datetime | None = None
    duration_s: float | None = None
    fs_hz: float | None = None
    leads: tuple[str, ...] = ()
    source: str | None = None
    beats: int | None = None
    heart_rate_bpm: float | None = None
    error: str | None = None
    patient_name: str = ""
    patient_id: str = ""
    simulated: bool = False
    confirmed_by: str | None = None


def whose(name: str, identifier: str, source: str, simulated: bool) -> str:
    """What a list calls a session: its patient, or else where its signal came from."""
    if simulated:
        return f"SIMULATED {name or identifier}".strip()
    return name or identifier or source


def standing(state: str, is_confirmed: bool) -> str:
    """The state, or for a complete session that of its report."""
    return "confirmed" if is_confirmed else "unconfirmed" if state == "complete" else state


def library_folder(given: Path | None = None) -> Path:
    """The folder given, else `EDGEECG_LIBRARY`, else one in the user's data folder. It need not exist yet."""
    return Path(given or os.environ.get("EDGEECG_LIBRARY") or user_data_path("edgeecg") / "sessions").expanduser()


def new_session_path(folder: Path) -> Path:
    """An unused name in the folder, which is created if need be."""
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from error
    # The random part keeps names apart when recorders start together, or the clock has gone back.
    return folder / f"{datetime.now():%Y-%m-%d_%H%M%S}_{secrets.token_hex(2)}{SUFFIX}"


def list_sessions(folder: Path) -> list[Entry]:
    """Every session in the folder, the latest made first."""
    return sorted(map(_entry, session_paths(folder)), key=lambda e: -e.created_at.timestamp() if e.created_at else 0)


def session_paths(folder: Path) -> list[Path]:
    try:
        return sorted((path for path in folder.iterdir() if path.suffix == SUFFIX), key=str)  # Paths compare slowly
    except FileNotFoundError:
        return []
    except OSError as error:
        raise _unusable(folder, error) from error


def _entry(path: Path) -> Entry:
    try:
        with Session(path) as session:
            beats, signed = _index(session, "beats"), confirmation(session)
            return Entry(
                path,
                session.state,
                session.started_at,
                session.created_at,
                session.n_samples / session.fs_hz,
                session.fs_hz,
                session.leads,
                session.source,
                None if beats is None else int(beats),
                _index(session, "heart_rate_bpm"),
                patient_name=session.patient.name,
                patient_id=session.patient.identifier,
                simulated=session.simulated,
                confirmed_by=signed.by if signed else None,
            )
    except EdgeEcgError as error:
        return Entry(path, "unreadable", error=str(error))


def _index(session: Session, name: str) -> float | None:
    rows = select(session, "indexes", "value", "WHERE name = ?", name)
    return rows[0][0] if rows and isinstance(rows[0][0], int | float) else None


def _unusable(folder: Path, error: OSError) -> EdgeEcgError:
    return EdgeEcgError(f"Cannot use {folder} as the library: {error.strerror}. Name another folder with --library.")


def delete_session(path: Path) -> None:
    """Refused while it is being recorded. Of a link, only the link goes."""
    with explained(path):
        if path.is_symlink():
            path.unlink()
            return
        with recorder_lock(path):
            for file in (path, *(sidecar(path, kind) for kind in ("wal", "shm", "spool", "spool-journal", "busy"))):
                file.unlink(missing_ok=True)
    forget(path)
