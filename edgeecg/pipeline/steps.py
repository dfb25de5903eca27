"""Runs a plan's analyses, on one block or over the finished tables. One that raises stops only what depends on it."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from edgeecg.model.corrections import BLOCK_KINDS, reviewed
from edgeecg.model.findings import FLAGS, STATEMENTS, rows_of
from edgeecg.model.recording import Recording
from edgeecg.model.results import Episode, Measurement, TableSource, Value
from edgeecg.model.tables import Rows, Table
from edgeecg.pipeline.blocks import Cut, read_attached, without_excluded
from edgeecg.pipeline.findings import as_reviewed, found_kinds, recounted, to_keep
from edgeecg.pipeline.plan import Plan, Step
from edgeecg.plugin.analysis import Block, Findings, NoValue, Overview, Shared

Errors = dict[str, str]  # by plugin
REVIEWER = "reviewer"  # stands as the plugin of an added episode that no analysis answers for

_log = logging.getLogger("edgeecg")


class TableSink(TableSource, Protocol):
    def add(self, tables: Mapping[str, Rows]) -> None:
        """Append rows."""

    def revise(self, table: str, columns: Rows) -> None:
        """Replace whole columns, which are given in the order of `read`."""


@dataclass
class Conclusions:
    measurements: list[Measurement] = field(default_factory=list)
    episodes: list[tuple[str, Episode]] = field(default_factory=list)  # each with its plugin
    kept: dict[str, Any] = field(default_factory=dict)  # by plugin: what a recount needs of its findings, fit for JSON


def process_block(plan: Plan, recording: Recording, cut: Cut) -> tuple[dict[str, Rows], Errors]:
    """The rows that the block owns, at the recording's positions."""
    with _thread_pools().limit(limits=1):  # a matrix product rounds differently on several threads
        products, errors = block_products(plan, recording, cut)
    made = (table for table in plan.tables.values() if table.name in products)
    return {table.name: _owned(table, products[table.name], cut) for table in made}, errors


def block_products(plan: Plan, recording: Recording, cut: Cut) -> tuple[dict[str, Any], Errors]:
    """All that the analyses make of the block, shared values too, at the block's own positions."""
    products: dict[str, Any] = {}
    errors: Errors = {}
    annotated, read = partial(_annotated, recording, cut), partial(read_attached, recording)
    touching = recording.corrections(cut.start, cut.start + len(cut.signal_uv))
    corrections = [each.counted_from(cut.start) for each in touching if each.kind in BLOCK_KINDS]
    signal_uv = without_excluded(cut.signal_uv, corrections)
    block = Block(signal_uv, recording.fs_hz, recording.leads, cut.own, products, annotated, read, corrections)
    for step in plan.steps:
        if _may_run(step, errors):
            with _isolated(step, errors):
                products |= _checked_products(step, step.analysis.process(block), products)
    return products, errors


def conclude(
    plan: Plan,
    recording: Recording,
    n_samples: int,
    tables: TableSink,
    errors: Errors,
    kept: Mapping[str, Any] | None = None,
) -> Conclusions:
    """Gather every analysis's findings. One that failed on any block gives none; new failures join `errors`.

    Given what an earlier conclusion `kept`, it is a recount.
    """
    corrections = list(recording.corrections(0, n_samples))
    ruled = [each for each in corrections if each.kind in ("episode", "reject")]  # few, among perhaps many labels
    claimed = {kind for step in plan.steps for kind in (*step.analysis.corrects, *found_kinds(step))}
    unclaimed = sorted({each.text for each in ruled if each.kind == "episode"} - claimed)
    conclusions = Conclusions([], [(REVIEWER, each) for each in reviewed([], ruled, recording.fs_hz, unclaimed)])
    values: dict[str, Value | NoValue] = {}
    settings: dict[str, Mapping[str, Value]] = {}
    for step in plan.steps:
        earlier = [episode for _, episode in conclusions.episodes]
        overview = Overview(
            recording.fs_hz,
            recording.leads,
            n_samples,
            tables.read,
            values,
            earlier,
            recording.patient,
            recording.started_at,
            recording.calibrated,
            settings,
            corrections,
        )
        if _may_run(step, errors):
            with _isolated(step, errors):
                given = step.analysis.conclude(overview) if kept is None else recounted(step, overview, kept[step.name])
                findings = _checked_findings(plan, step, given, tables)
                conclusions.kept[step.name] = to_keep(step, findings)
                findings = as_reviewed(step, findings, ruled, recording.fs_hz)
                values |= findings.indexes
                conclusions.episodes += [(step.name, episode) for episode in findings.episodes]
        if step.name in errors:
            values |= {index.name: NoValue(f"{step.name} failed: {errors[step.name]}") for index in step.indexes}
        else:
            _keep_tables(tables, findings.tables)
            settings[step.name] = step.run().settings
            del given, findings  # a week's columns should not outlast their use
    for step in plan.steps:  # only now, since a later analysis may revise an index
        for index in step.indexes:
            found = values[index.name]
            value, reason = (None, found.reason) if isinstance(found, NoValue) else (found, None)
            conclusions.measurements.append(Measurement(index.name, index.title, step.name, value, reason))
    conclusions.episodes.sort(key=lambda pair: pair[1].start)
    return conclusions


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()


