"""Linear maps that suit features to diagonal Gaussians: LDA, then MLLT (Gales 1999)."""

from functools import partial

import numpy as np

from asr.features.cepstra import Floats
from asr.train.forward_backward import Doubles
from asr.train.shards import Shard, Speech
from segmul.runtime.workers import Workers

_MLLT_SWEEPS = 10
_POOLED_FRAMES = 50


def estimate_transform(speech: Speech, senones: int, width: int, workers: Workers) -> Floats:
    """An affine layer to the `width` directions that best tell the shards' "senones" apart."""
    products = sum(workers.map(partial(_products, senones), speech.shards), np.zeros(1))
    return lda_and_mllt(np.asarray(products), width).astype(np.float32)


def lda_and_mllt(products: Doubles, width: int) -> Doubles:
    """`products` sums, for each class, the outer products of its frames with a 1 appended."""
    products = products[products[:, -1, -1] > 0]
    counts = products[:, -1, -1]
    means = products[:, -1, :-1] / counts[:, None]
    scatters = products[:, :-1, :-1] - products[:, :-1, -1:] * means[:, None]
    within = scatters.sum(axis=0) / counts.sum()
    within += 1e-6 * within.diagonal().mean() * np.eye(len(within))
    centre = counts @ means / counts.sum()
    whitening = np.linalg.inv(np.linalg.cholesky(within))
    spread = (means - centre) @ whitening.T
    _, directions = np.linalg.eigh(spread.T @ (counts[:, None] * spread))
    lda = directions.T[::-1][:width] @ whitening
    covariances = (scatters + _POOLED_FRAMES * within) / (counts + _POOLED_FRAMES)[:, None, None]
    rows = _mllt(lda @ covariances @ lda.T, counts / counts.sum()) @ lda
    return np.vstack([rows.T, -rows @ centre])


def _mllt(covariances: Doubles, shares: Doubles) -> Doubles:
    rows = np.eye(covariances.shape[1])
    for _ in range(_MLLT_SWEEPS):
        variances = ((rows @ covariances) * rows).sum(axis=2)
        for at, weighted in enumerate(np.tensordot(shares / variances.T, covariances, 1)):
            cofactors = np.linalg.inv(rows)[:, at]
            row = np.linalg.solve(weighted, cofactors)
            rows[at] = row / np.sqrt(row @ cofactors)
    return rows


def _products(senones: int, shard: Shard) -> Floats:
    labels = shard.load("senones")
    order = np.argsort(labels, kind="stable")
    frames = np.pad(shard.load(shard.features)[order], ((0, 0), (0, 1)), constant_values=1)
    groups = np.split(frames, np.searchsorted(labels[order], np.arange(1, senones)))
    return np.array([group.T @ group for group in groups])
