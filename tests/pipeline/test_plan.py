import json
import sys
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np
import pytest

import edgeecg
from edgeecg.model.recording import ArrayRecording
from edgeecg.pipeline.plan import plan, plan_installed
from edgeecg.pipeline.run import run_in_memory
from edgeecg.plugin import Analysis, Column, EdgeEcgError, Findings, Index, Shared, Table, setting
from edgeecg.plugin.settings import build_settings


def analysis(name, needs=(), provides=(), process=lambda block: {}, conclude=lambda overview: Findings()):
    members = {"name": name, "version": "1", "needs": needs, "provides": provides}
    declared = type(name, (Analysis,), members | {"process": staticmethod(process), "conclude": staticmethod(conclude)})
    return declared(declared.Settings())


def ticks(name="ticks"):
    """A row at each sample that is 1."""
    return analysis(
        name,
        provides=[Table("ticks", {"sample": Column.SAMPLE}), Index("ticks_found", "Ticks")],
        process=lambda block: {"ticks": {"sample": np.flatnonzero(block.signal_uv[:, 0] == 1)}},
        conclude=lambda overview: Findings({"ticks_found": len(overview.read("ticks", ["sample"])["sample"])}),
    )


def run(analyses, at=(10, 40_000, 70_000), n_leads=1):
    signal = np.zeros((95_000, n_leads))
    signal[list(at)] = 1
    return run_in_memory(plan(analyses), ArrayRecording(signal, 100, [f"L{n}" for n in range(n_leads)]))


def test_each_analysis_follows_what_it_needs_whatever_order_they_are_found_in():
    analyses = [
        analysis("first", provides=[Table("t", {"sample": Column.SAMPLE, "label": Column.TEXT})]),
        analysis("refiner", ["t.label"], [Table("t", {"label": Column.TEXT})]),
        analysis("user", ["t.label"], [Shared("x")]),
        analysis("last", ["x"]),
    ]
    for shuffled in permutations(analyses):
        assert [step.name for step in plan(shuffled).steps] == ["first", "refiner", "user", "last"]


def test_a_need_that_follows_from_a_setting_is_waited_for():
    def steps_before_qt(skip):
        return {step.name: step.after for step in plan_installed({"qt": {"skip_irregular": skip}}).steps}["qt"]

    assert "irregular" not in steps_before_qt(False)
    assert "irregular" in steps_before_qt(True)


def test_an_unmet_need_a_cycle_and_a_clash_are_refused_by_name():
    found = plan(
        [
            ticks(),
            ticks("again"),
            analysis("lonely", ["nothing"]),
            analysis("hen", ["egg"], [Shared("hen")]),
            analysis("egg", ["hen"], [Shared("egg")]),
        ]
    )
    errors = {refused.plugin: refused.error for refused in found.refused}
    assert [step.name for step in found.steps] == ["ticks"]
    assert "already provided by ticks" in errors["again"]
    assert "needs nothing" in errors["lonely"]
    assert "needs egg" in errors["hen"]


def test_positions_and_added_columns_reach_the_recordings_count():
    later = analysis(
        "later",
        provides=[Table("ticks", {"later": Column.MARK})],
        process=lambda block: {"ticks": {"later": block["ticks"]["sample"] + 0.5}},
    )
    assert run([later, ticks()]).table("ticks").tolist() == [(10, 10.5), (40_000, 40_000.5), (70_000, 70_000.5)]


@pytest.mark.parametrize("n_leads", [21, 1], ids=["blocks of 300 s", "blocks of 600 s"])
def test_every_sample_belongs_to_exactly_one_block(n_leads):
    at = [*range(29_900, 30_100), *range(59_900, 60_100), 94_999]
    assert run([ticks()], at, n_leads).table("ticks")["sample"].tolist() == at


@pytest.mark.parametrize(
    ("process", "words"),
    [
        (lambda block: 1 / 0, "ZeroDivisionError"),
        (lambda block: sys.exit("bye"), "SystemExit"),
        (lambda block: {"x": 1, "ticks": {"more": [1.0] * 7}}, "must hold"),
        (lambda block: {"x": 1, "ticks": {"other": []}}, "must have the columns more"),
        (lambda block: {"x": 1, "surprise": 2}, "does not declare"),
        (lambda block: block.signal_uv.fill(0), "read-only"),
    ],
)
def test_a_failing_analysis_is_named_and_stops_only_its_dependents(process, words):
    provides = [Shared("x"), Table("ticks", {"more": Column.REAL}), Index("broken_ms", "Broken")]
    results = run([ticks(), analysis("broken", [], provides, process), analysis("child", ["x"], [Index("y", "Y")])])
    errors = {each.plugin: each.error for each in results.runs}
    assert results.summary["ticks_found"] == 3
    assert words in errors["broken"]
    assert errors["child"] == "it needs broken, which failed"
    assert results.summary["broken_ms"] is None
    assert results.summary["reasons"]["broken_ms"].startswith("broken failed")
    assert np.isnan(results.table("ticks")["more"]).all()


def test_an_index_that_is_not_a_number_becomes_none_with_a_reason():
    summary = run([analysis("a", [], [Index("x", "X")], conclude=lambda _: Findings({"x": np.float32("nan")}))]).summary
    assert summary["x"] is None
    assert summary["reasons"]["x"]
    json.dumps(summary, allow_nan=False)


@dataclass(frozen=True)
class Settings:
    size: int = setting(4, "", low=1, high=8)
    gain: float = setting(1.0, "")
    way: Literal["up", "down"] = setting("up", "")


def test_settings_take_the_users_values():
    assert build_settings("p", Settings, {"gain": 2, "way": "down"}) == Settings(4, 2.0, "down")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"size": 9}, "p.size must lie between 1 and 8"),
        ({"size": 2.5}, "whole number"),
        ({"size": True}, "whole number"),
        ({"gain": float("nan")}, "must lie between"),
        ({"way": "left"}, "one of up, down"),
        ({"sise": 2}, "It has: enabled, size, gain, way"),
    ],
)
def test_wrong_settings_are_named(given, words):
    with pytest.raises(EdgeEcgError, match=words):
        build_settings("p", Settings, given)


def test_an_analysis_can_be_switched_off_but_not_misspelt():
    assert "twa" not in [step.name for step in plan_installed({"twa": {"enabled": False}}).steps]
    with pytest.raises(EdgeEcgError, match="'twaa', which is not an analysis"):
        plan_installed({"twaa": {}})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.zeros((100, 2)),), "fs_hz"),
        ((np.zeros((2, 1000)), 500), "Transpose"),
        ((np.zeros((100, 2)), 500, ["I"]), "2 columns but 1 lead names"),
        ((np.zeros((100, 2)), 500, ["I", "I"]), "Two leads"),
        ((np.zeros((100, 2)), 0), "sampling rate"),
        ((np.zeros((100, 2)), float("nan")), "sampling rate"),
        (("a/path", 500), "edgeecg.open"),
    ],
)
def test_wrong_arguments_are_named(arguments, words):
    with pytest.raises(EdgeEcgError, match=words):
        edgeecg.analyze(*arguments)
