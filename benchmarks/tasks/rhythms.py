"""Whole confusion matrices of rhythm: every annotated rhythm against every state of the timeline."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from benchmarks.databases import labels_of, load, record_paths
from benchmarks.tasks.task import Figures, Task
from benchmarks.tools import Found, Tool

STATES = (
    *("sinus", "supraventricular_run", "svt", "af", "atrial_flutter", "av_block", "paced"),
    *("ventricular_run", "vt", "vf", "asystole", "noise", "undetermined"),
)
ALARM_S = 16  # before an alarm, in which its cause lies
RESTING_RHYTHMS = ("PACE", "AFLT", "AF", "AFIB", "2AVB", "PSVT", "SVTAC", "SARRH", "STACH", "ST", "SBRAD", "SB", "SR")

Confusion = Counter[tuple[str, str]]  # (annotated, found)


def states_by_sample(found: Found, n_samples: int) -> NDArray[np.int8]:
    """Into STATES. Time in no episode of them is sinus."""
    states = np.zeros(n_samples, np.int8)
    for episode in found.episodes:
        if (kind := {"unexplained": "undetermined"}.get(episode.kind, episode.kind)) in STATES:
            states[episode.start : episode.end] = STATES.index(kind)
    return states


def score_time(path: Path, tool: Tool) -> Confusion:
    record, notes = load(path), wfdb.rdann(str(path), "atr")
    states = states_by_sample(tool(record), len(record.signal_uv))
    changes = [
        (at, text.strip("(\0")) for at, text in zip(notes.sample, notes.aux_note, strict=True) if text[:1] == "("
    ]
    confusion: Confusion = Counter()
    for (start, rhythm), (stop, _) in zip([(0, "N"), *changes], [*changes, (len(states), "")], strict=True):
        for state, count in zip(STATES, np.bincount(states[start:stop], minlength=len(STATES)).tolist(), strict=True):
            confusion[f"{path.parent.name} {rhythm}", state] += round(count / record.fs_hz)
    return confusion


def by_record(
    rows_of: Callable[[dict[str, str]], list[str]], last_s: float = np.inf
) -> Callable[[Path, Tool], Confusion]:
    """A record counts once for each of its labels, and in each state that it shows."""

    def score(path: Path, tool: Tool) -> Confusion:
        record = load(path)
        states = states_by_sample(tool(record), len(record.signal_uv))
        shown = [STATES[state] for state in np.unique(states[int(max(len(states) - last_s * record.fs_hz, 0)) :])]
        rows = rows_of(labels_of(path.parent)[path.name])
        return Counter((f"{path.parent.name} {row}", column) for row in rows for column in ("all", *shown))

    return score


def figures(scores: Sequence[Confusion]) -> Figures:
    total: Confusion = sum(scores, Counter())
    columns = [column for column in ("all", *STATES) if any(found == column for _, found in total)]
    return {row: {column: total[row, column] for column in columns} for row in sorted({row for row, _ in total})}


def _resting_rhythm(row: dict[str, str]) -> list[str]:
    codes = {code.split(":")[0] for code in row["codes"].split()}
    return [next((code for code in RESTING_RHYTHMS if code in codes), "none given")]


def _task(title: str, score: Callable[[Path, Tool], Confusion], *databases: str) -> Task[Confusion]:
    return Task(title, lambda: [path for name in databases for path in record_paths(name)], score, figures)


BY_TIME = _task("Seconds in each state.", score_time, "mitdb", "cpsc2021", "mimicaf", "vfdb", "cudb")
HANDHELD = _task("Records that show each state.", by_record(lambda row: [row["rhythm"]]), "cinc2017")
STRIPS = _task("Strips that show each state.", by_record(lambda row: row["rhythms"].split()), "strips")
RESTING = _task("Resting ECGs that show each state.", by_record(_resting_rhythm), "ptbxl", "chapman")
ALARMS = _task(
    f"Alarms whose last {ALARM_S} s show each state.",
    by_record(lambda row: [f"{row['alarm']}, {'true' if row['true'] == '1' else 'false'}"], ALARM_S),
    "cinc2015",
)
