"""Finds ventricular fibrillation, before beats are chosen."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edgeecg.plugin import Analysis, Block, Column, Episode, Findings, Overview, Rows, Table, setting
from edgeecg_plugins.dsp.runs import runs
from edgeecg_plugins.dsp.signal import Signal, samples
from edgeecg_plugins.vf.oscillation import OSCILLATING, oscillation
from edgeecg_plugins.vf.thakor import PIECE, kinds_by_piece
from edgeecg_plugins.waveform.network import STEP, Activity
from edgeecg_plugins.waveform.spans import block_spans, cut_at_seams, steps_showing

SHORTEST = samples(2000)
UNDETERMINED = "undetermined"  # the kind of a span that may be fibrillation or artefact

SPANS = Table("vf_spans", {"sample": Column.SAMPLE, "end_sample": Column.SAMPLE, "kind": Column.TEXT})


class VentricularFibrillation(Analysis):
    name = "vf"
    version = "2"
    description = "Ventricular fibrillation, in which no beats are sought"
    needs = ("clean_signal", "qrs_band", "waveform")
    provides = (SPANS,)

    @dataclass(frozen=True)
    class Settings:
        method: Literal["network", "thakor", "off"] = setting("network", "How it is found; off seeks beats everywhere")

    def process(self, block: Block) -> dict[str, Rows]:
        signal: Signal = block["clean_signal"]
        if self.settings.method == "off" or signal.uv.shape[1] < SHORTEST:
            return {SPANS.name: SPANS.blank()}
        if self.settings.method == "thakor":
            return {SPANS.name: _spans(block, kinds_by_piece(signal), PIECE)}
        return {SPANS.name: _spans(block, _kinds_by_step(block), STEP)}

    def conclude(self, overview: Overview) -> Findings:
        episodes: list[Episode] = []
        spans = overview.read(SPANS.name, list(SPANS.columns))
        for start, end, kind in zip(spans["sample"], spans["end_sample"], spans["kind"], strict=True):
            if episodes and (episodes[-1].end, episodes[-1].kind) == (start, kind):
                episodes[-1] = replace(episodes[-1], end=end)
            else:
                episodes.append(Episode(kind, start, end))
        return Findings(episodes=[episode for episode in episodes if episode.kind != UNDETERMINED])


def _kinds_by_step(block: Block) -> NDArray[np.str_]:
    """Motion can fool the network, but it does not oscillate. No beat can be trusted in either."""
    is_vf, uv = steps_showing(Activity.VF, block["waveform"]), block["qrs_band"].uv
    kinds = np.where(is_vf, UNDETERMINED, "")
    for start, stop in runs(is_vf):
        if oscillation(uv[:, start * STEP : stop * STEP]) > OSCILLATING:
            kinds[start:stop] = "vf"
    return kinds


def _spans(block: Block, kinds: NDArray[np.str_], step: int) -> Rows:
    by_kind = {
        kind: cut_at_seams(block, block_spans(block, kinds == kind, step)) for kind in ("vf", "vt", UNDETERMINED)
    }
    rows = {name: np.concatenate([each[name] for each in by_kind.values()]) for name in ("sample", "end_sample")}
    rows["kind"] = np.repeat(list(by_kind), [len(each["sample"]) for each in by_kind.values()])
    return {name: values[np.argsort(rows["sample"])] for name, values in rows.items()}
