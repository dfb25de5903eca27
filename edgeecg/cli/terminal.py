"""What several commands need of the terminal."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from edgeecg.model.errors import EdgeEcgError


def has_terminal() -> bool:
    """Standard error counts too: that is where the screens are drawn."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


def for_each(paths: Sequence[Path], work: Callable[[Path], None]) -> None:
    """Among several, one that fails is reported and the rest go on. The command then exits with 1."""
    all_sound = True
    for path in paths:
        try:
            work(path)
        except EdgeEcgError as error:
            if len(paths) == 1:
                raise
            click.echo(f"Error: {error}", err=True)
            all_sound = False
    if not all_sound:
        raise SystemExit(1)
