"""The unknown-word study's work on one kind of test sentence: text, speech and translation."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from eval.error_rate import compare, score
from eval.exhibits import Cell, Table
from eval.report.sheet import p_text
from eval.significance import holm
from eval.unknown_words import Trial, oov_rate
from recipes.runner.plan import Plan
from recipes.runner.recognition import plan_decoding, plan_tuning
from recipes.studies._recordings import Recordings, plan_trigrams
from recipes.studies._translator import Inputs, Translator
from segmul.files.writing import write_lines


@dataclass
class Experiment:
    name: str
    trial: Trial
    recordings: Recordings | None = None
    translation: tuple[Translator, Mapping[str, str]] | None = None
    """With the right translations, by id."""

    def tables(self, plan: Plan, folder: Path) -> Iterator[Table]:
        trial = self.trial
        reference = trial.cut_test(trial.unknown_words)
        vocabularies: dict[str, set[str]] = {}
        decodes, tuning = {}, None
        for system, text in plan.workers.track(trial.systems(), f"Systems, {self.name}"):
            counts = text.words()
            vocabularies[system] = set(counts)
            file = re.sub(r"\W+", "-", f"{self.name} {system}".lower()) + ".words.txt"
            write_lines(folder / file, (f"{w}\t{n}" for w, n in counts.most_common()))
            if speech := self.recordings:
                lm = plan_trigrams(plan, system, text)
                if speech.dev and not tuning:
                    tuning = plan_tuning(plan, speech.model, lm, speech.dev)
                decodes[system] = plan_decoding(plan, speech.model, lm, speech.test, tuning)
        plan.run()
        heard = {system: stage.facts["hypotheses"] for system, stage in decodes.items()}
        yield self._text_table(reference, vocabularies)
        if self.recordings:
            reference = {u.id: reference[u.id] for u in self.recordings.test.utterances}
            yield self._speech_table(reference, vocabularies, heard, self.recordings)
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
        recordings: Recordings,
    ) -> Table:
        language, synthetic = self.trial.lexicon.language, recordings.synthetic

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
        columns = ["System", "OOV %", "WER %", "p", "Deletions %", unit_rate, "Its p"]
        note = f"{len(reference):,} utterances. "
        if recordings.model.kind.needs_lm:
            note += "WER also counts a right sound in wrongly cut words; "
            note += f"the {language.unit} error rate does not. "
        else:  # its spaces, if it writes any, say nothing of the model's words
            del columns[2:5]
            rows = [[*row[:2], *row[5:]] for row in rows]
        note += f"p is against the baseline, adjusted for {len(rows) - 1} comparisons."
        if synthetic:
            note += " The speech is synthetic, and says nothing about human speech."
        return Table(
            title=f"{'Synthetic speech' if synthetic else 'Speech'}: {self.name} (table 1)",
            columns=columns,
            rows=rows,
            note=note,
        )
