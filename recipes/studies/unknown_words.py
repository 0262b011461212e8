"""Do words found in raw text help a recogniser? Charoenpornsawat and Schultz (2008)."""

from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import Field, PositiveInt, model_validator

from eval.exhibits import Outcome
from eval.unknown_words import Trial
from lmbuild.segment.wordlist import read_lexicon
from recipes.runner.acoustic_models import brought
from recipes.runner.plan import Plan
from recipes.runner.section import InputPath, InputPaths, ModelPath, Section
from recipes.runner.speech import corpus_of, read_speech
from recipes.studies._recordings import Recordings, Synthetic, synthesise
from recipes.studies._translator import Translator
from recipes.studies._unknown_words import Experiment
from segmul.runtime.cache import Stage
from segmul.transcripts.reading import Transcripts, read_transcripts
from segmul.transcripts.sentences import read_sentences


class Speech(Section):
    test: InputPath
    """A corpus whose transcripts have spaces between words, unless `uncut`."""
    model: ModelPath
    uncut: bool = False
    """The whole list cuts the transcripts, and the share `withhold` of it is then hidden."""
    dev: InputPath | None = None
    """A corpus to tune the decoder on."""
    exact: bool = True
    """False runs a Whisper or CTC model the fast way."""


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
        if self.speech and self.speech.uncut and not self.withhold:
            raise ValueError("uncut transcripts show no unknown words. Give withhold")
        if self.synthetic and not (self.gold or self.withhold):
            raise ValueError("synthetic speech needs sentences. Give gold or withhold")
        if self.translation and not (self.speech or self.gold):
            raise ValueError("translation needs sentences of your own. Give speech or gold")
        return self


def plan_study(settings: Settings, plan: Plan) -> Stage:
    recorded, inputs = None, list[object]([settings.model_copy(update={"speech": None})])
    if speech := settings.speech:
        test = read_speech(plan, speech.test, "test", "test")
        dev = read_speech(plan, speech.dev, "dev", "dev") if speech.dev else None
        model = brought(plan, "the model", speech.model, None, test)
        if not speech.exact and hasattr(model.settings, "exact"):
            model = replace(model, search={"exact": False})
        recorded = Recordings(test, model, dev)
        inputs += [test.identity, dev and dev.identity, model.identity, model.search, speech.uncut]

    def make(folder: Path) -> Outcome:
        # What there is to build and decode is known only once the text is cut.
        inner = replace(plan, steps={})
        experiments = _experiments(settings, inner, recorded)
        return Outcome(exhibits=[t for one in experiments for t in one.tables(inner, folder)])

    return plan.add("study", "look for unknown words", inputs, make)


def _experiments(settings: Settings, plan: Plan, recorded: Recordings | None) -> list[Experiment]:
    most, translator = settings.sentences, settings.translation
    lexicon = read_lexicon(settings.words, plan.recipe.lang)
    text = list(read_sentences(settings.text))

    def from_gold(name: str, gold: Transcripts, hidden: float | None = None) -> Experiment:
        if hidden:
            trial = Trial.from_uncut(text, lexicon, gold.texts, hidden, most)
        else:
            trial = Trial.from_gold(text, lexicon, gold.texts, most)
        experiment = Experiment(name, trial)
        if translator and not experiments:
            experiment.translation = translator, translator.right_translations(gold)
        return experiment

    experiments: list[Experiment] = []
    if settings.speech and recorded:
        said = Transcripts(recorded.test.references, str(settings.speech.test), "tsv")
        hidden = settings.withhold if settings.speech.uncut else None
        experiments.append(from_gold("recorded sentences", said, hidden))
        chosen = [u for u in recorded.test.utterances if u.id in experiments[0].trial.sentences]
        experiments[0].recordings = replace(recorded, test=corpus_of(plan, chosen, "test", "test"))
    if settings.gold:
        experiments.append(from_gold("gold sentences", read_transcripts(settings.gold, "plain")))
    if share := settings.withhold:
        trial = Trial.by_withholding(text, lexicon, share, most)
        experiments.append(Experiment(f"{100 * share:g}% of the list withheld", trial))
    if settings.synthetic:
        experiments[-1].recordings = synthesise(experiments[-1].trial, settings.synthetic, plan)
    return experiments
