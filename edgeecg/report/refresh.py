"""Brings a session's results up to date, with the settings that made them."""

from pathlib import Path

from edgeecg.pipeline.plan import plan_installed, same_settings
from edgeecg.pipeline.run import Progress, run_in_session
from edgeecg.store.queries import is_up_to_date
from edgeecg.store.results import stored_settings
from edgeecg.store.session import Session


def refresh_results(session_path: Path, progress: Progress = lambda done, total: None) -> None:
    """Analyse the session if its results are missing or outdated. What was switched off stays off."""
    with Session(session_path) as session:
        if not is_up_to_date(session):
            run_in_session(plan_installed(same_settings(stored_settings(session.database.conn))), session, progress)
