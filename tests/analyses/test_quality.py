import numpy as np
import pytest

import edgeecg
from benchmarks.databases import load
from benchmarks.tasks.quality import with_arms_swapped
from edgeecg.plugin import STANDARD_LEADS
from edgeecg_plugins.quality.indexes import NAMES, quality_indexes
from edgeecg_plugins.quality.vote import vote
from edgeecg_sim import Heart, simulate

FS_HZ = 250
LEADS = ("II", "V5")


def heart_uv(seconds=60, leads=LEADS, **heart):
    return simulate(Heart(**heart), seconds, FS_HZ, leads).signal_uv.copy()


def analysed(signal_uv, leads=LEADS):
    return edgeecg.analyze(signal_uv, FS_HZ, leads)


def noise_s(results):
    return [(e.details["verdict"], e.start / FS_HZ, e.end / FS_HZ) for e in results.episodes if e.kind == "noise"]


def white_uv(size_uv, *shape):
    return np.random.default_rng(0).normal(0, size_uv, shape)


def test_power_shares_of_sines():
    time_s = np.arange(2500) / FS_HZ
    uv = sum(size * np.sin(2 * np.pi * hz * time_s) for hz, size in ((0.5, 200), (10, 300), (17, 100)))
    p_sqi, bas_sqi = quality_indexes(uv[np.newaxis].astype(np.float32), np.empty(0), 0, 2500, 1)[:2, 0, 0]
    assert (p_sqi, bas_sqi) == pytest.approx((9 / 10, 1 - 4 / 14), abs=0.01)


def test_beat_indexes_of_wavelets_on_a_ripple():
    """All the energy is in the QRS spans."""
    time, at = np.arange(2500), np.arange(250, 2400, 250)
    offsets = (time[:, np.newaxis] - at) / 4
    pulses = 1000 * ((1 - offsets**2) * np.exp(-(offsets**2) / 2)).sum(axis=1)
    uv = (pulses + 5 * np.cos(np.pi * time / 4)).astype(np.float32)
    found = dict(zip(NAMES, quality_indexes(uv[np.newaxis], at.astype(float), 0, 2500, 1)[:, 0, 0], strict=True))
    halved, r = uv[::2].astype(float), 500
    height = np.ptp(halved[r - 9 : r + 11])
    baseline = np.convolve(halved, 0.0503 * 0.9497 ** np.arange(300))
    assert found["e_sqi"] == pytest.approx(1, abs=0.01)
    assert found["rsd_sqi"] == pytest.approx(np.sqrt(51 / 20) / 2, rel=0.01)
    assert found["bs_sqi"] == pytest.approx(height / np.ptp(baseline[r - 125 : r + 126]), rel=0.05)
    roughness = 6 * np.abs(np.diff(halved[r - 35 : r - 5], 2)).mean()
    assert found["hf_sqi"] == pytest.approx(height / roughness, rel=0.1)


@pytest.mark.parametrize(
    ("lost", "wording"), [(0, "strongly recommends"), (1, "recommends"), (2, "slightly recommends"), (3, "suggests")]
)
def test_the_votes_wording(lost, wording):
    rival = np.where(np.arange(6) < lost, 1.1, 0.5)
    assert vote(np.array([np.ones(6), rival])) == (0, wording)
    assert vote(np.array([rival, np.full(6, 0.1), np.ones(6)])) == (2, wording)


def test_of_equal_leads_the_first_is_suggested():
    assert vote(np.ones((2, 6))) == (0, "suggests")


def test_pyecgs_clean_lead_beats_its_noisy_copy():
    clean = heart_uv(48, ("II",), heart_rate_bpm=75, wander_uv=0)[:, 0]
    drift = 300 * np.sin(2 * np.pi * np.arange(len(clean)) / FS_HZ)
    noisy = clean + drift + np.random.default_rng(0).uniform(-80, 80, len(clean))
    summary = analysed(np.column_stack([noisy, clean]), ("A", "B")).summary
    assert (summary["recommended_lead"], summary["lead_recommendation"]) == ("B", "strongly recommends B")


@pytest.mark.parametrize("rate_bpm", [30, 70, 220])
def test_every_lead_of_a_heart_is_usable(rate_bpm):
    results = analysed(heart_uv(30, STANDARD_LEADS, heart_rate_bpm=rate_bpm, noise_uv=10), STANDARD_LEADS)
    assert results.summary["analysed_percent"] == 100
    assert set(results.table("lead_quality")["verdict"]) == {"usable"}
    assert results.beats["usable"].all()


