"""Windows of successive heart cycles, and their ST-T complexes (Monasterio 2009, section II-C-1)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgeecg_plugins.dsp.filters import low_pass_taps
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, Samples, inner, kernel
from edgeecg_plugins.dsp.medians import running_median, stack_median, upper_median
from edgeecg_plugins.dsp.shapes import Shapes
from edgeecg_plugins.dsp.signal import FS_HZ, Signal, samples
from edgeecg_plugins.dsp.stacks import centre, stacked

FEWEST_BEATS = 32
LOW_PASS_HZ, LOW_PASS_TAPS = 15, 25
STEP = 2  # to 125 Hz
ST_T_START, ST_T_END = samples(88), samples(440)  # from the QRS peak
FAST_ST_T_START, FAST_RR = samples(64), samples(600)  # over 100 bpm the T wave comes sooner
ST_T_CLEARANCE = samples(120)  # before the next QRS peak
SHORTEST_ST_T = samples(96)
IRREGULAR = 0.25  # an RR this far from the median spoils the beat that ends it
CROWDED = 0.7  # of the median RR: the next beat then falls on this one's T wave
ONE_CYCLE, TWO_CYCLES = 1.25, (1.75, 2.25)  # of the median RR
OUTLIER = 3.5  # times the median distance from the neighbouring beats
MOST_BAD_SHARE = 0.2
QRS_REACH = samples(48)  # on each side of the peak
FAMILY_SIMILARITY = 0.9  # the least similarity, in shape and size, between a QRS and that of its window's family
FAMILY_FROM_BEATS = 8

AFTER_QRS = np.arange(FAST_ST_T_START, ST_T_END, STEP)


@dataclass(frozen=True)
class Window:
    """Successive cycles. The first is even."""

    beats: Integers  # one for each cycle
    position: Reals  # of their QRS peaks
    is_good: Flags
    leads: Integers  # those usable throughout
    rr: float  # the mean interval, in samples
    after_qrs: Integers  # where the complexes' samples lie
    complexes: Samples  # (cycles, leads, samples), with bad cycles repaired

    @property
    def good_share(self) -> float:
        return np.count_nonzero(self.is_good) / len(self.is_good)

    def cut(self, uv: Samples, start: float, length: int) -> Samples:
        """Another span of the same cycles, counted from the QRS peak, and repaired alike."""
        return repaired(stacked(uv, self.position + start, length, 1).take(self.leads, axis=1), self.is_good)


@dataclass(frozen=True)
class Cycles:
    """The heart's cycles, which alternans follows: a missed beat still takes a place, and a false one takes none."""

    beat: Integers  # for a missed one, the next beat
    is_good: Flags
    is_first: Flags  # of a run that no gap interrupts


def cycles_of(position: Reals, rr_ms: Reals, is_normal: Flags) -> Cycles:
    """The cycles of the beats at `position`, in working samples. Only a beat that `is_normal` can be good.

    A NaN in `rr_ms` marks a gap.
    """
    rr = np.diff(position, prepend=2 * position[0] - position[1])
    share = rr / np.maximum(running_median(rr, 5), 1)
    next_share = np.append(share[1:], 1)
    is_extra = (share + next_share < ONE_CYCLE) & ~np.roll(share + next_share < ONE_CYCLE, 1)
    follows_missed = (np.digitize(share, TWO_CYCLES) == 1) & np.roll(is_normal, 1)
    is_good = is_normal & (np.abs(share - 1) <= IRREGULAR) & (next_share > CROWDED)
    beat = np.repeat(np.arange(len(position)), 1 - is_extra + (follows_missed & ~is_extra))
    is_broken = np.cumsum(np.isnan(rr_ms) | (share >= TWO_CYCLES[1]))
    return Cycles(beat, is_good[beat], np.diff(is_broken[beat], prepend=-1) > 0)


def beat_windows(signal: Signal, shapes: Shapes, cycles: Cycles, is_usable: Flags, size: int) -> Iterator[Window]:
    """Half-overlapping windows of `size` of the `cycles`, or fewer where a run is shorter.

    `signal` has no wander, `shapes` has its beats, and `is_usable` is (beats, leads). A window with too many bad cycles
    is tried in halves.
    """
    position = shapes.position
    complexes = st_t_complexes(signal.uv, position)
    is_usable = is_usable & signal.is_whole(position, position + ST_T_END)
    covered = 0
    for span in _spans(cycles.is_first, size):
        half = (span.stop - span.start) // 4 * 2
        halves = [slice(span.start, span.start + half), slice(span.stop - half, span.stop)]
        for tried in [span, *halves] if half >= FEWEST_BEATS else [span]:
            is_new = tried is span or tried.start > covered - half // 2
            if is_new and (
                window := _window(signal.uv, shapes, complexes, cycles.beat[tried], cycles.is_good[tried], is_usable)
            ):
                covered = tried.stop
                yield window


