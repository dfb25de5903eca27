"""What the networks' twins in torch share."""

from collections.abc import Sequence

from torch import Tensor, nn


def convolution(layer: nn.Linear, x: Tensor, dilation: int) -> Tensor:
    """The twin of `edgeecg_plugins.dsp.network.convolution`, on (rows, frames, channels)."""
    weight = layer.weight.view(len(layer.weight), 1, 3, -1).permute(0, 3, 1, 2)
    y = nn.functional.conv2d(x[:, None].permute(0, 3, 1, 2), weight, layer.bias, 1, (0, dilation), (1, dilation))
    return y.permute(0, 2, 3, 1).squeeze(1)


class Residual(nn.ModuleList):
    """The twin of `edgeecg_plugins.dsp.network.residual_layers`."""

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__(nn.Linear(3 * width, width) for _ in dilations)
        self.dilations = dilations

    def forward(self, state: Tensor, is_there: Tensor | None = None) -> Tensor:
        """Frames that are not there count as zero, as those beyond the ends do."""
        for layer, dilation in zip(self, self.dilations, strict=True):
            state = state + convolution(layer, state.relu() if is_there is None else state.relu() * is_there, dilation)
        return state


def partial_label_loss(log_odds: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy where the truth is one of several classes, each with its weight along the last axis."""
    return -((log_odds.softmax(dim=-1) * weights).sum(dim=-1) + 1e-4).log()
