"""The pieces that the rhythm engine is made of, against plain statements of what they do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import correlate1d

from edgeecg_plugins.classes import context
from edgeecg_plugins.classes.timeline import Layer, flattened
from edgeecg_plugins.dsp.network import TILE, convolution, load_weights, residual_layers
from edgeecg_plugins.dsp.viterbi import best_path, best_spans


@pytest.mark.parametrize(
    ("frames", "dilation", "width"),
    [(1, 1, 3), (5, 16, 3), (TILE, 2, 1), (2 * TILE + 3, 9, 5), (3 * TILE, TILE + 7, 3)],
)
def test_the_convolution_is_scipys(frames, dilation, width):
    rng = np.random.default_rng(0)
    x, taps, bias = (rng.normal(size=shape).astype("f") for shape in ((2, 5, frames), (7, width, 5), 7))
    spread = np.zeros((7, 5, (width - 1) * dilation + 1))
    spread[:, :, ::dilation] = taps.transpose(0, 2, 1)
    sums = [sum(correlate1d(x[:, i], spread[o, i], mode="constant") for i in range(5)) for o in range(7)]

    found = convolution(x, {"a.weight": taps.reshape(7, -1), "a.bias": bias}, "a", dilation=dilation, relu=False)

    np.testing.assert_allclose(found, np.stack(sums, axis=1) + bias[:, np.newaxis], atol=1e-4)

    square = {"a.0.weight": rng.normal(size=(5, 5 * width)).astype("f"), "a.0.bias": bias[:5]}
    apart = x + convolution(np.maximum(x, 0), square, "a.0", dilation=dilation, relu=False)
    np.testing.assert_array_equal(residual_layers(x, [dilation], square, "a"), apart)


@given(st.integers(0, 2**32), st.integers(1, 5), st.booleans())
def test_the_best_path_is_the_best_of_all(seed, steps, costs_vary):
    rng = np.random.default_rng(seed)
    likelihood, change, start = (
        rng.normal(size=(steps, 3)),
        rng.random((steps if costs_vary else 1, 3, 3)),
        rng.random(3),
    )

    def worth(path):
        changes = sum(change[step * costs_vary, path[step - 1], path[step]] for step in range(1, steps))
        return likelihood[range(steps), path].sum() - changes - start[path[0]]

    assert worth(best_path(likelihood, change, start)) == pytest.approx(max(map(worth, np.ndindex((3,) * steps))))


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=8))
def test_the_best_spans_are_the_best_of_all(odds):
    def worth(inside):
        return (inside * odds).sum(axis=-1) - 5 * (np.diff(inside, prepend=0) == 1).sum(axis=-1)

    every = np.arange(2 ** len(odds))[:, np.newaxis] >> np.arange(len(odds)) & 1
    assert worth(best_spans(np.array(odds, float), 5.0).astype(int)) == worth(every).max()


def test_a_long_recording_is_judged_in_pieces_that_leave_no_seam(monkeypatch):
    seen = np.random.default_rng(0).normal(
        size=(context.BEATS_AT_ONCE + 500, load_weights("classes", "context")["stem.weight"].shape[1])
    )
    in_pieces = context.predict(seen.astype("f"))
    monkeypatch.setattr(context, "BEATS_AT_ONCE", len(seen))

    for pieces, whole in zip(in_pieces, context.predict(seen.astype("f")), strict=True):
        np.testing.assert_allclose(pieces, whole, atol=1e-4)


@given(st.lists(st.lists(st.integers(0, 40), unique=True, max_size=6), max_size=4))
def test_each_sample_gets_the_state_of_the_last_layer_that_covers_it(edges):
    layers = [
        Layer(f"s{k}", np.array(sorted(at)[: len(at) // 2 * 2], int).reshape(-1, 2)) for k, at in enumerate(edges)
    ]
    expected = np.full(40, "undetermined")
    for layer in layers:
        for start, end in layer.spans:
            expected[start:end] = layer.state

    rows = flattened(layers, 40)

    np.testing.assert_array_equal(np.repeat(rows["state"], rows["end_sample"] - rows["sample"]), expected)
