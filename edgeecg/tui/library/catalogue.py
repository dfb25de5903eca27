"""What the library shows of each session, with a cache beside the sessions so that thousands list at once."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database

from edgeecg import __version__
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.patient import Patient
from edgeecg.model.wording import counted
from edgeecg.plugin.presentation import (
    by_gravity,
    capitalised,
    interpretation,
    is_grave,
    kind_of,
    needing_more_than,
    short_name,
)
from edgeecg.report.findings import statements, stored_flags
from edgeecg.store.cache import Cache, Values
from edgeecg.store.database import explained
from edgeecg.store.library import session_paths, standing, whose
from edgeecg.store.queries import is_up_to_date, select
from edgeecg.store.review import confirmation
from edgeecg.store.session import Answer, Session


class Card(NamedTuple):
    """Plain values, as the cache holds them. `started` is in the session's own time zone."""

    file: str
    state: str
    name: str = ""
    identifier: str = ""
    sex: str = ""
    born: str = ""
    started: str = ""
    duration_s: float = 0.0
    about: str = ""
    findings: str = ""
    is_flagged: bool = False
    whose: str = ""
    confirmed_by: str = ""

    @property
    def standing(self) -> str:
        return standing(self.state, bool(self.confirmed_by))

    @property
    def patient(self) -> Patient:
        born = date.fromisoformat(self.born) if self.born else None
        return Patient(self.name, self.identifier, self.sex, born)  # type: ignore[arg-type]


def read_cards(folder: Path, progress: Callable[[list[Card], int], None] | None = None) -> list[Card]:
    """A card for each session. Before each that the cache lacks, `progress` gets those so far and the total."""
    paths = session_paths(folder)
    cards: list[Card] = []

    def read(path: Path) -> Card:
        if progress:
            progress(cards, len(paths))
        return _card(path)

    def is_lasting(values: Values) -> bool:
        return Card(*values).state not in ("recording", "unreadable")

    cache = Cache(folder, "catalogue", [__version__, *Card._fields])
    for values in cache.each(paths[::-1], read, is_lasting):  # the latest first, as far as names tell
        cards.append(Card(*values))
    return cards


class _Glimpse(Session):
    """It answers from its first snapshot and checks nothing again, which makes a card three times as quick."""

    @cached_property
    def database(self) -> Database:
        return super().database

    def look(self, read: Callable[[Database], Answer]) -> Answer:
        with explained(self.path):
            return read(self.database)


def _card(path: Path) -> Card:
    """Anything but a sound and complete session may be changing, and so is read with full care."""
    with suppress(EdgeEcgError), _Glimpse(path) as glimpse:
        if glimpse.state == "complete":
            return _card_of(path, glimpse)
    try:
        with Session(path) as session:
            return _card_of(path, session)
    except EdgeEcgError as error:
        return Card(path.name, "unreadable", findings=str(error), whose=path.name)


def _card_of(path: Path, session: Session) -> Card:
    patient, state, signed = session.patient, session.state, confirmation(session)
    return Card(
        path.name,
        state,
        patient.name,
        patient.identifier,
        patient.sex,
        str(patient.birth_date or ""),
        f"{session.started_at:%Y-%m-%d %H:%M:%S}" if session.started_at else "",
        session.n_samples / session.fs_hz,
        f"{counted(len(session.leads), 'lead')}, {session.fs_hz:g} Hz, from {session.source}",
        *(("", False) if state == "recording" else _findings(session)),
        whose(patient.name, patient.identifier, session.source, session.simulated),
        signed.by if signed else "",
    )


def _findings(session: Session) -> tuple[str, bool]:
    """The gravest first, and whether any calls for a look."""
    if not is_up_to_date(session):
        return "needs analysing", False
    counts = dict(select(session, "episodes", "kind, count(*)", "GROUP BY kind"))
    flags = stored_flags(session)
    flagged = [flag for flag in flags if flag.state == "flagged"]
    grave = list(filter(is_grave, counts))
    stated = [each for each in statements(session) if each.level in ("urgent", "abnormal") and each.code not in grave]
    needless = {name for kind in grave for name in kind_of(kind).flags}
    needless |= {name for name, codes in interpretation().covers.items() if any(each.code in codes for each in stated)}
    words = {f.name: f"{f.title} {f.value_text}".removesuffix(" yes") for f in flagged if f.name not in needless}
    words |= {kind: f"{capitalised(short_name(kind))} ×{counts[kind]}" for kind in grave}
    found = [words[name] for name in by_gravity(words)]
    found[len(grave) : len(grave)] = [each.text for each in sorted(stated, key=lambda each: each.level != "urgent")]
    is_flagged = bool(found)
    rates = select(session, "indexes", "value", "WHERE name = 'heart_rate_bpm' AND value IS NOT NULL")
    if all(flag.name != "heart_rate_bpm" for flag in flagged):
        found.append(f"{rates[0][0]:.0f} bpm" if rates else "no heart rate")
    beyond = needing_more_than(session.n_samples / session.fs_hz)
    if unjudged := sum(flag.state == "not judged" and flag.name not in beyond for flag in flags):
        found.append(f"{unjudged} not judged")
    return ", ".join(found), is_flagged
