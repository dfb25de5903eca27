"""Beats cut out and stacked, as (beats, leads, samples)."""

import numpy as np

from edgeecg_plugins.dsp.filters import interpolate, span_buffer, total_of
from edgeecg_plugins.dsp.jit import Reals, Samples, kernel


@kernel("f4[:, ::1], f8[::1], i8, i8")
def stacked(uv: Samples, starts: Reals, length: int, step: int) -> Samples:
    """(beats, leads, `length`): every `step`-th sample of `uv` from each of the `starts`, which may be fractional."""
    stack = np.empty((len(starts), len(uv), length), np.float32)
    span = (length - 1) * step + 1
    buffer = span_buffer(span)
    for beat in range(len(starts)):
        for lead in range(len(uv)):
            interpolate(uv, lead, starts[beat], span, buffer)
            for i in range(length):
                stack[beat, lead, i] = buffer[0, np.uint64(i * step)]
    return stack


@kernel("f4[:, :, ::1]")
def centre(stack: Samples) -> Samples:
    """Subtract each span's mean from the `stack`, in place. Numpy is several times slower along so short an axis."""
    for beat in range(len(stack)):
        for lead in range(stack.shape[1]):
            span = stack[beat, lead]
            mean = total_of(span) / np.float32(len(span))
            for i in range(len(span)):
                span[i] -= mean
    return stack