def _keep_tables(tables: TableSink, found: Mapping[str, Rows]) -> None:
    """Columns that come without `sample` revise a table that is already there."""
    tables.add({name: rows for name, rows in found.items() if "sample" in rows})
    for name, rows in found.items():
        if rows and "sample" not in rows:
            tables.revise(name, rows)


def _annotated(recording: Recording, cut: Cut) -> list[tuple[int, str]]:
    beats = recording.annotated_beats(cut.start, cut.start + len(cut.signal_uv))
    return [(sample - cut.start, label) for sample, label in beats]


def _may_run(step: Step, errors: Errors) -> bool:
    if failed := sorted(step.after & errors.keys()):
        errors.setdefault(step.name, f"it needs {failed[0]}, which failed")
    return step.name not in errors


@contextmanager
def _isolated(step: Step, errors: Errors) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        _log.debug("The analysis %s failed", step.name, exc_info=True)
        errors[step.name] = f"{type(error).__name__}: {error}"


def _checked_products(step: Step, made: Mapping[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    products = {p.name: made[p.name] for p in step.analysis.provides if isinstance(p, Shared)}
    if undeclared := made.keys() - {product.name for product in step.analysis.provides}:
        raise ValueError(f"it returned {min(undeclared)!r}, which it does not declare")
    for table in step.tables:
        if table.name in made and table.extends:
            base = earlier[table.name]
            products[table.name] = base | _checked_rows(table, made[table.name], len(base["sample"]))
        elif table.name in made:
            products[table.name] = _checked_rows(table, made[table.name], len(made[table.name]["sample"]))
    return products


def _checked_rows(table: Table, given: Mapping[str, Any], length: int) -> Rows:
    if given.keys() != table.columns.keys():
        raise ValueError(f"the table {table.name} must have the columns {', '.join(table.columns)}")
    rows: Rows = {name: np.asarray(given[name], column.dtype).view() for name, column in table.columns.items()}
    for name, values in rows.items():
        if values.shape != (length,):
            raise ValueError(f"{table.name}.{name} must hold {length} values, not {values.shape}")
        values.flags.writeable = False
    return rows


def _checked_findings(plan: Plan, step: Step, findings: Findings, stored: TableSource) -> Findings:
    if omitted := [index.name for index in step.indexes if index.name not in findings.indexes]:
        raise ValueError(f"it gave neither a value nor a NoValue for its index {omitted[0]}")
    revised = findings.indexes.keys() & step.analysis.needs
    indexes = {name: _plain(findings.indexes[name]) for name in (*(index.name for index in step.indexes), *revised)}
    episodes = [
        Episode(str(episode.kind), int(episode.start), int(episode.end), _plain_details(episode.details))
        for episode in findings.episodes
    ]
    declared, tables = {table.name: table for table in step.tables}, {}
    joint = ((FLAGS, findings.flags), (STATEMENTS, findings.statements))
    for name, rows in (
        {table.name: rows_of(table, items) for table, items in joint if items} | {**findings.tables}
    ).items():
        if name not in declared:
            raise ValueError(f"it returned {name!r}, which it does not declare")
        if declared[name].extends:
            tables[name] = _checked_revision(declared[name], rows, len(stored.read(name, ["sample"])["sample"]))
        else:
            length = len(rows["sample"])
            tables[name] = plan.tables[name].blank(length) | _checked_rows(declared[name], rows, length)
    return Findings(indexes, episodes, tables)


def _checked_revision(table: Table, given: Mapping[str, Any], length: int) -> Rows:
    if undeclared := given.keys() - table.columns.keys():
        raise ValueError(f"it revised {table.name}.{min(undeclared)}, which it does not declare")
    return _checked_rows(Table(table.name, {name: table.columns[name] for name in given}), given, length)


def _plain(value: object) -> Value | NoValue:
    """A value that JSON and SQLite can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return NoValue("it could not be measured")
    if not isinstance(value, Value | NoValue):
        raise TypeError(f"{value!r} is not a number, a truth value or text")
    return value


def _plain_details(details: Mapping[str, object]) -> dict[str, Value]:
    plain = {str(name): _plain(value) for name, value in details.items()}
    return {name: value for name, value in plain.items() if not isinstance(value, NoValue)}


def _owned(table: Table, rows: Rows, cut: Cut) -> Rows:
    samples = rows["sample"]
    order = slice(None) if (samples[1:] >= samples[:-1]).all() else np.argsort(samples, kind="stable")
    first, stop = samples[order].searchsorted((cut.own.start, cut.own.stop))
    owned = {}
    for name, column in table.columns.items():
        values = rows[name][order][first:stop] if name in rows else column.blank(stop - first)
        owned[name] = values + cut.start if column.is_position else values.copy()
    return owned
