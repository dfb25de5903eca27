"""Finished tables made by hand, for analyses that only conclude."""

import numpy as np

from edgeecg.plugin import Episode, Overview

FS_HZ = 1000  # so that a sample is a millisecond


def overview_of(rr_ms, labels=None, *, gaps=(), noise=(), vf=(), af=(), **columns):
    """A beat ends each interval. Its label is a letter; in lower case it is not usable, and `A` is N in AF.

    `gaps` are the beats whose interval holds a gap; `noise`, `vf` and `af` are (start, end) in ms.
    """
    labels = np.array(list(labels or "N" * len(rr_ms)), str)
    assert len(labels) == len(rr_ms)
    sample = np.cumsum(rr_ms).round().astype(int)
    beats = {
        "sample": sample,
        "label": np.where(labels == "A", "N", np.strings.upper(labels)),
        "rr_ms": np.where(np.isin(range(len(rr_ms)), [0, *gaps]), np.nan, rr_ms),
        "usable": np.strings.isupper(labels).astype(int),
        "in_af": (labels == "A").astype(int),
        "measurable": np.strings.isupper(labels).astype(int),
        "paced": np.zeros(len(labels), int),
        "in_sinus": (labels != "A").astype(int),
        "rr_doubtful": np.zeros(len(labels), int),
        **columns,
    }
    vf = np.array(vf, int).reshape(-1, 2)
    tables = {"beats": beats, "vf_spans": {"sample": vf[:, 0], "end_sample": vf[:, 1]}}
    episodes = [Episode(kind, *span) for kind, spans in (("noise", noise), ("af", af)) for span in spans]
    return Overview(
        FS_HZ,
        ("II",),
        sample.max(initial=0) + 100,
        lambda table, names: {name: tables[table][name] for name in names},
        {"heart_rate_bpm": 60.0},
        episodes,
    )
