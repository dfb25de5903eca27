"""Windows of successive heart cycles, and their ST-T complexes (Monasterio 2009, section II-C-1)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgeecg_plugins.dsp.filters import low_pass_taps
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, Samples, inner, kernel
from edgeecg_plugins.dsp.signal import FS_HZ, MS, Signal, samples
from edgeecg_plugins.dsp.stacks import running_median, stacked

FEWEST_BEATS = 32
LOW_PASS_HZ, LOW_PASS_TAPS = 15, 25
STEP = 2  # to 125 Hz
ST_T_START, ST_T_LENGTH = samples(88), samples(352)  # from the QRS peak
ST_T_CLEARANCE = samples(120)  # before the next QRS peak
SHORTEST_ST_T = samples(96)
IRREGULAR = 0.25  # an RR this far from the usual one spoils the beat that ends it
CROWDED = 0.7  # of the usual RR: the next beat then falls on this one's T wave
ONE_CYCLE, TWO_CYCLES = 1.25, (1.75, 2.25)  # of the usual RR
OUTLIER = 3.5  # times the usual distance from the neighbouring beats
MOST_BAD_SHARE = 0.2


@dataclass(frozen=True)
class Window:
    first: int  # beats
    last: int
    leads: Integers  # those usable throughout
    complexes: Samples  # (cycles, leads, samples), with bad cycles repaired
    good_share: float
    heart_rate_bpm: float


@dataclass(frozen=True)
class Cycles:
    """The heart's cycles, which alternans follows: a missed beat still takes a place, and a false one takes none."""

    beat: Integers  # for a missed one, the next beat
    is_good: Flags
    is_first: Flags  # of a run that no gap interrupts


def cycles_of(position: Reals, rr_ms: Reals, is_normal: Flags) -> Cycles:
    rr = np.diff(position, prepend=2 * position[0] - position[1])
    share = rr / np.maximum(running_median(rr, 5), 1)
    next_share = np.append(share[1:], 1)
    is_extra = (share + next_share < ONE_CYCLE) & ~np.roll(share + next_share < ONE_CYCLE, 1)
    follows_missed = (np.digitize(share, TWO_CYCLES) == 1) & np.roll(is_normal, 1)
    is_good = is_normal & (np.abs(share - 1) <= IRREGULAR) & (next_share > CROWDED)
    beat = np.repeat(np.arange(len(position)), 1 - is_extra + (follows_missed & ~is_extra))
    is_broken = np.cumsum(np.isnan(rr_ms) | (share >= TWO_CYCLES[1]))
    return Cycles(beat, is_good[beat], np.diff(is_broken[beat], prepend=-1) > 0)


def beat_windows(signal: Signal, position: Reals, cycles: Cycles, is_usable: Flags, size: int) -> Iterator[Window]:
    """Half-overlapping windows of `size` cycles, or fewer where a run is shorter. A spoilt one is tried in halves."""
    complexes = st_t_complexes(signal.uv, position)
    is_usable = is_usable & signal.is_whole(position, position + ST_T_START + ST_T_LENGTH)
    covered = 0
    for span in _spans(cycles.is_first, size):
        half = (span.stop - span.start) // 4 * 2
        halves = [slice(span.start, span.start + half), slice(span.stop - half, span.stop)]
        for tried in [span, *halves] if half >= FEWEST_BEATS else [span]:
            is_new = tried is span or tried.start > covered - half // 2
            if is_new and (
                window := _window(complexes, position, cycles.beat[tried], cycles.is_good[tried], is_usable)
            ):
                covered = tried.stop
                yield window


def _window(complexes: Samples, position: Reals, beats: Integers, is_good: Flags, is_usable: Flags) -> Window | None:
    is_usable, least_good = is_usable[beats], (1 - MOST_BAD_SHARE) * len(beats)
    leads = (is_usable.sum(axis=0) >= (1 - MOST_BAD_SHARE / 2) * len(beats)).nonzero()[0]
    rr = (position[beats[-1]] - position[beats[0]]) / (len(beats) - 1)
    length = min(ST_T_LENGTH, int(rr) - ST_T_CLEARANCE - ST_T_START)
    is_good = is_good & is_usable[:, leads].all(axis=1)
    if not len(leads) or length < SHORTEST_ST_T or np.count_nonzero(is_good) < least_good:
        return None
    chosen = complexes.take(beats, axis=0)
    chosen = np.ascontiguousarray(
        (chosen if len(leads) == chosen.shape[1] else chosen[:, leads])[..., : length // STEP]
    )
    _repair(chosen.reshape(len(beats), -1), is_good)
    is_good &= ~_is_outlier(chosen)
    if (good := np.count_nonzero(is_good)) < least_good:
        return None
    _repair(chosen.reshape(len(beats), -1), is_good)
    return Window(beats[0], beats[-1], leads, chosen, good / len(beats), 60_000 / (rr * MS))


def st_t_complexes(uv: Samples, position: Reals) -> Samples:
    """(beats, leads, samples) at 125 Hz, under 15 Hz."""
    wide = stacked(uv, position + ST_T_START - LOW_PASS_TAPS // 2, len(_DECIMATION), 1)
    return (wide.reshape(-1, len(_DECIMATION)) @ _DECIMATION).reshape(*wide.shape[:2], -1)


def _decimation() -> Samples:
    matrix = np.zeros((ST_T_LENGTH + LOW_PASS_TAPS, ST_T_LENGTH // STEP), np.float32)
    for n in range(matrix.shape[1]):
        matrix[n * STEP : n * STEP + LOW_PASS_TAPS, n] = low_pass_taps(LOW_PASS_HZ / FS_HZ, LOW_PASS_TAPS)
    return matrix


_DECIMATION = _decimation()


def _spans(is_first: Flags, size: int) -> Iterator[slice]:
    starts = np.flatnonzero(is_first)
    for start, stop in zip(starts, [*starts[1:], len(is_first)], strict=True):
        length = min(size, stop - start) // 2 * 2  # whole pairs, so that 0.5 cycles a beat is a line of the spectrum
        if length >= FEWEST_BEATS:
            count = 1 + round((stop - start - length) / (length / 2))
            yield from (slice(first, first + length) for first in np.linspace(start, stop - length, count).astype(int))


def _is_outlier(complexes: Samples) -> Flags:
    """Unlike the beat two before and the beat two after, with which it shares any alternans."""
    changes = (complexes[2:] - complexes[:-2]).reshape(len(complexes) - 2, -1)
    steps = np.vecdot(changes, changes)
    distance = np.minimum(np.concatenate([steps[:2], steps]), np.concatenate([steps, steps[-2:]]))
    return distance > OUTLIER**2 * np.sort(steps)[len(steps) // 2] + 1e-3


@kernel
def _repair(complexes: Samples, is_good: Flags) -> None:
    """A bad cycle takes the mean of the good ones around it, one even and one odd: no alternans, and no step."""
    for cycle in range(len(is_good)):
        if not is_good[cycle]:
            even, odd = _nearest(is_good, cycle, 0), _nearest(is_good, cycle, 1)
            for i in range(complexes.shape[1]):
                complexes[cycle, i] = (complexes[even, i] + complexes[odd, i]) / np.float32(2)


@inner
def _nearest(is_good: Flags, cycle: int, parity: int) -> int:
    nearest = -len(is_good)
    for other in range(parity, len(is_good), 2):
        if is_good[other] and abs(other - cycle) < abs(nearest - cycle):
            nearest = other
    return nearest
