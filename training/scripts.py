"""Rhythms without signal: when the atria and the ventricles fire. Some are made up, and some are annotated Holters'."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.databases import CLASS_OF
from edgeecg_plugins.dsp.jit import Reals

Rng = np.random.Generator


@dataclass
class Script:
    """One person's heart. A QRS is usual, altered, aberrant, fused, paced or from a numbered ventricular focus."""

    rng: Rng
    pr_s: float  # from the centre of the P wave to that of the QRS
    cycle_s: float  # of the sinus node
    now_s: float = 0.0  # the latest QRS
    p_waves: list[tuple[float, int]] = field(default_factory=list)  # time and focus: 0 is the sinus node
    beats: list[tuple[float, str, str]] = field(default_factory=list)  # time, shape and label
    spans: list[tuple[float, float, str]] = field(default_factory=list)  # start, stop and activity, if not sinus
    spikes_s: list[float] = field(default_factory=list)  # of a pacemaker that fails to capture
    flutter_cycle_s: float = 0.2
    conducted: str = "usual"

    def __post_init__(self) -> None:
        rng = self.rng
        self._breath = (
            rng.uniform(0.08, 0.4),
            rng.choice([0.01, 0.03, 0.08, 0.2], p=[0.3, 0.3, 0.2, 0.2]) * rng.random(),
        )
        self._drift = rng.uniform(0.005, 0.1, 3), rng.uniform(0, 7, 3), rng.uniform(0, 0.04, 3)
        self.early = "altered" if rng.random() < 0.25 else ""  # the shape of an early conducted beat
        self.flutter_cycle_s = 60 / rng.uniform(210, 340)

    def sinus_cycle_s(self, at_s: float) -> float:
        (breath_hz, depth), (drift_hz, phase, size) = self._breath, self._drift
        swing = depth * self.cycle_s * np.sin(2 * np.pi * breath_hz * at_s + 2 * np.sin(at_s / 5))
        return self.cycle_s * float(np.exp(swing + size @ np.sin(2 * np.pi * drift_hz * at_s + phase)))

    def beat(self, rr_s: float, label: str = "N", shape: str = "", focus: int | None = 0, later_s: float = 0) -> None:
        """A QRS so long after the last, led by a P wave from that focus, whose PR is `later_s` longer than usual."""
        self.now_s += max(rr_s + self.rng.normal(0, 0.003), 0.205)
        self.beats.append((self.now_s, shape or self.conducted, label))
        if focus is not None:
            self.p_waves.append((self.now_s - self.pr_s - later_s, focus))

    def next_sinus_s(self) -> float:
        return self.sinus_cycle_s(self.now_s)

    def free_p_waves(self, start_s: float, stop_s: float, cycle_s: float | None = None) -> None:
        """The sinus node keeps its own time."""
        at_s = start_s - self.pr_s
        while (at_s := at_s + self.sinus_cycle_s(at_s) * (cycle_s or self.cycle_s) / self.cycle_s) < stop_s:
            self.p_waves.append((at_s, 0))


Composer = Callable[[Script, float], None]  # adds beats up to a time


def sinus(script: Script, until_s: float) -> None:
    while script.now_s < until_s:
        script.beat(script.next_sinus_s())


def exercise(script: Script, until_s: float) -> None:
    """Sinus tachycardia, which comes gradually and keeps its P wave."""
    fastest_s, pace = max(script.rng.uniform(0.36, 0.6), script.pr_s + 0.2), script.rng.uniform(0.03, 0.1)
    while script.now_s < until_s:
        script.cycle_s += pace * min(fastest_s - script.cycle_s, 0)
        script.beat(script.next_sinus_s())


def ectopy(script: Script, until_s: float) -> None:
    """Early beats of one or two kinds, at random or in bigeminy or trigeminy."""
    rng = script.rng
    kinds = rng.choice(len(_EARLY_BEATS), 2, p=[0.38, 0.37, 0.12, 0.06, 0.07])
    between, coupling = rng.choice([0, 1, 2, 3], p=[0.5, 0.25, 0.17, 0.08]), rng.uniform(0.5, 0.85)
    while script.now_s < until_s:
        for _ in range(between - 1 if between else rng.geometric(0.25) - 1):
            script.beat(script.next_sinus_s())
        early_s = max(min(coupling * script.cycle_s, 0.9) * rng.normal(1, 0.05), 0.32)
        _EARLY_BEATS[kinds[int(rng.random() < 0.15)]](script, early_s)


