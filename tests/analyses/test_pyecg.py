import subprocess
import sys

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import firwin

import edgeecg
from benchmarks.databases import annotated_beats
from benchmarks.matching import errors_ms
from benchmarks.tasks import TASKS
from benchmarks.tasks.boundaries import BEST_LEAD, CLOSE
from benchmarks.tools import own_tool
from edgeecg.pipeline.plan import plan_installed
from edgeecg.pipeline.run import run_in_session
from edgeecg.plugin import STANDARD_LEADS, Block
from edgeecg.store.session import Session
from edgeecg.store.writer import copy_recording
from edgeecg_plugins.beats.parabolic import fitted_parabolas
from edgeecg_plugins.conditioning import Conditioning, pyecg
from edgeecg_plugins.delineation.area import areas, by_areas, t_end_windows, triangle_apex
from edgeecg_plugins.delineation.marks import QRS_ON, T_END, T_PEAK
from edgeecg_sim import Heart, simulate

DETECTORS = ["laguna", "derivative", "parabolic"]
ANNOTATIONS = {"beats": {"detector": "annotations"}}
NOISE = np.random.default_rng(0).normal(0, 100, 1000).astype(np.float32)


def conditioned(lead_uv, **settings):
    block = Block(lead_uv[:, np.newaxis].astype(float), 250, ("II",), range(len(lead_uv)), {})
    return Conditioning(Conditioning.Settings("off", **settings)).process(block)["clean_signal"].uv[0]


def beats_only(detector):
    return {"beats": {"detector": detector}} | {name: {"enabled": False} for name in ("delineation", "qt", "twa")}


def area_marks(signal_uv, beats):
    uv = np.ascontiguousarray(signal_uv.T, np.float32)
    return by_areas(uv, np.asarray(beats, np.int64), np.ones((len(beats), len(uv)), bool))


@pytest.mark.parametrize("hz", [0.025, 0.05, 10, 50, 70])
def test_butterworth_has_its_closed_form_gain_and_no_delay(hz):
    wave = 1000 * np.sin(2 * np.pi * hz * np.arange(100_000) / 250)
    at, low, high = np.tan(np.pi * np.array([hz, 0.05, 50]) / 250)
    gain = 1 / (1 + ((at**2 - low * high) / (at * (high - low))) ** 8)
    assert_allclose(conditioned(wave, band="butterworth")[30_000:70_000], gain * wave[30_000:70_000], atol=0.5)


def test_the_fir_is_scipys_design():
    expected = np.convolve(NOISE - NOISE[0], firwin(101, 50, fs=250), "same")
    assert_allclose(conditioned(NOISE, band="fir")[50:-50], expected[50:-50], atol=1e-3)


def test_medians_take_out_a_step_and_leave_waves_under_300_ms():
    waves = np.zeros(2000)
    waves[300:320], waves[380:450], waves[1500:1520] = 1000, 300, -800
    assert_array_equal(conditioned(waves + 500 * (np.arange(2000) > 1000), drift="median"), waves)


@pytest.mark.parametrize("length", [1, 2, 40])
@pytest.mark.parametrize("apply", [pyecg.without_median_baseline, pyecg.butterworth, pyecg.fir_low_pass])
def test_filters_take_any_length(apply, length):
    filtered = apply(NOISE[np.newaxis, :length])
    assert (filtered.shape, filtered.dtype) == ((1, length), np.float32)
    assert np.isfinite(filtered).all()


