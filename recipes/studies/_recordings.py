"""The speech of the Thai studies, recorded or synthesised, and the models that recognise it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle

from pydantic import PositiveInt

from asr.train.settings import TrainSettings
from eval.unknown_words import Trial
from lmbuild.build_settings import BuildSettings
from lmbuild.discover.text import CutText, is_native
from recipes.demo import VOICES
from recipes.demo.speech import Prompt, write_speech
from recipes.runner.acoustic_models import Acoustic, plan_training
from recipes.runner.language_models import Arpa, Builder, plan_text
from recipes.runner.plan import Plan
from recipes.runner.section import InputPath, Section
from recipes.runner.speech import Corpus, read_speech
from segmul.errors import InputError

_SPOKEN_WORDS = range(5, 16)


class Synthetic(Section):
    voice: str
    """The language's name in eSpeak NG."""
    train: PositiveInt = 400
    test: PositiveInt = 40
    """Numbers of sentences."""
    dictionary: InputPath | None = None
    """To learn pronunciations from. Without one, letters stand for phones."""


@dataclass(frozen=True)
class Recordings:
    test: Corpus
    model: Acoustic
    dev: Corpus | None
    """To tune the decoder on, once for all systems, with the baseline's language model."""
    synthetic: bool = False


def synthesise(
    trial: Trial, settings: Synthetic, plan: Plan, dev_text: Mapping[str, list[str]] | None = None
) -> Recordings:
    """Speak some training and test sentences in different voices, and train a model.

    Without `dev_text`, the decoder is tuned on test sentences that were not spoken.
    """
    language = trial.lexicon.language

    def prompts(part: str, sentences: Mapping[str, list[str]], count: int) -> list[Prompt]:
        speakable = {
            " ".join(words).replace("_", " "): name
            for name, words in sentences.items()
            if len(words) in _SPOKEN_WORDS and all(is_native(language, word) for word in words)
        }
        if not speakable:
            raise InputError(
                f"no {part} sentence has {_SPOKEN_WORDS[0]} to {_SPOKEN_WORDS[-1]} words, all in "
                "the language's script. Give more text, or ask for fewer synthetic test sentences."
            )
        chosen = [*speakable.items()][:: max(1, len(speakable) // count)][:count]
        return [
            Prompt(name, text, f"{settings.voice}+{variant}")
            for (text, name), variant in zip(chosen, cycle(VOICES[part]))
        ]

    lines = CutText.of(trial.text, trial.lexicon).lines()
    tested = trial.cut_test(trial.unknown_words)
    parts = {
        "train": prompts("train", {f"train-{n}": ws for n, ws in enumerate(lines)}, settings.train),
        "test": prompts("test", tested, settings.test),
    }
    taken = {prompt.id for prompt in parts["test"]}
    others = {name: words for name, words in tested.items() if name not in taken}
    parts["dev"] = prompts("dev", dev_text or others, (settings.test + 1) // 2)

    stage = plan.cache.stage("speech", "synthesise the sentences", parts)
    stage.run(lambda folder: write_speech(folder, parts, plan.workers))
    train, test, dev = (read_speech(plan, stage.folder / f"{p}.tsv", p, p) for p in parts)
    how = TrainSettings(lang=plan.recipe.lang, dictionary=settings.dictionary)
    return Recordings(test, plan_training(plan, "a model", train, how), dev, synthetic=True)


def plan_trigrams(plan: Plan, name: str, text: CutText) -> Arpa:
    """A trigram model of `text`, in which numbers and foreign strings are unknown."""
    known = text.words()
    lines = [" ".join(w if w in known else "<unk>" for w in line) for line in text.lines() if line]
    how = BuildSettings(lang=plan.recipe.lang, segmented=True, smoothing="kneser-ney")
    return Builder(plan).built(name, plan_text(plan, f"cut the text by {name}", lines, lines), how)