def _atrial_beat(script: Script, early_s: float) -> None:
    is_aberrant = early_s < 0.5 and script.rng.random() < 0.1
    script.beat(early_s, "S", "aberrant" if is_aberrant else script.early, 1 + int(script.rng.random() < 0.2))
    script.beat(script.next_sinus_s() * script.rng.uniform(1, 1.25))


def _ventricular_beat(script: Script, early_s: float) -> None:
    start_s, rng = script.now_s, script.rng
    for _ in range(1 + (rng.random() < 0.12)):
        script.beat(early_s, "V", f"focus{int(rng.random() < 0.2)}", None)
    _return_to_sinus(script, start_s)


def _return_to_sinus(script: Script, start_s: float) -> None:
    """After a compensatory pause, in which P waves may show."""
    due_s = start_s
    while (due_s := due_s + script.sinus_cycle_s(due_s)) < script.now_s + max(0.55 * script.cycle_s, 0.48):
        script.p_waves.append((due_s - script.pr_s, 0))
    script.beat(due_s - script.now_s)


def _fusion_beat(script: Script, _: float) -> None:
    start_s = script.now_s
    script.beat(script.next_sinus_s() - 0.03, "F", "fused", None)
    _return_to_sinus(script, start_s)


def _blocked_atrial_beat(script: Script, early_s: float) -> None:
    """A P wave that no QRS follows, but which is early: that is no AV block."""
    early_s = min(early_s, 0.62 * script.cycle_s)
    script.p_waves.append((script.now_s + early_s - script.pr_s, 1))
    script.beat(early_s + script.next_sinus_s() * script.rng.uniform(1, 1.2))


def _sinus_pause(script: Script, _: float) -> None:
    is_escape = script.rng.random() < 0.4
    script.beat(script.cycle_s * script.rng.uniform(1.4, 3), focus=None if is_escape else 0)
    script.beat(script.next_sinus_s())


_EARLY_BEATS = (_atrial_beat, _ventricular_beat, _fusion_beat, _blocked_atrial_beat, _sinus_pause)


def atrial_run(script: Script, until_s: float) -> None:
    rng = script.rng
    rr_s = min(rng.uniform(0.28, 0.65), 0.78 * script.cycle_s)
    focus, jitter = (None if rr_s < 0.42 and rng.random() < 0.5 else 1), rng.choice([0.005, 0.02, 0.06])
    for number in range(rng.integers(3, 9) if rng.random() < 0.6 else max(int((until_s - script.now_s) / rr_s), 3)):
        script.beat(rr_s * rng.normal(1 + 0.12 * (number == 0), jitter), "S", script.early, focus if number else 1)
    script.beat(script.next_sinus_s() * rng.uniform(1.05, 1.6))


def sick_sinus(script: Script, until_s: float) -> None:
    """Atrial runs between sinus pauses, so that most beats may be ectopic."""
    rng = script.rng
    rr_s, pause_s, mean_run = rng.uniform(0.5, 0.9), rng.uniform(1.3, 2.2), rng.uniform(2, 14)
    while script.now_s < until_s:
        script.beat(pause_s * rng.lognormal(0.1, 0.2), focus=0 if rng.random() < 0.9 else None)
        for _ in range(rng.geometric(0.6) - 1):
            script.beat(pause_s * rng.normal(0.95, 0.05))
        for _ in range(rng.geometric(1 / mean_run)):
            script.beat(rr_s * rng.normal(1, 0.03), "S", focus=1)
    script.beat(pause_s)


def junctional(script: Script, until_s: float) -> None:
    rr_s = script.cycle_s * script.rng.uniform(0.95, 1.4)
    focus = script.rng.choice([0, 1])  # no P wave, or one from a slow atrial focus
    while script.now_s < until_s:
        script.beat(rr_s * script.rng.normal(1, 0.01), focus=focus or None)


