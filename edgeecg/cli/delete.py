"""`edgeecg delete`."""

import os
from contextlib import suppress
from pathlib import Path

import click

from edgeecg.cli.terminal import for_each, has_terminal
from edgeecg.model.errors import EdgeEcgError


@click.command()
@click.argument("paths", metavar="SESSION...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option("-y", "--yes", is_flag=True, help="Do not ask. [default: ask on a terminal]")
def delete(paths: tuple[Path, ...], yes: bool) -> None:
    """Delete sessions for good, with their results and the reviewer's work.

    A session that is being recorded is refused, and so is any other kind of file.
    """
    for_each(paths, lambda path: _delete(path, ask=has_terminal() and not yes))


def _delete(path: Path, *, ask: bool) -> None:
    from edgeecg.model.wording import printable
    from edgeecg.store.database import is_session
    from edgeecg.store.library import SUFFIX, delete_session
    from edgeecg.store.lock import has_recorder

    if not os.path.lexists(path):
        raise EdgeEcgError(f"There is no session at {path}. `edgeecg sessions` lists those in the library.")
    if path.is_dir() or not (path.suffix == SUFFIX or is_session(path)):  # a damaged one is known by its name alone
        raise EdgeEcgError(f"{path} is not an edgeecg session, so it was not deleted.")
    if has_recorder(path):
        raise EdgeEcgError(f"{path} is being recorded, so it was not deleted. End it first with `edgeecg stop`.")
    if not ask or click.confirm(printable(f"Delete {_described(path)} for good?"), err=True):
        delete_session(path)
        click.echo(printable(f"Deleted {path}"))


def _described(path: Path) -> str:
    from edgeecg.model.wording import clock
    from edgeecg.store.session import Session

    with suppress(EdgeEcgError), Session(path) as session:
        whose = session.patient.name or session.patient.identifier or session.source
        return f"{path} ({whose}, {clock(session.n_samples / session.fs_hz)} long)"
    return str(path)
