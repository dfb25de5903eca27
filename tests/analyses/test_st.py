import numpy as np
import pytest

import edgeecg
from edgeecg.plugin import NoValue, Overview
from edgeecg_plugins.rhythm.st import STEP_S, find_episodes
from edgeecg_sim import Heart, simulate

FS_HZ, HOUR_S = 100, 3600
LEADS = ("II", "V5")


def during(start_s, end_s, size, ramp_s=1):
    """A function of time that is `size` in the span, and reaches it over `ramp_s` on each side."""
    return lambda t: np.interp(t, [start_s - ramp_s, start_s, end_s, end_s + ramp_s], [0, size, size, 0])


def found(seconds, st=np.zeros_like, r=np.zeros_like, qrs=np.zeros_like, label=None, calibrated=True, least_uv=100):
    """For a heart at 60 bpm whose V5 has an ST level of 150 µV. `st`, `r` and `qrs` add to V5's, given the time."""
    start_s, beats_s = np.arange(0, seconds, STEP_S), np.arange(seconds)
    middle_s, ones = start_s + STEP_S / 2, np.ones(len(start_s))
    noise_uv = np.random.default_rng(0).normal(0, 5, (len(start_s), 2))
    tables = {
        "beats": {
            "sample": beats_s * FS_HZ,
            "label": label(beats_s) if label else np.full(seconds, "N"),
            "usable": np.ones(seconds, int),
            "rr_ms": np.full(seconds, 1000.0),
        },
        "st_steps": {
            "sample": start_s * FS_HZ,
            "end_sample": (start_s + STEP_S) * FS_HZ,
            "beats": STEP_S * ones,
            "qrs_ms": 90 + qrs(middle_s),
        },
        "st_levels": {
            "st60_uv": (np.column_stack((0 * ones, 150 + st(middle_s))) + noise_uv).ravel(),
            "r_uv": np.column_stack((1000 * ones, 1200 + r(middle_s))).ravel(),
            "s_uv": np.repeat(-300 * ones, 2),
        },
    }
    overview = Overview(FS_HZ, LEADS, seconds * FS_HZ, lambda table, _: tables[table], {}, calibrated=calibrated)
    return find_episodes(overview, least_uv, 60)


def spans(findings):
    return [(e.kind, e.start / FS_HZ, e.end / FS_HZ) for e in findings.episodes]


@pytest.mark.parametrize(("size_uv", "kind"), [(-150, "st_depression"), (150, "st_elevation")])
def test_a_shift_is_measured_from_the_persons_own_level(size_uv, kind):
    findings = found(1800, during(600, 780, size_uv))
    assert spans(findings) == [(kind, 600, 780)]
    details = {"lead": "V5", "peak_uv": pytest.approx(size_uv, abs=15), "duration_s": 180, "heart_rate_bpm": 60}
    assert findings.episodes[0].details == details
    assert findings.indexes == {"st_shift_found": True, "st_analysed_percent": 100}


def test_a_shift_must_be_large_enough_and_last_a_minute():
    assert spans(found(1800, during(600, 660, 150))) == [("st_elevation", 600, 660)]
    assert found(1800, during(600, 645, 300)).indexes["st_shift_found"] is False
    assert spans(found(1800, during(600, 900, 80))) == []
    assert spans(found(1800, during(600, 900, 80), least_uv=60)) == [("st_elevation", 600, 900)]


def test_drift_over_days_is_no_episode_and_hides_none():
    def level(t):
        return 120 * np.sin(2 * np.pi * t / (24 * HOUR_S)) + t / HOUR_S + during(180_000, 180_300, -250)(t)

    assert spans(found(72 * HOUR_S, level)) == [("st_depression", 180_000, 180_300)]


def test_a_shift_of_hours_is_found_at_its_onset_and_its_end_is_no_episode():
    ((kind, start_s, end_s),) = spans(found(24 * HOUR_S, during(8 * HOUR_S, 13 * HOUR_S, 250)))
    assert (kind, start_s) == ("st_elevation", 8 * HOUR_S)
    assert end_s >= 10 * HOUR_S


@pytest.mark.parametrize("span_s", [(0, 600), (1200, 1800)])
def test_a_sudden_shift_with_a_new_axis_is_posture(span_s):
    assert spans(found(HOUR_S, during(*span_s, -150), r=during(*span_s, -400))) == []


def test_a_change_of_qrs_does_not_excuse_every_shift():
    gradual = found(HOUR_S, during(1200, 1500, -150, 120), r=during(1200, 1500, -400, 120))
    large = found(HOUR_S, during(1200, 1500, 500), r=during(1200, 1500, 1500))
    assert [e.kind for e in (*gradual.episodes, *large.episodes)] == ["st_depression", "st_elevation"]
    on_top = found(HOUR_S, lambda t: during(900, 2100, -120)(t) + during(1500, 1620, -150)(t), during(900, 2100, -400))
    assert spans(on_top) == [("st_depression", 1500, 1620)]


def test_a_bundle_branch_block_that_comes_and_goes_has_its_own_level():
    long = found(HOUR_S, during(600, 1500, -450), qrs=during(600, 1500, 50))
    assert long.indexes == {"st_shift_found": False, "st_analysed_percent": 100}
    short = found(HOUR_S, during(600, 780, -450), qrs=during(600, 780, 50))
    assert short.indexes["st_shift_found"] == NoValue("none in the 95 % that could be judged")


@pytest.mark.parametrize("other", ["Q", "V"])
def test_beats_that_turn_out_paced_or_ventricular_are_not_judged(other):
    findings = found(1800, during(600, 780, -300), label=lambda t: np.where((t >= 600) & (t < 780), other, "N"))
    assert findings.episodes == []
    assert findings.indexes["st_shift_found"] == NoValue("none in the 90 % that could be judged")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"seconds": 240}, "5 minutes of signal"),
        ({"seconds": 1800, "calibrated": False}, "not calibrated"),
        ({"seconds": 1800, "label": lambda t: np.where(t < 800, "N", "Q")}, "paced"),
        ({"seconds": 1800, "label": lambda t: np.where(t < 200, "N", "V")}, "usable normal beats"),
    ],
)
def test_what_cannot_be_judged_says_why(given, words):
    findings = found(st=during(60, 180, 300), **given)
    assert spans(findings) == []
    assert [words in index.reason for index in findings.indexes.values()] == [True, True]


def test_a_depression_is_found_in_the_signal_across_a_seam_and_baseline_drift_is_not():
    simulated = simulate(Heart(), 960, 250, LEADS)
    depth_uv = during(540, 660, 200, 30)(np.arange(len(simulated.signal_uv)) / 250)
    segment = np.zeros(len(depth_uv))
    for end in simulated.beats["qrs_end"][:-1].round().astype(int):
        segment[end : end + 60] = np.interp(np.arange(60), [0, 5, 35, 60], [0, 1, 1, 0])
    results = edgeecg.analyze(simulated.signal_uv - np.column_stack((depth_uv, depth_uv * segment)), 250, LEADS)
    (episode,) = (e for e in results.episodes if e.kind.startswith("st_"))
    assert (episode.kind, episode.details["lead"]) == ("st_depression", "V5")
    assert (episode.start / 250, episode.end / 250) == pytest.approx((525, 675), abs=STEP_S + 1)
    assert episode.details["peak_uv"] == pytest.approx(-200, abs=30)
