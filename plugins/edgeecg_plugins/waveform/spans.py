"""Where a block shows fibrillation, noise or silence. A few seconds decide these, so the block's margins suffice."""

import numpy as np

from edgeecg.plugin import Block, Rows
from edgeecg_plugins.dsp.jit import Flags, Integers
from edgeecg_plugins.dsp.runs import runs
from edgeecg_plugins.dsp.signal import Signal
from edgeecg_plugins.dsp.viterbi import best_spans
from edgeecg_plugins.waveform.network import STEP, Activity, Evidence

SUREST_LOG_ODDS = 3.0  # of one step
# For each: the log odds added to every step, and the cost of a span.
PRIORS = {Activity.VF: (0.0, 25.0), Activity.NOISE: (-1.0, 16.0), Activity.SILENCE: (0.0, 6.0)}


def steps_showing(activity: Activity, evidence: Evidence) -> Flags:
    chance = evidence.activity[:, activity].astype(np.float64).clip(1e-6, 1 - 1e-6)
    prior, span_cost = PRIORS[activity]
    return best_spans((np.log(chance / (1 - chance)) + prior).clip(-SUREST_LOG_ODDS, SUREST_LOG_ODDS), span_cost)


def block_spans(block: Block, holds: Flags, step: int = STEP) -> Integers:
    """(spans, 2) in the block's samples, of a value for every `step` working samples. The last reaches the end."""
    signal: Signal = block["clean_signal"]
    spans = runs(holds)
    edges = np.rint(signal.to_block(spans * step)).astype(np.int64)
    edges[spans == len(holds)] = len(block.signal_uv)
    return edges


def cut_at_seams(block: Block, spans: Integers) -> Rows:
    """As rows, cut where the block's own part begins and ends, so that the host keeps just its share."""
    limits = (0, block.own.start, block.own.stop, len(block.signal_uv))
    pieces = np.concatenate([spans.clip(limits[k], limits[k + 1]) for k in range(3)])
    starts, ends = pieces[pieces[:, 0] < pieces[:, 1]].T
    return {"sample": starts, "end_sample": ends}
