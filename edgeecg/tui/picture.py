"""A stretch of ECG as character cells: a lane for each lead, with its waves told apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgeecg.model.recording import Recording
from edgeecg.tui.braille import DOTS_ACROSS, DOTS_DOWN, EMPTY_CELL, Floats, dots, envelope

Marks = NDArray[np.void]  # a row a beat, with the marks in samples
Runs = list[tuple[str, int]]  # a row, as (text, ink)

BASELINE_STEP_S, BASELINE_REACH_S = 0.4, 0.6  # the baseline joins medians of 1.2 s
BASELINE_HZ = 100  # of samples taken at about this rate
FIT_S = 4.0  # lanes are fitted to at least this much signal, so that there is a beat in it
LANE_STEP_UV = 100
LEAST_LANE_UV = 500  # so that the noise of a flat lead is not blown up into a signal
LEAST_FILL = 0.65  # a lane is fitted again once its signal fills less than this,
MOST_OVERFLOW = 0.04  # or leaves it by more than this


class Ink(IntEnum):
    TRACE = 0
    P = 1
    QRS = 2
    T = 3
    LABEL = 4
    SCALE = 5
    ALERT = 6


# In order of precedence, lowest first: where two marks fall in one cell, the later one shows.
BRACKETS = {Ink.T: "<>", Ink.P: "()", Ink.QRS: "[]"}


@dataclass(frozen=True)
class Cells:
    """Characters, as code points, and their inks. Time runs along the last axis."""

    codes: NDArray[np.uint32]
    inks: NDArray[np.uint8]

    @classmethod
    def blank(cls, *shape: int) -> "Cells":
        return cls(np.full(shape, ord(" "), np.uint32), np.zeros(shape, np.uint8))

    @classmethod
    def of_text(cls, text: str, ink: Ink) -> "Cells":
        return cls(np.array([ord(letter) for letter in text], np.uint32), np.full(len(text), ink, np.uint8))

    def __getitem__(self, where: object) -> "Cells":
        return Cells(self.codes[where], self.inks[where])  # type: ignore[call-overload]

    def __setitem__(self, where: object, cells: "Cells") -> None:
        self.codes[where], self.inks[where] = cells.codes, cells.inks  # type: ignore[call-overload]

    def runs(self) -> Runs:
        """Of one row. A blank takes its neighbour's ink, which keeps the runs few."""
        text = self.codes.tobytes().decode("utf-32-le")
        inked = (self.codes != ord(" ")).nonzero()[0]
        if not len(inked):
            return [(text, Ink.TRACE)]
        inks = self.inks[inked]
        changes = (inks[1:] != inks[:-1]).nonzero()[0] + 1
        spans = pairwise([0, *inked[changes].tolist(), len(text)])
        return [
            (text[start:stop], ink)
            for (start, stop), ink in zip(spans, [int(inks[0]), *inks[changes].tolist()], strict=True)
        ]


class LaneScales:
    """The voltages that each lane spans. They follow the signal, but only when they must, so the picture stays calm."""

    def __init__(self, n_leads: int) -> None:
        self.fixed_uv: float | None = None  # one height for every lane; None fits each to its lead
        self._foot_uv = np.full(n_leads, -LEAST_LANE_UV / 2)
        self._fitted_uv = np.full(n_leads, float(LEAST_LANE_UV))

    @property
    def height_uv(self) -> Floats:
        return self._fitted_uv if self.fixed_uv is None else np.full_like(self._fitted_uv, self.fixed_uv)

    def follow(self, signal_uv: Floats) -> None:
        low_uv = np.fmin.reduce(signal_uv, axis=0, initial=0)
        high_uv = np.fmax.reduce(signal_uv, axis=0, initial=0)
        needed_uv = np.maximum(np.ceil((high_uv - low_uv) / LANE_STEP_UV) * LANE_STEP_UV, LEAST_LANE_UV)
        overflow_uv = np.maximum(self._foot_uv - low_uv, high_uv - self._foot_uv - self._fitted_uv)
        refit = (overflow_uv > MOST_OVERFLOW * self._fitted_uv) | (needed_uv < LEAST_FILL * self._fitted_uv)
        self._foot_uv[refit] = ((low_uv + high_uv - needed_uv) / 2)[refit]
        self._fitted_uv[refit] = needed_uv[refit]

    def in_dots(self, signal_uv: Floats, rows: int) -> Floats:
        """Dots above the lane's foot. The baseline lies on a dot, or noise would draw it as two lines."""
        highest = rows * DOTS_DOWN - 1
        return signal_uv * (highest / self.height_uv) + np.rint(-highest * self._foot_uv / self._fitted_uv)


