"""Rhythm episodes, by duration and by episode, in the manner of ANSI/AAMI EC57. Any overlap matches two episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.databases import in_rhythm, load, record_paths
from benchmarks.matching import percent
from benchmarks.tasks.task import Figures, Task
from benchmarks.tools import Tool

Mask = NDArray[np.bool_]  # by sample


class Counts(NamedTuple):
    hit_s: float
    missed_s: float
    false_s: float
    clear_s: float
    annotated: int
    annotated_and_found: int
    found: int
    found_and_annotated: int


@dataclass(frozen=True)
class Rhythm:
    """Which of our episodes should cover which annotated rhythms."""

    name: str
    kinds: set[str]
    annotated: set[str]
    unscored: set[str]

    def score(self, path: Path, tool: Tool) -> Counts:
        record = load(path)
        truth, unscored = (in_rhythm(path, len(record.signal_uv), names) for names in (self.annotated, self.unscored))
        found = np.zeros_like(truth)
        for episode in tool(record).episodes:
            found[episode.start : episode.end] |= episode.kind in self.kinds
        return compare(truth, found, ~unscored, record.fs_hz)

    def figures(self, scores: Sequence[Counts]) -> Figures:
        total = Counts._make(map(sum, zip(*scores, strict=True)))
        row = {
            "annotated s": round(total.hit_s + total.missed_s),
            "false s": round(total.false_s),
            "Se %": percent(total.hit_s, total.hit_s + total.missed_s),
            "P+ %": percent(total.hit_s, total.hit_s + total.false_s),
            "Sp %": percent(total.clear_s, total.clear_s + total.false_s),
            "episodes": total.annotated,
            "false episodes": total.found - total.found_and_annotated,
            "episode Se %": percent(total.annotated_and_found, total.annotated),
            "episode P+ %": percent(total.found_and_annotated, total.found),
        }
        return {self.name: row}

    def task(self, title: str, *databases: str) -> Task[Counts]:
        return Task(title, lambda: [p for name in databases for p in record_paths(name)], self.score, self.figures)


def compare(truth: Mask, found: Mask, scored: Mask, fs_hz: float) -> Counts:
    """An episode that lies wholly in unscored time is neither true nor false."""
    hit, missed, false, clear = (scored & a & b for a in (truth, ~truth) for b in (found, ~found))
    seconds = (np.count_nonzero(mask) / fs_hz for mask in (hit, missed, false, clear))
    episodes = (_runs_touching(runs, other) for runs in (truth, found) for other in (scored, hit))
    return Counts._make((*seconds, *episodes))


def _runs_touching(runs: Mask, other: Mask) -> int:
    edges = np.flatnonzero(np.diff(runs, prepend=False, append=False)).reshape(-1, 2)
    return sum(bool(other[start:stop].any()) for start, stop in edges)


_AF = Rhythm("AF", {"af", "atrial_flutter"}, {"AFIB"}, {"AFL"})
_VF = Rhythm("VF", {"vf", "vt"}, {"VF", "VFIB", "VFL"}, {"VT", "NOISE"})

AF = _AF.task("Atrial fibrillation; atrial flutter is not scored.", "mitdb", "cpsc2021", "mimicaf")
VF = _VF.task("Ventricular fibrillation and flutter in VFDB, called vf or vt; VT and noise are not scored.", "vfdb")
