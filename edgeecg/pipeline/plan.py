"""Which analyses run, in what order, and with what settings."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.findings import JOINT_TABLES
from edgeecg.model.results import Run
from edgeecg.model.tables import Column, Table
from edgeecg.plugin import discovery
from edgeecg.plugin.analysis import Analysis, Index, Shared
from edgeecg.plugin.settings import build_settings, checked
from edgeecg.store.results import RESERVED_TABLES

Settings = Mapping[str, Mapping[str, Any]]  # {plugin: {setting: value}}

_NAME = re.compile(r"(?!sqlite_)[a-z][a-z0-9_]*")


@dataclass
class Step:
    """One analysis, ready to run once those it comes `after` have."""

    analysis: Analysis
    after: frozenset[str] = frozenset()

    @cached_property
    def name(self) -> str:
        return self.analysis.name

    @cached_property
    def tables(self) -> list[Table]:
        return [product for product in self.analysis.provides if isinstance(product, Table)]

    @cached_property
    def indexes(self) -> list[Index]:
        return [product for product in self.analysis.provides if isinstance(product, Index)]

    @cached_property
    def needed(self) -> set[str]:
        return {*self.analysis.needs, *(table.name for table in self.tables if table.extends)}

    @cached_property
    def offered(self) -> set[str]:
        return _names_of(self.analysis.provides)

    def run(self, error: str | None = None) -> Run:
        settings = self.analysis.settings
        values = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
        return Run(self.name, self.analysis.version, values, error)


@dataclass(frozen=True)
class Plan:
    """The steps in running order, and the plugins that cannot run."""

    steps: Sequence[Step]
    refused: Sequence[Run] = ()
    off: Mapping[str, str] = dataclasses.field(default_factory=dict)  # those that are switched off, and why

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Each table with the columns of every analysis that adds to it."""
        columns: dict[str, dict[str, Column]] = {}
        for step in self.steps:
            for table in step.tables:
                columns.setdefault(table.name, {}).update(table.columns)
        return {name: Table(name, merged) for name, merged in columns.items()}

    @property
    def unmeasured(self) -> dict[str, str]:
        """The indexes of the analyses that do not run, each with the reason."""
        reasons = {**self.off, **{run.plugin: f"{run.plugin} cannot run: {run.error}" for run in self.refused}}
        return {p.name: why for name, why in reasons.items() for p in _provided(name) if isinstance(p, Index)}

    def providing(self, *wanted: str) -> "Plan":
        """Only the steps that are named, or that provide something named, with all that they need."""
        needed = {step.name for step in self.steps if {step.name, *step.offered}.intersection(wanted)}
        for step in reversed(self.steps):
            if step.name in needed:
                needed |= step.after
        return Plan([step for step in self.steps if step.name in needed])


def plan_installed(settings: Settings | None = None) -> Plan:
    """Plan every installed analysis that the settings do not switch off."""
    settings = settings or {}
    names = discovery.installed("analyses")
    for name, given in settings.items():
        if name not in names:
            raise EdgeEcgError(f"There are settings for {name!r}, which is not an analysis: {', '.join(names)}.")
        if not isinstance(given, Mapping):
            raise EdgeEcgError(f"The settings of {name} must be a table of names and values, not {given!r}.")
    analyses, refused, off = [], [], {}
    for name in names:
        given = dict(settings.get(name, {}))
        if not checked(f"{name}.enabled", given.pop("enabled", True), bool, {}):
            off[name] = f"{name} is switched off"
            continue
        try:
            analyses.append(_instance(name, given))
        except _UnusableError as error:
            refused.append(Run(name, "", {}, str(error)))
    _switch_off_dependants(analyses, off)
    ordered = plan(analyses)
    return Plan(ordered.steps, [*refused, *ordered.refused], off)


def _switch_off_dependants(analyses: list[Analysis], off: dict[str, str]) -> None:
    """In place. To need what the user switched off is no failure."""
    waiting = list(off)
    while waiting:
        name = waiting.pop()
        lost = _names_of(_provided(name))
        for analysis in list(analyses):
            others = (_names_of(each.provides) for each in analyses if each is not analysis)
            if (lost & Step(analysis).needed).difference(*others):
                analyses.remove(analysis)
                off[analysis.name] = off[name]
                waiting.append(analysis.name)


