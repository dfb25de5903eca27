"""Brings a session's results up to date, with the settings that made them."""

from pathlib import Path

from edgeecg.pipeline.plan import plan_installed, same_settings
from edgeecg.pipeline.run import Progress, run_in_session
from edgeecg.store.database import is_writable
from edgeecg.store.queries import is_up_to_date, select
from edgeecg.store.results import stored_settings
from edgeecg.store.session import Session


def refresh_results(session_path: Path, progress: Progress = lambda done, total: None) -> None:
    """Analyse the session if its results are missing or outdated. What was switched off stays off."""
    with Session(session_path) as session:
        if not is_up_to_date(session) or has_superseded_results(session):
            run_in_session(plan_installed(same_settings(stored_settings(session.database.conn))), session, progress)


def has_superseded_results(session: Session) -> bool:
    """Whether another version of an installed plugin made them. It loads the plugins.

    Those of a read-only session stand, since they cannot be replaced.
    """
    versions = dict(select(session, "runs", "plugin, version", "WHERE version != ''"))
    is_other = (versions.get(step.name) not in (None, step.analysis.version) for step in plan_installed().steps)
    return is_writable(session.path) and any(is_other)
