"""The weighted RR that QT follows (PyECG, eqs. 3 to 5), and the time lag at which it follows best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeecg_plugins.dsp.jit import Flags, Integers, Reals, inner, kernel

PROFILES = ("previous", "linear", "exponential")
SHORTEST_LAG_S, LONGEST_LAG_S = 2, 300
LAGS_TRIED = 10
SEARCHED_BEATS = 500
LEAST_COVER = 0.8  # of a beat's lag window must be known intervals


@dataclass(frozen=True)
class History:
    """Every valid interval, ectopic or not, with the time of the beat that ends it."""

    times_s: Reals
    rr_s: Reals

    @cached_property
    def _totals_s(self) -> Reals:
        return np.concatenate(([0], np.cumsum(self.rr_s)))

    def reaches_back(self, lag_s: float) -> Flags:
        """Whether enough is known of the time before each beat."""
        covered_s = self._totals_s[1:] - self._totals_s[self._firsts(self.times_s, lag_s)]
        return (covered_s >= LEAST_COVER * lag_s) & (self.times_s - lag_s >= self.times_s[:1] - self.rr_s[:1])

    def weighted_rr_s(self, profile: str, lag_s: float, beats: Integers) -> Reals:
        if profile == "previous":
            return self.rr_s[beats]
        counts = beats - self._firsts(self.times_s[beats], lag_s) + 1
        return _weighted(self.rr_s, beats, counts, int(counts.max(initial=0)), profile == "linear")

    def best_lag_s(self, profile: str, longest_s: float, beats: Integers, qt_s: Reals) -> float:
        """By the residual of a parabola, which stands in for all ten models. It is `longest_s` if none is best."""
        some = np.linspace(0, len(beats) - 1, min(SEARCHED_BEATS, len(beats))).astype(np.int64)
        lags_s = np.geomspace(SHORTEST_LAG_S, longest_s, LAGS_TRIED)
        rr_s = np.array([self.weighted_rr_s(profile, lag_s, beats[some]) for lag_s in lags_s])
        best = int(_unexplained(rr_s, qt_s[some]).argmin())
        lags_s = np.geomspace(lags_s[max(best - 1, 0)], lags_s[min(best + 1, LAGS_TRIED - 1)], LAGS_TRIED - 1).round()
        rr_s = np.array([self.weighted_rr_s(profile, lag_s, beats[some]) for lag_s in lags_s])
        return float(lags_s[_unexplained(rr_s, qt_s[some]).argmin()])

    def _firsts(self, times_s: Reals, lag_s: float) -> Integers:
        return np.minimum(np.searchsorted(self.times_s, times_s - lag_s, "right"), len(self.times_s) - 1)


def _unexplained(rr_s: Reals, qt_s: Reals) -> Reals:
    """For each row of RR, the sum of squares that a parabola leaves of QT."""
    line = _unit(rr_s)
    square = line**2
    curvature = _unit(square - line * (square * line).sum(axis=1, keepdims=True))
    centred = qt_s - qt_s.mean()
    return centred @ centred - (line @ centred) ** 2 - (curvature @ centred) ** 2


def _unit(rows: Reals) -> Reals:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12)


@kernel("f8[::1], i8[::1], i8[::1], i8, b1")
def _weighted(rr_s: Reals, lasts: Integers, counts: Integers, most: int, is_linear: bool) -> Reals:
    """Neighbouring windows mostly hold as many intervals as each other, so weights are made once for each count."""
    weights = np.empty((most + 1, most))
    is_made = np.zeros(len(weights), np.bool_)
    means = np.empty(len(lasts))
    for beat in range(len(lasts)):
        count = counts[beat]
        if not is_made[count]:
            _fill_weights(weights[count, :count], is_linear)
            is_made[count] = True
        window, row, total = rr_s[lasts[beat] - count + 1 :], weights[count], 0.0
        for i in range(count):
            total += row[i] * window[i]
        means[beat] = total
    return means


@inner
def _fill_weights(weights: Reals, is_linear: bool) -> None:
    """Oldest first. They add up to 1."""
    count = len(weights)
    gamma = 2 / (1 + count)
    newest = gamma / (1 - (1 - gamma) ** float(count))
    for age in range(count):
        weights[count - 1 - age] = 2 * (count - 1 - age) / (count * (count - 1)) if is_linear and count > 1 else newest
        newest *= 1 - gamma
