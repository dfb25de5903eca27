"""Turns a heart's beats into samples in named leads."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile

import numpy as np
from numpy.typing import NDArray

from edgeecg.plugin import FRANK_LEADS, MARKS, STANDARD_LEADS, EdgeEcgError, Episode, Recording, lead_vector
from edgeecg_sim.heart import Heart, require_within
from edgeecg_sim.impulse import Interlude
from edgeecg_sim.interludes import interlude_uv
from edgeecg_sim.noise import Noise
from edgeecg_sim.rhythm import Beat, rhythm
from edgeecg_sim.scenarios import SCENARIOS, Spell
from edgeecg_sim.timing import breath
from edgeecg_sim.waves import (
    ALTERNANS_AXIS,
    ALTERNANS_PHASE,
    ALTERNANS_WIDTH,
    ST_DEPRESSION_UV,
    Floats,
    f_waves_uv,
    gaussian,
)

BLOCK_SAMPLES = 1024  # samples are always computed in the same blocks, so how they are read cannot change a bit
REACH_BEFORE_S, REACH_AFTER_S = 0.4, 1.2  # no wave reaches further from its beat's QRS onset, or from its interlude
ST_EPISODE_UV = 100  # a lead shows ST depression if it gets this deep

_BEAT_ROW = np.dtype(
    [("sample", np.int64), ("label", "U1"), *((mark, np.float64) for mark in MARKS), ("paced", np.int64)]
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated ECG and the truth about it."""

    signal_uv: Floats  # (samples, leads)
    fs_hz: float
    leads: tuple[str, ...]
    beats: NDArray[np.void]  # sample, label, the marks as float samples (NaN if absent or outside the signal), paced
    episodes: Sequence[Episode] = ()  # in order of time


def simulate(heart: Heart, seconds: float, fs_hz: float = 500, leads: Sequence[str] = STANDARD_LEADS) -> Simulation:
    """The heart's first `seconds` in any of the 12 standard and 3 Frank leads."""
    require_within("seconds", seconds, 0, sys.maxsize)
    recording = HeartRecording(heart, fs_hz, leads)
    n_samples = round(seconds * fs_hz)
    begun = list(takewhile(lambda each: _first_sample(each, fs_hz) < n_samples, rhythm(heart)))
    beats = [each for each in begun if isinstance(each, Beat)]
    episodes = [
        *_beat_episodes(beats, fs_hz),
        *_interlude_episodes(begun, fs_hz, n_samples),
        *recording.spells(n_samples),
    ]
    episodes.sort(key=lambda episode: episode.start)
    return Simulation(
        recording.read(0, n_samples), fs_hz, recording.leads, _true_beats(beats, fs_hz, n_samples), episodes
    )