def fibrillation(script: Script, until_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    rr_s, spread, ectopic = rng.uniform(0.38, 1.2), rng.uniform(0.1, 0.28), rng.choice([0, 0.03, 0.15])
    while script.now_s < until_s:
        if rng.random() < ectopic:
            script.beat(min(rr_s, 0.52) * rng.normal(1, 0.05), "V", "focus0", None)
        script.beat(max(rr_s * rng.lognormal(0, spread), 0.29), focus=None)
    script.spans.append((start_s + 0.2, script.now_s + 0.3, "af"))
    script.beat(script.next_sinus_s() * 1.3)


def flutter(script: Script, until_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    ratios = ([2], [2], [3], [4], [4], [2, 4], [2, 2, 2, 3], [2, 3, 4], [3, 4, 4, 5, 6])[rng.integers(9)]
    cycles, jitter_s = 0, 0.004 if len(ratios) == 1 else 0.02
    while script.now_s < until_s:
        cycles += rng.choice(ratios)
        script.beat(start_s + cycles * script.flutter_cycle_s + rng.normal(0, jitter_s) - script.now_s, focus=None)
    script.spans.append((start_s + 0.2, script.now_s + 0.3, "flutter"))
    script.beat(script.next_sinus_s() * 1.3)


def second_degree_block(script: Script, until_s: float) -> None:
    """Wenckebach's, in which PR grows until a beat is dropped; or a fixed PR, with one or more dropped."""
    rng, start_s = script.rng, script.now_s
    growth_s = rng.uniform(0.06, 0.2) * (rng.random() < 0.5)
    most, dropped = rng.choice([1, 2, 3, 5, 7]), 1 if growth_s else rng.choice([1, 2, 3], p=[0.75, 0.18, 0.07])
    due_s = script.now_s
    while script.now_s < until_s:
        for _ in range(dropped):
            due_s += script.sinus_cycle_s(due_s)
            script.p_waves.append((due_s - script.pr_s, 0))
        for number in range(max(most - rng.integers(2), 1)):
            due_s += script.sinus_cycle_s(due_s)
            later_s = growth_s * (1 - 0.55**number)
            script.beat(due_s + later_s - script.now_s, later_s=later_s)
    script.spans.append((start_s, script.now_s, "av_block"))


def complete_block(script: Script, until_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    rr_s, is_wide = rng.uniform(1.15, 2.2), rng.random() < 0.5
    while script.now_s < until_s:
        script.beat(rr_s * rng.normal(1, 0.006), "V" if is_wide else "N", "focus0" if is_wide else "", None)
    script.free_p_waves(start_s, script.now_s, min(script.cycle_s, rr_s * rng.uniform(0.4, 0.72)))
    script.spans.append((start_s, script.now_s, "av_block"))


def ventricular_run(script: Script, until_s: float) -> None:
    rng, start_s = script.rng, script.now_s
    is_slow = rng.random() < 0.35 and script.cycle_s > 0.65
    rr_s = rng.uniform(0.62, 1.15 * script.cycle_s) if is_slow else rng.uniform(0.22, 0.58)
    jitter, is_polymorphic = rng.uniform(0.01, 0.06), rng.random() < 0.15
    for number in range(rng.integers(3, 9) if rng.random() < 0.55 else max(int((until_s - start_s) / rr_s), 3)):
        warming_up = 1 + 0.15 * rng.random() * 0.5**number
        script.beat(rr_s * rng.normal(warming_up, jitter), "V", f"focus{rng.integers(2) * is_polymorphic}", None)
    _return_to_sinus(script, start_s)


def paced(script: Script, until_s: float) -> None:
    """At a fixed rate, on demand, over atria that are in sinus rhythm, fibrillating or paced themselves."""
    rng, start_s = script.rng, script.now_s
    if rng.random() < 0.15:  # it follows the sinus node, so that only the spike tells it from bundle branch block
        while script.now_s < until_s:
            script.beat(script.next_sinus_s(), "/", "tracking")
        return
    rr_s, own = 60 / rng.choice([50, 60, 60, 70, 70, 72, 75, 80, 90]), rng.choice([0, 0, 0.05, 0.3])
    atria = rng.choice(["free", "af", "paced", "none"])
    while script.now_s < until_s:
        while rng.random() < own:
            label, shape = ("V", "focus0") if rng.random() < 0.4 else ("N", "")
            script.beat(rr_s * rng.uniform(0.55, 0.97), label, shape, 0 if label == "N" and atria != "af" else None)
        script.beat(rr_s, "/", "paced", 1 if atria == "paced" else None)
    if atria == "free":
        script.free_p_waves(start_s, script.now_s)
    script.spans.append((start_s, script.now_s, "af" if atria == "af" else "unknown"))


def bundle_branch_block(script: Script, until_s: float) -> None:
    """It comes and goes with the rate, and keeps its P wave."""
    cycle_s, steps = script.cycle_s, np.linspace(1, script.rng.uniform(0.75, 1), 6)
    for number, step in enumerate((*steps, *steps[::-1])):
        script.cycle_s, script.conducted = max(cycle_s * step, 0.42), "aberrant" if 3 < number < 8 else "usual"
        sinus(script, until_s if number == 5 else script.now_s + 0.1)
    script.cycle_s = cycle_s


def asystole(script: Script, until_s: float) -> None:
    start_s = script.now_s
    script.beat(script.rng.uniform(2.3, max(until_s - start_s, 4)))
    if script.rng.random() < 0.4:  # the ventricles alone stand still
        script.free_p_waves(start_s, script.now_s - script.pr_s - 0.4)
    elif script.rng.random() < 0.15:
        script.spikes_s += list(np.arange(start_s + 0.9, script.now_s - 0.5, 0.9))


def ventricular_fibrillation(script: Script, until_s: float) -> None:
    start_s = script.now_s
    script.beat(until_s - start_s + 3)
    script.spans.append((start_s + 0.4, script.now_s - 0.6, "vf"))


RHYTHMS: dict[Composer, float] = {  # and how often each is drawn
    sinus: 4,
    exercise: 6,
    ectopy: 14,
    atrial_run: 8,
    sick_sinus: 5,
    junctional: 4,
    fibrillation: 6,
    flutter: 7,
    second_degree_block: 11,
    complete_block: 5,
    ventricular_run: 13,
    paced: 9,
    bundle_branch_block: 5,
    asystole: 4,
    ventricular_fibrillation: 4,
}


def made_up(script: Script, seconds: float) -> None:
    """One or two rhythms, which last throughout or come and go in sinus rhythm."""
    rng, chances = script.rng, np.array(list(RHYTHMS.values()))
    chosen = [list(RHYTHMS)[number] for number in rng.choice(len(RHYTHMS), 2, p=chances / chances.sum())]
    if rng.random() < 0.3 and chosen[0] not in (atrial_run, ventricular_run, asystole):
        chosen[0](script, seconds)
    elif chosen[0] is exercise:
        script.cycle_s = max(rng.uniform(0.4, 0.6), script.pr_s + 0.24)
    while script.now_s < seconds:
        (ectopy if rng.random() < 0.15 else sinus)(script, script.now_s + rng.exponential(9) + 1)
        chosen[int(rng.random() < 0.25)](script, script.now_s + rng.uniform(6, 30))


@dataclass(frozen=True)
class Holter:
    """The annotations of a long recording."""

    beats_s: Reals
    labels: str
    is_af: Reals
    interest: Reals  # the chance that an excerpt is centred on each beat

    @classmethod
    def read(cls, path: Path) -> "Holter":
        notes = wfdb.rdann(str(path), "atr")
        is_change = np.array([text.startswith("(") for text in notes.aux_note])
        in_af = np.append(False, [text.startswith("(AFIB") for text in np.array(notes.aux_note)[is_change]])
        is_beat = np.isin(notes.symbol, list(CLASS_OF))
        labels = np.array([CLASS_OF[symbol] for symbol in np.array(notes.symbol)[is_beat]])
        is_af = in_af[np.cumsum(is_change)[is_beat]].astype(float)
        interest = 1 + 8 * (labels != "N") + 400 * np.abs(np.diff(is_af, prepend=is_af[0]))
        return cls(notes.sample[is_beat] / notes.fs, "".join(labels), is_af, np.cumsum(interest) / interest.sum())

    def play(self, script: Script, seconds: float) -> bool:
        """False if the excerpt has a gap, where beats were not annotated."""
        centre_s = self.beats_s[min(int(self.interest.searchsorted(script.rng.random())), len(self.labels) - 1)]
        first, stop = self.beats_s.searchsorted([centre_s - seconds / 2, centre_s + seconds / 2 + 2])
        rr_s = np.diff(self.beats_s[first:stop])
        if rr_s.sum() < seconds or rr_s.max() > 2.2 or rr_s.min() < 0.24 or "Q" in self.labels[first:stop]:
            return False
        # The annotations leave some atrial beats as normal, which must not be taught as sinus arrhythmia.
        is_early = (rr_s < 0.85 * np.roll(rr_s, 1)) & (rr_s < 0.8 * np.roll(rr_s, -1)) & (rr_s < 0.85 * np.median(rr_s))
        labels = [
            {"N": "S"}.get(label, label) if early else label
            for label, early in zip(self.labels[first + 1 : stop], is_early, strict=True)
        ]
        for interval_s, label, is_af in zip(rr_s, labels, self.is_af[first + 1 : stop], strict=True):
            if is_af:
                script.spans.append((script.now_s, script.now_s + interval_s + 0.02, "af"))
            if label in "VF":
                script.beat(interval_s, "V", "focus0", None)
            else:
                script.beat(interval_s, "N" if is_af else label, focus=None if is_af else int(label == "S"))
        return True
