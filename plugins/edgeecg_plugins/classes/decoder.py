"""From the evidence to one rhythm and one label for each beat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeecg.plugin import Rows
from edgeecg_plugins.classes.context import ARTEFACT, features, predict
from edgeecg_plugins.classes.families import Families
from edgeecg_plugins.classes.labels import (
    favour_ventricular_runs,
    likeliest_classes,
    rule_out_aberrancy,
    rule_out_pacing,
    rule_out_ventricular,
    uncertain_runs,
)
from edgeecg_plugins.classes.rhythms import (
    AV_BLOCK,
    SINUS,
    bridge_af,
    extend_flutter,
    likeliest_rhythms,
    withhold_uncertain_af,
    withhold_unsupported,
)
from edgeecg_plugins.dsp.jit import Flags, Integers, Reals
from edgeecg_plugins.dsp.waveform.network import Activity, BeatClass

LABELS = np.array(["N", "S", "V", "F", "Q", "Q"])  # by BeatClass, then ARTEFACT
_ECTOPIC = (BeatClass.SUPRAVENTRICULAR, BeatClass.VENTRICULAR, BeatClass.PACED)


@dataclass(frozen=True)
class Decoded:
    """A value for each beat."""

    rhythm: Integers  # into RHYTHMS
    label: NDArray[np.str_]
    is_paced: Flags
    is_uncertain: Flags  # in a run that may be ventricular or artefact
    is_early: Flags  # it is supraventricular, or would be if the rhythm were sinus
    probabilities: Rows  # by the context network: of af, flutter, av_block, supraventricular, ventricular and paced


def decode(evidence: Rows, rr_ms: Reals, is_usable: Flags, families: Families, shortest_af_s: float) -> Decoded:
    """Each beat's rhythm and label, from its `evidence`, its `families` and whether it `is_usable`.

    `rr_ms` is from the beat before, and NaN where that is unknown. AF or flutter that lasts under `shortest_af_s` is
    undetermined. Labels that the evidence has as `given` are kept.
    """
    beat_class, activity = predict(features(evidence, rr_ms, families))
    rr_ms = np.maximum(rr_ms, 1)  # a file may annotate one beat twice
    rhythm = likeliest_rhythms(activity, beat_class[:, ARTEFACT], is_usable)
    rule_out_pacing(beat_class, evidence, rr_ms, families)
    rule_out_ventricular(beat_class, evidence)
    rule_out_aberrancy(beat_class, evidence)
    favour_ventricular_runs(beat_class, evidence)
    is_conducted = beat_class[:, BeatClass.VENTRICULAR] + beat_class[:, ARTEFACT] < 0.5
    conducted_rr_ms = np.where(is_conducted & np.roll(is_conducted, 1), rr_ms, np.nan)
    withhold_uncertain_af(rhythm, activity, conducted_rr_ms, evidence["p_wave"])
    bridge_af(rhythm, activity, conducted_rr_ms, evidence["p_wave"])
    withhold_unsupported(rhythm, evidence, rr_ms, shortest_af_s)
    extend_flutter(rhythm, rr_ms)
    has_sinus_cycle = (rhythm == SINUS) | (rhythm == AV_BLOCK)
    found = if_sinus = likeliest_classes(beat_class, has_sinus_cycle, rr_ms, is_usable)
    if not has_sinus_cycle.all():
        if_sinus = np.where(has_sinus_cycle, found, likeliest_classes(beat_class, is_usable, rr_ms, is_usable))
    is_uncertain = uncertain_runs(found == BeatClass.VENTRICULAR, beat_class, activity, rr_ms)
    is_uncertain &= evidence["given"] == ""
    label = np.where(evidence["given"] == "", LABELS[np.where(is_uncertain, ARTEFACT, found)], evidence["given"])
    probabilities = {
        each.name.lower(): activity[:, each] for each in (Activity.AF, Activity.FLUTTER, Activity.AV_BLOCK)
    }
    probabilities |= {each.name.lower(): beat_class[:, each] for each in _ECTOPIC}
    is_paced, is_early = (found == BeatClass.PACED) & (label == "Q"), if_sinus == BeatClass.SUPRAVENTRICULAR
    return Decoded(rhythm, label, is_paced, is_uncertain, is_early, probabilities)
