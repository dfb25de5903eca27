"""T-wave alternans over sliding windows of beats."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeecg.plugin import Analysis, Block, Column, Episode, Findings, Index, NoValue, Overview, Rows, Table, setting
from edgeecg_plugins.dsp.jit import Flags, Samples
from edgeecg_plugins.dsp.reasons import why_no_beats
from edgeecg_plugins.dsp.signal import MS
from edgeecg_plugins.twa.average import FEWEST_WINDOWS, average_alternans_uv, periodic_waveform
from edgeecg_plugins.twa.estimate import independent_leads, may_be_breathing, noise_uv
from edgeecg_plugins.twa.methods import METHODS, TAIL_SHARE, Method, null_tail
from edgeecg_plugins.twa.windows import FEWEST_BEATS, ST_T_START, STEP, Window, beat_windows, cycles_of

LEAST_SINUS_SHARE = 0.75  # of the beats of a window
SMALLEST_UV = 1.5  # peak; anything less is rounding
MOVING_AVERAGE_CUT_UV = 47.0  # Stein 2008

_PLACE = {"sample": Column.SAMPLE, "lead": Column.TEXT}
WINDOWS = Table(
    "twa_windows",
    {
        **dict.fromkeys(("sample", "start_sample", "end_sample"), Column.SAMPLE),
        **dict.fromkeys(("heart_rate_bpm", "noise_uv", "statistic", "p_value", "peak_uv"), Column.REAL),
        "periodic_uv": Column.TEXT,
    },
)
LEADS = Table("twa_leads", {**_PLACE, "rms_uv": Column.REAL, "peak_uv": Column.REAL})
WAVEFORMS = Table("twa_waveforms", {**_PLACE, "after_qrs_ms": Column.REAL, "even_minus_odd_uv": Column.REAL})
INDEXES = (
    Index("twa_detected", "T-wave alternans"),
    Index("twa_peak_uv", "Alternans peak"),
    Index("twa_below_cutoff", "Alternans below the rate cut-off"),
    Index("twa_noise_uv", "Alternans noise"),
    Index("twa_average_uv", "Average alternans"),
)


class Alternans(Analysis):
    name = "twa"
    version = "1"
    description = "T-wave alternans: episodes, waveforms, noise, and the Holter average"
    needs = ("level_signal", "shapes", "usable_leads", "beats.label", "beats.in_sinus", "heart_rate_bpm")
    provides = (WINDOWS, LEADS, WAVEFORMS, *INDEXES)

    @dataclass(frozen=True)
    class Settings:
        method: Method = setting("whitened", "How alternans is sought")
        window_beats: int = setting(128, "Beats in a window", low=FEWEST_BEATS, high=128)
        false_alarm_rate: float = setting(0.002, "For the whole recording, however long", low=1e-6, high=TAIL_SHARE)
        cutoff_bpm: float = setting(110.0, "Healthy hearts may alternate above this rate", low=60, high=220)
        noisiest_uv: float = setting(10.0, "With more noise, finding nothing is indeterminate", low=0, high=1000)

    def process(self, block: Block) -> dict[str, Rows]:
        beats, position = block["beats"], block["shapes"].position
        if len(position) < FEWEST_BEATS:
            return {}
        cycles = cycles_of(position, beats["rr_ms"], (beats["label"] == "N") & (beats["in_sinus"] > 0))
        rows: dict[str, list[tuple[Any, ...]]] = {table.name: [] for table in (WINDOWS, LEADS, WAVEFORMS)}
        for window in beat_windows(
            block["level_signal"], position, cycles, block["usable_leads"], self.settings.window_beats
        ):
            at = beats["sample"][[(window.first + window.last) // 2, window.first, window.last]]
            leads = [block.leads[lead] for lead in window.leads]
            independent = independent_leads(leads)
            statistic, p_value, waveform_uv = self._test(window, independent)
            peak_uv = np.nan if waveform_uv is None else np.abs(waveform_uv).max()
            periodic_uv = json.dumps(periodic_waveform(window.complexes, independent).astype(float).round(2).tolist())
            measures = window.heart_rate_bpm, noise_uv(window.complexes), statistic, p_value, peak_uv
            rows[WINDOWS.name].append((*at, *measures, periodic_uv))
            for lead, wave in () if waveform_uv is None else zip(leads, waveform_uv, strict=True):
                rows[LEADS.name].append((at[0], lead, np.sqrt(np.mean(wave**2)), np.abs(wave).max()))
                rows[WAVEFORMS.name] += [(at[0], lead, (ST_T_START + n * STEP) * MS, uv) for n, uv in enumerate(wave)]
        return {table.name: _columns(table, rows[table.name]) for table in (WINDOWS, LEADS, WAVEFORMS)}

    def _test(self, window: Window, independent: Flags) -> tuple[float, float, Samples | None]:
        """The statistic; the chance of it with no alternans, or NaN if that cannot be said; the waveform, if any."""
        method = self.settings.method
        if method == "mma":
            estimate = METHODS[method](window.complexes, independent, 0)
            return estimate.statistic, float(estimate.statistic < MOVING_AVERAGE_CUT_UV), estimate.waveform_uv
        start, scale = null_tail(method, len(window.complexes), int(independent.sum()))
        threshold = start + scale * np.log(TAIL_SHARE / self.settings.false_alarm_rate)
        estimate = METHODS[method](window.complexes, independent, threshold)
        waveform_uv = estimate.waveform_uv / np.float32(window.good_share)  # repaired beats hold no alternans
        peak_uv = float(np.abs(waveform_uv).max())
        if peak_uv < SMALLEST_UV:
            return estimate.statistic, 1.0, None
        if may_be_breathing(window.complexes, peak_uv):
            return estimate.statistic, np.nan, None
        return estimate.statistic, TAIL_SHARE * np.exp((start - estimate.statistic) / scale), waveform_uv

    def conclude(self, overview: Overview) -> Findings:
        windows = _windows_in_sinus_rhythm(overview)
        count = len(windows["sample"])
        if not count:
            reason = why_no_beats(overview) or NoValue(f"it needs a run of {FEWEST_BEATS} regular normal beats")
            return Findings({index.name: reason for index in INDEXES})
        noise = float(np.median(windows["noise_uv"]))
        indexes: dict[str, Any] = {"twa_noise_uv": noise, "twa_average_uv": _average_uv(windows)}
        episodes = _episodes(windows, self.settings.false_alarm_rate, overview.fs_hz)
        if episodes:
            peak_uv = max(float(episode.details["peak_uv"]) for episode in episodes)
            is_slow = any(float(e.details["onset_heart_rate_bpm"]) <= self.settings.cutoff_bpm for e in episodes)
            return Findings(
                indexes | {"twa_detected": True, "twa_peak_uv": peak_uv, "twa_below_cutoff": is_slow}, episodes
            )
        verdict: bool | NoValue = False
        if not (windows["noise_uv"] <= self.settings.noisiest_uv).any():
            verdict = NoValue(f"indeterminate: the noise is {noise:.0f} µV")
        elif np.isnan(windows["p_value"]).mean() >= 0.5:
            verdict = NoValue("indeterminate: a breath to every four beats imitates alternans")
        unmeasured = verdict or NoValue("no alternans was detected")
        return Findings(indexes | {"twa_detected": verdict, "twa_peak_uv": unmeasured, "twa_below_cutoff": unmeasured})


def _windows_in_sinus_rhythm(overview: Overview) -> Rows:
    """A block chose its beats by its own reading of the rhythm, which the whole recording may have overruled."""
    windows, beats = (
        overview.read(WINDOWS.name, list(WINDOWS.columns)),
        overview.read("beats", ["sample", "label", "in_sinus"]),
    )
    sinus_before = np.append(0, np.cumsum((beats["label"] == "N") & (beats["in_sinus"] > 0)))
    first, last = (np.searchsorted(beats["sample"], windows[edge]) for edge in ("start_sample", "end_sample"))
    is_kept = sinus_before[last] - sinus_before[first] >= LEAST_SINUS_SHARE * (last - first)
    return {name: values[is_kept] for name, values in windows.items()}


def _columns(table: Table, rows: list[tuple[Any, ...]]) -> Rows:
    return dict(zip(table.columns, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else table.blank()


def _average_uv(windows: Rows) -> float | NoValue:
    if len(windows["sample"]) < FEWEST_WINDOWS:
        return NoValue(f"it needs {FEWEST_WINDOWS} windows of beats")
    return average_alternans_uv(np.array([json.loads(text) for text in windows["periodic_uv"]]))


def _episodes(windows: Rows, false_alarm_rate: float, fs_hz: float) -> list[Episode]:
    """Overlapping windows that each show alternans, if one does so beyond what so many windows would by chance."""
    shown = {name: values[windows["p_value"] <= false_alarm_rate] for name, values in windows.items()}
    starts, ends = shown["start_sample"], np.maximum.accumulate(shown["end_sample"])
    episodes = []
    for run in np.split(np.arange(len(starts)), np.flatnonzero(starts[1:] > ends[:-1]) + 1):
        sure = run[shown["p_value"][run] <= false_alarm_rate / len(windows["sample"])]
        if len(sure):
            start, end, peak = starts[run].min(), ends[run[-1]], sure[shown["peak_uv"][sure].argmax()]
            details = {
                "peak_uv": shown["peak_uv"][peak],
                "peak_sample": shown["sample"][peak],
                "duration_s": (end - start) / fs_hz,
                "onset_heart_rate_bpm": shown["heart_rate_bpm"][run[0]],
            }
            episodes.append(Episode("twa", start, end, details))
    return episodes