class HeartRecording(Recording):
    """A heart's endless ECG. Reading onward is quick; reading backward replays the rhythm from its start."""

    def __init__(self, heart: Heart, fs_hz: float, leads: Sequence[str]) -> None:
        require_within("fs_hz", fs_hz, 125, 2000)
        self.fs_hz = fs_hz
        self.leads = tuple(leads)
        self._heart = heart
        self._scenario = SCENARIOS[heart.scenario]
        self._lead_vectors = _lead_vectors(self.leads)
        self._alternans_uv = ALTERNANS_AXIS * heart.alternans_uv / 2 / np.abs(ALTERNANS_AXIS @ self._lead_vectors).max()
        self._noise = Noise(heart, self.leads)
        self._rewind()

    @property
    def n_samples(self) -> int:
        return sys.maxsize

    def read_span(self, start: int, stop: int) -> Floats:
        signal_uv = np.empty((stop - start, len(self.leads)))
        for index in range(start // BLOCK_SAMPLES, math.ceil(stop / BLOCK_SAMPLES)):
            first = index * BLOCK_SAMPLES
            low, high = max(start, first), min(stop, first + BLOCK_SAMPLES)
            signal_uv[low - start : high - start] = self._block(index)[low - first : high - first]
        for lead, off, on in self.lead_off_spans(start, stop):
            signal_uv[max(off - start, 0) : on - start, np.equal(self.leads, lead)] = np.nan
        return signal_uv

    def lead_off_spans(self, start: int, stop: int) -> Iterator[tuple[str, int, int]]:
        for spell in self._scenario.spells_of("lead_off"):
            for off, on in spell.samples(start, stop, self.fs_hz, self._scenario.cycle_s):
                yield from ((self.leads[column], off, on) for column in self._noise.struck_leads(spell))

    def spells(self, n_samples: int) -> Iterator[Episode]:
        """Those in the first samples that show in any lead, and the leads they show in."""
        for spell in self._scenario.spells:
            if details := self._details(spell):
                for start, stop in spell.samples(0, n_samples, self.fs_hz, self._scenario.cycle_s):
                    yield Episode(spell.kind, start, min(stop, n_samples), dict(details))

    def _details(self, spell: Spell) -> dict[str, str | float]:
        """Empty if the spell shows in no lead."""
        details: dict[str, str | float] = {}
        if spell.kind == "st_depression":
            shifts_uv = ST_DEPRESSION_UV @ self._lead_vectors
            columns = np.flatnonzero(shifts_uv <= -ST_EPISODE_UV)
            details = {"lead": self.leads[shifts_uv.argmin()], "peak_uv": round(shifts_uv.min())}
        else:
            columns = self._noise.struck_leads(spell)
        return {"leads": " ".join(self.leads[column] for column in columns), **details} if len(columns) else {}

    def _rewind(self) -> None:
        self._rhythm = rhythm(self._heart)
        self._near = [next(self._rhythm)]
        self._index, self._block_uv = -1, np.empty((0, len(self.leads)))

    def _block(self, index: int) -> Floats:
        if index < self._index:
            self._rewind()
        if index > self._index:
            times_s = (index * BLOCK_SAMPLES + np.arange(BLOCK_SAMPLES)) / self.fs_hz
            angle = np.radians(self._heart.breathing_deg) * breath(self._heart, times_s)
            clean_uv = _rotated(self._heart_vector_uv(times_s), angle) @ self._lead_vectors
            self._index, self._block_uv = index, clean_uv + self._noise.in_block(index, times_s)
        return self._block_uv

    def _heart_vector_uv(self, times_s: Floats) -> Floats:
        while self._near[-1].on_s - REACH_BEFORE_S <= times_s[-1]:
            self._near = [*(each for each in self._near if _reach_s(each)[1] >= times_s[0]), next(self._rhythm)]
        vector_uv = np.zeros((len(times_s), 3))
        for each in self._near:
            span = slice(*np.searchsorted(times_s, _reach_s(each)))
            if isinstance(each, Beat):
                vector_uv[span] += self._beat_vector_uv(each, times_s[span])
            else:
                vector_uv[span] += interlude_uv(each, self._heart, times_s[span])
        for spell in self._scenario.spells_of("af"):
            within_s = times_s % self._scenario.cycle_s
            inside = (within_s >= spell.from_s) & (within_s < spell.to_s)
            vector_uv[inside] += f_waves_uv(times_s[inside])
        return vector_uv

    def _beat_vector_uv(self, beat: Beat, times_s: Floats) -> Floats:
        bump = beat.alternans_sign * gaussian(beat.t.phase(times_s), ALTERNANS_PHASE, ALTERNANS_WIDTH)
        return sum(beat.parts_uv(times_s, self.fs_hz), np.outer(bump, self._alternans_uv))


def _reach_s(each: Beat | Interlude) -> tuple[float, float]:
    return each.on_s - REACH_BEFORE_S, (each.on_s if isinstance(each, Beat) else each.end_s) + REACH_AFTER_S


def _lead_vectors(leads: Sequence[str]) -> Floats:
    vectors = [lead_vector(lead) for lead in leads]
    if not vectors or any(vector is None for vector in vectors):
        known = ", ".join((*STANDARD_LEADS, *FRANK_LEADS))
        raise EdgeEcgError(f"The leads {list(leads)!r} cannot be simulated. Choose one or more of {known}.")
    return np.array(vectors).T


def _rotated(vector_uv: Floats, angle: Floats) -> Floats:
    """Breathing turns the heart by the same angle about X, Y and Z (Noriega 2012, section II-B)."""
    cos, sin = np.cos(angle), np.sin(angle)
    x, y, z = vector_uv.T
    y, z = cos * y - sin * z, sin * y + cos * z
    z, x = cos * z - sin * x, sin * z + cos * x
    x, y = cos * x - sin * y, sin * x + cos * y
    return np.column_stack((x, y, z))


def _first_sample(each: Beat | Interlude, fs_hz: float) -> int:
    """Where the truth places it: a beat at its QRS peak, and an interlude at its onset."""
    return round((each.qrs.peak_s if isinstance(each, Beat) else each.on_s) * fs_hz)


def _true_beats(beats: Sequence[Beat], fs_hz: float, n_samples: int) -> NDArray[np.void]:
    rows = []
    for beat in beats:
        inside = {mark: at_s * fs_hz for mark, at_s in beat.marks_s.items() if 0 <= at_s * fs_hz <= n_samples - 1}
        marks = (inside.get(mark, np.nan) for mark in MARKS)
        rows.append((_first_sample(beat, fs_hz), beat.label, *marks, beat.is_paced))
    return np.array(rows, _BEAT_ROW)


def _beat_episodes(beats: Sequence[Beat], fs_hz: float) -> Iterator[Episode]:
    for finding, its_beats in groupby(beats, lambda beat: beat.finding):
        samples = [_first_sample(beat, fs_hz) for beat in its_beats]
        if finding and len(samples) > 1:
            yield Episode(finding.kind, samples[0], samples[-1], dict(finding.details))


def _interlude_episodes(begun: Sequence[Beat | Interlude], fs_hz: float, n_samples: int) -> Iterator[Episode]:
    for each in begun:
        if isinstance(each, Interlude) and each.finding:
            yield Episode(each.finding.kind, _first_sample(each, fs_hz), min(round(each.end_s * fs_hz), n_samples))
