"""Scores edgeecg with any settings, or a peer, on the PhysioNet databases in EDGEECG_DATA, and prints Markdown."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from benchmarks.peers import PEERS
from benchmarks.tasks import TASKS
from benchmarks.tasks.task import Figures, Task
from benchmarks.tools import Tool, own_tool, peer_tool
from edgeecg import EdgeEcgError
from edgeecg.cli.settings import read_settings


def report(task: Task[Any], tool: Tool, pattern: str = "*", per_record: bool = False) -> Iterator[str]:
    """The task's figures over the records whose names match, after each record's own if wanted."""
    paths = [path for path in task.records() if path.match(pattern)]
    if not paths:
        raise click.UsageError(f"No record's name matches {pattern!r}.")
    scores = [task.score(path, tool) for path in paths]
    yield f"{task.title} Records: {len(paths)}."
    if per_record:
        each: Figures = {}
        for path, score in zip(paths, scores, strict=True):
            each |= {f"{path.name}: {name}": row for name, row in task.figures([score]).items()}
        yield markdown(each)
    yield markdown(task.figures(scores))


def markdown(figures: Figures) -> str:
    columns = list(dict.fromkeys(column for row in figures.values() for column in row))
    lines = [_line(["", *columns]), "|---|" + "--:|" * len(columns)]
    lines += [_line([name, *(_cell(row.get(column)) for column in columns)]) for name, row in figures.items()]
    return "\n".join(lines)


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(value: float | None) -> str:
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return f"{value:z.2f}" if value == value else "–"


@click.command(help=__doc__)
@click.argument("tasks", nargs=-1, required=True, type=click.Choice(list(TASKS)))
@click.option("--set", "assignments", multiple=True, metavar="PLUGIN.NAME=VALUE", help="Change one of our settings.")
@click.option("--tool", "peer", type=click.Choice(list(PEERS)), help="Score this peer in place of edgeecg.")
@click.option(
    "--folds",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Cross-validate: analyse each record with the weights MODEL-FOLD.npz in this folder that never saw it.",
)
@click.option("--records", "pattern", default="*", metavar="GLOB", help="Only the records whose names match.")
@click.option("--per-record", is_flag=True, help="Also give each record's figures.")
def main(
    tasks: Sequence[str],
    assignments: Sequence[str],
    peer: str | None,
    folds: Path | None,
    pattern: str,
    per_record: bool,
) -> None:
    if peer and (assignments or folds):
        raise click.UsageError("--set and --folds apply to edgeecg, not to a peer.")
    tool = peer_tool(PEERS[peer]) if peer else own_tool(read_settings(None, assignments), folds)
    method = ", ".join([peer or "edgeecg", *assignments, *(["cross-validated"] if folds else [])])
    try:
        for name in tasks:
            click.echo("\n\n".join([f"## {name}: {method}", *report(TASKS[name], tool, pattern, per_record)]) + "\n")
    except (EdgeEcgError, ModuleNotFoundError) as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
