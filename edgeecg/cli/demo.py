"""`edgeecg demo`: the whole chain on a simulated board."""

from pathlib import Path
from shlex import quote

import click

from edgeecg.acquire.simulator import DRIVER, scenario_option, simulated_board
from edgeecg.cli.options import PositiveNumber, library_option
from edgeecg.cli.record import record_session
from edgeecg.cli.terminal import has_terminal

UNWATCHED_S = 60  # enough beats to find alternans
UNWATCHED_SPEED = 30
QUERY = "SELECT sample, rr_ms, pr_ms, qrs_ms, qt_ms FROM beats LIMIT 5"


@click.command(params=[scenario_option()])
@click.option(
    "--seconds",
    type=PositiveNumber(),
    help=f"Stop after this much signal. [default: when you quit; {UNWATCHED_S} with no terminal]",
)
@library_option
def demo(scenario: str | None, seconds: float | None, library: Path | None) -> None:
    """Record and analyse a simulated 12-lead ECG. No board is needed.

    The heart beats at 85 bpm and has 40 µV of T-wave alternans. With no terminal, the run is sped up.
    """
    from edgeecg.acquire.plan import RecordPlan
    from edgeecg.store.library import library_folder, new_session_path

    path = new_session_path(library_folder(library))
    if has_terminal():
        with simulated_board(scenario, speed=1) as port:
            record_session(RecordPlan(DRIVER, port, path, seconds), may_go_on=False)
    else:
        from edgeecg.acquire import recorder
        from edgeecg.cli.summary import analyze_and_show

        # Not as `record` does it, which would warn that this board runs too fast.
        with simulated_board(scenario, UNWATCHED_SPEED) as port, recorder.stop_on_signals() as stop:
            recorder.record(RecordPlan(DRIVER, port, path, seconds or UNWATCHED_S), stop, lambda: click.echo(path))
        analyze_and_show(path)
    click.echo(f'\nThe session is an SQLite file. Try:\n  sqlite3 -box {quote(str(path))} "{QUERY}"')