def _provided(name: str) -> Sequence[Shared | Table | Index]:
    """Nothing, if the analysis cannot be loaded."""
    with suppress(Exception):
        _check_declaration(name, declared := discovery.load("analyses", name))
        return declared.provides
    return ()


def same_settings(stored: Settings) -> dict[str, dict[str, Any]]:
    """Those of an earlier analysis, for the plugins that are installed. One that it left out stays off."""
    return {
        name: _still_declared(name, stored[name]) if name in stored else {"enabled": not stored}
        for name in discovery.installed("analyses")
    }


def _still_declared(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Another version of the plugin may have had other settings."""
    try:
        declared = {field.name for field in dataclasses.fields(discovery.load("analyses", name).Settings)}
    except Exception:  # the plan says why it is unusable
        return dict(given)
    return {setting: value for setting, value in given.items() if setting in declared}


def plan(analyses: Iterable[Analysis]) -> Plan:
    """Order the analyses so that each follows those that provide what it needs."""
    waiting = [Step(analysis) for analysis in sorted(analyses, key=lambda analysis: analysis.runs_last)]
    steps: list[Step] = []
    offered: set[str] = set()
    refused = []
    while step := next((each for each in waiting if not _unmet(each, offered, waiting)), None):
        waiting = [each for each in waiting if each is not step]
        if clash := _clash(step, steps):
            refused.append(Run(step.name, step.analysis.version, {}, clash))
        else:
            step.after = frozenset(earlier.name for earlier in steps if earlier.offered & step.needed)
            steps.append(step)
            offered |= step.offered
    for step in waiting:
        unmet = sorted(_unmet(step, offered, waiting))
        error = f"it needs {', '.join(unmet)}, which no working analysis provides before it"
        refused.append(Run(step.name, step.analysis.version, {}, error))
    return Plan(steps, refused)


class _UnusableError(Exception):
    """The plugin is at fault, not the user's settings."""


def _instance(name: str, given: Mapping[str, Any]) -> Analysis:
    try:
        declared = discovery.load("analyses", name)
        _check_declaration(name, declared)
    except Exception as error:
        raise _UnusableError(str(error)) from error
    settings = build_settings(name, declared.Settings, given)
    try:
        return declared(settings)
    except EdgeEcgError:
        raise
    except Exception as error:
        raise _UnusableError(f"{type(error).__name__}: {error}") from error


@cache
def _check_declaration(name: str, declared: Any) -> None:
    if not (isinstance(declared, type) and issubclass(declared, Analysis)):
        raise TypeError("its entry point is not a subclass of edgeecg.plugin.Analysis")
    if declared.name != name or not isinstance(declared.version, str):
        raise TypeError(f"it must have the name {name!r} of its entry point, and a version that is text")
    build_settings(name, declared.Settings, {})
    for product in declared.provides:
        is_table = isinstance(product, Table)
        for word in (product.name, *(product.columns if isinstance(product, Table) else ())):
            if not _NAME.fullmatch(word):
                raise ValueError(f"{word!r} must be lower-case letters, digits and underscores")
        if product.name in (RESERVED_TABLES if is_table else {"reasons", "input"}):
            raise ValueError(f"the name {product.name!r} belongs to the host")


def _names_of(products: Sequence[Shared | Table | Index]) -> set[str]:
    names = set()
    for product in products:
        if isinstance(product, Table):
            names |= {f"{product.name}.{column}" for column in product.columns}
        if not (isinstance(product, Table) and product.extends):
            names.add(product.name)
    return names


def _unmet(step: Step, offered: set[str], waiting: Sequence[Step]) -> set[str]:
    """A column may be refined by several analyses; whoever needs it waits for them all."""
    if missing := step.needed - offered:
        return missing
    return {need for other in waiting if other is not step for need in step.needed & other.offered if "." in need}


def _clash(step: Step, earlier: Sequence[Step]) -> str | None:
    """Two analyses may share only flags, statements or a column, which the later one must say that it needs."""
    joint = _names_of([table for table in JOINT_TABLES if table in step.tables])
    for other in earlier:
        shared = (step.offered & other.offered) - joint
        if taken := [name for name in shared if "." not in name or name not in step.analysis.needs]:
            return f"{min(taken)} is already provided by {other.name}"
    return None
