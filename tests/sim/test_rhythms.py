"""Each rhythm against its textbook definition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks, periodogram

from edgeecg.plugin import FRANK_LEADS, STANDARD_LEADS
from edgeecg_sim import Heart, simulate

STILL = Heart(heart_rate_bpm=60, rr_sd_ms=0, breathing_deg=0, noise_uv=0, wander_uv=0)
FS_HZ = 250


def still(scenario, seconds=120, leads=("II",), fs_hz=FS_HZ, **heart):
    return simulate(replace(STILL, scenario=scenario, **heart), seconds, fs_hz, leads)


def beats_in(simulation, episode):
    samples = simulation.beats["sample"]
    return simulation.beats[(samples >= episode.start) & (samples <= episode.end)]


def rr_s(beats):
    return np.diff(beats["qrs_on"]) / FS_HZ


def span_s(beats, first, last):
    return (beats[last] - beats[first]) / FS_HZ


def at_mark_uv(simulation, beats, mark):
    return simulation.signal_uv[beats[mark].round().astype(int), 0]


def p_peaks(simulation, episode):
    """From the signal alone: the peaks in the first lead that are as tall as a sinus P wave."""
    height_uv = simulation.signal_uv[: int(simulation.beats["p_end"][0]), 0].max()
    trace_uv = simulation.signal_uv[episode.start : episode.end, 0]
    return episode.start + find_peaks(trace_uv, height=(0.97 * height_uv, 1.03 * height_uv), prominence=50)[0]


def test_flutter_is_conducted_in_whole_ratios():
    simulation = still("flutter")
    (episode,) = simulation.episodes
    beats = beats_in(simulation, episode)
    ratios = rr_s(beats) / 0.204
    third = 3 * (beats["sample"][:-1] - episode.start) // (episode.end - episode.start)

    assert episode.kind == "atrial_flutter"
    assert np.isnan(beats["p_on"]).all()
    assert ratios == pytest.approx(ratios.round())
    assert [set(ratios[third == k][1:-1].round()) for k in range(3)] == [{2}, {4}, {2, 3, 4}]


def test_flutter_waves_fall_slowly_and_rise_quickly_in_lead_ii():
    simulation = still("flutter", 70)
    before, beat = simulation.beats[-3:-1]
    wave_uv = simulation.signal_uv[int(beat["qrs_on"] - 0.21 * FS_HZ) : int(beat["qrs_on"] - 1), 0]

    assert beat["qrs_on"] - before["t_end"] > 0.21 * FS_HZ
    assert 150 < np.ptp(wave_uv) < 300
    assert (np.diff(wave_uv) < 0).mean() > 0.6


@pytest.mark.parametrize(
    ("scenario", "kind", "label", "rates_bpm"),
    [
        ("svt", "svt", "S", [170]),
        ("vf", "vt", "V", [190]),
        ("idioventricular", "ventricular_run", "V", [80, 40]),
        ("paced", "paced", "Q", [60, 60]),
        ("sick-sinus", "supraventricular_run", "S", [88] * 4),
    ],
)
def test_runs_hold_all_the_beats_of_their_label_at_a_steady_rate(scenario, kind, label, rates_bpm):
    simulation = still(scenario, heart_rate_bpm=70)
    runs = [beats_in(simulation, episode) for episode in simulation.episodes if episode.kind == kind]

    assert np.concatenate(runs)["label"].tolist() == [each for each in simulation.beats["label"] if each != "N"]
    assert (simulation.beats["paced"] == (simulation.beats["label"] == "Q")).all()
    for run, rate_bpm in zip(runs, rates_bpm, strict=True):
        assert set(run["label"]) == {label}
        assert 60 / rr_s(run) == pytest.approx(rate_bpm, rel=0.05)


def test_vf_follows_vt_has_no_beats_and_never_repeats():
    simulation = still("vf", 60)
    vt, vf = simulation.episodes
    trace_uv = simulation.signal_uv[vf.start : vf.end, 0]
    hz, power = periodogram(trace_uv, FS_HZ)
    likeness = np.correlate(trace_uv, trace_uv, "full")[len(trace_uv) - 1 :] / (trace_uv @ trace_uv)

    assert (vt.kind, vf.kind) == ("vt", "vf")
    assert 0 < vf.start - vt.end < 0.3 * FS_HZ
    assert len(beats_in(simulation, vf)) == 0
    assert 4 < np.average(hz, weights=power) < 7
    assert trace_uv.std() > 200
    assert likeness[FS_HZ // 2 :].max() < 0.4


def test_in_wenckebach_pr_lengthens_and_rr_shortens_until_a_beat_drops():
    simulation = still("wenckebach")
    beats = beats_in(simulation, *simulation.episodes)
    groups = np.split(beats, np.flatnonzero(rr_s(beats) > 1.5) + 1)[:-1]

    assert {len(group) for group in groups} == {3, 4}
    for group in groups:
        assert (np.diff(span_s(group, "p_on", "qrs_on")) > 0.015).all()
        assert (np.diff(rr_s(group)) < 0).all()


def test_in_mobitz_2_pr_is_fixed_and_rr_is_a_multiple_of_pp():
    simulation = still("mobitz-2")
    stretches = [beats_in(simulation, episode) for episode in simulation.episodes]

    assert span_s(simulation.beats, "p_on", "qrs_on") == pytest.approx(0.165)
    assert [set(rr_s(beats).round(6)) for beats in stretches] == [{1, 2}, {2}, {3}]


@pytest.mark.parametrize("scenario", ["wenckebach", "mobitz-2"])
def test_p_waves_march_through_second_degree_block(scenario):
    simulation = still(scenario)

    for episode in simulation.episodes:
        assert (episode.kind, episode.details) == ("av_block", {"degree": 2})
        assert np.diff(p_peaks(simulation, episode)) == pytest.approx(FS_HZ, abs=1)


@pytest.mark.parametrize("sinus_bpm", [60, 75])
def test_in_complete_block_atria_and_ventricles_keep_their_own_rates(sinus_bpm):
    simulation = still("complete-block", heart_rate_bpm=sinus_bpm)

    for episode, label, escape_bpm in zip(simulation.episodes, "NV", (43, 32), strict=True):
        beats = beats_in(simulation, episode)
        pp_s = np.diff(p_peaks(simulation, episode)) / FS_HZ  # longer where a P wave hides in a QRS or T wave

        assert (episode.kind, episode.details) == ("av_block", {"degree": 3})
        assert set(beats["label"]) == {label}
        assert np.isnan(beats["p_on"]).all()
        assert 60 / rr_s(beats) == pytest.approx(escape_bpm, rel=0.05)
        assert 60 / np.quantile(pp_s, 0.25) == pytest.approx(sinus_bpm, rel=0.01)


def test_asystole_lies_between_two_beats_and_keeps_its_noise():
    simulation = still("asystole", 40, noise_uv=5)
    (episode,) = simulation.episodes

    assert episode.kind == "asystole"
    assert beats_in(simulation, episode)["sample"].tolist() == [episode.start, episode.start + 12 * FS_HZ]
    assert simulation.signal_uv[episode.start + FS_HZ : episode.end - FS_HZ].std() == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("scenario", ["asystole", "flutter", "vf"])
def test_an_episode_without_beats_of_its_own_ends_with_the_signal(scenario):
    assert still(scenario, 32).episodes[-1].end == 32 * FS_HZ


@pytest.mark.parametrize("fs_hz", [125, 250, 360, 500, 2000])
def test_a_narrow_spike_comes_before_each_paced_beat(fs_hz):
    simulation = still("paced", 25, FRANK_LEADS, fs_hz, rr_sd_ms=30)
    length_uv = np.linalg.norm(simulation.signal_uv, axis=1)
    onsets = simulation.beats["qrs_on"][simulation.beats["paced"] == 1]

    assert len(onsets) > 5
    for onset in onsets:
        before_uv = length_uv[round(onset - 0.04 * fs_hz) : round(onset) + 1]
        assert before_uv.max() > 300
        assert (before_uv > before_uv.max() / 2).sum() <= 2


def test_sinus_arrhythmia_follows_the_breath_and_keeps_its_p_wave():
    simulation = still("sinus-arrhythmia", heart_rate_bpm=70)
    beats = simulation.beats
    lungs = np.sin(2 * np.pi * 0.25 * beats["qrs_on"][:-1] / FS_HZ)

    assert rr_s(beats).max() > 1.4 * rr_s(beats).min()
    assert np.corrcoef(lungs, rr_s(beats))[0, 1] < -0.99
    assert at_mark_uv(simulation, beats, "p_peak") == pytest.approx(104, rel=0.05)


def test_the_bundle_blocks_above_one_rate_and_recovers_below_a_lower_one():
    beats = still("rate-related-bbb").beats[:-1]
    is_wide, rate_bpm = span_s(beats, "qrs_on", "qrs_end")[1:] > 0.12, 60 / rr_s(beats)

    assert set(beats["label"]) == {"N"}
    assert rate_bpm[1:][np.diff(is_wide)] == pytest.approx([81, 72], abs=1)
    assert np.abs(np.diff(span_s(beats, "p_on", "qrs_on"))).max() < 0.001


def test_in_sick_sinus_atrial_beats_outnumber_slow_sinus_beats_and_end_in_pauses():
    simulation = still("sick-sinus", heart_rate_bpm=70)
    beats, episodes = simulation.beats, simulation.episodes
    is_atrial = beats["label"] == "S"

    assert is_atrial.mean() > 0.6
    assert ((at_mark_uv(simulation, beats, "p_peak") < 0) == is_atrial).all()
    assert 60 / rr_s(beats[:4]) == pytest.approx(42)
    for run, pause in zip(episodes[::2], episodes[1::2], strict=True):
        assert (pause.kind, pause.start) == ("pause", run.end)
        assert pause.end - pause.start == pytest.approx(3.2 * FS_HZ, abs=1)


def test_st_depression_is_horizontal_lateral_and_passes():
    simulation = still("st-depression", 400, STANDARD_LEADS)
    (episode,) = simulation.episodes
    trace_uv = simulation.signal_uv[:, STANDARD_LEADS.index(episode.details["lead"])]
    j_points = simulation.beats["qrs_end"][:-1].round().astype(int)
    early_uv, late_uv = trace_uv[j_points + 5], trace_uv[j_points + 20]  # 20 and 80 ms later
    deep = j_points[late_uv < episode.details["peak_uv"] / 2]

    assert {"V4", "V5", "V6"} <= set(episode.details["leads"].split())
    assert late_uv.min() == pytest.approx(episode.details["peak_uv"], abs=15)
    assert (early_uv[240], late_uv[240]) == pytest.approx((-200, -200), abs=25)
    assert (deep[0], deep[-1]) == pytest.approx((episode.start, episode.end), abs=5 * FS_HZ)
    assert late_uv[-1] == pytest.approx(late_uv[0], abs=1)
    assert not still("st-depression", 200, ["V1"]).episodes