FAULTS = {
    "noisy": lambda uv: uv + white_uv(2000, *uv.shape),
    "flat": lambda uv: 0 * uv + 7,
    "clipped": lambda uv: np.clip(uv + 6000 * np.sin(np.arange(len(uv)) / 30)[:, np.newaxis], -4000, 4000),
    "lead off": lambda uv: uv * np.nan,
}


@pytest.mark.parametrize("scale", [1, -1, 0.2, 10])
@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_in_every_lead_is_an_episode_at_any_scale(verdict, scale):
    uv = heart_uv()
    uv[5000:10_000] = FAULTS[verdict](uv[5000:10_000])
    results = analysed(scale * uv)
    assert noise_s(results) == [(verdict, pytest.approx(20, abs=2.1), pytest.approx(40, abs=2.1))]
    assert results.summary["analysed_percent"] == pytest.approx(67, abs=6)
    assert not results.beats["usable"][np.abs(results.beats["sample"] - 7500) < 1900].any()


@pytest.mark.parametrize("verdict", FAULTS)
def test_a_fault_in_one_lead_leaves_the_other(verdict):
    uv = heart_uv()
    uv[5000:10_000, :1] = FAULTS[verdict](uv[5000:10_000, :1])
    results = analysed(uv)
    expected = [["usable"] * 2] * 2 + [[verdict, "usable"]] * 2 + [["usable"] * 2] * 2
    assert results.table("lead_quality")["verdict"].reshape(-1, 2).tolist() == expected
    assert (results.summary["analysed_percent"], results.summary["recommended_lead"]) == (100, "V5")


def with_pause(seconds):
    simulated = simulate(Heart(heart_rate_bpm=60, wander_uv=0), 60, FS_HZ, LEADS)
    at = int(simulated.beats["sample"][30]) + 140
    return np.insert(simulated.signal_uv, at, white_uv(5, seconds * FS_HZ, 2), axis=0)


@pytest.mark.parametrize("seconds", [2, 5, 10, 15, 60])
def test_a_pause_is_usable(seconds):
    assert noise_s(analysed(with_pause(seconds))) == []


def test_a_gap_across_blocks_is_one_episode():
    uv = heart_uv(930, ("II",))
    uv[590 * FS_HZ : 605 * FS_HZ] = np.nan
    assert noise_s(analysed(uv, ("II",))) == [("lead off", pytest.approx(590, abs=0.02), pytest.approx(605, abs=0.02))]


@pytest.mark.parametrize(("size_uv", "verdict"), [(0, "flat"), (100, "noisy"), (np.nan, "lead off")])
def test_without_a_heart_nothing_is_analysed(size_uv, verdict):
    results = analysed(size_uv * white_uv(1, 5000, 2))
    assert noise_s(results) == [(verdict, 0, 20)]
    assert results.summary["reasons"]["recommended_lead"] == "no lead shows usable beats"


@pytest.mark.parametrize(
    ("record", "start_s", "least", "most"),
    [
        ("mitdb/119", 0, 100, 100),  # bigeminy
        ("mitdb/107", 0, 100, 100),  # paced
        ("mitdb/207", 1520, 97, 100),  # flutter
        ("mitdb/203", 0, 97, 100),  # AF with multiform ectopy
        ("nstdb/em", 0, 0, 5),
    ],
)
def test_odd_hearts_are_usable_and_noise_is_not(data, record, start_s, least, most):
    loaded = load(data / record)
    results = edgeecg.analyze(loaded.signal_uv[start_s * 360 :][: 120 * 360], 360, loaded.leads)
    assert least <= results.summary["analysed_percent"] <= most


def test_beats_in_heavy_noise_are_followed_but_not_measured(data):
    loaded = load(data / "nstdb/118e00")
    results = edgeecg.analyze(loaded.signal_uv[300 * 360 : 420 * 360], 360, loaded.leads)
    assert results.beats["usable"].mean() > 0.75
    assert np.isfinite(results.beats["qt_ms"]).mean() < 0.25


def test_swapped_arms_are_warned_of():
    uv = heart_uv(10, STANDARD_LEADS)
    assert analysed(uv, STANDARD_LEADS).summary["arms_reversed"] is False
    assert analysed(with_arms_swapped(uv), STANDARD_LEADS).summary["arms_reversed"] is True
    assert analysed(uv[:, :2], ("I", "II")).summary["reasons"]["arms_reversed"] == "it needs leads I and V6"