def _window(
    uv: Samples, shapes: Shapes, complexes: Samples, beats: Integers, is_good: Flags, is_usable: Flags
) -> Window | None:
    least_good = (1 - MOST_BAD_SHARE) * len(beats)
    if np.count_nonzero(is_good) < least_good:
        return None
    is_usable, position = is_usable[beats], shapes.position[beats]
    leads = (is_usable.sum(axis=0) >= (1 - MOST_BAD_SHARE / 2) * len(beats)).nonzero()[0]
    rr = float(position[-1] - position[0]) / (len(beats) - 1)
    start, end = FAST_ST_T_START if rr < FAST_RR else ST_T_START, min(ST_T_END, int(rr) - ST_T_CLEARANCE)
    is_good = is_good & is_usable[:, leads].all(axis=1)
    if not len(leads) or end - start < SHORTEST_ST_T or np.count_nonzero(is_good) < least_good:
        return None
    is_good &= _is_of_family(uv, position, shapes.group[beats], is_good, leads)
    if np.count_nonzero(is_good) < least_good:
        return None
    span = slice((start - FAST_ST_T_START) // STEP, (end - FAST_ST_T_START) // STEP)
    chosen = complexes[beats, :, span]
    chosen = np.ascontiguousarray(chosen if len(leads) == chosen.shape[1] else chosen[:, leads])
    is_good &= ~_is_outlier(repaired(chosen, is_good))
    if np.count_nonzero(is_good) < least_good:
        return None
    return Window(beats, position, is_good, leads, rr, AFTER_QRS[span], repaired(chosen, is_good))


def _is_of_family(uv: Samples, position: Reals, group: Integers, is_good: Flags, leads: Integers) -> Flags:
    """Members of the commonest group, and beats with a QRS like theirs. A fusion beat may well be labelled N."""
    is_member = group == np.bincount(group[is_good]).argmax()
    if len(others := (is_good & ~is_member).nonzero()[0]):
        members = (is_good & is_member).nonzero()[0]
        compared = np.concatenate([others, members[:: -(-len(members) // FAMILY_FROM_BEATS)]])
        qrs = centre(stacked(uv, position[compared] - QRS_REACH, 2 * QRS_REACH, 1)).take(leads, axis=1)
        qrs = qrs.reshape(len(compared), -1)
        qrs, family_qrs = qrs[: len(others)], stack_median(qrs[len(others) :])
        is_member[others] = 2 * qrs @ family_qrs > FAMILY_SIMILARITY * (np.vecdot(qrs, qrs) + family_qrs @ family_qrs)
    return is_member


def st_t_complexes(uv: Samples, position: Reals) -> Samples:
    """(beats, leads, AFTER_QRS) in µV: the ST-T of `uv` after each QRS `position`, low-passed at 15 Hz."""
    wide = stacked(uv, position + AFTER_QRS[0] - LOW_PASS_TAPS // 2, len(_DECIMATION), 1)
    return (wide.reshape(-1, len(_DECIMATION)) @ _DECIMATION).reshape(*wide.shape[:2], -1)


def _decimation() -> Samples:
    matrix = np.zeros((len(AFTER_QRS) * STEP + LOW_PASS_TAPS, len(AFTER_QRS)), np.float32)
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
    limit = OUTLIER**2 * upper_median(steps) + 1e-3
    return np.minimum(np.concatenate([steps[:2], steps]), np.concatenate([steps, steps[-2:]])) > limit


def repaired(cycles: Samples, is_good: Flags) -> Samples:
    """The `cycles`, with each that is not `is_good` replaced in place.

    It takes the mean of the nearest good even and odd cycles, which adds neither alternans nor a step.
    """
    _repair(cycles.reshape(len(cycles), -1), is_good)
    return cycles


@kernel("f4[:, ::1], b1[::1]")
def _repair(complexes: Samples, is_good: Flags) -> None:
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
