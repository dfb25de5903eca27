"""What a session's stored results say, for screens and reports alike. It analyses nothing, and is cheap to import."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.patient import Patient
from edgeecg.model.wording import worded
from edgeecg.store.database import connect, explained
from edgeecg.store.details import read_patient
from edgeecg.store.library import session_paths
from edgeecg.store.queries import is_up_to_date, select
from edgeecg.store.session import Session

MAIN_INDEXES = (
    *("heart_rate_bpm", "p_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms"),
    *("p_axis_deg", "qrs_axis_deg", "t_axis_deg"),
)
OUTDATED = "the session has changed since it was analysed"


@dataclass(frozen=True)
class Flag:
    """One screening check. Beside a judged state, `reason` says what was assumed, if anything."""

    name: str
    title: str
    value_text: str
    limit_text: str
    state: Literal["flagged", "within", "not judged"]
    reason: str


@dataclass(frozen=True)
class EarlierResult:
    """Another session of the same patient. `indexes` has each of `MAIN_INDEXES`, None where there is no value."""

    path: Path
    started_at: datetime
    indexes: Mapping[str, float | None]


def screening_flags(session: Session) -> list[Flag]:
    """The stored flags; none if `screening` has not run. Outdated ones are not judged: see `report.refresh`."""
    rows = select(session, "flags", "name, title, value, low, high, state, reason", "ORDER BY rowid")
    if not is_up_to_date(session):
        return [Flag(name, title, "", "", "not judged", OUTDATED) for name, title, *_ in rows]
    return [_flag(*row) for row in rows]


def earlier_results(session_path: Path, library: Path) -> list[EarlierResult]:
    """The same patient's analysed sessions that began before this one, the latest first."""
    with Session(session_path) as session:
        patient, began = session.patient, session.started_at or session.created_at
    if not is_same_patient(patient, patient):
        return []
    found = []
    for path in session_paths(library):
        with suppress(EdgeEcgError, ValueError, TypeError):  # one damaged session must not hide the others
            if _is_of(path, patient) and (result := _result(path)):
                found.append(result)
    earlier = (r for r in found if r.started_at.timestamp() < began.timestamp() and not r.path.samefile(session_path))
    return sorted(earlier, key=lambda result: -result.started_at.timestamp())


def is_same_patient(one: Patient, other: Patient) -> bool:
    """By identifier if both have one, else by name and birth date. Different birth dates never match."""
    if one.birth_date and other.birth_date and one.birth_date != other.birth_date:
        return False
    if _folded(one.identifier) and _folded(other.identifier):
        return _folded(one.identifier) == _folded(other.identifier)
    return bool(one.birth_date and other.birth_date and _folded(one.name)) and _folded(one.name) == _folded(other.name)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _is_of(path: Path, patient: Patient) -> bool:
    with explained(path), closing(connect(path)) as database:
        return is_same_patient(read_patient(database), patient)


def _result(path: Path) -> EarlierResult | None:
    with Session(path) as session:
        values = dict(select(session, "indexes", "name, value"))
        if not values or session.started_at is None:
            return None
        return EarlierResult(path, session.started_at, {name: values.get(name) for name in MAIN_INDEXES})


def _flag(name: str, title: str, value: float | None, low: float | None, high: float | None, *verdict: Any) -> Flag:
    unit = worded(name, 0.0).partition(" ")[2]
    if not unit:
        return Flag(name, title, "" if value is None else worded(name, bool(value)), "no", *verdict)
    value_text = "" if value is None else f"< 0.1 {unit}" if 0 < value < 0.05 else worded(name, value)
    return Flag(name, title, value_text, _limit_text(low, high, unit), *verdict)


def _limit_text(low: float | None, high: float | None, unit: str) -> str:
    if low is None:
        return "" if high is None else f"≤ {high:g} {unit}"
    return f"≥ {low:g} {unit}" if high is None else f"{low:g}–{high:g} {unit}"
