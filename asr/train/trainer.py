"""`train`: from a corpus to a Sphinx model folder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from asr.corpus import Corpus, Utterance, utterances_of
from asr.features.front_end import FrontEnd
from asr.features.network import BANDS, measure
from asr.neural.encoder import Encoder, open_encoder
from asr.pronounce.dictionary import Dictionary, read_dictionary, write_dictionary
from asr.pronounce.g2p_tones import attach_tones
from asr.sphinx_files.card import CARD, ModelCard
from asr.sphinx_files.model import DICTIONARY
from asr.train import presets
from asr.train.bootstrap import bootstrap
from asr.train.encoding import check_disk, encode_for_training
from asr.train.export import model_folder, write_model
from asr.train.phones import PhoneSet
from asr.train.report import TrainReport
from asr.train.selection import select
from asr.train.settings import TrainSettings
from asr.train.shards import Extractor
from asr.train.source import read_source
from asr.train.stages import Stages
from asr.train.transcripts import read_words
from lmbuild.text.detect import language_of
from segmul.files.paths import PathLike, encoded
from segmul.files.writing import check_replaceable
from segmul.runtime.workers import ALL_CORES, Workers, one_blas_thread


@one_blas_thread()
def train(
    corpus: Corpus,
    output: PathLike,
    settings: TrainSettings = TrainSettings(),  # noqa: B008 (it is frozen)
    *,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> TrainReport:
    """Train a model on `corpus`, as `settings` say, into the folder `output`.

    The same call after a kill carries on.

    >>> train_model("train.tsv", "small", TrainSettings(gaussians=1)).skipped
    {}
    """
    check_replaceable(output, CARD)
    source = read_source(settings.source, settings.device) if settings.source else None
    settings = replace(settings, dictionary=encoded(settings.dictionary, encoding))
    utterances = utterances_of(corpus, "train", encoding)
    language = language_of([u.text or "" for u in utterances], settings.lang, "the corpus")
    settings = replace(settings, lang=language.code)
    pronouncer = settings.pronouncer()
    given = _given_dictionary(settings)
    transcripts = read_words(utterances, pronouncer, given)
    shapes = [phones for variants in transcripts.dictionary.values() for phones in variants]
    shapes += [] if given else pronouncer.shapes()
    phones = PhoneSet.of(shapes)
    front_end = source.front_end if source else FrontEnd(pitch=settings.pitch)
    extractor = Extractor(front_end.analysis, front_end.features)
    encoder = usable_encoder(settings)
    if settings.preset != "paper":
        extractor = Extractor(BANDS, measure, encoder and partial(encode_for_training, encoder))
    selection = select(utterances, transcripts, phones, extractor, settings.minutes)
    if encoder:
        check_disk(encoder, selection.recordings, Path(output).resolve())
    inputs = (settings, source and source.stamp(), encoder and encoder.checkpoint.identity)
    with selection.prepared(Path(output).resolve(), inputs, workers) as (speech, workspace):
        stages = Stages(speech, workspace, workers)
        if source:
            tied = bootstrap(stages, source, settings.distance, presets.leaves(speech, settings))
        elif settings.preset == "paper":
            tied = presets.paper(stages, settings)
        else:
            tied, front_end = presets.with_network(stages, settings, encoder)
        card = ModelCard(
            language.code,
            pronouncer.dialect,
            rules=not given,
            pitch=front_end.pitch,
            network=front_end.network is not None,
            decoder=presets.search_for(front_end),
            encoder=front_end.encoder.card if front_end.encoder else None,
        )
        with model_folder(output) as folder:
            write_model(folder, phones, phones.triphones(shapes), tied, front_end)
            write_dictionary(folder / DICTIONARY, transcripts.dictionary)
            card.write(folder)
            selection.write_skipped(folder)
    return selection.report(speech, tied.hmm)


def usable_encoder(settings: TrainSettings) -> Encoder | None:
    """Refuses at once an encoder that cannot be had, or held in memory."""
    if (name := settings.encoder_name()) is None:
        return None
    encoder = open_encoder(name, settings.device)
    encoder.check()
    return encoder


def check_phones(utterances: Sequence[Utterance], settings: TrainSettings) -> None:
    """Refuses at once a dictionary, or a script, with phones that `train` would refuse."""
    dictionary = _given_dictionary(settings)
    if dictionary is None:
        dictionary = read_words(utterances, settings.pronouncer(), None).dictionary
    PhoneSet.of(phones for variants in dictionary.values() for phones in variants)


def _given_dictionary(settings: TrainSettings) -> Dictionary | None:
    path = settings.dictionary
    return attach_tones(read_dictionary(path)) if path else None
