"""Muon (Jordan et al., "Muon: An optimizer for hidden layers in neural networks").

PyTorch's own takes no convolutions, leaves the other weights to a second optimiser, and computes
in bfloat16, which most CPUs only emulate.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from ecgzoo.networks.base import Network

MOMENTUM = 0.95  # as in Jordan et al.
NEWTON_SCHULZ_COEFFICIENTS = (3.4445, -4.7750, 2.0315)  # likewise
NEWTON_SCHULZ_STEPS = 5  # likewise
# The root mean square of a step, in learning rates. It is about that of AdamW's steps, so that one
# rate and one decay serve both.
STEP_RMS = 0.2


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors with values near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ_COEFFICIENTS
    matrix = matrix / matrix.norm().clamp(min=1e-12)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        higher = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, higher, matrix, beta=linear)
    return matrix


class Muon(torch.optim.AdamW):
    """Orthogonal steps for filters and hidden matrices; AdamW for the head, gains and biases.

    Args:
        network: The network to train.
        momentum: That of the orthogonal steps.
        **settings: AdamW's, such as `lr` and `weight_decay`.
    """

    def __init__(self, network: nn.Module, momentum: float = MOMENTUM, **settings: Any) -> None:
        head = set(network.head.parameters()) if isinstance(network, Network) else set()
        hidden = {p: p.ndim > 1 and p not in head for p in network.parameters()}
        groups = [
            {"params": [p for p in hidden if hidden[p] == kind], "orthogonal": kind}
            for kind in (False, True)
        ]
        super().__init__(groups, **settings)
        self.defaults["orthogonal_momentum"] = momentum

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        for group in self.param_groups:
            if not group["orthogonal"]:
                continue
            for weight in group["params"]:
                self._orthogonal_step(weight, group["lr"], group["weight_decay"])
        super().step()
        return loss

    @torch.no_grad()
    def _orthogonal_step(self, weight: Tensor, lr: float, decay: float) -> None:
        gradient = weight.grad
        if gradient is None:
            return
        weight.grad = None  # so that AdamW passes over it
        state = self.state[weight]
        if not state:
            # AdamW expects a count of steps in every state that it loads.
            state.update(step=torch.zeros(()), velocity=torch.zeros_like(weight))
        momentum = self.defaults["orthogonal_momentum"]
        state["velocity"].lerp_(gradient, 1 - momentum)
        nesterov = gradient.lerp(state["velocity"], momentum)
        direction = orthogonalised(nesterov.flatten(1))
        size = lr * STEP_RMS * max(direction.shape) ** 0.5
        weight.mul_(1 - lr * decay).sub_(direction.reshape(weight.shape), alpha=size)
