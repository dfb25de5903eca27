"""Recordings of rare rhythms, made of real people's waves. Every beat and P wave in them is known."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edgeecg_plugins.dsp.envelope import qrs_band
from edgeecg_plugins.dsp.jit import Reals, Samples
from edgeecg_plugins.dsp.signal import FS_HZ
from training.donors import Donor, Wave
from training.labelled import ORGANISED
from training.noise import band_limited, noise
from training.scripts import Composer, Holter, Rng, Script
from training.truth import CLASS_OF_LABEL, NO_FOLD, Labelled, Truth, activities, qrs_centres_s, ticks

LEADS = 2
ANNOTATED_SHARE = 0.3  # of the rhythms


def synthetic(
    donors: Sequence[Donor], holters: Sequence[Holter], seconds: float, rng: Rng, compose: Composer
) -> Iterator[Labelled]:
    """Endless. Each has two leads of one made-up person."""
    by_kind: dict[str, list[Donor]] = {}
    for donor in donors:
        by_kind.setdefault(donor.kind, []).append(donor)
    while True:
        person = _Person(by_kind, rng)
        script = Script(rng, person.pr_s, float(np.clip(rng.lognormal(-0.17, 0.24), 0.45, 1.5)), -rng.uniform(1, 4))
        script.cycle_s = max(script.cycle_s, person.pr_s + 0.34)
        if rng.random() > ANNOTATED_SHARE or not holters:
            compose(script, seconds)
        elif not holters[int(rng.integers(len(holters)))].play(script, seconds + 4):
            continue
        uv = person.drawn(script, seconds)
        yield Labelled("synthetic", NO_FOLD, uv, FS_HZ, _truth(script, uv))


class _Person:
    def __init__(self, donors: dict[str, list[Donor]], rng: Rng) -> None:
        self._donors, self._rng = donors, rng
        own = self._any("wide" if rng.random() < 0.15 else "narrow")
        assert own.p
        leads = self._leads(own.qrs_t)
        usual, sinus_p = _seen(own.qrs_t, leads), _seen(own.p, leads * rng.lognormal(-0.1, 0.35))
        self.pr_s = own.pr_s + (rng.uniform(0.03, 0.2) if rng.random() < 0.15 else 0)
        self._size_uv = np.maximum(np.ptp(usual.uv, axis=1), 250)[:, np.newaxis]
        self._p_waves = [sinus_p, self._ectopic_p(sinus_p), self._ectopic_p(sinus_p)]
        self._shapes = {
            "usual": usual,
            "aberrant": self._borrowed("wide", 1.0),
            "focus0": self._ventricular(),
            "focus1": self._ventricular(),
            "paced": _widened(self._borrowed(rng.choice(["paced", "ventricular"]), 1.3), rng.uniform(0.95, 1.25)),
        }
        self._spike_uv = self._size_uv * rng.lognormal(-0.7, 1) * rng.normal(0, 1, (LEADS, 1))
        self._shows_spikes = rng.random() < 0.7
        self._alteration = rng.uniform(0.15, 0.5)
        self._spike_s = rng.uniform(0.06, 0.11)  # before the centre of the QRS

    def _any(self, kind: str) -> Donor:
        pool = self._donors.get(kind) or self._donors["ventricular"]
        return pool[self._rng.integers(len(pool))]

    def _leads(self, wave: Wave) -> Reals:
        """(LEADS, the donor's leads): recorded leads, or differences between them as a patch would see."""
        count, rng = len(wave.uv), self._rng
        leads = np.eye(count)[rng.permutation(count)[:LEADS]]
        if rng.random() < 0.4:
            leads[0] = np.eye(count)[min(1, count - 1)]  # lead II
        if rng.random() < 0.4:
            leads += rng.normal(0, 0.8 / np.sqrt(count), leads.shape)
        return leads

    def _borrowed(self, kind: str, size: float) -> Wave:
        """Another person's, in other leads, since an ectopic beat may point anywhere."""
        wave = self._any(kind).qrs_t
        wave = _seen(wave, self._leads(wave))
        gain = size * self._size_uv * self._rng.lognormal(0, 0.4, (LEADS, 1)) / (np.ptp(wave.uv, axis=1)[:, None] + 1)
        return replace(wave, uv=wave.uv * gain * self._rng.choice([-1, 1], (LEADS, 1)))

    def _ventricular(self) -> Wave:
        if self._rng.random() < 0.8:
            return _widened(self._borrowed("ventricular", 1.3), self._rng.uniform(0.85, 1.25))
        return _widened(self._borrowed("wide", 1.3), self._rng.uniform(1.05, 1.4))

    def _ectopic_p(self, sinus_p: Wave) -> Wave:
        """From much like the sinus P wave to wholly unlike it, with a PR of its own."""
        rng, other = self._rng, self._any("narrow").p
        assert other
        other = _seen(other, self._leads(other) * rng.choice([-1, 1], (LEADS, 1)))
        at = np.arange(sinus_p.uv.shape[1]) - sinus_p.centre + other.centre
        moved = np.array([np.interp(at, np.arange(len(row)), row, 0, 0) for row in other.uv])
        moved *= np.hanning(len(at)) ** 0.3
        share = rng.uniform(0.3, 1)
        return Wave((1 - share) * sinus_p.uv + share * moved, sinus_p.centre + rng.normal(0, 3))

    def drawn(self, script: Script, seconds: float) -> Samples:
        rng, time_s = self._rng, np.arange(int(seconds * FS_HZ)) / FS_HZ
        uv = np.zeros((LEADS, len(time_s)))
        for at_s, focus in script.p_waves:
            _add(uv, self._p_waves[focus], at_s, 1, rng.normal(1, 0.08, (LEADS, 1)))
        breath_hz, depth, before_s = rng.uniform(0.15, 0.4), rng.normal(0, 0.07, (LEADS, 1)), -np.inf
        for (at_s, shape, _), (next_s, *_) in zip(script.beats, [*script.beats[1:], (np.inf, "", "")], strict=True):
            rr_s = min(np.sqrt((at_s - before_s) * script.cycle_s), 1.15 * (next_s - at_s), 1.4)
            gain = 1 + depth * np.sin(2 * np.pi * breath_hz * at_s) + rng.normal(0, 0.03, (LEADS, 1))
            for name, share in self._parts(shape).items():
                _add(uv, self._shapes[name], at_s, np.sqrt(rr_s / self._shapes[name].rr_s), share * gain)
            _add(uv, self._shapes["aberrant"], at_s, 1, rng.normal(0, 0.025, (LEADS, 1)))  # no two beats are alike
            before_s = at_s
        paced = ("tracking", "paced") if self._shows_spikes else ("tracking",)
        for at_s in (*script.spikes_s, *(at_s for at_s, shape, _ in script.beats if shape in paced)):
            if 0 <= (spike := int((at_s - self._spike_s) * FS_HZ)) < len(time_s) - 2:
                uv[:, spike : spike + 3] += self._spike_uv * rng.uniform(0.3, 1) * [1, rng.normal(0, 0.3), -0.1]
        for activity in sorted({activity for *_, activity in script.spans} & {"af", "flutter", "vf"}):
            inside = np.zeros(len(time_s))
            for start_s, stop_s, _ in (span for span in script.spans if span[2] == activity):
                inside[(time_s >= start_s) & (time_s < stop_s)] = 1
            uv += np.convolve(inside, np.full(25, 1 / 25), "same") * self._oscillation(activity, script, time_s)
        floor = rng.lognormal(1, 0.6) * noise("ma", LEADS, len(time_s), rng) + rng.lognormal(0.7, 0.7) * noise(
            "white", LEADS, len(time_s), rng
        )
        return (uv + floor).astype(np.float32)

    def _parts(self, shape: str) -> dict[str, float]:
        """The shares of the person's own shapes in a beat."""
        if shape == "fused":
            return {"usual": 1 - (share := self._rng.uniform(0.25, 0.6)), "focus0": share}
        if shape == "altered":
            return {"usual": 1 - (share := self._alteration * self._rng.uniform(0.3, 1.3)) / 2, "aberrant": share}
        return {"paced" if shape == "tracking" else shape: 1}

    def _oscillation(self, activity: str, script: Script, time_s: Reals) -> Reals:
        rng, length = self._rng, len(time_s)
        if activity == "vf":
            waves = band_limited(rng.uniform(3, 7.5), rng.choice([0.03, 0.3, 0.7, 1.2]), (LEADS, length), rng)
            waves += rng.uniform(0, 0.6) * band_limited(rng.uniform(2.5, 6), 1.5, (LEADS, length), rng)
            return self._size_uv * rng.lognormal(-1.5, 0.6) * waves
        if activity == "af":
            waves = band_limited(rng.uniform(5, 8), rng.uniform(0.6, 2), (LEADS, length), rng)
            return rng.lognormal(2.7, 0.6) * rng.lognormal(0, 0.4, (LEADS, 1)) * waves
        harmonic = np.arange(1, 5)[:, np.newaxis, np.newaxis]
        turns = harmonic * time_s / script.flutter_cycle_s + rng.uniform(0, 0.3, (4, LEADS, 1))
        waves = (np.sin(2 * np.pi * turns) * harmonic ** -rng.uniform(0.8, 2, (LEADS, 1))).sum(axis=0)
        return rng.lognormal(4.0, 0.4) * rng.lognormal(0, 0.35, (LEADS, 1)) * rng.choice([-1, 1], (LEADS, 1)) * waves


def _seen(wave: Wave, leads: Reals) -> Wave:
    return replace(wave, uv=leads @ wave.uv)


def _widened(wave: Wave, factor: float) -> Wave:
    at = np.arange(0, wave.uv.shape[1] - 1, 1 / factor)
    uv = np.array([np.interp(at, np.arange(len(row)), row) for row in wave.uv], np.float32)
    return Wave(uv, wave.centre * factor, wave.qrs_end * factor, wave.rr_s * factor**2)


def _add(uv: Reals, wave: Wave, at_s: float, t_stretch: float, gain: Reals) -> None:
    onset, length = at_s * FS_HZ - wave.centre, wave.uv.shape[1]
    first, stop = max(int(onset) + 1, 0), min(int(onset + length * max(t_stretch, 1)), uv.shape[1])
    if first < stop:
        at = np.arange(first, stop) - onset
        at += np.maximum(at - wave.qrs_end, 0) * (1 / t_stretch - 1)
        uv[:, first:stop] += gain * np.array([np.interp(at, np.arange(length), row, 0, 0) for row in wave.uv])


def _truth(script: Script, uv: Samples) -> Truth:
    seconds = uv.shape[1] / FS_HZ
    truth = Truth.unknown(seconds, activities(sinus=1))
    truth.has_all_beats[:] = truth.has_all_p_waves[:] = True
    for start_s, stop_s, activity in script.spans:
        span = ticks(start_s, stop_s)
        truth.activity[span] = ORGANISED if activity == "unknown" else activities(**{activity: 1})
        truth.has_all_beats[span] = activity != "vf"
    beats = [(at_s, label) for at_s, _, label in script.beats]
    truth.beats_s = np.array([at_s for at_s, _ in beats])
    truth.beat_class = np.array([CLASS_OF_LABEL[label] for _, label in beats])
    is_inside = (truth.beats_s > 0) & (truth.beats_s < seconds)
    truth.beats_s[is_inside] = qrs_centres_s(qrs_band(uv), truth.beats_s[is_inside])
    truth.p_waves_s = np.sort([at_s for at_s, _ in script.p_waves])
    truth.mark_runs_and_silences()
    return truth
