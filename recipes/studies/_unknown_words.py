"""The unknown-word study's work on one kind of test sentence: text, speech and translation."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from asr.corpus import Utterance, read_corpus
from asr.decode.harness import decode
from asr.decode.tuning import tune
from asr.sphinx.settings import DecodeSettings
from asr.train.settings import TrainSettings
from asr.train.trainer import train
from eval.error_rate import compare, score
from eval.report.sheet import p_text
from eval.report.standings import holm
from eval.results import Cell, Table
from eval.unknown_words import Trial, oov_rate
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from lmbuild.discover.text import CutText, is_native
from recipes.demo import VOICES
from recipes.demo.speech import Prompt, write_speech
from recipes.studies import Context
from recipes.studies.translation import Inputs, Translator
from recipes.studies.unknown_words import Synthetic
from segmul.errors import InputError
from segmul.writing import write_lines

_SPOKEN_WORDS = range(5, 16)


@dataclass(frozen=True)
class Recordings:
    utterances: list[Utterance]
    model: Path
    dev: list[Utterance]
    """To tune the decoder on, once for all systems, with the baseline's language model."""
    synthetic: bool = False


@dataclass
class Experiment:
    name: str
    trial: Trial
    recordings: Recordings | None = None
    translation: tuple[Translator, Mapping[str, str]] | None = None
    """With the right translations, by id."""

    def tables(self, context: Context) -> Iterator[Table]:
        trial = self.trial
        reference = trial.cut_test(trial.unknown_words)
        vocabularies: dict[str, set[str]] = {}
        heard: dict[str, dict[str, str]] = {}
        search = None
        for system, text in context.workers.track(trial.systems(), f"Systems, {self.name}"):
            counts = text.words()
            vocabularies[system] = set(counts)
            file = re.sub(r"\W+", "-", f"{self.name} {system}".lower()) + ".words.txt"
            write_lines(context.folder / file, (f"{w}\t{n}" for w, n in counts.most_common()))
            if self.recordings:
                heard[system], search = _recognise(text, self.recordings, search, context)
        yield self._text_table(reference, vocabularies)
        if self.recordings:
            reference = {u.id: reference[u.id] for u in self.recordings.utterances}
            yield self._speech_table(reference, vocabularies, heard, self.recordings.synthetic)
        if self.translation:
            translator, translations = self.translation
            inputs: dict[str, Inputs] = {}
            for system, vocabulary in vocabularies.items():
                cut = trial.cut_test(vocabulary)
                recognised = [heard[system][name] for name in reference] if heard else None
                inputs[system] = [" ".join(cut[name]) for name in reference], recognised
            yield translator.table(inputs, [translations[name] for name in reference])

    def _text_table(
        self, reference: dict[str, list[str]], vocabularies: dict[str, set[str]]
    ) -> Table:
        unknown, language = self.trial.unknown_words, self.trial.lexicon.language
        return Table(
            title=f"Unknown words: {self.name} (table 1)",
            columns=["System", "OOV %", "Vocabulary", "Unknown words in it"],
            rows=[
                [system, oov_rate(reference, words, language), len(words), len(unknown & words)]
                for system, words in vocabularies.items()
            ],
            note=f"{len(reference):,} sentences of {sum(map(len, reference.values())):,} words, "
            f"each with an unknown string; those lie in {len(unknown):,} different words. A "
            "vocabulary is the words of the training text as the system cuts it. Both edges is "
            "not one of the paper's systems.",
        )

    def _speech_table(
        self,
        reference: dict[str, list[str]],
        vocabularies: dict[str, set[str]],
        heard: dict[str, dict[str, str]],
        synthetic: bool,
    ) -> Table:
        language = self.trial.lexicon.language

        def as_words(texts: Mapping[str, str]) -> dict[str, str]:
            return {name: text.replace("_", "") for name, text in texts.items()}

        said = {name: " ".join(words) for name, words in reference.items()}
        by_word = [score(as_words(said), as_words(texts), "generic") for texts in heard.values()]
        by_unit = [score(said, texts, language) for texts in heard.values()]
        word_p, unit_p = (
            [None, *map(p_text, holm([compare(other, first).p_value for other in others]))]
            for first, *others in (by_word, by_unit)
        )
        rows: list[list[Cell]] = [
            [
                system,
                oov_rate(reference, vocabularies[system], language),
                by_word[at].error_rate,
                word_p[at],
                100 * by_word[at].edits.deletions / by_word[at].edits.reference_length,
                by_unit[at].error_rate,
                unit_p[at],
            ]
            for at, system in enumerate(heard)
        ]
        unit_rate = f"{language.unit.capitalize()} error %"
        return Table(
            title=f"{'Synthetic speech' if synthetic else 'Speech'}: {self.name} (table 1)",
            columns=["System", "OOV %", "WER %", "p", "Deletions %", unit_rate, "Its p"],
            rows=rows,
            note=f"{len(reference):,} utterances. WER also counts a right sound in wrongly cut "
            f"words; the {language.unit} error rate does not. p is against the baseline, adjusted "
            f"for {len(rows) - 1} comparisons."
            + " The speech is synthetic, and says nothing about human speech."
            * synthetic,
        )


def synthesise(trial: Trial, settings: Synthetic, context: Context) -> Recordings:
    """Speak some training and test sentences in different voices, and train a model."""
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
    parts["dev"] = prompts("dev", others, (settings.test + 1) // 2)

    def make(folder: Path) -> None:
        write_speech(folder, parts, context.workers)
        how = TrainSettings(lang=context.lang, dictionary=settings.dictionary)
        corpus, model = folder / "train.tsv", folder / "model"
        train(corpus, model, how, encoding=context.encoding, workers=context.workers)

    stage = context.cache.stage("synthetic", "synthesise and train", parts, settings, context.lang)
    stage.run(make)
    test, dev = (read_corpus(stage.folder / f"{part}.tsv") for part in ("test", "dev"))
    return Recordings(test, stage.folder / "model", dev, synthetic=True)


def _recognise(
    text: CutText, recordings: Recordings, search: DecodeSettings | None, context: Context
) -> tuple[dict[str, str], DecodeSettings]:
    """With a trigram model of `text`, in which numbers and foreign strings are unknown."""
    known, model, workers = text.words(), recordings.model, context.workers
    lines = [" ".join(w if w in known else "<unk>" for w in line) for line in text.lines() if line]

    def dev_errors(heard: Mapping[str, str]) -> int:
        return score(
            {u.id: u.text or "" for u in recordings.dev}, heard, text.language
        ).edits.errors

    def make(folder: Path) -> tuple[dict[str, str], DecodeSettings]:
        cut, lm = folder / "text.txt", folder / "lm.arpa"
        write_lines(cut, lines)
        how = BuildSettings(lang=context.lang, segmented=True, smoothing="kneser-ney")
        build(cut, lm, how, workers=workers)
        settings = search
        if settings is None and recordings.dev:
            settings = tune(recordings.dev, model, lm, dev_errors, workers=workers).settings
        decoding = decode(recordings.utterances, model, lm, settings=settings, workers=workers)
        cut.unlink()
        lm.unlink()
        return decoding.hypotheses, decoding.settings

    stage = context.cache.stage("unknown-words", "build and decode", lines, recordings, search)
    hypotheses, used = stage.run(make)
    return hypotheses, DecodeSettings(**used)
