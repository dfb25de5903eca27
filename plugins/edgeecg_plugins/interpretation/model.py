"""The fitted models of a median beat's shape. `training/statements.py` fits them.

Each statement has a forest, which follows the examples closely, and a logistic regression, which carries on sensibly
beyond them. Their mean is better than either.
"""

import math

from edgeecg_plugins.dsp.jit import Reals, Samples, kernel
from edgeecg_plugins.dsp.network import Weights, load_weights
from edgeecg_plugins.interpretation.ecg import Ecg
from edgeecg_plugins.interpretation.features import features

LEAF = -1  # in place of a node's feature. Its `value` is then a probability, and otherwise a threshold


def predict(ecg: Ecg) -> dict[str, float]:
    """Each statement's probability, for an adult's calibrated `ecg` of twelve leads."""
    weights, found = load_weights("interpretation", "statements"), {}
    for code, inputs in features(ecg).items():
        scaled = (inputs - weights[f"{code}.mean"]) / weights[f"{code}.sd"]
        log_odds = scaled @ weights[f"{code}.weight"] + weights[f"{code}.bias"][0]
        found[code] = (forest(scaled, weights, code) + 0.5 + 0.5 * math.tanh(log_odds / 2)) / 2
    none_other = math.prod(1 - found[code] for code in found if code not in ("normal", "incomplete_rbbb"))
    return found | {"normal": math.sqrt(found["normal"] * none_other)}  # two estimates of one thing


def forest(inputs: Reals, weights: Weights, code: str) -> float:
    """The mean of the trees' leaves. A node's low branch is the next node, and its high branch lies `skip` further."""
    return _mean_leaf(inputs, *(weights[f"{code}.{name}"] for name in ("root", "feature", "value", "skip")))


@kernel("f8[::1], f4[::1], f4[::1], f4[::1], f4[::1]")
def _mean_leaf(inputs: Reals, roots: Samples, feature: Samples, value: Samples, skip: Samples) -> float:
    total = 0.0
    for root in roots:
        node = int(root)
        while feature[node] != LEAF:
            node += int(skip[node]) if inputs[int(feature[node])] > value[node] else 1
        total += value[node]
    return total / len(roots)
