"""PyECG's table 5: how far noise moves the line of QT against the previous RR. `python -m benchmarks.papers.qt_rr`"""

from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

import edgeecg
from edgeecg_sim import Heart, simulate

Reals = NDArray[np.float64]

# PyECG's table 1. Its model has no wander, and its heart does not turn with the breath.
FS_HZ, BEATS, RATE_BPM, RATE_SD_BPM, NOISE_UV = 250, 3700, 75, 4.667, 10
RR_MS = 60_000 / RATE_BPM
HEART = Heart(
    heart_rate_bpm=RATE_BPM, rr_sd_ms=RR_MS * RATE_SD_BPM / RATE_BPM, breathing_deg=0, noise_uv=0, wander_uv=0
)
METHODS = ("pyecg", "template", "wavelet")
PLOT = Path(__file__).parents[2] / "docs" / "images" / "qt-rr.png"


def measured(signal_uv: Reals, method: str) -> tuple[Reals, NDArray[np.void]]:
    """Slope and intercept (s), and the points."""
    settings = {"delineation": {"method": method}, "qt_rr": {"profile": "previous", "model": "linear"}}
    results = edgeecg.analyze(signal_uv, FS_HZ, ["II"], settings=settings)
    models = results.table("qt_rr_models")
    (line,) = models[models["chosen"] == 1]
    return np.array([line["alpha"], line["beta"]]), results.table("qt_rr_points")


def plot(true_line: Reals, points: dict[str, NDArray[np.void]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 3.4), dpi=100, layout="constrained")
    axes = figure.subplots()
    for method, each in points.items():
        axes.plot(each["weighted_rr_ms"], each["qt_ms"], ".", markersize=2, markeredgewidth=0, label=method)
    ends_ms = np.array(axes.get_xlim())
    axes.plot(ends_ms, 1000 * np.polyval(true_line, ends_ms / 1000), "k--", linewidth=1, label="true line")
    axes.set(xlabel="Previous RR (ms)", ylabel="QT (ms)")
    axes.legend(frameon=False, markerscale=5)
    figure.savefig(PLOT)


@click.command(help=__doc__)
def main() -> None:
    ecg = simulate(HEART, BEATS * RR_MS / 1000, FS_HZ, ["II"])
    noisy_uv = ecg.signal_uv + np.random.default_rng(0).uniform(-NOISE_UV, NOISE_UV, ecg.signal_uv.shape)
    onsets_s, ends_s = (ecg.beats[mark][:-1] / FS_HZ for mark in ("qrs_on", "t_end"))
    true_line = np.polyfit(np.diff(onsets_s), (ends_s - onsets_s)[1:], 1)
    print("True marks: α {:.4f}, β {:.4f}".format(*true_line))
    print("| Marks | Clean α, β | Noisy α, β | Noisy against clean α, β | Noisy α against true |")
    points = {}
    for method in METHODS:
        (clean, _), (noisy, points[method]) = measured(ecg.signal_uv, method), measured(noisy_uv, method)
        lines = " | ".join("{:.4f}, {:.4f}".format(*line) for line in (clean, noisy))
        errors = "{:+.2%}, {:+.2%}".format(*(noisy / clean - 1))
        print(f"| `{method}` | {lines} | {errors} | {noisy[0] / true_line[0] - 1:+.1%} |")
    plot(true_line, points)


if __name__ == "__main__":
    main()
