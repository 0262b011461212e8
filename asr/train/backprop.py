"""The gradient of the network's cross-entropy against tied states, on every third frame."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.features.network import affine, inverse_size, with_neighbours

Layers = list[Floats]
"""The network's first, hidden and last layers, and then one that scores the tied states."""


def gradients(
    layers: Layers, inputs: Floats, targets: NDArray[np.integer], dropout: float, random: Generator
) -> tuple[Layers, float]:
    """Of the loss summed over the rows, which is returned too."""
    first, *hidden, last, scorer = layers
    units = np.maximum(affine(inputs, first), 0)
    first_open = units > 0
    kept = []
    for layer in hidden:
        scale = inverse_size(units)
        normal = units * scale
        stacked = with_neighbours(normal, 1)
        added = affine(stacked, layer)
        passing = (added > 0) & (_random_bytes(added.shape, random) >= int(256 * dropout))
        gate = passing * np.float32(1 / (1 - dropout))
        added *= gate
        units += added
        kept.append((scale, normal, stacked, gate))
    scale = inverse_size(units)
    normal = units * scale
    features = affine(normal, last)
    errors, loss = _softmax_errors(affine(features, scorer), targets)
    found = [_layer_gradient(features, errors)]
    errors = errors @ scorer[:-1].T
    found.append(_layer_gradient(normal, errors))
    errors = _through_norm(errors @ last[:-1].T, normal, scale)
    for layer, (scale, normal, stacked, gate) in zip(hidden[::-1], kept[::-1], strict=True):
        gate *= errors
        found.append(_layer_gradient(stacked, gate))
        before, own, after = np.split(gate @ layer[:-1].T, 3, axis=1)
        own = own.copy()
        own[:-1] += before[1:]
        own[1:] += after[:-1]
        errors += _through_norm(own, normal, scale)
    found.append(_layer_gradient(inputs, errors * first_open))
    return found[::-1], loss


def _random_bytes(shape: tuple[int, ...], random: Generator) -> NDArray[np.uint8]:
    words = random.bit_generator.random_raw(shape[0] * shape[1] // 8)
    return words.view(np.uint8).reshape(shape)


def _softmax_errors(scores: Floats, targets: NDArray[np.integer]) -> tuple[Floats, float]:
    scores -= scores.max(axis=1, keepdims=True)
    np.exp(np.maximum(scores, -30, out=scores), out=scores)  # denormal numbers are very slow
    scores /= scores.sum(axis=1, keepdims=True)
    right = np.arange(len(targets)), targets
    loss = -float(np.log(scores[right]).sum())
    scores[right] -= 1
    return scores, loss


def _layer_gradient(inputs: Floats, errors: Floats) -> Floats:
    gradient = np.empty((inputs.shape[1] + 1, errors.shape[1]), np.float32)
    np.matmul(inputs.T, errors, out=gradient[:-1])
    errors.sum(axis=0, out=gradient[-1])
    return gradient


def _through_norm(errors: Floats, normal: Floats, scale: Floats) -> Floats:
    errors -= normal * (np.einsum("ij,ij->i", errors, normal)[:, None] / normal.shape[1])
    errors *= scale
    return errors
