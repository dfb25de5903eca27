"""Chooses the underlying rhythm at each beat: that of the atria and their conduction, on which runs may lie."""

import numpy as np

from edgeecg.plugin import Rows
from edgeecg_plugins.classes.av_block import has_blocked_p_wave
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, Samples
from edgeecg_plugins.dsp.runs import runs
from edgeecg_plugins.dsp.viterbi import best_path
from edgeecg_plugins.waveform.network import Activity

RHYTHMS = ("sinus", "af", "atrial_flutter", "av_block", "undetermined")
SINUS, AF, FLUTTER, AV_BLOCK, UNDETERMINED = range(len(RHYTHMS))

# Natural logarithms. Neighbouring beats share their evidence, so no one beat may count for much.
SUREST = 3.0
RHYTHM_PRIOR = np.array([0.0, 1.2, 0.7, -0.5, -0.5])  # against how often each was taught
ENTRY_COST = np.array([0.0, 26.0, 26.0, 6.0, 10.0])
AF_FLUTTER_COST = 10.0
START_SHARE = 0.4  # of the entry cost, for a rhythm that is under way when the recording starts

FEWEST_BEATS = 4  # from which a rhythm is named
SURE_ATRIAL = 0.55  # the mean probability of AF or flutter over an episode
TWO_TO_ONE_MS = (340, 480)
IRREGULAR, IRREGULAR_SHARE = 0.05, 0.33  # in AF, so large a change of RR comes at least this often


def likeliest_rhythms(activity: Samples, artefact: Samples, is_usable: Flags) -> Integers:
    """Ventricular runs and unusable beats say nothing of the atria. Doubtful beats and fibrillation name no rhythm."""
    chance = activity[:, [Activity.SINUS, Activity.AF, Activity.FLUTTER, Activity.AV_BLOCK, Activity.NOISE]]
    chance += activity[:, [Activity.VT, Activity.SILENCE]].sum(axis=1, keepdims=True)
    chance *= 1 - artefact[:, np.newaxis]
    chance[:, UNDETERMINED] += artefact + activity[:, Activity.VF]
    log_likelihood = np.log(chance * np.exp(RHYTHM_PRIOR) + np.exp(-SUREST), order="C") * is_usable[:, np.newaxis]
    change_cost = (ENTRY_COST + ENTRY_COST[:, np.newaxis]) / 2
    change_cost[AF, FLUTTER] = change_cost[FLUTTER, AF] = AF_FLUTTER_COST
    np.fill_diagonal(change_cost, 0)
    return best_path(log_likelihood, change_cost[np.newaxis], START_SHARE * ENTRY_COST)


def withhold_unsure(rhythm: Integers, activity: Samples, evidence: Rows, rr_ms: Reals, shortest_af_s: float) -> None:
    """The likeliest rhythm is named only if it lasts, is likely enough, and shows its defining sign."""
    atrial = activity[:, Activity.AF] + activity[:, Activity.FLUTTER] + activity[:, Activity.VT]
    for first, stop in runs((rhythm == AF) | (rhythm == FLUTTER)):
        if np.nansum(rr_ms[first:stop]) < 1000 * shortest_af_s or atrial[first:stop].mean() < SURE_ATRIAL:
            rhythm[first:stop] = UNDETERMINED
    change = np.abs(np.diff(np.log(rr_ms), prepend=np.nan))
    for first, stop in runs(rhythm == AF):
        if np.sum(change[first:stop] > IRREGULAR) < IRREGULAR_SHARE * np.isfinite(change[first:stop]).sum():
            rhythm[first:stop] = UNDETERMINED
    is_blocked = has_blocked_p_wave(evidence)
    for first, stop in runs(rhythm == AV_BLOCK):
        if not is_blocked[first : stop + 1].any():
            rhythm[first:stop] = UNDETERMINED
    if len(rhythm) < FEWEST_BEATS:
        rhythm[:] = UNDETERMINED


def extend_flutter(rhythm: Integers, rr_ms: Reals) -> None:
    """Flutter that is conducted 2:1 hides its waves. A tachycardia at that rate which runs into flutter is flutter."""
    for first, stop in runs((rhythm == SINUS) & (rr_ms > TWO_TO_ONE_MS[0]) & (rr_ms < TWO_TO_ONE_MS[1])):
        if FLUTTER in rhythm[max(first - 1, 0) : stop + 1]:
            rhythm[first:stop] = FLUTTER
