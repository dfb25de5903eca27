"""Rhythms that take over from sinus rhythm for a while."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import merge
from typing import TYPE_CHECKING

from edgeecg_sim.impulse import Finding, Impulse, Interlude, coupling_s, p_span_s

if TYPE_CHECKING:
    from numpy.random import Generator

TACHYCARDIA_BPM = 100
FOCUS_SD_SHARE = 0.01  # of its interval: an ectopic focus is steadier than the sinus node, but is no clock
FLUTTER_CYCLE_S = 0.204
FLUTTER_CONDUCTION_S = 0.26  # from the start of an F wave to the QRS that it causes
FLUTTER_RATIOS = ((2,), (4,), (2, 3, 4))  # F waves to a QRS, for equal times; where there are several, at random
ESCAPE_REFRACTORY_S = 0.6

Timing = Iterator[Impulse | Interlude]


@dataclass(frozen=True)
class Onset:
    """What a takeover starts from."""

    last_s: float  # the QRS onset of the last sinus beat
    cycle_after: Callable[[float], float]  # the sinus node's interval, against time
    random: "Generator"

    @property
    def cycle_s(self) -> float:
        return self.cycle_after(self.last_s)

    def sinus_at(self, time_s: float) -> Impulse:
        return Impulse("N", time_s, self.cycle_after(time_s))


@dataclass(frozen=True)
class Takeover(ABC):
    at_s: float
    duration_s: float

    @abstractmethod
    def play(self, onset: Onset) -> Timing:
        """In order of time, and ending with the beat from which sinus rhythm goes on."""


@dataclass(frozen=True)
class Arrest(Takeover):
    """Neither the atria nor the ventricles do anything."""

    def play(self, onset: Onset) -> Timing:
        end_s = onset.last_s + self.duration_s
        yield Interlude("silence", onset.last_s, end_s, Finding("asystole"))
        yield onset.sinus_at(end_s)


@dataclass(frozen=True)
class Run(Takeover):
    """One focus, or a pacemaker, drives the heart at its own rate."""

    origin: str
    rate_bpm: float
    kind: str
    recovery_s: float = 1.2  # until the sinus node, which was suppressed, fires again
    is_pause: bool = False  # whether that wait is an episode

    def play(self, onset: Onset) -> Timing:
        beats = _focus(onset, self.origin, self.rate_bpm, self.duration_s, Finding(self.kind))
        yield from beats
        end_s = beats[-1].on_s + self.recovery_s
        if self.is_pause:
            yield Interlude("silence", beats[-1].on_s, end_s, Finding("pause"))
        yield onset.sinus_at(end_s)


@dataclass(frozen=True)
class Fibrillation(Takeover):
    """Ventricular tachycardia that degenerates into `duration_s` of fibrillation, which then stops."""

    vt_s: float
    vt_bpm: float
    recovery_s: float

    def play(self, onset: Onset) -> Timing:
        beats = _focus(onset, "V", self.vt_bpm, self.vt_s, Finding("vt"))
        yield from beats
        on_s = beats[-1].on_s + coupling_s(beats[-1].rr_s)  # on the last T wave
        yield Interlude("fibrillation", on_s, on_s + self.duration_s, Finding("vf"))
        yield onset.sinus_at(on_s + self.duration_s + self.recovery_s)


@dataclass(frozen=True)
class Flutter(Takeover):
    """Typical atrial flutter, conducted in each of `FLUTTER_RATIOS` in turn."""

    def play(self, onset: Onset) -> Timing:
        on_s = onset.last_s + coupling_s(onset.cycle_s) / 2
        n_waves = round(self.duration_s / FLUTTER_CYCLE_S)
        end_s = on_s + n_waves * FLUTTER_CYCLE_S
        yield Interlude("flutter", on_s, end_s, Finding("atrial_flutter"))
        wave, last_s = 0, onset.last_s
        while (qrs_s := on_s + wave * FLUTTER_CYCLE_S + FLUTTER_CONDUCTION_S) < end_s:
            yield Impulse("A", qrs_s, qrs_s - last_s)
            wave += int(onset.random.choice(FLUTTER_RATIOS[wave * len(FLUTTER_RATIOS) // n_waves]))
            last_s = qrs_s
        yield onset.sinus_at(end_s + onset.cycle_s)


@dataclass(frozen=True)
class SecondDegreeBlock(Takeover):
    """The sinus node keeps its time, and the AV node repeats a pattern."""

    delays_ms: tuple[int | None, ...]  # what is added to the PR of each P wave in turn; None: it is blocked

    def play(self, onset: Onset) -> Timing:
        finding, cycle_s = Finding("av_block", {"degree": 2}), onset.cycle_s
        due_s = last_s = onset.last_s  # when normal conduction would give a QRS, and when the last one came
        n_patterns = max(round(self.duration_s / cycle_s / len(self.delays_ms)), 1)
        for delay_ms in (*self.delays_ms * n_patterns, 0):
            due_s += onset.cycle_after(due_s)
            p_s = p_span_s(due_s, cycle_s)  # by one cycle throughout, so that only the pattern moves PR
            if delay_ms is None:
                yield Interlude("blocked_p", *p_s)
            else:
                qrs_s = due_s + delay_ms / 1000
                yield Impulse("N", qrs_s, qrs_s - last_s, finding, p_s)
                last_s = qrs_s


@dataclass(frozen=True)
class CompleteBlock(Takeover):
    """The sinus node keeps its time, and an escape focus keeps another."""

    origin: str
    rate_bpm: float

    def play(self, onset: Onset) -> Timing:
        escapes = _focus(onset, self.origin, self.rate_bpm, self.duration_s, Finding("av_block", {"degree": 3}))
        blocked, due_s = [], onset.last_s + onset.cycle_s
        while due_s < escapes[-1].on_s + ESCAPE_REFRACTORY_S:
            blocked.append(Interlude("blocked_p", *p_span_s(due_s, onset.cycle_s)))
            due_s += onset.cycle_after(due_s)
        both: tuple[Timing, Timing] = iter(escapes), iter(blocked)
        yield from merge(*both, key=lambda each: each.on_s)
        yield onset.sinus_at(due_s)


def _focus(onset: Onset, origin: str, rate_bpm: float, duration_s: float, finding: Finding) -> list[Impulse]:
    """A tachycardia begins with an early beat. A slower rhythm begins after its own interval."""
    interval_s, sd_share = 60 / rate_bpm, 0 if origin == "Q" else FOCUS_SD_SHARE
    rr_s = coupling_s(onset.cycle_s) if rate_bpm > TACHYCARDIA_BPM else interval_s
    beats = [Impulse(origin, onset.last_s + rr_s, rr_s, finding)]
    for _ in range(round(duration_s / interval_s) - 1):
        rr_s = interval_s * onset.random.normal(1, sd_share)
        beats.append(Impulse(origin, beats[-1].on_s + rr_s, rr_s, finding))
    return beats
