from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, periodogram

from edgeecg import EdgeEcgError
from edgeecg.plugin import FRANK_LEADS, MARKS
from edgeecg_sim import Heart, simulate
from edgeecg_sim.recording import HeartRecording
from edgeecg_sim.scenarios import SCENARIOS

STILL = Heart(heart_rate_bpm=60, rr_sd_ms=0, breathing_deg=0, noise_uv=0, wander_uv=0)
FS_HZ = 250


def still(scenario, seconds=60, leads=("II",), **heart):
    return simulate(replace(STILL, scenario=scenario, **heart), seconds, FS_HZ, leads)


def intervals_s(beats):
    """Each beat's preceding RR and its QT, without the first and last."""
    return np.diff(beats["qrs_on"])[:-1] / FS_HZ, (beats["t_end"] - beats["qrs_on"])[1:-1] / FS_HZ


@pytest.mark.parametrize("scenario", [name for name, script in SCENARIOS.items() if script.events or script.spells])
def test_episodes_begin_in_the_first_half_of_the_cycle_and_come_again(scenario):
    cycle_s = SCENARIOS[scenario].cycle_s
    episodes = simulate(Heart(scenario=scenario, wander_uv=0), 2 * cycle_s, 125, ["I"]).episodes
    first, again = episodes[: len(episodes) // 2], episodes[len(episodes) // 2 :]

    assert [episode.kind for episode in first] == [episode.kind for episode in again]
    assert first[0].start < cycle_s / 2 * 125
    assert [episode.start / 125 - cycle_s for episode in again] == pytest.approx([e.start / 125 for e in first], abs=2)


@given(st.sampled_from(list(SCENARIOS)), st.floats(30, 130), st.floats(0, 0.149), st.floats(0, 30), st.integers(0, 99))
def test_marks_are_in_order_in_any_scenario(scenario, rate_bpm, rr_sd_share, qt_sd_ms, seed):
    rate_bpm = np.clip(rate_bpm, SCENARIOS[scenario].slowest_bpm, SCENARIOS[scenario].fastest_bpm)
    heart = Heart(scenario=scenario, heart_rate_bpm=rate_bpm, rr_sd_ms=rr_sd_share * 6e4 / rate_bpm, seed=seed)
    beats = simulate(replace(heart, qt_sd_ms=qt_sd_ms, wander_uv=0), 120, 125, ["II"]).beats

    assert not (np.diff(np.array(beats[list(MARKS)].tolist())) <= 0).any()
    assert (beats["qrs_on"][1:] > beats["qrs_end"][:-1]).all()


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_span_read_alone_is_that_of_the_whole(scenario):
    heart = Heart(scenario=scenario, qt_sd_ms=3, seed=5)
    alone = HeartRecording(heart, 125, ["I", "II"]).read(2400, 5500)

    assert np.array_equal(alone, simulate(heart, 50, 125, ["I", "II"]).signal_uv[2400:5500], equal_nan=True)


def test_a_ventricular_beat_is_early_wide_discordant_and_compensated():
    simulation = still("ectopy", 12, FRANK_LEADS)
    at = np.flatnonzero(simulation.beats["label"] == "V")[0]
    before, beat, after = simulation.beats[at - 1 : at + 2]

    assert beat["qrs_on"] - before["qrs_on"] < 0.7 * FS_HZ
    assert after["qrs_on"] - before["qrs_on"] == pytest.approx(2 * FS_HZ)
    assert beat["qrs_end"] - beat["qrs_on"] > 0.14 * FS_HZ
    assert np.isnan(beat["p_peak"])
    assert simulation.signal_uv[beat["sample"]] @ simulation.signal_uv[round(beat["t_peak"])] < 0


def test_an_atrial_beat_is_early_with_another_p_wave_and_resets_the_sinus_node():
    simulation = still("ectopy", 16)
    at = np.flatnonzero(simulation.beats["label"] == "S")[0]
    before, beat, after = simulation.beats[at - 1 : at + 2]

    assert simulation.signal_uv[round(beat["p_peak"]), 0] < -50 < 50 < simulation.signal_uv[round(before["p_peak"]), 0]
    assert 1.5 * FS_HZ < after["sample"] - before["sample"] < 1.8 * FS_HZ


def test_alternans_keeps_its_phase_by_beat_count():
    plain, alternating = still("ectopy"), still("ectopy", alternans_uv=50)
    peaks = plain.beats["t_peak"][:-1].round().astype(int)

    assert (np.sign(alternating.signal_uv - plain.signal_uv)[peaks, 0] == (-1) ** np.arange(len(peaks))).all()


def test_af_is_irregular_with_f_waves_for_p_waves():
    simulation = still("af", 100, ["V1"])
    (episode,) = simulation.episodes
    beats = simulation.beats
    inside = (beats["qrs_on"] >= episode.start) & (beats["qrs_on"] < episode.end)
    rr = np.diff(beats["sample"][inside])
    between_beats_uv = simulation.signal_uv[episode.start : episode.end, 0].clip(-150, 150)
    hz, power = periodogram(between_beats_uv, FS_HZ)

    assert (np.isnan(beats["p_on"]) == inside).all()
    assert rr.std() > 0.2 * rr.mean()
    assert abs(np.corrcoef(rr[1:], rr[:-1])[0, 1]) < 0.3
    assert hz[hz > 3][power[hz > 3].argmax()] == pytest.approx(6, abs=0.6)


def test_pause_vt_and_long_qt_are_as_documented():
    pause, vt = still("pause"), still("vt")

    assert intervals_s(pause.beats)[0].max() == pytest.approx(3.5)
    assert pause.episodes[0].end - pause.episodes[0].start == pytest.approx(3.5 * FS_HZ, abs=1)
    assert 60 * FS_HZ / np.diff(vt.beats["qrs_on"][vt.beats["label"] == "V"]) == pytest.approx([166.7] * 11, abs=0.1)
    assert intervals_s(still("long-qt", 5).beats)[1] == pytest.approx(0.52)


@pytest.mark.parametrize("scenario", ["lead-off", "motion"])
def test_an_electrode_spoils_only_the_leads_that_use_it(scenario):
    leads = ["I", "II", "III", "V2"]
    spoilt = still(scenario, leads=leads)
    is_changed = ~np.isclose(spoilt.signal_uv, still("sinus", leads=leads).signal_uv)
    expected = np.zeros_like(is_changed)
    for episode in spoilt.episodes:
        expected[episode.start : episode.end] = np.isin(leads, episode.details["leads"].split())

    assert [episode.details["leads"] for episode in spoilt.episodes] == ["I III V2", "I II III V2"]
    assert (is_changed != expected).sum() <= 2 * len(leads)  # a burst grows from nothing
    assert np.isnan(spoilt.signal_uv[expected]).all() == (scenario == "lead-off")


def test_qt_varies_independently_by_as_much_as_asked_and_the_marks_follow():
    simulation = still("sinus", 400, FRANK_LEADS, qt_sd_ms=8)
    _, qt_s = intervals_s(simulation.beats)
    length_uv = np.linalg.norm(simulation.signal_uv, axis=1)

    assert qt_s.std() == pytest.approx(0.008, rel=0.1)
    assert abs(np.corrcoef(qt_s[1:], qt_s[:-1])[0, 1]) < 0.15
    assert np.interp(simulation.beats["t_end"][:-1], np.arange(len(length_uv)), length_uv) == pytest.approx(15, abs=1)


def test_the_rate_swings_and_qt_lags_behind_it():
    beats = still("sinus", 600, heart_rate_bpm=80, rate_swing_bpm=20, qt_lag_s=40).beats
    rr_s, qt_s = intervals_s(beats)
    ticks_s = np.arange(0.4, 595, 0.01)
    held_s = rr_s[np.searchsorted(beats["qrs_on"][1:-1] / FS_HZ, ticks_s)]
    weighted_s = 0.75 + lfilter([0.01 / 40], [1, 0.01 / 40 - 1], held_s - 0.75)

    assert (60 / rr_s.max(), 60 / rr_s.min()) == pytest.approx((60, 100), abs=0.1)
    expected_s = 0.4 * np.cbrt(np.interp(beats["qrs_on"][1:-10] / FS_HZ, ticks_s, weighted_s))
    assert qt_s[:-9] == pytest.approx(expected_s, abs=1e-4)


@pytest.mark.parametrize(
    ("heart", "words"),
    [
        ({"scenario": "hiccups"}, "one of sinus, ectopy"),
        ({"scenario": "vt", "heart_rate_bpm": 180}, "scenario vt, heart_rate_bpm must lie between 30 and 130"),
        ({"scenario": "sick-sinus", "heart_rate_bpm": 40}, "heart_rate_bpm must lie between 50 and 100"),
        ({"scenario": "long-qt", "qtc_ms": 600}, "qtc_ms must lie between 300 and 530"),
        ({"rate_swing_bpm": 50}, "rate_swing_bpm must lie between 0 and 40"),
        ({"qt_sd_ms": -1}, "qt_sd_ms"),
    ],
)
def test_impossible_hearts_are_refused_by_name(heart, words):
    with pytest.raises(EdgeEcgError, match=words):
        Heart(**heart)
