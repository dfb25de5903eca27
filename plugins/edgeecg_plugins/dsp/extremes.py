"""Extremes and ranks of a few values, for kernels. numba takes seconds to compile numpy's own."""

from edgeecg_plugins.dsp.jit import Reals, Samples, inner


@inner
def highest_at(x: Samples, sign: float) -> int:
    """Or lowest, for a negative sign. The first of equals."""
    at = 0
    for i in range(len(x)):
        at = i if sign * x[i] > sign * x[at] else at
    return at


@inner
def largest_at(x: Samples) -> int:
    """In modulus."""
    at = 0
    for i in range(len(x)):
        at = i if abs(x[i]) > abs(x[at]) else at
    return at


@inner
def ranked(values: Reals, rank: int) -> int:
    """Which of the values would stand at `rank` if they were sorted."""
    for i in range(len(values)):
        below = 0
        for j in range(len(values)):
            below += values[j] < values[i] or (values[j] == values[i] and j < i)
        if below == rank:
            return i
    return 0


@inner
def median(values: Reals) -> float:
    return (values[ranked(values, (len(values) - 1) // 2)] + values[ranked(values, len(values) // 2)]) / 2
