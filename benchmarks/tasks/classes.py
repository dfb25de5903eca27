"""Beat classes, in the manner of ANSI/AAMI EC57."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.databases import annotated_beats, in_rhythm, load, record_paths
from benchmarks.matching import partners, percent
from benchmarks.tasks.task import Figures, Task
from benchmarks.tools import Tool

LABELS = "NSVFQ"
PACED_RECORDS = {"102", "104", "107", "217"}  # which the standard leaves out

Confusion = Counter[tuple[str, str]]  # (annotated, found); "" for a beat that the other side lacks


def score(path: Path, tool: Tool) -> Confusion:
    record = load(path)
    is_flutter = in_rhythm(path, len(record.signal_uv), {"VFL"})
    samples, labels = annotated_beats(path)
    samples, labels = samples[~is_flutter[samples]], labels[~is_flutter[samples]]
    found = tool(record).beats
    is_scored = ~is_flutter[found["sample"].astype(int)]
    partner, found_labels = partners(samples, found["sample"][is_scored], record.fs_hz), found["label"][is_scored]
    confusion = Counter(zip(labels.tolist(), np.append(found_labels, "")[partner].tolist(), strict=True))
    return confusion + Counter(("", label) for label in np.delete(found_labels, partner[partner >= 0]).tolist())


def figures(scores: Sequence[Confusion]) -> Figures:
    total: Confusion = sum(scores, Counter())
    rows: Figures = {}
    for label in (*LABELS, ""):
        row = rows[label or "no beat"] = {found or "missed": total[label, found] for found in (*LABELS, "")}
        # Whatever a fusion or paced beat is called, it counts against no other class.
        rivals = ("N", "S", "V", "") if label in "VS" else (*LABELS, "")
        called = sum(total[true, label] for true in rivals)
        if label:
            row |= {
                "Se %": percent(total[label, label], sum(row.values())),
                "P+ %": percent(total[label, label], called),
            }
    return rows


def score_paced(path: Path, tool: Tool) -> Confusion:
    """A fusion of a paced and a conducted beat may be called either."""
    record, notes = load(path), wfdb.rdann(str(path), "atr")
    beats = tool(record).beats
    found = beats["sample"][beats["paced"] == 1]
    paced, fused = (partners(notes.sample[np.equal(notes.symbol, s)], found, record.fs_hz) >= 0 for s in "/f")
    hits = int(paced.sum())
    return Counter({("/", "/"): hits, ("/", ""): len(paced) - hits, ("", "/"): len(found) - hits - int(fused.sum())})


def paced_figures(scores: Sequence[Confusion]) -> Figures:
    total: Confusion = sum(scores, Counter())
    hits, missed, false = total["/", "/"], total["/", ""], total["", "/"]
    row = {"annotated": hits + missed, "false": false, "Se %": percent(hits, hits + missed)}
    return {"paced": row | {"P+ %": percent(hits, hits + false)}}


MITDB = Task(
    "Beat classes in the MIT-BIH Arrhythmia Database, without its paced records. Rows are the annotations.",
    lambda: [path for path in record_paths("mitdb") if path.name not in PACED_RECORDS],
    score,
    figures,
)
SVDB = Task("Beat classes in the Supraventricular Arrhythmia Database.", lambda: record_paths("svdb"), score, figures)
NSTDB = Task("Beat classes under electrode-motion noise.", lambda: record_paths("nstdb", "1*"), score, figures)
PACED = Task("Paced beats in MIT-BIH.", lambda: record_paths("mitdb"), score_paced, paced_figures)
