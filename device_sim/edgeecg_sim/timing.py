"""When the heart beats, and where each beat comes from."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, repeat

import numpy as np

from edgeecg_sim.heart import USUAL_RR_SD_SHARE, Heart, random_for
from edgeecg_sim.impulse import Finding, Impulse, coupling_s
from edgeecg_sim.scenarios import SCENARIOS, Event
from edgeecg_sim.takeovers import Onset, Takeover, Timing
from edgeecg_sim.waves import Floats

FIRST_QRS_S = 0.4
LF_BAND_HZ = (0.06, 0.14)  # Mayer waves
LF_TONES = 6
SWING_PERIOD_S = 300

RUN_RR_S = {"S": 0.40, "V": 0.36}
REFRACTORY_SHARE = 0.75  # of RR: a sinus impulse sooner than this after a ventricular beat is not conducted
ATRIAL_RETURN_SHARE = 1.1  # of RR: an atrial beat resets the sinus node, so its pause is not compensatory
PAUSE_S = 3.5
BEATS_BETWEEN_EVENTS = 4  # at least
AF_SHORTEST_RR_S = 0.36  # the AV node's refractory time
AF_WAIT_SHARE, AF_WAIT_SHAPE = 0.4, 3  # the gamma-distributed wait after it: its mean as a share of RR, and its shape


def timing(heart: Heart) -> Timing:
    """Endless, and in order of time."""
    scenario, pacemakers = SCENARIOS[heart.scenario], _Pacemakers(heart)
    yield pacemakers.last
    for cycle in count() if scenario.events else ():
        for event in scenario.events:
            yield from (pacemakers.fire("N") for _ in range(BEATS_BETWEEN_EVENTS))
            while pacemakers.last.on_s < cycle * scenario.cycle_s + event.at_s:
                yield pacemakers.fire("N")
            if isinstance(event, Event):
                yield from (
                    pacemakers.fire(origin, Finding(event.kind) if event.kind else None) for origin in event.beats
                )
            else:
                yield from pacemakers.give_way(event)
    sinus: Iterator[Impulse] = map(pacemakers.fire, repeat("N"))
    if scenario.bundle_shares:
        sinus = _through_slow_bundle(sinus, *(share * heart.heart_rate_bpm for share in scenario.bundle_shares))
    yield from sinus


def breath(heart: Heart, times_s: Floats | float) -> Floats:
    """How full the lungs are, from -1 to 1."""
    return np.sin(2 * np.pi * heart.breaths_per_min / 60 * np.asarray(times_s))


class _Pacemakers:
    def __init__(self, heart: Heart) -> None:
        self._scenario = SCENARIOS[heart.scenario]
        self.last = Impulse("N", FIRST_QRS_S, 60 / heart.heart_rate_bpm / self._scenario.sinus_share)
        self._rr_after = _rr_series(heart)
        self._sinus_s = FIRST_QRS_S  # when the sinus node last fired, or was reset
        self._fibrillation = self._scenario.spells_of("af")
        self._random = random_for(heart, "af")
        self._takeover_random = random_for(heart, "takeover")

    def fire(self, origin: str, finding: Finding | None = None) -> Impulse:
        last, cycle_s = self.last, self._rr_after(self._sinus_s)
        if origin in RUN_RR_S:
            early_s = coupling_s(cycle_s)
            rr_s = min(early_s, RUN_RR_S[origin]) if last.origin == origin else early_s
        elif last.origin == "V":
            rr_s = self._compensatory_pause_s(cycle_s)
        elif last.origin == "S":
            rr_s = ATRIAL_RETURN_SHARE * cycle_s
        elif self._fibrillation:
            irregular_s = AF_SHORTEST_RR_S + self._random.gamma(AF_WAIT_SHAPE, AF_WAIT_SHARE * cycle_s / AF_WAIT_SHAPE)
            rr_s = irregular_s if self._is_fibrillating(last.on_s + irregular_s) else cycle_s
            origin = "A" if self._is_fibrillating(last.on_s + rr_s) else origin
        else:
            rr_s = cycle_s
        self.last = Impulse(origin, last.on_s + (PAUSE_S if origin == "P" else rr_s), rr_s, finding)
        if origin != "V":
            self._sinus_s = self.last.on_s
        return self.last

    def give_way(self, takeover: Takeover) -> Timing:
        for each in takeover.play(Onset(self.last.on_s, self._rr_after, self._takeover_random)):
            if isinstance(each, Impulse):
                self.last, self._sinus_s = each, each.on_s
            yield each

    def _compensatory_pause_s(self, cycle_s: float) -> float:
        """The sinus node has kept its own time throughout."""
        sinus_s = self._sinus_s
        while sinus_s < self.last.on_s + REFRACTORY_SHARE * cycle_s:
            sinus_s += self._rr_after(sinus_s)
        return sinus_s - self.last.on_s

    def _is_fibrillating(self, time_s: float) -> bool:
        return any(spell.from_s <= time_s % self._scenario.cycle_s < spell.to_s for spell in self._fibrillation)


def _through_slow_bundle(sinus: Iterator[Impulse], recovers_bpm: float, blocks_bpm: float) -> Iterator[Impulse]:
    """Once blocked, the bundle is entered late from the other side, so it recovers only at a lower rate."""
    is_blocked = False
    for impulse in sinus:
        is_blocked = 60 / impulse.rr_s > (recovers_bpm if is_blocked else blocks_bpm)
        yield replace(impulse, origin="B") if is_blocked else impulse


def _rr_series(heart: Heart) -> Callable[[float], float]:
    """RR against time. Half of the variance that `rr_sd_ms` sets is in the LF band, and half follows the breath."""
    scenario, mean_s = SCENARIOS[heart.scenario], 60 / heart.heart_rate_bpm
    sd_s = USUAL_RR_SD_SHARE * mean_s if heart.rr_sd_ms is None else heart.rr_sd_ms / 1000
    random = random_for(heart, "rr")
    tones_hz = np.interp(np.arange(LF_TONES) + random.uniform(0.25, 0.75, LF_TONES), (0, LF_TONES), LF_BAND_HZ)
    phases = random.uniform(0, 2 * np.pi, LF_TONES)

    def rr_after(time_s: float) -> float:
        low_frequency = np.sin(2 * np.pi * tones_hz * time_s + phases).sum() / math.sqrt(LF_TONES)
        speed = 1 + heart.rate_swing_bpm / heart.heart_rate_bpm * math.sin(2 * math.pi * time_s / SWING_PERIOD_S)
        speed *= scenario.sinus_share + scenario.surge_share * math.sin(math.pi * time_s / scenario.cycle_s) ** 2
        lungs = float(breath(heart, time_s))
        return float(mean_s + sd_s * (low_frequency - lungs)) * (1 - scenario.breath_share * lungs) / speed

    return rr_after
