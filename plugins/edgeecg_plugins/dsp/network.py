"""The layers with which all three fitted networks are run. Arrays are (..., channels, frames)."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import IO

import numpy as np

from edgeecg_plugins.dsp.jit import Samples, inner_loop, kernel
from edgeecg_plugins.dsp.lanes import LANES, load, plus_scaled, repeated, store

TILE = 256  # frames convolved at a time, which then stay in the cache. A multiple of LANES

Weights = Mapping[str, Samples]

loaded: dict[str, Weights] = {}  # by model; cross-validation puts a fold's weights here


def load_weights(package: str, model: str) -> Weights:
    """The weights in the file `model`.npz of a `package` under `edgeecg_plugins`. Each file is read once."""
    if model not in loaded:
        with files(f"edgeecg_plugins.{package}").joinpath(f"{model}.npz").open("rb") as file:
            loaded[model] = read_weights(file)
    return loaded[model]


def read_weights(file: IO[bytes]) -> Weights:
    """The arrays of an open .npz `file` by name, in single precision."""
    with np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def convolution(x: Samples, weights: Weights, layer: str, *, dilation: int = 1, relu: bool = True) -> Samples:
    """The `layer` of `weights`, applied to `x` or to its ReLU.

    The layer's size gives its number of taps, which lie `dilation` frames apart. With one it is fully connected.
    Frames beyond the ends count as zero.
    """
    y = np.empty((*x.shape[:-2], len(weights[f"{layer}.bias"]), x.shape[-1]), np.float32)
    _apply(np.ascontiguousarray(x), weights, layer, dilation, 0.0 if relu else -np.inf, y)
    return y


def residual_layers(state: Samples, dilations: Sequence[int], weights: Weights, name: str, first: int = 0) -> Samples:
    """Add a convolution of its ReLU to the contiguous `state` for each of the `dilations`, in place, and return it.

    The layers of `weights` are `name`.0, `name`.1 and so on, starting from the `first`.
    """
    for number, dilation in enumerate(dilations, first):
        _apply(state, weights, f"{name}.{number}", dilation, 0.0, state)
    return state


def _apply(x: Samples, weights: Weights, layer: str, dilation: int, floor: float, y: Samples) -> None:
    taps, bias = weights[f"{layer}.weight"].reshape(y.shape[-2], -1, x.shape[-2]), weights[f"{layer}.bias"]
    _convolve(x.reshape(-1, *x.shape[-2:]), floor, taps, bias, dilation, y.reshape(-1, *y.shape[-2:]), y is x)


@kernel("f4[:, :, ::1], f8, f4[:, :, ::1], f4[::1], i8, f4[:, :, ::1], b1")
def _convolve(x: Samples, floor: float, taps: Samples, bias: Samples, dilation: int, y: Samples, adds: bool) -> None:
    """Written out, because matrix products this narrow take numpy three times as long. `y` may be `x`."""
    rows, channels, frames = y.shape
    before, reach = (taps.shape[1] - 1) // 2 * dilation, (taps.shape[1] - 1) * dilation
    tiles, total = np.empty((x.shape[1], TILE + reach), np.float32), np.empty((4, TILE), np.float32)
    for row in range(rows):
        for start in range(0, frames, TILE):
            length = min(TILE, frames - start)
            for channel in range(len(tiles)):
                tile, source = tiles[channel], x[row, channel, start:]
                for i in range(before):  # from the tile before, since `x` may have changed there since
                    tile[i] = tile[np.uint64(TILE + i)] if start else 0
                _copy_floored(source, np.float32(floor), tile[before:])
            for first in range(0, channels, 4):
                _convolve_four(tiles, taps, bias, first, dilation, length, total)
                for k in range(min(4, channels - first)):
                    out, sums = y[row, first + k, start:], total[k]
                    for i in range(length):
                        out[i] = out[i] + sums[i] if adds else sums[i]


@inner_loop
def _copy_floored(x: Samples, floor: np.float32, out: Samples) -> None:
    known = min(len(x), len(out))
    for i in range(known):
        out[i] = x[i] if x[i] > floor else floor
    for i in range(known, len(out)):
        out[np.uint64(i)] = 0


@inner_loop
def _convolve_four(
    tiles: Samples, taps: Samples, bias: Samples, first: int, dilation: int, length: int, total: Samples
) -> None:
    """Four output channels at once, so that each input is loaded once for four products."""
    second, third, fourth = min(first + 1, len(bias) - 1), min(first + 2, len(bias) - 1), min(first + 3, len(bias) - 1)
    for start in range(0, length, LANES):
        a, b, c, d = repeated(bias[first]), repeated(bias[second]), repeated(bias[third]), repeated(bias[fourth])
        for tap in range(taps.shape[1]):
            for k in range(len(tiles)):
                x = load(tiles, k, start + tap * dilation)
                a, b = plus_scaled(a, x, taps[first, tap, k]), plus_scaled(b, x, taps[second, tap, k])
                c, d = plus_scaled(c, x, taps[third, tap, k]), plus_scaled(d, x, taps[fourth, tap, k])
        for k, sums in enumerate((a, b, c, d)):
            store(total, k, start, sums)


def softmax(x: Samples, axis: int) -> Samples:
    """Turn the logits `x` into probabilities that sum to 1 along `axis`."""
    shares = np.exp(x - x.max(axis=axis, keepdims=True))
    return shares / shares.sum(axis=axis, keepdims=True)