@dataclass(frozen=True)
class Stretch:
    """Cells `first` up to `stop` of a recording, on a grid that begins at its first sample."""

    first: int
    stop: int
    samples_per_cell: float

    def traces(self, recording: Recording, scales: LaneScales, rows: int) -> Cells:
        """(leads, rows, cells)."""
        edges = np.arange(self.first * DOTS_ACROSS, self.stop * DOTS_ACROSS + 1) * self.samples_per_cell / DOTS_ACROSS
        start = max(0, math.floor(min(edges[0], edges[-1] - FIT_S * recording.fs_hz)))
        signal_uv = read_levelled(recording, start, math.ceil(edges[-1]) + 1)
        scales.follow(signal_uv)
        low_uv, high_uv = envelope(signal_uv, edges - start)
        bits = dots(scales.in_dots(low_uv, rows), scales.in_dots(high_uv, rows), rows)
        return Cells(np.where(bits, bits + np.uint32(EMPTY_CELL), np.uint32(ord(" "))), np.zeros_like(bits))

    def marks(self, marks: Marks | None) -> Cells:
        """One row: brackets at each wave's onset and end, and the wave's ink from one to the other."""
        return self.marks_by_row([marks])[0]

    def marks_by_row(self, marks: Sequence[Marks | None]) -> Cells:
        drawn, width = Cells.blank(len(marks), self.stop - self.first), self.stop - self.first
        given = {row: each for row, each in enumerate(marks) if each is not None}
        rows = np.repeat(list(given), [len(each) for each in given.values()]).astype(int)
        for ink, brackets in BRACKETS.items() if given else ():
            names = (f"{ink.name.lower()}_{side}" for side in ("on", "end"))
            ons, ends = (self._cells(np.concatenate([each[name] for each in given.values()])) for name in names)
            ends += ends == ons
            is_wave = (ons < ends) & (ends > 0) & (ons < width)  # NaN fails every comparison
            for row, on, end in zip(*(a[is_wave].astype(int).tolist() for a in (rows, ons, ends)), strict=True):
                drawn.inks[row, max(on, 0) : end] = ink
            for cells, bracket in zip((ons, ends), brackets, strict=True):
                is_seen = (cells >= 0) & (cells < width)
                place = rows[is_seen], cells[is_seen].astype(int)
                drawn.codes[place], drawn.inks[place] = ord(bracket), ink
        return drawn

    def _cells(self, samples: Floats) -> Floats:
        return np.floor(samples / self.samples_per_cell) - self.first


def read_levelled(recording: Recording, start: int, stop: int) -> Floats:
    """The span less its baseline, for display only. The medians lie on a fixed grid, so any span levels alike."""
    step, reach = (max(1, round(seconds * recording.fs_hz)) for seconds in (BASELINE_STEP_S, BASELINE_REACH_S))
    knots = np.arange(start // step, stop // step + 2) * step
    first = max(0, knots[0] - reach)
    signal_uv = recording.read(first, knots[-1] + reach)
    if not len(signal_uv):
        return signal_uv
    thinning = max(1, round(recording.fs_hz / BASELINE_HZ))
    around = knots[:, None] - first + np.arange(-reach, reach, thinning)
    is_inside = (around >= 0) & (around < len(signal_uv))
    medians_uv = _medians(np.where(is_inside, signal_uv.T.take(around, axis=1, mode="clip"), np.nan))
    baseline_uv = medians_uv[:, :-1, None] + np.diff(medians_uv)[:, :, None] * (np.arange(step) / step)
    signal_uv = signal_uv[start - first : stop - first]
    return signal_uv - baseline_uv.reshape(len(medians_uv), -1)[:, start - knots[0] :][:, : len(signal_uv)].T


def _medians(values: Floats) -> Floats:
    """Of the valid values along the last axis, or 0. Far quicker than `nanmedian`, and quiet about gaps."""
    ordered = np.sort(values)  # NaN sorts last
    middle = np.take_along_axis(ordered, np.isfinite(ordered).sum(axis=-1, keepdims=True) // 2, -1)[..., 0]
    return np.where(np.isfinite(middle), middle, 0)
