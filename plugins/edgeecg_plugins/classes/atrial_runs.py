"""Supraventricular runs. Inside one, no beat is early for its neighbours, so it is known by how it starts and stops."""

from collections.abc import Iterator

import numpy as np

from edgeecg_plugins.classes.traits import Traits
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples
from edgeecg_plugins.dsp.signal import samples
from edgeecg_plugins.dsp.stacks import middle

ONSET = 0.85  # a run starts with an interval under this share of the one before,
ABRUPT = 0.8  # most of its intervals are under this share of the sinus one,
ABRUPT_END = 1.2  # and the interval that ends the run is this much longer than its last
TACHYCARDIA_RR = samples(600)
SINUS_BEATS = 5
LONGEST_SLOW_RUN = 16  # beats
FEWEST_SLOW_RUNS = 4
REPEATED_P = 0.25  # mean correlation among P waves that are really there
OTHER_P = 0.8  # of that: a run's P wave is another if it correlates less with the sinus one


def in_runs(traits: Traits, is_conducted: Flags) -> Flags:
    rr = traits.rr_before
    is_timed = is_conducted & np.roll(is_conducted, 1) & (traits.is_timed > 0)
    # Backwards too, for a run that began before the block did.
    inside = _in_tachycardia(rr, is_timed) | _in_tachycardia(rr[::-1], is_timed[::-1])[::-1]
    slow_runs = [
        run
        for run in _abrupt_runs(rr, is_timed)
        if run.stop - run.start <= LONGEST_SLOW_RUN and run.stop < len(rr) and rr[run].max() < ABRUPT * rr[run.stop]
    ]
    # Slow runs between long intervals may as well be sinus rhythm between dropped beats: the P waves decide.
    if len(slow_runs) >= FEWEST_SLOW_RUNS:
        members = np.r_[tuple(slow_runs)]
        after_long = np.unique([(run.start - 1, run.stop) for run in slow_runs])
        inside[members] |= _have_another_p(traits.p_spans[members], traits.p_spans[after_long])
    return inside


def _in_tachycardia(rr: Reals, is_timed: Flags) -> Flags:
    inside = np.zeros(len(rr), bool)
    for run in _abrupt_runs(rr, is_timed):
        if run.stop - run.start > 1 and run.start >= SINUS_BEATS:
            earlier = slice(run.start - SINUS_BEATS, run.start)
            sinus_rr = float(middle(rr[earlier][is_timed[earlier] & ~inside[earlier]]))
            inside[run] = middle(rr[run]) < min(TACHYCARDIA_RR, ABRUPT * sinus_rr)
    return inside


def _abrupt_runs(rr: Reals, is_timed: Flags) -> Iterator[slice]:
    stop = 0
    for start in np.flatnonzero(is_timed[1:] & is_timed[:-1] & (rr[1:] < ONSET * rr[:-1])) + 1:
        if start > stop:
            is_over = np.append((rr[start:] >= ONSET * rr[start - 1]), True)
            is_over[1:-1] |= rr[start + 1 :] > ABRUPT_END * np.maximum(rr[start:-1], rr[start])
            end = start + int(is_over.argmax())
            if end == len(rr) or rr[end] > ABRUPT_END * rr[end - 1]:
                stop = int(end)
                yield slice(start, stop)


def _have_another_p(ectopic: Samples, sinus: Samples) -> bool:
    among_ectopic, among_sinus = (
        (len(spans) * (spans.mean(axis=0) ** 2).sum() - 1) / (len(spans) - 1) for spans in (ectopic, sinus)
    )
    between = ectopic.mean(axis=0) @ sinus.mean(axis=0)
    return min(among_ectopic, among_sinus) > REPEATED_P and between < OTHER_P * np.sqrt(among_ectopic * among_sinus)
