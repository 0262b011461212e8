"""Muon (Jordan et al. 2024) for the wide layers' weights, and Adam for all the rest.

Muon steps along the momentum with its singular values made equal.
"""

from dataclasses import dataclass

import numpy as np

from asr.features.cepstra import Floats

_MOMENTUM = 0.9
_SQUARE_MEMORY = 0.99
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_NEWTON_SCHULZ_STEPS = 4
_STEP_SIZE_LIKE_ADAM = 0.2
_WEIGHT_DECAY = 0.1


@dataclass(frozen=True)
class Parameter:
    """One layer and its running means, which `step` changes in place."""

    values: Floats
    momentum: Floats
    squares: Floats
    orthogonal: bool

    def step(self, gradient: Floats, rate: float) -> None:
        values, momentum = self.values, self.momentum
        momentum += (1 - _MOMENTUM) * (gradient - momentum)
        values[:-1] *= 1 - rate * _WEIGHT_DECAY
        adam = slice(-1, None) if self.orthogonal else slice(None)
        self.squares[adam] += (1 - _SQUARE_MEMORY) * (gradient[adam] ** 2 - self.squares[adam])
        values[adam] -= rate * momentum[adam] / (np.sqrt(self.squares[adam]) + 1e-6)
        if self.orthogonal:
            ahead = _MOMENTUM * momentum[:-1] + (1 - _MOMENTUM) * gradient[:-1]
            values[:-1] -= rate * _STEP_SIZE_LIKE_ADAM * len(ahead) ** 0.5 * _orthogonal(ahead)


def _orthogonal(tall: Floats) -> Floats:
    """The iteration runs on the small Gram matrix, and touches the tall one only at the end."""
    gram = tall.T @ tall
    scale = float(np.linalg.norm(gram)) + 1e-20  # at least the largest singular value, squared
    gram /= scale
    identity = np.eye(len(gram), dtype=np.float32)
    linear, cubic, quintic = _NEWTON_SCHULZ
    product = identity
    for step in range(_NEWTON_SCHULZ_STEPS):
        factor = linear * identity + cubic * gram + quintic * (gram @ gram.T)
        product = product @ factor if step else factor / scale**0.5
        if step < _NEWTON_SCHULZ_STEPS - 1:
            gram = gram @ (factor @ factor.T)
    return tall @ product
