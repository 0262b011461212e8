"""`train`: from a corpus to a Sphinx model folder."""

from functools import partial
from pathlib import Path

from asr.features.front_end import FrontEnd
from asr.pronounce.dictionary import read_dictionary, write_dictionary
from asr.pronounce.pronouncer import Pronouncer
from asr.sphinx.card import CARD, ModelCard
from asr.sphinx.model import DICTIONARY
from asr.train.export import write_front_end, write_mixtures, write_structure, write_transitions
from asr.train.phones import PhoneSet
from asr.train.report import TrainReport
from asr.train.selection import Corpus, read_utterances, select
from asr.train.settings import TrainSettings
from asr.train.stages import Stages, Tied
from asr.train.transcripts import read_words
from lmbuild.text.reading import PathLike
from lmbuild.text.writing import atomic_folder
from lmbuild.workers import ALL_CORES, Workers


def train(
    corpus: Corpus,
    output: PathLike,
    settings: TrainSettings,
    *,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> TrainReport:
    """Trains a model into the folder `output`. The same call after a kill carries on."""
    utterances = read_utterances(corpus, encoding)
    pronouncer = Pronouncer(settings.lang, settings.dialect)
    given = read_dictionary(settings.dictionary, encoding) if settings.dictionary else None
    transcripts = read_words(utterances, pronouncer, given)
    shapes = [phones for variants in transcripts.dictionary.values() for phones in variants]
    shapes += [] if given else pronouncer.shapes()
    phones, front_end = PhoneSet.of(shapes), FrontEnd(pitch=settings.pitch)
    selection = select(utterances, transcripts, phones, front_end, settings.minutes)
    with selection.prepared(Path(output).resolve(), settings, workers) as (speech, workspace):
        tied = _paper(Stages(speech, workspace, workers, 10), settings)
        with atomic_folder(output, CARD) as folder:
            write_structure(folder, phones, phones.triphones(shapes), tied.forest)
            write_mixtures(folder, tied.hmm.mixtures)
            write_transitions(folder, tied.hmm)
            write_front_end(folder, front_end.params())
            write_dictionary(folder / DICTIONARY, transcripts.dictionary)
            ModelCard(settings.lang, settings.dialect, not given, front_end.pitch).write(folder)
            selection.write_skipped(folder)
    return TrainReport(
        speech.utterances,
        speech.frames / front_end.analysis.frate,
        selection.skipped,
        len(phones),
        tied.forest.senone_count,
        tied.hmm.mixtures.size,
        float(tied.hmm.log_likelihood),
    )


def _paper(stages: Stages, settings: TrainSettings) -> Tied:
    frames = stages.speech.frames
    leaves = settings.senones or int(min(frames / 1000, frames**0.5)) + 1
    first = stages.tied("First trees", stages.monophones(), leaves // 2 + 1, True)
    aligner = stages.mixtures("First triphones", first.hmm, 4, 2)
    tied = stages.tied("Trees", aligner, leaves if settings.triphones else 0, False)
    hmm = stages.mixtures("Mixtures", tied.hmm, settings.gaussians, 3, monophones=True)
    return Tied(tied.forest, stages.passes("Last", hmm, 2, partial(stages.step, monophones=True)))