def test_the_defaults_do_not_import_scipys_filters():
    code = (
        "import sys, edgeecg, edgeecg_sim; s = edgeecg_sim.simulate(edgeecg_sim.Heart(), 5, 250, ['II']);"
        f"edgeecg.analyze(s.signal_uv, 250, settings={beats_only('network')});"
        "print({'scipy.signal', 'scipy.ndimage'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_parabola_is_the_weighted_least_squares_one():
    j = np.arange(-5, 6)
    weights = np.array([1, 2, 3, 4, 5, 5, 5, 4, 3, 2, 1]) / 5
    bend, height = fitted_parabolas(NOISE)
    assert_allclose([bend[500], height[500]], np.polyfit(-(j**2), NOISE[500 + j], 1, w=np.sqrt(weights)), rtol=1e-4)


@pytest.mark.parametrize("rate_bpm", [45, 140])
@pytest.mark.parametrize("detector", DETECTORS)
def test_detectors_find_every_beat_beside_a_dead_lead_whatever_the_sign(detector, rate_bpm):
    simulated = simulate(Heart(heart_rate_bpm=rate_bpm, wander_uv=200), 30, 360, ("I", "II", "V5"))
    true = simulated.beats["sample"]
    for scale in (1, -3):
        found = edgeecg.analyze(simulated.signal_uv * [0, scale, scale], 360, settings=beats_only(detector)).beats[
            "sample"
        ]
        inner = [beats[(beats > true[0] + 50) & (beats < true[-1] - 50)] for beats in (found, true)]
        assert_allclose(*inner, atol=0.04 * 360)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(
    ("signal_uv", "words"), [(np.zeros(5000), "flat"), (np.ones(3), "shorter"), (np.full(5000, np.nan), "missing")]
)
def test_detectors_say_why_there_are_no_beats(detector, signal_uv, words):
    summary = edgeecg.analyze(signal_uv, 500, settings=beats_only(detector)).summary
    assert summary["beats"] == 0
    assert words in summary["reasons"]["heart_rate_bpm"]


@pytest.mark.parametrize("detector", ["derivative", "parabolic"])
def test_detectors_on_a_real_record_with_pyecgs_conditioning(data, detector):
    settings = beats_only(detector) | {"conditioning": {"drift": "median", "band": "butterworth"}}
    with edgeecg.open(data / "mitdb/119") as recording:
        found = edgeecg.analyze(recording.read(0, 43_200), 360, settings=settings).beats["sample"]
    true, labels = annotated_beats(data / "mitdb/119")
    assert np.isfinite(errors_ms(true[true < 43_200], found, 360)).all()
    extra = found[np.isnan(errors_ms(found, true, 360))]
    # The parabolic detector searches long gaps, and so may take the T wave before a compensatory pause.
    assert set(labels[np.searchsorted(true, extra) - 1]) <= ({"V"} if detector == "parabolic" else set())
    assert len(extra) < 0.1 * len(found)


def test_the_triangles_apex_is_the_corner():
    corner = np.concatenate([np.zeros(10), -40 * np.arange(6)]).astype(np.float32)
    assert triangle_apex(corner) == triangle_apex(7 * np.arange(16, dtype=np.float32) - corner) == 10
    assert np.isnan(triangle_apex(np.arange(16, dtype=np.float32)))


def test_areas_and_windows_are_zhangs():
    assert areas(NOISE)[500] == pytest.approx((NOISE[469:501] - NOISE[496:505].mean()).sum(), abs=0.01)
    starts, stops = t_end_windows(np.array([0, 120, 420]))  # RR 480 and 1200 ms; the last takes 800
    assert (4 * (starts - [0, 120, 420])).tolist() == [220, 280, 268]
    assert (4 * (stops - 1 - [0, 120, 420])).tolist() == [300, 644, 524]


@pytest.mark.parametrize("sign", [1, -1])
def test_area_marks_of_a_beat_drawn_with_corners(sign):
    corners = {90: 0, 94: -250, 100: 1000, 108: 0, 150: 0, 175: 300, 195: 0}
    beat = sign * np.interp(np.arange(400), list(corners), list(corners.values()))
    marks = area_marks(beat[:, np.newaxis], [100])
    assert_allclose(marks.joint[0, [QRS_ON, T_PEAK]], [90, 175])
    assert 195 <= marks.joint[0, T_END] <= 199  # the level is a mean over ±4 samples
    assert np.isfinite(marks.joint).sum() == 3


def test_area_marks_follow_the_simulated_heart():
    simulated = simulate(Heart(wander_uv=0), 20, 250, STANDARD_LEADS)
    true = simulated.beats[1:-1]
    joint = area_marks(simulated.signal_uv, true["sample"]).joint
    assert_allclose(joint[:, QRS_ON], true["qrs_on"], atol=4)
    assert_allclose(joint[:, T_END], true["t_end"], atol=5)


def test_area_marks_are_absent_where_they_cannot_be_found():
    assert np.isnan(area_marks(np.zeros((1000, 1)), [300, 600]).joint).all()
    assert np.isnan(area_marks(NOISE[:60, np.newaxis], [5, 55]).joint).all()
    assert np.isnan(by_areas(NOISE[np.newaxis], np.array([300]), np.array([[False]])).by_lead).all()
    assert area_marks(NOISE[:, np.newaxis], []).joint.shape == (0, 8)


def test_area_marks_against_a_cardiologist(data):
    """In the nearer lead: with two leads the selection rule has no way to drop a stray mark."""
    task = TASKS["qtdb-excerpts"]
    tool = own_tool({"delineation": {"method": "pyecg"}, "twa": {"enabled": False}})
    table = task.figures([task.score(path, tool) for path in task.records()])
    assert table["qrs_on" + BEST_LEAD][CLOSE] > 80
    assert table["t_end" + BEST_LEAD][CLOSE] > 70


@pytest.fixture
def annotated(tmp_path):
    """Writes a simulated record, long enough for two blocks, and returns its path and beats."""
    simulated = simulate(Heart(), 920, 125, ("II",))
    wfdb.wrsamp("r", 125, ["mV"], ["II"], simulated.signal_uv / 1000, fmt=["16"], write_dir=str(tmp_path))
    return tmp_path / "r", simulated.beats["sample"]


def test_annotations_are_the_beats_and_survive_a_copy(annotated, tmp_path):
    path, true = annotated
    samples, symbols = true + 1, np.resize(list("NNLAVF/+~"), len(true))
    wfdb.wrann("r", "atr", samples, list(symbols), write_dir=str(tmp_path))
    is_beat = ~np.isin(symbols, ["+", "~"])
    with edgeecg.open(path) as recording:
        direct = edgeecg.analyze(recording, settings=ANNOTATIONS)
        copy_recording(recording, tmp_path / "first.edgeecg", "test")
    with Session(tmp_path / "first.edgeecg") as session:
        copy_recording(session, tmp_path / "second.edgeecg", "test")
    with Session(tmp_path / "second.edgeecg") as session:
        stored = run_in_session(plan_installed(ANNOTATIONS), session)
    for results in (direct, stored):
        assert_array_equal(results.beats["sample"], samples[is_beat])
        assert_array_equal(results.beats["label"], np.resize(list("NNNSVFQ"), is_beat.sum()))
        assert_allclose(results.beats["rr_ms"][1:], 8 * np.diff(samples[is_beat]))
        assert results.summary["qrs_ms"] is not None


def test_repeated_crowded_and_stray_annotations_break_nothing(annotated, tmp_path):
    path, true = annotated
    samples = np.sort([0, *true[:20], *true[:10], *true[5:15] + 2, 114_999, 125_000])
    wfdb.wrann("r", "atr", samples, ["N"] * len(samples), write_dir=str(tmp_path))
    results = edgeecg.analyze(edgeecg.open(path), settings=ANNOTATIONS)
    assert not any(run.error for run in results.runs)
    assert_array_equal(results.beats["sample"], np.unique(samples[:-1]))


@pytest.mark.parametrize("content", [None, b"\x01\xec\x00"])
def test_missing_or_damaged_annotations_give_the_reason(annotated, content):
    path, _ = annotated
    if content:
        path.with_suffix(".atr").write_bytes(content)
    summary = edgeecg.analyze(edgeecg.open(path), settings=ANNOTATIONS).summary
    assert summary["beats"] == 0
    assert "no beat annotations" in summary["reasons"]["heart_rate_bpm"]


def test_annotations_count_frames_or_their_own_ticks(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 100 50\nr.dat 16x2 200/mV 16 0 0 0 0 II\n")
    np.zeros(100, "<i2").tofile(tmp_path / "r.dat")
    for fs, expected in ((None, 60), (1000, 6)):
        wfdb.wrann("r", "atr", np.array([30]), ["V"], fs=fs, write_dir=str(tmp_path))
        assert edgeecg.open(tmp_path / "r").annotated_beats(0, 100) == [(expected, "V")]
