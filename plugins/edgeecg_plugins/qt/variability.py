"""Berger's QT variability index: QT by template stretching in each block, then the index of each epoch."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from edgeecg.plugin import (
    Analysis,
    Block,
    Column,
    EdgeEcgError,
    Findings,
    Index,
    NoValue,
    Overview,
    Rows,
    Table,
    find_leads,
    setting,
)
from edgeecg_plugins.dsp.filters import smoothed
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals
from edgeecg_plugins.dsp.medians import median
from edgeecg_plugins.dsp.signal import MS, Signal, samples
from edgeecg_plugins.dsp.tachogram import NEEDS, Tachogram
from edgeecg_plugins.qt import templates
from edgeecg_plugins.qt.epochs import EPOCH_S, LEAST_MEASURED_SHARE, MEASURES, Epoch
from edgeecg_plugins.qt.intervals import IRREGULAR
from edgeecg_plugins.qt.series import is_steady, too_few
from edgeecg_plugins.qt.stretching import Template, stretches

UNSET = -1
BLANKING = samples(50)  # after the R peak (Berger 1997)
SHORTEST_SPAN = samples(60)
MOVED_QRS_ON_MS, MOVED_T_END_MS = (0, 200), (150, 800)  # before and after the template's R peak
SAME_BEAT_MS = 60
FEWEST_BEATS = 8  # for a template
FEWEST_SHARED_BEATS = 3  # to join two blocks

_STRETCHED = ("stretched_qt_ms", "stretched_qt_error_ms")


class Variability(Analysis):
    name = "qtvi"
    version = "1"
    description = "Berger's QT variability index, by template stretching, on epochs of 256 s"
    needs = (*NEEDS, "level_signal", "shapes", "usable_leads", "beats.qt_ms")
    provides = (
        Table("beats", dict.fromkeys(_STRETCHED, Column.REAL)),
        Table("qtvi_seams", {"sample": Column.SAMPLE, "beat_sample": Column.SAMPLE, "stretched_qt_ms": Column.REAL}),
        Table("qtvi_leads", {"sample": Column.SAMPLE, "lead": Column.TEXT}),
        Table(
            "qtvi_epochs",
            {
                "sample": Column.SAMPLE,
                "end_sample": Column.SAMPLE,
                **dict.fromkeys(MEASURES, Column.REAL),
                "reason": Column.TEXT,
            },
        ),
        Index("qtvi", "QT variability index"),
    )

    @dataclass(frozen=True)
    class Settings:
        lead: str = setting("auto", "The lead's name; auto takes the clearest T wave")
        template_sample: int = setting(UNSET, "The sample of the template beat; -1 for median beats", low=UNSET)
        template_qrs_on: int = setting(UNSET, "The sample of its QRS onset; -1 for automatic", low=UNSET)
        template_t_end: int = setting(UNSET, "The sample of its T end; -1 for automatic", low=UNSET)
        match: Literal["shape", "berger"] = setting("shape", "Whether the T wave's gain and level are free, or fixed")
        start_s: float = setting(0.0, "When the first epoch starts", low=0, high=1e9)
        epochs: Literal["all", "single"] = setting("all", "Epochs to the recording's end, or only the first")
        overlap_percent: float = setting(0.0, "How much of an epoch the next one shares", low=0, high=90)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        if settings.template_sample == UNSET and max(settings.template_qrs_on, settings.template_t_end) != UNSET:
            raise EdgeEcgError("qtvi.template_qrs_on and template_t_end mark a chosen beat: set template_sample too.")

    def process(self, block: Block) -> dict[str, Any]:
        beats = block["beats"]
        if "qt_ms" not in beats or self._wrong_setting(block.leads, block.fs_hz):
            return {}
        is_normal = (beats["label"] == "N") & (beats["in_sinus"] > 0) & (beats["usable"] > 0)
        is_normal &= beats["reason"] != IRREGULAR
        is_marked = is_normal & np.isfinite(beats["qt_ms"] + beats["qrs_ms"])
        if is_marked.sum() < FEWEST_BEATS or not (found := self._stretched(block, is_normal, is_marked)):
            return {}
        lead, qt_ms, error_ms = found
        is_shared = (beats["sample"] < block.own.start) & np.isfinite(qt_ms)
        return {
            "beats": dict(zip(_STRETCHED, (qt_ms, error_ms), strict=True)),
            "qtvi_leads": {"sample": [block.own.start], "lead": [block.leads[lead]]},
            "qtvi_seams": {
                "sample": np.full(is_shared.sum(), block.own.start),
                "beat_sample": beats["sample"][is_shared],
                "stretched_qt_ms": qt_ms[is_shared],
            },
        }

    def conclude(self, overview: Overview) -> Findings:
        tachogram, starts = Tachogram.of(overview), self._epoch_starts(overview)
        fault = self._wrong_setting(overview.leads, overview.fs_hz) or self._wrong_template(tachogram, overview.fs_hz)
        if fault:
            return Findings({"qtvi": NoValue(fault)})
        if not len(starts) or np.nansum(tachogram.rr_ms) < LEAST_MEASURED_SHARE * EPOCH_S * 1000:
            after = f" after {self.settings.start_s:g} s" if self.settings.start_s else ""
            return Findings({"qtvi": too_few(overview, tachogram, f"{EPOCH_S} s of usable beats{after}")})
        epochs = _epochs(overview, tachogram, starts)
        measured = epochs["qtvi"][np.isfinite(epochs["qtvi"])]
        reason = NoValue(Counter(epochs["reason"].tolist()).most_common(1)[0][0])
        return Findings({"qtvi": np.median(measured) if len(measured) else reason}, tables={"qtvi_epochs": epochs})

    def _stretched(self, block: Block, is_normal: Flags, is_marked: Flags) -> tuple[int, Reals, Reals] | None:
        """The lead, and each beat's QT with its standard error."""
        signal: Signal = block["level_signal"]
        peaks, is_usable = block["shapes"].position, block["usable_leads"]
        marks = [signal.from_block(block["beats"][name]) - peaks for name in ("qrs_on", "qrs_end", "t_end")]
        qrs_on, qrs_end, t_end = median(np.array(marks).T[is_marked])
        start = max(BLANKING, qrs_end + len(templates.SMOOTHING) // 2)
        if t_end < start + SHORTEST_SPAN:
            return None
        named = find_leads([self.settings.lead], block.leads)
        lead = (
            named[0]
            if named
            else templates.clearest_lead(signal.uv, peaks[is_marked], is_usable[is_marked], start, t_end)
        )
        is_wanted = is_normal & is_usable[:, lead] & signal.is_whole(peaks, peaks + t_end)[:, lead]
        if is_wanted.sum() < FEWEST_BEATS:
            return None

        uv = smoothed(signal.uv[[lead]], templates.SMOOTHING)
        qrs = templates.median_qrs(uv, peaks[is_wanted])
        peaks = peaks + templates.qrs_offsets(uv, peaks, qrs)
        match = partial(stretches, uv=uv, peaks=peaks, any_size=self.settings.match == "shape")
        factor, error = match(Template(templates.median_wave(uv, peaks[is_wanted]), start, t_end))
        moved_qrs_on = moved_t_end = None
        if self.settings.template_sample != UNSET:
            if not (chosen := templates.chosen_beat(block, self.settings.template_sample, lead, qrs, qrs_on)):
                return None
            wave, offset = chosen
            moved_qrs_on, moved_t_end = (at and at / signal.step - offset for at in self._moved_marks())
            # The error stays that of the median beat: a steady difference from the chosen one is not noise.
            factor = match(Template(wave, start, max(moved_t_end or t_end, start + SHORTEST_SPAN)))[0]
        is_found = is_wanted & np.isfinite(factor + error)
        if is_found.sum() < FEWEST_BEATS:
            return None
        # An automatic T end is the one that gives the block's median beat its delineated QT.
        rt = moved_t_end or t_end / median(factor[is_found])
        qt_ms, error_ms = np.where(is_found, [rt * factor - (moved_qrs_on or qrs_on), rt * error], np.nan) * MS
        return lead, qt_ms, error_ms

    def _moved_marks(self) -> list[int | None]:
        """QRS onset and T end, in samples after the template's."""
        marks = self.settings.template_qrs_on, self.settings.template_t_end
        return [None if mark == UNSET else mark - self.settings.template_sample for mark in marks]

    def _wrong_setting(self, leads: tuple[str, ...], fs_hz: float) -> str | None:
        if self.settings.lead != "auto" and not find_leads([self.settings.lead], leads):
            return f"qtvi.lead must be one of {', '.join(leads)}, or auto"
        qrs_on, t_end = self._moved_marks()
        if qrs_on is not None and not MOVED_QRS_ON_MS[0] < -qrs_on * 1000 / fs_hz <= MOVED_QRS_ON_MS[1]:
            return f"qtvi.template_qrs_on must lie up to {MOVED_QRS_ON_MS[1]} ms before template_sample"
        if t_end is not None and not MOVED_T_END_MS[0] <= t_end * 1000 / fs_hz <= MOVED_T_END_MS[1]:
            return "qtvi.template_t_end must lie {} to {} ms after template_sample".format(*MOVED_T_END_MS)
        return None

    def _wrong_template(self, tachogram: Tachogram, fs_hz: float) -> str | None:
        is_near = np.abs(tachogram.sample - self.settings.template_sample) <= SAME_BEAT_MS / 1000 * fs_hz
        if self.settings.template_sample == UNSET or (tachogram.label[is_near] == "N").any():
            return None
        return "there is no usable normal beat at qtvi.template_sample"

    def _epoch_starts(self, overview: Overview) -> Integers:
        length = round(EPOCH_S * overview.fs_hz)
        step = round(length * (1 - self.settings.overlap_percent / 100))
        starts = np.arange(round(self.settings.start_s * overview.fs_hz), overview.n_samples - length + 1, step)
        return starts[:1] if self.settings.epochs == "single" else starts


def _epochs(overview: Overview, tachogram: Tachogram, starts: Integers) -> Rows:
    steady, stops = is_steady(tachogram), starts + round(EPOCH_S * overview.fs_hz)
    stretched = overview.read("beats", _STRETCHED)
    qt_ms, error_ms = (np.where(steady, stretched[name], np.nan) for name in _STRETCHED)
    rr_ms, is_ectopic = np.where(steady, tachogram.rr_ms, np.nan), ~np.isin(tachogram.label, ["N", ""])
    if overview.settings.get("qt", {}).get("skip_irregular"):
        is_ectopic |= overview.read("beats", ["irregular"])["irregular"] > 0
    seams, steps_ms = _seam_steps(overview, tachogram.sample, qt_ms)
    results = []
    for start, (first, last) in zip(
        starts, np.searchsorted(tachogram.sample, np.column_stack((starts, stops))), strict=True
    ):
        beats, sample = slice(first, last), tachogram.sample[first:last]
        joined_ms = _joined(qt_ms[beats], sample, seams, steps_ms)
        times_s = (sample - start) / overview.fs_hz
        epoch = Epoch(times_s, rr_ms[beats], joined_ms, error_ms[beats], is_ectopic[beats], tachogram.in_af[beats])
        results.append(epoch.measure())
    measures = {name: np.array([found.get(name, np.nan) for found, _ in results]) for name in MEASURES}
    return {"sample": starts, "end_sample": stops, **measures, "reason": np.array([reason for _, reason in results])}


def _seam_steps(overview: Overview, sample: Integers, qt_ms: Reals) -> tuple[Integers, Reals]:
    """Where each block starts, and how much longer it finds QT than the block before, in the beats that both saw."""
    seams = overview.read("qtvi_leads", ["sample"])["sample"]
    shared = overview.read("qtvi_seams", ["sample", "beat_sample", "stretched_qt_ms"])
    reach = SAME_BEAT_MS / 1000 * overview.fs_hz
    twin = np.minimum(np.searchsorted(sample, shared["beat_sample"] - reach), len(sample) - 1)
    differences = shared["stretched_qt_ms"] - qt_ms[twin]
    is_pair = np.isfinite(differences) & (np.abs(sample[twin] - shared["beat_sample"]) <= reach)
    by_seam = np.split(differences[is_pair], np.searchsorted(shared["sample"][is_pair], seams))[1:]
    return seams, np.array([np.median(each) if len(each) >= FEWEST_SHARED_BEATS else np.nan for each in by_seam])


def _joined(qt_ms: Reals, sample: Integers, seams: Integers, steps_ms: Reals) -> Reals:
    """An epoch's QT without the step at a seam. If the step is unknown, the shorter side is left out."""
    joined_ms = qt_ms.copy()
    for seam in range(*np.searchsorted(seams, sample[[0, -1]], "right")) if len(sample) else ():
        is_later = sample >= seams[seam]
        if is_later.mean() < 0.5:
            joined_ms[is_later] -= steps_ms[seam]
        else:
            joined_ms[~is_later] += steps_ms[seam]
    return joined_ms
