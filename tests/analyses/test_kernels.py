"""Kernels against closed forms and other programs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.ndimage import correlate1d

from edgeecg.plugin import STANDARD_LEADS, lead_vector
from edgeecg_plugins.conditioning.baseline import without_spline
from edgeecg_plugins.conditioning.mains import detect_mains_hz, notched
from edgeecg_plugins.delineation.selection import selected_marks
from edgeecg_plugins.delineation.wavelet import WITHIN_MS
from edgeecg_plugins.delineation.wavelet.multilead import main_direction
from edgeecg_plugins.delineation.wavelet.transform import LATE, wavelet_transform
from edgeecg_plugins.dsp.axes import orthogonal_axes
from edgeecg_plugins.dsp.filters import smoothed
from edgeecg_plugins.dsp.medians import grouped_median, running_median, stack_median
from edgeecg_plugins.dsp.resample import working_signal
from edgeecg_plugins.dsp.stacks import stacked

TIME_S = np.arange(5000) / 250


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape).astype(np.float32)


@given(st.integers(1, 130))
def test_the_sorting_network_gives_numpys_median(rows):
    stack = noise(rows, 3, 11)
    np.testing.assert_allclose(stack_median(stack), np.median(stack, axis=0), rtol=1e-6)


def test_grouped_median_leaves_out_nan_and_groups_that_are_too_small():
    values = np.array([4, np.nan, 1, 9, 7, 5, 8, 6, 20])
    found = grouped_median(values, np.array([0, 4, 4, 5, 9]), 2)
    np.testing.assert_array_equal(found, [4, np.nan, np.nan, 7])


def test_running_median():
    assert running_median(np.array([1.0, 9, 2, 3, 50, 4]), 1).tolist() == [9, 2, 3, 3, 4, 50]


@pytest.mark.parametrize("fs_hz", [125, 130, 250, 360, 512.508, 1000, 2000])
def test_resampling_keeps_a_sine_in_time_and_size(fs_hz):
    sine = 1000 * np.sin(2 * np.pi * 20 * np.arange(int(10 * fs_hz)) / fs_hz)
    uv = working_signal(200_000 + sine[:, np.newaxis], fs_hz).uv[0]
    np.testing.assert_allclose(uv[20:2400], 1000 * np.sin(2 * np.pi * 20 * TIME_S[20:2400]), atol=10)


@given(st.integers(1, 5000), st.integers(0, 60))
def test_smoothing_is_scipys_at_any_length(length, reach):
    rng = np.random.default_rng(length)
    x, taps = rng.normal(size=(2, length)).astype("f"), rng.normal(size=2 * reach + 1).astype("f")

    np.testing.assert_allclose(smoothed(x, taps), correlate1d(x, taps, mode="nearest"), atol=1e-4)


@given(st.integers(1, 400), st.floats(-50, 450), st.integers(1, 70), st.integers(1, 5))
@pytest.mark.parametrize("cut", [stacked, stacked.py_func], ids=["compiled", "in numpy"])
def test_a_span_is_cut_from_the_catmull_rom_spline_with_its_ends_repeated(cut, n_samples, start, length, step):
    uv = np.random.default_rng(n_samples).normal(size=(2, n_samples)).astype("f")
    padded = np.pad(uv, ((0, 0), (1000, 1000)), "edge")
    spline = CubicHermiteSpline(np.arange(-1000, n_samples + 1000), padded, np.gradient(padded, axis=1), axis=1)

    np.testing.assert_allclose(
        cut(uv, np.array([start]), length, step)[0], spline(start + step * np.arange(length)), atol=1e-4
    )


def test_gaps_are_bridged_and_remembered():
    ramp = np.arange(1000.0)[:, np.newaxis] * [1, 1]
    ramp[100:200, 0], ramp[500, 1] = np.nan, np.inf
    signal = working_signal(ramp, 250)
    np.testing.assert_allclose(signal.uv, [np.arange(1000)] * 2)
    whole = signal.is_whole([0, 99, 200, 990], [100, 101, 501, 1001])
    assert whole.tolist() == [[True, True], [False, True], [True, False], [False, False]]


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_is_scipys_and_finds_its_frequency(mains_hz):
    quiet = 20 * noise(1, 5000)
    humming = (quiet + 300 * np.sin(2 * np.pi * mains_hz * TIME_S + 1)).astype(np.float32)
    assert (detect_mains_hz(quiet), detect_mains_hz(humming)) == (None, mains_hz)
    expected = scipy_signal.filtfilt(*scipy_signal.iirnotch(mains_hz, mains_hz / 3, 250), humming)
    np.testing.assert_allclose(notched(humming, mains_hz)[:, 500:-500], expected[:, 500:-500], atol=0.01)
    assert np.abs(notched(humming, mains_hz) - quiet).max() < 30  # the ends too


def test_the_baseline_is_scipys_natural_spline():
    knots = np.array([50.5, 260.2, 450.0, 700.7, 900.1])
    wander = 200 * np.sin(np.arange(1000) / 130)
    spline = CubicSpline(knots, 200 * np.sin(knots / 130), bc_type="natural")(np.arange(1000))
    left = without_spline(wander[np.newaxis].astype(np.float32), knots)[0]
    np.testing.assert_allclose(left[51:900], (wander - spline)[51:900], atol=0.05)


def test_the_wavelet_filters_have_their_published_taps_gains_and_delay():
    impulse = np.zeros(200, np.float32)
    impulse[100] = 1
    responses = wavelet_transform(impulse)
    assert [np.ptp(np.flatnonzero(response)) + 1 for response in responses] == [2, 6, 14, 30, 62]
    assert responses[1][98:104].tolist() == [0.25, 0.75, 0.5, -0.5, -0.75, -0.25]
    np.testing.assert_allclose(np.abs(responses) @ np.arange(200) / np.abs(responses).sum(axis=1), 100 + LATE)
    assert wavelet_transform(np.arange(200, dtype=np.float32))[:, 100].tolist() == [2, 4, 8, 16, 32]


@given(st.integers(0, 1000), st.sampled_from([2, 3]))
def test_the_main_direction_is_the_first_singular_vector(seed, axes):
    rng = np.random.default_rng(seed)
    loop = (np.outer(rng.normal(size=axes), np.linspace(50, 0, 30)) + rng.normal(size=(axes, 30))).astype(np.float32)
    expected = np.linalg.svd(loop - loop.mean(axis=1, keepdims=True))[0][:, 0]
    assert abs(main_direction(loop, (0.0, 29.0)) @ expected) == pytest.approx(1, abs=1e-4)


def test_the_selection_rule_passes_over_a_lone_early_or_late_lead():
    marks = np.tile(np.array([70, 100, 101, 101, 102, 103, 104, 108, 109, 109, 110, 140.0])[:, np.newaxis], (1, 1, 8))
    assert selected_marks(marks, WITHIN_MS)[0].tolist() == [100, 103.5, 110, 100, 110, 100, 103.5, 110]


@pytest.mark.parametrize(
    ("leads", "wanted", "name", "axes"),
    [
        ((*STANDARD_LEADS, "vx", "vy", "vz"), "auto", "frank", 3),
        (STANDARD_LEADS, "dower", "dower", 3),
        (STANDARD_LEADS[:7], "kors", "orthogonalised", 3),
        (("I", "II", "III"), "auto", "orthogonalised", 2),
        (("MLII", "V1"), "auto", "orthogonalised", 2),
        (("V5", "V6"), "auto", "orthogonalised", 1),
    ],
)
def test_orthogonal_axes_recover_the_heart_vector_as_far_as_the_leads_see_it(leads, wanted, name, axes):
    vectors = np.array([lead_vector(lead) for lead in leads])
    found = orthogonal_axes(leads, np.ones(len(leads), bool), vectors @ vectors.T, wanted)
    assert (found.name, len(found.weights)) == (name, axes)
    np.testing.assert_allclose(found.weights @ vectors @ found.xyz.T, np.eye(axes), atol=1e-9)


def test_unknown_leads_that_are_parallel_or_detached_degrade_to_what_is_left():
    mixing = np.array([[1.0, 0], [2, 0], [0, 1]])
    found = orthogonal_axes(["a", "b", "c"], np.array([True, True, False]), mixing @ mixing.T)
    np.testing.assert_allclose(found.weights, [[1 / np.sqrt(5), 2 / np.sqrt(5), 0]])
