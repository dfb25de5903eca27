"""The absolute verdict on each lead, for every frame of 16 ms."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edgeecg_plugins.dsp.envelope import FAINTEST_UV, FRAME, STRETCH, Band
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, kernel
from edgeecg_plugins.dsp.signal import Signal, samples
from edgeecg_plugins.quality.noise import is_garbled

BEAT_REACH = samples(100)  # a beat is usable in a lead that is usable this far on each side
DEAD_FRAMES = samples(1000) // FRAME  # a live input never holds one value for so long
CLIPPED_SHARE = 0.15  # of a stretch spent at the lead's extreme. A QRS that only loses its tip stays usable
BEATLESS_REACH = STRETCH * FRAME // 2 + samples(600)  # from a stretch's middle: it holds neither a QRS nor a T wave
LIVE_UV = 0.3  # the envelope of the quietest amplifier's noise

Verdicts = NDArray[np.int8]  # (leads, frames)


class Verdict(IntEnum):
    USABLE = 0
    NOISY = 1
    FLAT = 2
    CLIPPED = 3
    LEAD_OFF = 4

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


def lead_verdicts(raw_uv: Reals, signal: Signal, band: Band, position: Reals, is_hidden: Flags) -> Verdicts:
    """(leads, frames): the Verdict on each lead. Faults of the input overrule what the filtered signal looks like.

    `raw_uv` is the block as recorded, (samples, leads). `position` has the beats in working samples. `is_hidden` flags
    the frames in which the waveform network cannot read the leads together.
    """
    frames = band.envelope.shape[1]
    verdicts = np.repeat(_by_content(band, position).astype(np.int8), STRETCH, axis=1)[:, :frames].copy()
    verdicts[(verdicts == Verdict.USABLE) & is_hidden] = Verdict.NOISY
    at = np.minimum(np.rint(np.arange(frames) * (FRAME * signal.step)), len(raw_uv) - 1).astype(np.int64)
    by_lead = raw_uv.T.take(at, axis=1) if raw_uv.flags.f_contiguous else raw_uv.take(at, axis=0).T.copy()
    _mark_held(verdicts, by_lead)
    for lead, start, stop in signal.gaps:
        verdicts[lead, start // FRAME : -(-stop // FRAME)] = Verdict.LEAD_OFF
    return verdicts


def unreadable_frames(verdicts: Verdicts, is_hidden: Flags, is_vf: Flags) -> Flags:
    """For each frame, whether no lead shows the rhythm, from the `verdicts` and two flags a frame.

    A lead too noisy to measure still shows it, unless the frame `is_hidden`. A frame that `is_vf` is readable even if
    it is clipped.
    """
    return np.asarray(verdicts.all(axis=0) & ~is_vf & (is_hidden | ~(verdicts == Verdict.NOISY).any(axis=0)))


def usable_leads(verdicts: Verdicts, position: Reals) -> Flags:
    """(beats, leads): whether the `verdicts` are all usable around each `position`, in working samples."""
    return np.ascontiguousarray(~verdicts.take(_frames_around(position), axis=1, mode="clip").any(axis=1).T)


def commonest(verdicts: Verdicts) -> Verdict:
    """The most frequent of the `verdicts`."""
    return Verdict(int(np.bincount(verdicts.ravel()).argmax()))


def _frames_around(position: Reals) -> Integers:
    """(frames, beats)"""
    reach = BEAT_REACH // FRAME
    return (position // FRAME).astype(np.int64) + np.arange(-reach, reach + 1)[:, np.newaxis]


def _by_content(band: Band, position: Reals) -> Integers:
    """(leads, stretches): usable, noisy or flat. A quiet lead with no beats is usable, for the heart may be still."""
    is_flat, is_noisy = band.peak < LIVE_UV, np.zeros(band.peak.shape, bool)
    if len(position):
        middles = (np.arange(band.peak.shape[1]) + 0.5) * STRETCH * FRAME
        nearest = np.searchsorted((position[1:] + position[:-1]) / 2, middles)
        has_beats = np.abs(position[nearest] - middles) <= BEATLESS_REACH
        is_flat |= has_beats & _is_faint(band, position[nearest])
        is_noisy = has_beats & is_garbled(band, position, nearest)
    return np.select([is_flat, is_noisy], [Verdict.FLAT, Verdict.NOISY], Verdict.USABLE)


def _is_faint(band: Band, position: Reals) -> Flags:
    """(leads, beats): the lead shows nothing of a beat that others do."""
    return band.peak[:, band.stretch_of(position)] < FAINTEST_UV / 4


@kernel("i1[:, ::1], f8[:, ::1]")
def _mark_held(verdicts: Verdicts, raw: Reals) -> None:
    """Frames in which a lead of (leads, frames) stands still: clipped at the lead's extremes, and flat elsewhere."""
    leads, frames = raw.shape
    for lead in range(leads):
        x, low, high = raw[lead], np.inf, -np.inf
        for value in x:
            low, high = value if value < low else low, value if value > high else high
        railed = np.zeros(frames // STRETCH + 1, np.int64)  # frames of each stretch, outside the dead spans
        start = 0
        for stop in range(1, frames + 1):
            if stop < frames and x[stop] == x[start]:
                continue
            is_railed = low < high and (x[start] == low or x[start] == high)
            if stop - start > max(min(DEAD_FRAMES, frames - 1), 1):
                verdicts[lead, start:stop] = Verdict.CLIPPED.value if is_railed else Verdict.FLAT.value
            elif is_railed:
                for frame in range(start + 1, stop):
                    railed[frame // STRETCH] += 1
            start = stop
        for stretch in range(len(railed)):
            if railed[stretch] > CLIPPED_SHARE * STRETCH:
                verdicts[lead, stretch * STRETCH : (stretch + 1) * STRETCH] = Verdict.CLIPPED.value
