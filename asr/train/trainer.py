"""`train`: from a corpus to a Sphinx model folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.corpus import Corpus, Utterance, utterances_of
from asr.features.front_end import FrontEnd
from asr.features.network import BANDS, measure
from asr.pronounce.dictionary import Dictionary, read_dictionary, write_dictionary
from asr.pronounce.g2p_tones import attach_tones
from asr.sphinx_files.card import CARD, ModelCard
from asr.sphinx_files.model import DICTIONARY
from asr.train import presets
from asr.train.bootstrap import bootstrap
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
from segmul.paths import PathLike, encoded
from segmul.threads import one_blas_thread
from segmul.workers import ALL_CORES, Workers
from segmul.writing import check_replaceable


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
    source = read_source(settings.source) if settings.source else None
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
    if settings.preset == "best":
        extractor = Extractor(BANDS, measure)
    selection = select(utterances, transcripts, phones, extractor, settings.minutes)
    inputs = (settings, source and source.stamp())
    with selection.prepared(Path(output).resolve(), inputs, workers) as (speech, workspace):
        stages = Stages(speech, workspace, workers)
        if source:
            tied = bootstrap(stages, source, settings.distance, presets.leaves(speech, settings))
        elif settings.preset == "best":
            tied, front_end = presets.best(stages, settings)
        else:
            tied = presets.paper(stages, settings)
        network = front_end.network is not None
        search = presets.NETWORK_SEARCH if network else {}
        card = ModelCard(
            language.code, pronouncer.dialect, not given, front_end.pitch, network, search
        )
        with model_folder(output) as folder:
            write_model(folder, phones, phones.triphones(shapes), tied, front_end)
            write_dictionary(folder / DICTIONARY, transcripts.dictionary)
            card.write(folder)
            selection.write_skipped(folder)
    return selection.report(speech, tied.hmm)


def check_phones(utterances: Sequence[Utterance], settings: TrainSettings) -> None:
    """Refuses at once a dictionary, or a script, with phones that `train` would refuse."""
    dictionary = _given_dictionary(settings)
    if dictionary is None:
        dictionary = read_words(utterances, settings.pronouncer(), None).dictionary
    PhoneSet.of(phones for variants in dictionary.values() for phones in variants)


def _given_dictionary(settings: TrainSettings) -> Dictionary | None:
    path = settings.dictionary
    return attach_tones(read_dictionary(path)) if path else None
