"""The training loop that the models share."""

from collections.abc import Callable

import numpy as np
import torch

WARM_UP_STEPS, MOMENTUM, WEIGHT_DECAY = 100, 0.9, 0.1


def train(network: torch.nn.Module, next_loss: Callable[[], torch.Tensor], steps: int, rate: float) -> None:
    """Adam for biases and narrow layers; for the rest, momentum made orthogonal (Muon), which needs fewer steps."""
    matrices = [weight for weight in network.parameters() if weight.ndim == 2 and min(weight.shape) >= 8]
    rest = [weight for weight in network.parameters() if not any(weight is matrix for matrix in matrices)]
    adam = torch.optim.Adam(rest, rate, fused=True)
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    recent = []
    for step in range(1, steps + 1):
        pace = adam.param_groups[0]["lr"] = rate * min(step / WARM_UP_STEPS, 1, 1.5 * (1 - step / steps) + 0.01)
        loss = next_loss()
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(matrices, momenta, strict=True):
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                update = _orthogonalised(matrix.grad.lerp(momentum, MOMENTUM))
                matrix.mul_(1 - pace * WEIGHT_DECAY).sub_(update, alpha=pace * 0.2 * max(matrix.shape) ** 0.5)
        recent.append(loss.item())
        if step % (steps // 5) == 0:
            print(f"step {step}: loss {np.mean(recent):.4f}", flush=True)
            recent.clear()


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Singular values brought near 1, by Newton-Schulz steps with Jordan's coefficients."""
    is_tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if is_tall else matrix) / (matrix.norm() + 1e-9)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.7750, alpha=2.0315), x, beta=3.4445)
    return x.T if is_tall else x
