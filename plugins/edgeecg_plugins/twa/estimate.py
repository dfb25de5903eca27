"""What every method returns, and the steps they share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeecg.plugin import LIMB_WEIGHTS, standard_name
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples, kernel

NULL_UV = 0.01  # rounding error, in which a ratio means nothing
LOCKED_SHARE = 0.5  # of the beats' changes, for breathing to be locked to them
BREATHING_HARMONIC = 0.2  # of the swing; turning the heart by 15° about each axis gives less


@dataclass(frozen=True)
class Estimate:
    statistic: float  # the largest among the leads or components tested
    waveform_uv: Samples  # (leads, samples): even minus odd beats, from whatever passed the threshold


@dataclass(frozen=True)
class Transform:
    """Between the recorded leads and the leads in which alternans is sought."""

    forward: Samples  # (components, leads)
    back: Samples  # (leads, components)


@kernel
def demodulated(complexes: Samples) -> Samples:
    """Monasterio's equation 4, times (−1)^k: each row is the alternans waveform plus noise."""
    beats, leads, length = complexes.shape
    rows = np.empty((beats - 1, leads, length), np.float32)
    for k in range(beats - 1):
        even, odd = complexes[k + k % 2], complexes[k + 1 - k % 2]
        for lead in range(leads):
            for n in range(length):
                rows[k, lead, n] = even[lead, n] - odd[lead, n]
    return rows


@kernel
def correlation_of(rows: Samples) -> Reals:
    """Between the leads of (beats, leads, samples): equation 13."""
    beats, leads, length = rows.shape
    correlation = np.empty((leads, leads))
    for i in range(leads):
        for j in range(i + 1):
            total = 0.0
            for k in range(beats):
                for n in range(length):
                    total += np.float64(rows[k, i, n]) * rows[k, j, n]
            correlation[i, j] = correlation[j, i] = total / (beats * length)
    return correlation


def independent_leads(leads: Sequence[str]) -> Flags:
    """Any two limb leads give the other four."""
    is_limb = np.array([standard_name(lead) in LIMB_WEIGHTS for lead in leads])
    return ~is_limb | (np.cumsum(is_limb) <= 2)


def each_lead(complexes: Samples, independent: Flags) -> Transform:
    """The single-lead scheme."""
    identity = np.eye(complexes.shape[1], dtype=np.float32)
    return Transform(identity, identity)


def principal_components(complexes: Samples, independent: Flags) -> Transform:
    """Equations 14 to 18."""
    correlation = correlation_of(demodulated(complexes))
    powers, basis = np.linalg.eigh(correlation[independent][:, independent])
    return _transform(basis[:, powers > NULL_UV**2].T, correlation, independent)


def periodic_components(complexes: Samples, independent: Flags) -> Transform:
    rows = demodulated(complexes)
    return _transform(periodic_mixtures(rows.compress(independent, axis=1)), correlation_of(rows), independent)


def periodic_mixtures(rows: Samples) -> Reals:
    """Monasterio 2010: the mixtures of independent leads that change least from a beat to the next but one."""
    powers, basis = np.linalg.eigh(correlation_of(rows))
    whitening = (basis / np.sqrt(np.maximum(powers, NULL_UV**2)))[:, powers > NULL_UV**2].T
    return np.linalg.eigh(whitening @ correlation_of(rows[2:] - rows[:-2]) @ whitening.T)[1].T @ whitening


def _transform(mixtures: Reals, correlation: Reals, independent: Flags) -> Transform:
    """Back by regression: for an independent lead that is the inverse transform, and it serves derived leads too."""
    forward = np.zeros((len(mixtures), len(correlation)))
    forward[:, independent] = mixtures
    back = correlation @ forward.T / np.diag(forward @ correlation @ forward.T)
    return Transform(forward.astype(np.float32), back.astype(np.float32))


def noise_uv(complexes: Samples) -> float:
    """The standard error of the mean even-minus-odd difference, in the median lead."""
    variances = _pair_variances(complexes.reshape(len(complexes), -1)).reshape(complexes.shape[1:]).sum(axis=1)
    return math.sqrt(np.sort(variances)[len(variances) // 2] / complexes.shape[2] / (len(complexes) // 2))


@kernel
def _pair_variances(rows: Samples) -> Reals:
    """In each column, of the difference between an even row and the next."""
    pairs, means, squares = len(rows) // 2, np.zeros(rows.shape[1]), np.zeros(rows.shape[1])
    for pair in range(pairs):
        for i in range(len(means)):
            difference = np.float64(rows[2 * pair, i] - rows[2 * pair + 1, i])
            means[i] += difference
            squares[i] += difference**2
    for i in range(len(means)):
        squares[i] = max(squares[i] / pairs - (means[i] / pairs) ** 2, 0.0)
    return squares


def may_be_breathing(complexes: Samples, peak_uv: float) -> bool:
    """A breath to every four beats has its second harmonic at the alternans frequency."""
    changes = complexes[2:] - complexes[:-2]  # free of alternans and drift, with such a breath doubled
    swing_uv = 2 * np.abs(np.tensordot(np.exp(-0.5j * np.pi * np.arange(len(changes))), changes, 1)) / len(changes)
    is_locked = (swing_uv**2).mean() / 2 > LOCKED_SHARE * (changes**2).mean()
    return bool(is_locked and peak_uv < BREATHING_HARMONIC * swing_uv.max())
