import numpy as np
import pytest

import edgeecg
from benchmarks.databases import annotated_beats
from edgeecg.plugin import STANDARD_LEADS
from edgeecg_sim import Heart, simulate

MS = np.arange(-300, 460, 4)


def labelled(scenario, leads, seconds=120):
    simulated = simulate(Heart(scenario=scenario), seconds, 250, leads)
    results = edgeecg.analyze(simulated.signal_uv, 250, leads)
    true = simulated.beats[1:-1]
    nearest = np.abs(results.beats["sample"][:, np.newaxis] - true["sample"]).argmin(axis=0)
    return results, results.beats["label"][nearest], true["label"], simulated


@pytest.mark.parametrize("leads", [STANDARD_LEADS, ("II", "V1"), ("II",)])
def test_ectopic_beats_get_their_true_labels(leads):
    results, found, true, _ = labelled("ectopy", leads)
    np.testing.assert_array_equal(found == "V", true == "V")
    assert np.mean(found[true == "S"] == "S") > 0.85
    assert np.mean(found[true == "N"] == "N") > 0.98
    assert results.summary["af_burden_percent"] == 0


def drawn(intervals_ms, p_uv):
    """A beat after each interval, with a P wave of the given height."""
    at = np.cumsum(intervals_ms) // 4
    signal_uv = np.random.default_rng(0).normal(0, 5, at[-1] + 250)
    for sample, height in zip(at, p_uv, strict=True):
        waves = [(height, -160, 22), (1000, 0, 10), (-200, 27, 8), (250, 230, 38)]
        signal_uv[sample + MS // 4] += sum(uv * np.exp(-0.5 * ((MS - ms) / width) ** 2) for uv, ms, width in waves)
    return edgeecg.analyze(signal_uv, 250)


def test_a_sudden_tachycardia_is_supraventricular_throughout():
    results = drawn([850] * 20 + [420] * 40 + [1100] + [850] * 20, [120] * 20 + [-80] * 40 + [120] * 21)
    assert "".join(results.beats["label"]) == "N" * 20 + "S" * 40 + "N" * 21


def test_short_intervals_between_long_ones_are_ectopic_only_with_another_p_wave():
    intervals_ms = [1600, 800, 800, 800, 800] * 12 + [1600]
    assert set(drawn(intervals_ms, [120] * 61).beats["label"][2::5]) == {"N"}  # dropped beats
    assert "".join(drawn(intervals_ms, [120, -90, -90, -90, -90] * 12 + [120]).beats["label"][5:]) == "NSSSS" * 11 + "N"


def test_a_shape_keeps_its_number_through_the_recording():
    results, *_ = labelled("ectopy", ("II", "V1"), 920)
    beats, groups, shapes = results.beats, results.table("beat_groups"), results.table("beat_shapes")
    shape = shapes["shape"][np.searchsorted(shapes["sample"], beats["group_sample"]).clip(0, len(shapes) - 1)]
    assert groups["sample"].max() > 599 * 250
    for label in "NV":
        assert np.bincount(shape[beats["label"] == label]).max() > 0.97 * np.sum(beats["label"] == label)
    assert set(shape[beats["label"] == "N"]).isdisjoint(shape[beats["label"] == "V"])


@pytest.mark.parametrize(
    ("name", "label", "floor"),
    [("208", "V", 0.97), ("106", "V", 0.95), ("118", "S", 0.85), ("107", "Q", 0.9), ("124", "N", 0.98)],
)
def test_real_beats(data, name, label, floor):
    with edgeecg.open(data / "mitdb" / name) as recording:
        beats = edgeecg.analyze(recording, settings={"delineation": {"method": "pyecg"}}).beats
    samples, labels = annotated_beats(data / "mitdb" / name)
    nearest = np.searchsorted((beats["sample"][1:] + beats["sample"][:-1]) / 2, samples)
    found = beats["label"][nearest]
    assert np.mean(found[labels == label] == label) > floor
    assert np.sum(found[labels == "N"] != "N") <= 0.02 * len(labels)


def test_a_files_own_labels_are_kept(data):
    with edgeecg.open(data / "mitdb/223") as recording:
        beats = edgeecg.analyze(recording, settings={"beats": {"detector": "annotations"}}).beats
    np.testing.assert_array_equal(beats["label"], annotated_beats(data / "mitdb/223")[1])
