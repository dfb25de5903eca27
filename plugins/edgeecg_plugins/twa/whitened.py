"""The default method: the alternans line against noise that is whitened across leads and along the ST-T complex."""

import math
from functools import cache

import numpy as np

from edgeecg_plugins.dsp.jit import Flags, Reals, Samples, inner, kernel
from edgeecg_plugins.twa.estimate import Estimate, correlation_of, demodulated

TERMS, WAVEFORM_TERMS = 6, 10  # cosines that describe an ST-T complex: for the test, and for the waveform
NOISE_BAND = (0.3, 0.49)  # cycles a beat
NOISE_FLOOR_UV = 0.25  # a beat, in any direction: about what rounding to 1 µV leaves
SHRINKAGE = 1e-4  # of the mean noise power, likewise
ROUNDS = 2
SECOND_PATTERN = 1.0  # how far above noise a further pattern must stand to join the waveform


def by_whitening(complexes: Samples, independent: Flags, threshold: float) -> Estimate:
    """Alternans is one pattern in space times one in time; the statistic is how far its size tops that of noise."""
    basis = _cosines(complexes.shape[2])
    terms = (complexes.reshape(-1, len(basis)) @ basis).reshape(*complexes.shape[:2], -1)
    line, noise = _spectrum(terms.compress(independent, axis=1).astype(np.float64))
    fine_line, line, noise = line, line[:, :TERMS], noise[:, :, :TERMS].copy()
    across, along = _whitening(noise, NOISE_FLOOR_UV**2 * complexes.shape[2] / TERMS)
    in_space, sizes, in_time = np.linalg.svd(across @ line @ along.T, full_matrices=False)
    # Real noise is not quite separable, so each pattern is also held against the noise along itself.
    along_patterns = ((in_space.T @ across @ noise) * (in_time @ along)).sum(axis=2)
    noise_powers = np.vecdot(along_patterns.T, along_patterns.T) / len(noise)
    excess = sizes / np.sqrt(np.maximum(noise_powers, 1)) - sum(map(math.sqrt, line.shape))
    if excess.max() <= threshold:
        return Estimate(float(excess.max()), np.zeros_like(complexes[0]))
    kept = excess > min(SECOND_PATTERN, threshold)
    clean = np.linalg.solve(across, in_space[:, kept]) @ in_space[:, kept].T @ across @ fine_line
    correlation = correlation_of(demodulated(complexes))
    to_all_leads = correlation[:, independent] @ np.linalg.pinv(correlation[np.ix_(independent, independent)])
    to_all_leads[independent] = np.eye(len(line))
    waveform_uv = to_all_leads @ clean @ basis.T * 2 / np.sqrt(len(complexes))
    return Estimate(float(excess.max()), waveform_uv.astype(np.float32))


@cache
def _cosines(length: int) -> Samples:
    """(samples, WAVEFORM_TERMS), orthonormal."""
    basis = np.cos(np.pi * np.outer(np.arange(length) + 0.5, np.arange(WAVEFORM_TERMS)) / length)
    return (basis / np.linalg.norm(basis, axis=0)).astype(np.float32)


def _spectrum(terms: Reals) -> tuple[Reals, Reals]:
    """The line at 0.5 cycles a beat, and samples of noise of the same variance from the band beside it."""
    parts = (_waves(len(terms)) @ terms.reshape(len(terms), -1)).reshape(-1, *terms.shape[1:])
    return parts[0], parts[1:]


@cache
def _waves(beats: int) -> Reals:
    """(1 + noise samples, beats): the Fourier basis at those frequencies, after the drift is taken out."""
    ends = np.zeros(beats)
    ends[:2], ends[-2:] = -0.5, 0.5
    without_drift = np.eye(beats) - np.outer(np.linspace(-0.5, 0.5, beats), ends)  # its jump would leak everywhere
    spectrum = np.fft.rfft(without_drift, axis=0, norm="ortho")
    band = np.sqrt(2) * spectrum[np.digitize(np.fft.rfftfreq(beats), NOISE_BAND) == 1]
    return np.concatenate([spectrum[-1:].real, band.real, band.imag])


def _whitening(noise: Reals, least_power: float) -> tuple[Reals, Reals]:
    """Matrices for the leads and for the terms, fitted in turn (the flip-flop algorithm for a separable covariance)."""
    by_term = noise.transpose(0, 2, 1).copy()
    along = np.eye(noise.shape[2])
    for _ in range(ROUNDS):
        across = _whitener(noise, along, least_power)
        along = _whitener(by_term, across, least_power)
    return across, along


@kernel
def _whitener(noise: Reals, other: Reals, least_power: float) -> Reals:
    """For the rows of (samples, rows, columns), once `other` has whitened the columns."""
    count, rows, columns = noise.shape
    covariance, white = np.zeros((rows, rows)), np.empty(rows)
    for n in range(count):
        for column in range(columns):
            for i in range(rows):
                white[i] = 0
                for k in range(columns):
                    white[i] += noise[n, i, k] * other[column, k]
                for j in range(i + 1):
                    covariance[i, j] += white[i] * white[j] / (count * columns)
    floor = 0.0
    for i in range(rows):
        floor += SHRINKAGE * covariance[i, i] / rows
    for value in other.flat:
        floor += least_power * value**2 / columns
    for i in range(rows):
        covariance[i, i] += floor
    return _inverse_cholesky(covariance)


@inner
def _inverse_cholesky(covariance: Reals) -> Reals:
    """L⁻¹, where L·Lᵀ is the matrix whose lower triangle is given. That triangle is overwritten with L."""
    lower, inverse = covariance, np.zeros(covariance.shape)
    for i in range(len(lower)):
        for j in range(i + 1):
            for k in range(j):
                lower[i, j] -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(lower[i, i]) if i == j else lower[i, j] / lower[j, j]
        for j in range(i + 1):
            inverse[i, j] = i == j
            for k in range(j, i):
                inverse[i, j] -= lower[i, k] * inverse[k, j]
            inverse[i, j] /= lower[i, i]
    return inverse
