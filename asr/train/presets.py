"""The ways to train: the paper's set-up, or a network, with or without a pretrained encoder."""

from dataclasses import replace
from functools import partial

import numpy as np

from asr.features.cepstra import Floats, with_derivatives
from asr.features.front_end import FrontEnd
from asr.features.network import FILTERS, Network, affine, normalised
from asr.neural.encoder import Encoder
from asr.train.baum_welch import Aligner, Hmm, save_senones, triphone_moments
from asr.train.graphs import STATES
from asr.train.network_training import Design, Learner, learn_epoch
from asr.train.settings import TrainSettings
from asr.train.shards import MEASURED, Shard, Speech
from asr.train.stages import Stages, Tied
from asr.train.transforms import estimate_transform
from segmul.errors import warn

_NETWORK_SEARCH = {"language_weight": 20.0, "beam": 14.0}
"""Neighbouring frames of a network say much the same, so the language model must weigh more."""
_ENCODER_BEAM = 18.0
"""The narrower one loses paths: this makes a tenth fewer errors on dev."""

_FRAMES_PER_LEAF = 1000
_FRAMES_PER_GAUSSIAN = 8
_FROM_SCRATCH = Design(units=208, hidden_layers=6, epochs=30)
_ON_AN_ENCODER = Design(units=256, hidden_layers=3, epochs=8)
_NETWORK_FEATURES = 40


def leaves(speech: Speech, settings: TrainSettings) -> int:
    """In proportion to the speech up to three hours, and to its square root from there."""
    natural = 1 + int(min(speech.frames / _FRAMES_PER_LEAF, speech.frames**0.5))
    return (settings.senones or natural) if settings.triphones else 0


def paper(stages: Stages, settings: TrainSettings) -> Tied:
    gaussians = _gaussians(stages.speech, settings)
    tied = stages.tied("Trees", _aligner(stages), leaves(stages.speech, settings), False)
    return Tied(tied.forest, _finished(stages, tied.hmm, gaussians, passes=3))


def with_network(
    stages: Stages, settings: TrainSettings, encoder: Encoder | None
) -> tuple[Tied, FrontEnd]:
    """Cepstral triphones label the frames, a network learns the labels, and the final Gaussians
    model the network's last layer."""
    speech, workspace, workers = stages.speech, stages.workspace, stages.workers
    gaussians = _gaussians(speech, settings)
    stages = replace(stages, speech=speech.derived("cepstra", _cepstra, workers))
    tied = stages.tied("Trees", _aligner(stages), leaves(speech, settings), True)
    teacher = stages.mixtures("Labels", tied.hmm, min(gaussians, 8), 2)
    labelling = partial(save_senones, Aligner.of(speech, teacher))
    list(workers.map(labelling, stages.speech.shards))

    design = _ON_AN_ENCODER if encoder else _FROM_SCRATCH
    untrained = Learner.untrained(speech, design, tied.forest.senone_count)
    epoch = partial(learn_epoch, speech, workers)
    network = workspace.repeat("Network", untrained, design.epochs, epoch, workers).network()
    outputs = speech.derived_by_shard("outputs", partial(_outputs, network), workers)
    layer = estimate_transform(outputs, tied.forest.senone_count, _NETWORK_FEATURES, workers)
    features = outputs.derived("transformed", partial(affine, layer=layer), workers)

    final = replace(stages, speech=features)
    moments = triphone_moments(stages.speech, teacher, "transformed", workers)
    hmm = _finished(final, final.first_model(tied.forest, moments, teacher), gaussians, passes=1)
    return Tied(tied.forest, hmm), FrontEnd(
        pitch=True, network=network.then(layer), encoder=encoder
    )


def search_for(front_end: FrontEnd) -> dict[str, float]:
    if front_end.encoder:
        return _NETWORK_SEARCH | {"beam": _ENCODER_BEAM}
    return _NETWORK_SEARCH if front_end.network else {}


def _aligner(stages: Stages) -> Hmm:
    """Small triphones, whose alignment gives better trees than that of monophones."""
    count = 1 + leaves(stages.speech, TrainSettings()) // 2
    first = stages.tied("First trees", stages.monophones(), count, True)
    return stages.mixtures("First triphones", first.hmm, 4, 2)


def _finished(stages: Stages, hmm: Hmm, gaussians: int, passes: int) -> Hmm:
    hmm = stages.mixtures("Mixtures", hmm, gaussians, passes, monophones=True)
    return stages.passes("Last passes", hmm, 2, partial(stages.step, monophones=True))


def _gaussians(speech: Speech, settings: TrainSettings) -> int:
    states = STATES * len(np.unique(speech.triphones[:, 0]))
    most = max(speech.frames // (_FRAMES_PER_GAUSSIAN * states), 1)
    if most < settings.gaussians:
        warn(
            f"{speech.utterances} utterances ({speech.frames / 100:.0f} s) are too little speech "
            f"for {settings.gaussians} Gaussians a state, so the model is smaller, with {most}, "
            "and will recognise poorly. A useful model needs half an hour or more."
        )
    return min(most, settings.gaussians)


def _cepstra(measured: Floats) -> Floats:
    frames = normalised(measured)
    cosines = np.cos(np.pi / FILTERS * np.outer(np.arange(FILTERS) + 0.5, np.arange(13)))
    static = [frames[:, :FILTERS] @ cosines.astype(np.float32), measured[:, -2:]]
    return with_derivatives(np.hstack(static))


def _outputs(network: Network, shard: Shard) -> list[Floats]:
    clips = zip(shard.utterances(MEASURED), shard.encoded(), strict=True)
    return [network(normalised(measured), encoded) for measured, encoded in clips]
