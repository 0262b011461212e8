"""Do words found in raw text help a recogniser? Charoenpornsawat and Schultz (2008)."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, PositiveInt, model_validator

from recipes.runner.section import InputPath, InputPaths, Section
from recipes.studies import Context, Outcome
from recipes.studies.translation import Translator

if TYPE_CHECKING:
    from recipes.studies._unknown_words import Experiment


class Speech(Section):
    test: InputPath
    """A corpus whose transcripts have spaces between words."""
    model: InputPath
    dev: InputPath | None = None
    """A corpus to tune the decoder on."""


class Synthetic(Section):
    voice: str
    """The language's name in eSpeak NG."""
    train: PositiveInt = 400
    test: PositiveInt = 40
    """Numbers of sentences."""
    dictionary: InputPath | None = None
    """To learn pronunciations from. Without one, letters stand for phones."""


class Settings(Section):
    text: InputPaths
    words: InputPath
    speech: Speech | None = None
    gold: InputPath | None = None
    """Test sentences with spaces between words."""
    withhold: float | None = Field(default=None, gt=0, lt=1)
    """A share of the list to hide, so that the text itself gives test sentences."""
    sentences: PositiveInt = 500
    """The most test sentences of each of those three kinds."""
    synthetic: Synthetic | None = None
    """Synthesise some of the last kind."""
    translation: Translator | None = None
    """Translate the first kind."""

    @model_validator(mode="after")
    def _has_a_test(self) -> Self:
        if not (self.speech or self.gold or self.withhold):
            raise ValueError("there is nothing to test on. Give speech, gold or withhold")
        if self.synthetic and not (self.gold or self.withhold):
            raise ValueError("synthetic speech needs sentences. Give gold or withhold")
        if self.translation and not (self.speech or self.gold):
            raise ValueError("translation needs sentences of your own. Give speech or gold")
        return self


def run(settings: Settings, context: Context) -> Outcome:
    experiments = _experiments(settings, context)
    return Outcome(exhibits=[table for one in experiments for table in one.tables(context)])


def _experiments(settings: Settings, context: Context) -> list["Experiment"]:
    from asr.corpus import read_corpus
    from eval.unknown_words import Trial
    from lmbuild.segment.wordlist import read_lexicon
    from recipes.studies._unknown_words import Experiment, Recordings, synthesise
    from segmul.reading import read_lines
    from segmul.transcripts import Transcripts, read_transcripts

    encoding, most = context.encoding, settings.sentences
    lexicon = read_lexicon(settings.words, context.lang, encoding)
    text = list(read_lines(settings.text, encoding))
    translator = settings.translation

    def from_gold(name: str, gold: Transcripts) -> Experiment:
        experiment = Experiment(name, Trial.from_gold(text, lexicon, gold.texts, most))
        if translator and not experiments:
            experiment.translation = translator, translator.right_translations(gold, encoding)
        return experiment

    experiments: list[Experiment] = []
    if speech := settings.speech:
        corpus = read_corpus(speech.test, encoding, part="test")
        said = Transcripts({u.id: u.text or "" for u in corpus}, str(speech.test), "tsv")
        experiments.append(from_gold("recorded sentences", said))
        chosen = [u for u in corpus if u.id in experiments[0].trial.sentences]
        dev = read_corpus(speech.dev, encoding, part="dev") if speech.dev else []
        experiments[0].recordings = Recordings(chosen, speech.model, dev)
    if settings.gold:
        gold = read_transcripts(settings.gold, "plain", encoding)
        experiments.append(from_gold("gold sentences", gold))
    if share := settings.withhold:
        trial = Trial.by_withholding(text, lexicon, share, most)
        experiments.append(Experiment(f"{100 * share:g}% of the list withheld", trial))
    if settings.synthetic:
        experiments[-1].recordings = synthesise(experiments[-1].trial, settings.synthetic, context)
    return experiments
