"""Turns decimal values into counts, by the least power of ten that loses nothing, down to a step of 1 nV."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgeecg.model.layout import MISSING_COUNT, Counts, Layout

Floats = NDArray[np.float64]

MAX_COUNT = 2**31 - 1

_FINEST_STEP_UV = 0.001
_NEGLIGIBLE_UV = 1e-6


class Precision:
    """Sees a file's (samples, channels) values a block at a time, with NaN in gaps."""

    def __init__(self, uv_per_value: Sequence[float]) -> None:
        self._scales_uv = np.abs(uv_per_value)
        self._peaks, self._exact = np.zeros(len(uv_per_value)), np.ones(len(uv_per_value))

    def see(self, values: Floats) -> None:
        values = np.nan_to_num(values)
        self._peaks = np.maximum(self._peaks, np.abs(values).max(axis=0, initial=0))
        while (coarse := self._loses_digits(values)).any():
            self._exact[coarse] *= 10

    @property
    def factors(self) -> Floats:
        """Each channel's counts a value: fewer than it needs if they would overflow."""
        factors = self._exact.copy()
        while (overflows := self._peaks * factors > MAX_COUNT).any():
            factors[overflows] /= 10
        return factors

    def _loses_digits(self, values: Floats) -> NDArray[np.bool_]:
        scaled, steps_uv = values * self._exact, self._scales_uv / self._exact
        losses_uv = np.abs(scaled - np.rint(scaled)).max(axis=0, initial=0) * steps_uv
        return (losses_uv > _NEGLIGIBLE_UV) & (steps_uv > _FINEST_STEP_UV * 1.01)


def rescaled(layout: Layout, factors: Floats) -> Layout:
    """From the layout of the values to that of their counts."""
    scales, zeros = np.divide(layout.uv_per_count, factors), np.multiply(layout.zero_count, factors)
    return replace(layout, uv_per_count=tuple(scales.tolist()), zero_count=tuple(zeros.tolist()))


def as_counts(scaled: Floats) -> Counts:
    return np.where(np.isnan(scaled), MISSING_COUNT, np.rint(scaled)).astype(np.int32)
