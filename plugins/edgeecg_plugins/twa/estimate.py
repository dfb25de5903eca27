"""What every method returns, and the steps they share.

`complexes` are a window's ST-T complexes in µV, as (cycles, leads, samples). `independent` has a flag for each lead.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgeecg.plugin import LIMB_WEIGHTS, standard_name
from edgeecg_plugins.dsp.jit import Flags, Reals, Samples
from edgeecg_plugins.dsp.medians import upper_median

NULL_UV = 0.01  # rounding error, in which a ratio means nothing


@dataclass(frozen=True)
class Estimate:
    statistic: float  # the largest among the leads or components tested
    waveform_uv: Samples  # (leads, samples): even minus odd beats, from whatever passed the threshold


@dataclass(frozen=True)
class Transform:
    """Between the recorded leads and the leads in which alternans is sought."""

    forward: Samples  # (components, leads)
    back: Samples  # (leads, components)


def demodulated(complexes: Samples) -> Samples:
    """Monasterio's equation 4, times (−1)^k: each difference of successive `complexes` is alternans plus noise."""
    rows = complexes[:-1] - complexes[1:]
    rows[1::2] *= -1
    return rows


def correlation_of(rows: Samples) -> Reals:
    """(leads, leads) in µV²: the spatial correlation of the (beats, leads, samples) `rows`. Equation 13."""
    by_lead = rows.transpose(1, 0, 2).astype(np.float64, order="C").reshape(rows.shape[1], -1)
    return by_lead @ by_lead.T / by_lead.shape[1]


@lru_cache(64)
def independent_leads(leads: tuple[str, ...]) -> Flags:
    """A flag for each of the names `leads`: false for limb leads after the first two, which give the other four."""
    is_limb = np.array([standard_name(lead) in LIMB_WEIGHTS for lead in leads])
    return ~is_limb | (np.cumsum(is_limb) <= 2)


def each_lead(complexes: Samples, independent: Flags) -> Transform:
    """The single-lead scheme: the identity on the leads of `complexes`."""
    identity = np.eye(complexes.shape[1], dtype=np.float32)
    return Transform(identity, identity)


def principal_components(complexes: Samples, independent: Flags) -> Transform:
    """The transform to the principal components of the `independent` leads of `complexes`. Equations 14 to 18."""
    correlation = correlation_of(demodulated(complexes))
    powers, basis = np.linalg.eigh(correlation[independent][:, independent])
    return _transform(basis[:, powers > NULL_UV**2].T, correlation, independent)


def periodic_components(complexes: Samples, independent: Flags) -> Transform:
    """The transform to the periodic components (πCA) of the `independent` leads of `complexes`."""
    rows = demodulated(complexes)
    return _transform(periodic_mixtures(rows.compress(independent, axis=1)), correlation_of(rows), independent)


def periodic_mixtures(rows: Samples) -> Reals:
    """(mixtures, leads), by Monasterio 2010, from the `demodulated` `rows` of independent leads.

    The first mixture is the one that changes least from a beat to the next but one.
    """
    powers, basis = np.linalg.eigh(correlation_of(rows))
    first = bisect_right(powers.tolist(), NULL_UV**2)
    whitening = (basis[:, first:] / np.sqrt(powers[first:])).T
    return np.linalg.eigh(whitening @ correlation_of(rows[2:] - rows[:-2]) @ whitening.T)[1].T @ whitening


def _transform(mixtures: Reals, correlation: Reals, independent: Flags) -> Transform:
    """Back by regression: for an independent lead that is the inverse transform, and it serves derived leads too."""
    forward = np.zeros((len(mixtures), len(correlation)))
    forward[:, independent] = mixtures
    back = correlation @ forward.T / np.diag(forward @ correlation @ forward.T)
    return Transform(forward.astype(np.float32), back.astype(np.float32))


def even_and_odd(complexes: Samples, is_good: Flags) -> Samples:
    """(2, leads, samples): the means of the even and of the odd `complexes`, over the cycles flagged `is_good`."""
    is_counted = is_good & (np.arange(len(complexes)) % 2 == [[0], [1]])
    shares = (is_counted / is_counted.sum(axis=1, keepdims=True)).astype(np.float32)
    return (shares @ complexes.reshape(len(complexes), -1)).reshape(2, *complexes.shape[1:])


def noise_uv(complexes: Samples) -> float:
    """The standard error of the mean even-minus-odd difference of the `complexes`, in the median lead."""
    differences = complexes[:-1:2] - complexes[1::2]
    differences -= differences.mean(axis=0)
    variances = np.vecdot(differences, differences).mean(axis=0) / complexes.shape[2]
    return math.sqrt(upper_median(variances) / len(differences))
