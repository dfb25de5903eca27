"""A recording whose scale is a guess gives its times, but no figure in µV."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np

import edgeecg
from edgeecg.model.results import Measurement
from edgeecg.pipeline.plan import plan_installed
from edgeecg.pipeline.run import run_in_session
from edgeecg.pipeline.steps import Conclusions
from edgeecg.pipeline.uncalibrated import REASON, without_microvolts
from edgeecg.plugin import Layout
from edgeecg.store.queries import is_up_to_date
from edgeecg.store.writer import SessionWriter
from edgeecg_sim import Heart, simulate


def test_no_figure_in_microvolts_is_given_or_stored(tmp_path):
    path, layout = tmp_path / "s.edgeecg", Layout(250, ("II",), (1.0,), (0.0,), calibrated=False)
    with SessionWriter.create(path, layout, "test") as writer:
        writer.append(simulate(Heart(heart_rate_bpm=100, alternans_uv=60), 100, 250, ["II"]).signal_uv.astype("int32"))

    with edgeecg.open(path) as session:
        for results in (edgeecg.analyze(session), run_in_session(plan_installed(None), session)):
            summary, (alternans,) = results.summary, [e for e in results.episodes if e.kind == "twa"]
            assert (round(summary["heart_rate_bpm"], -1), summary["twa_detected"]) == (100, True)
            assert {(summary[name], summary["reasons"][name]) for name in summary if "_uv" in name} == {(None, REASON)}
            assert [name for name in alternans.details if "_uv" in name] == []
            assert np.isnan(results.lead_marks["II"]["r_uv"]).all()

    with closing(sqlite3.connect(path)) as sql:
        assert sql.execute("SELECT count(*) > 150, count(r_uv) FROM lead_marks").fetchone() == (1, 0)
        assert sql.execute("SELECT count(*) FROM episodes WHERE details LIKE '%_uv%'").fetchone() == (0,)


def test_results_are_outdated_once_the_recording_has_grown(tmp_path):
    path, layout = tmp_path / "s.edgeecg", Layout(250, ("II",), (1.0,), (0.0,), calibrated=False)
    with SessionWriter.create(path, layout, "test") as writer, edgeecg.open(path) as session:
        writer.append(np.zeros((500, 1), "int32"))
        writer.commit()
        run_in_session(plan_installed(None), session)
        assert is_up_to_date(session)
        writer.append(np.zeros((500, 1), "int32"))
        writer.commit()
        assert not is_up_to_date(session)


def test_a_reason_does_not_quote_one():
    noisy = Measurement("twa_detected", "Alternans", "twa", None, "indeterminate: the noise is 31 µV")
    assert without_microvolts(Conclusions([noisy])).measurements == [replace(noisy, reason=REASON)]
