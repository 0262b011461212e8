"""`adapt`: a model's Gaussians moved toward new speech, with its phones and trees unchanged."""

import shutil
from dataclasses import replace
from pathlib import Path

from asr.corpus import Corpus, utterances_of
from asr.pronounce.dictionary import read_dictionary, write_dictionary
from asr.pronounce.pronouncer import Pronouncer
from asr.sphinx_files.card import CARD, ModelCard
from asr.sphinx_files.model import DICTIONARY
from asr.train.adaptation import adapted, check_method
from asr.train.baum_welch import Hmm
from asr.train.export import model_folder, write_mixtures
from asr.train.phones import PhoneSet
from asr.train.report import TrainReport
from asr.train.selection import SKIPPED, select
from asr.train.shards import Extractor
from asr.train.source import read_source
from asr.train.stages import Stages
from asr.train.transcripts import read_words
from lmbuild.text.detect import language_of
from segmul.errors import InputError, setting
from segmul.files.paths import PathLike, encoded
from segmul.files.writing import check_replaceable
from segmul.runtime.workers import ALL_CORES, Workers, one_blas_thread

_MAP_PASSES = 2


@one_blas_thread()
def adapt(
    corpus: Corpus,
    model: PathLike,
    output: PathLike,
    *,
    method: str = "both",
    dictionary: PathLike | None = None,
    lang: str | None = None,
    device: str | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> TrainReport:
    """Write to the folder `output` a copy of `model` that is adapted to the speech of `corpus`.

    `method` is mllr, map, or both in that order. `dictionary` and `lang` are for a model that does
    not record its own. `device` is where its encoder runs, if it has one.

    >>> adapt_model("dev.tsv", "model", "adapted").skipped
    {}
    """
    check_method(method)
    check_replaceable(output, CARD)
    source = read_source(model, device)
    if Path(output).resolve() == source.model.path.resolve():
        raise InputError(f"{output}: is the model to adapt. Write the copy to another folder.")
    card = source.model.card or ModelCard("generic", rules=False)
    card = replace(card, rules=card.rules and dictionary is None)
    if encoder := source.front_end.encoder:
        encoder.check()
        card = replace(card, encoder=encoder.card)  # its folder may be relative to the model's
    listing = encoded(dictionary, encoding) or source.model.dictionary
    if not card.rules and listing is None:
        raise InputError(
            f"{model}: does not say how words are pronounced. Give {setting('dictionary')}."
        )
    given = None if card.rules or not listing else read_dictionary(listing)
    utterances = utterances_of(corpus, "train", encoding)
    texts = [utterance.text or "" for utterance in utterances]
    card = replace(card, lang=language_of(texts, lang or card.lang, "the corpus").code)
    transcripts = read_words(utterances, Pronouncer(card.lang, card.dialect or "northern"), given)
    extractor = Extractor(source.front_end.analysis, source.front_end.features)
    selection = select(utterances, transcripts, PhoneSet(source.model.phones), extractor)
    inputs = (method, source.stamp())
    with selection.prepared(Path(output).resolve(), inputs, workers) as (speech, workspace):
        senones = source.definition.senones[source.definition.rows(speech.triphones)]
        hmm = Hmm(source.mixtures, source.stay, senones)
        hmm = adapted(Stages(speech, workspace, workers), "Adapting", hmm, method, _MAP_PASSES)
        with model_folder(output) as folder:
            for path in source.model.path.iterdir():
                if path.is_file() and path.name != SKIPPED:
                    shutil.copyfile(path, folder / path.name)
            write_mixtures(folder, hmm.mixtures)
            if given:
                write_dictionary(folder / DICTIONARY, transcripts.dictionary)
            card.write(folder)
            selection.write_skipped(folder)
    return selection.report(speech, hmm)
