"""Rhythms that only their context tells from others. The context network gets more of these."""

import numpy as np

from training.scripts import Script, sinus


def sinus_arrhythmia(script: Script, until_s: float) -> None:
    """So marked that the quick beats seem premature. They come and go gradually, and keep their P wave."""
    rng, mean_s = script.rng, max(script.cycle_s, 0.75)
    breath_hz, depth = rng.uniform(0.1, 0.3), rng.uniform(0.1, 0.26)
    while script.now_s < until_s:
        script.beat(mean_s * np.exp(depth * rng.normal(1, 0.15) * np.sin(2 * np.pi * breath_hz * script.now_s)))


def idioventricular(script: Script, until_s: float) -> None:
    """Steady, but not as a pacemaker is."""
    rng = script.rng
    rr_s, jitter = (
        rng.uniform(0.62, max(1.1 * script.cycle_s, 0.7)) if rng.random() < 0.7 else 1.5,
        rng.uniform(0.006, 0.03),
    )
    while script.now_s < until_s:
        script.beat(rr_s * rng.normal(1, jitter), "V", "focus0", None)


def aberrant_beats(script: Script, until_s: float) -> None:
    """Premature and wide, but led by a P wave, and with no compensatory pause."""
    rng = script.rng
    while script.now_s < until_s:
        sinus(script, script.now_s + rng.exponential(3))
        share = rng.uniform(0.5, 0.85)
        shape = "aberrant" if share < 0.6 else "altered" if share < 0.75 else ""
        script.beat(max(share * script.cycle_s, 0.36), "S", shape, 1)
        script.beat(script.next_sinus_s() * rng.uniform(1, 1.2))


def sustained_svt(script: Script, until_s: float) -> None:
    rng = script.rng
    rr_s, focus = rng.uniform(0.27, 0.41), 1 if rng.random() < 0.4 else None
    while script.now_s < until_s:
        script.beat(rr_s * rng.normal(1, 0.008), "S", script.early, focus)
    script.beat(script.next_sinus_s() * rng.uniform(1.1, 1.6))


def look_alike(script: Script, seconds: float) -> None:
    rng = script.rng
    rhythm = (sinus_arrhythmia, idioventricular, aberrant_beats, sustained_svt)[
        rng.choice(4, p=[0.35, 0.25, 0.25, 0.15])
    ]
    if rhythm is not idioventricular and rng.random() < 0.6:
        rhythm(script, seconds)
    while script.now_s < seconds:
        sinus(script, script.now_s + rng.exponential(10) + 1)
        rhythm(script, script.now_s + rng.uniform(5, 25))
