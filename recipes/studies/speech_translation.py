"""Does the way of cutting matter to our translator? Table 2 of Charoenpornsawat and Schultz."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from pydantic import Field

from eval.bleu import Metric
from eval.exhibits import Cell, Outcome, Table
from eval.report.sheet import p_text
from eval.significance import holm
from eval.unknown_words import Trial, run_together, withheld
from lmbuild.discover.text import CutText
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.wordlist import read_lexicon
from recipes.runner.language_models import plan_text
from recipes.runner.plan import Plan
from recipes.runner.recognition import lattices_of, plan_decoding, plan_tuning
from recipes.runner.section import InputPath, Section
from recipes.studies._recordings import Synthetic, plan_trigrams, synthesise
from segmul.errors import missing_extra
from segmul.runtime.cache import Stage
from translation.folder import load_translator
from translation.pairs import read_pairs
from translation.settings import TranslatorSettings
from translation.train import train_translator
from translation.translator import Translator

_OURS, _OURS_ON_LATTICES = "All segmentations", "All segmentations and alternatives"
_ALTERNATIVES = 10
_TRUSTS = (100.0, 2.0, 1.0, 0.5, 0.25)
"""How much the recogniser's scores may weigh. The first keeps its own choice, and wins a tie."""

Texts = Mapping[str, str]
"""By the sentence's id."""


class Settings(Section):
    words: InputPath
    train: tuple[InputPath, InputPath]
    dev: tuple[InputPath, InputPath]
    test: tuple[InputPath, InputPath]
    """Each is a raw source text and its translation, line by line."""
    withhold: float = Field(default=0.1, gt=0, lt=1)
    """The share of the list to hide. The oracle knows those of its words that the test holds."""
    synthetic: Synthetic | None = None


def plan_study(settings: Settings, plan: Plan) -> Stage:
    if find_spec("sacrebleu") is None:
        raise missing_extra("bleu", "BLEU")
    whole = read_lexicon(settings.words, plan.recipe.lang)
    parts = [_Part.read(name, getattr(settings, name), whole) for name in ("train", "dev", "test")]

    def make(_: Path) -> Outcome:
        lexicon = withheld(whole, settings.withhold)
        study = _Study(replace(plan, steps={}), lexicon, *parts)
        return Outcome(exhibits=list(study.tables(settings.synthetic)))

    return plan.add("study", "translate text and speech", [settings], make)


@dataclass(frozen=True)
class _Part:
    gold: Texts
    """The source as the whole list cuts it."""
    raw: Texts
    """Joined again, so that every system reads the same normalised text."""
    target: Texts

    @classmethod
    def read(cls, name: str, files: tuple[Path, Path], whole: Lexicon) -> _Part:
        pairs = read_pairs(*files, whole.language)
        lines = CutText.of(pairs.source, whole).lines()
        cut = {f"{name}-{number}": words for number, words in enumerate(lines, 1)}
        return cls(
            {name: " ".join(words) for name, words in cut.items()},
            {name: run_together(words, whole.language) for name, words in cut.items()},
            dict(zip(cut, pairs.target, strict=True)),
        )


class _Study:
    def __init__(self, plan: Plan, lexicon: Lexicon, train: _Part, dev: _Part, test: _Part) -> None:
        self._plan, self._train, self._dev, self._test = plan, train, dev, test
        self._trial = Trial.from_gold([*train.raw.values()], lexicon, test.gold, len(test.gold))

    def tables(self, synthetic: Synthetic | None) -> Iterator[Table]:
        plan, trial = self._plan, self._trial
        systems = dict(trial.systems())
        del systems["Both edges"]  # not one of the paper's
        translators, written = {}, {}
        for name, text in systems.items():
            dev, test = (self._cut(part, text) for part in (self._dev, self._test))
            lines = [" ".join(words) for words in text.lines()]
            translators[name] = self._translator(name, lines, dev, None)
            written[name] = self._translated(translators[name], test)
        raw = [*self._train.raw.values()]
        ours = self._translator(_OURS, raw, self._dev.raw, trial.lexicon)
        written[_OURS] = self._translated(ours, self._test.raw)
        yield from self._scored("Text to text", written)
        if synthetic is None:
            return

        everything, held_out = (replace(trial, sentences=p.raw) for p in (self._test, self._dev))
        speech = synthesise(everything, synthetic, plan, held_out.cut_test(()))
        assert speech.dev
        models = {name: plan_trigrams(plan, name, text) for name, text in systems.items()}
        tuning = plan_tuning(plan, speech.model, models["Baseline"], speech.dev)
        decodes = {
            name: plan_decoding(plan, speech.model, lm, speech.test, tuning, name == "Baseline")
            for name, lm in models.items()
        }
        plan.run()
        heard = {name: stage.facts["hypotheses"] for name, stage in decodes.items()}
        spoken = {name: self._translated(translators[name], heard[name]) for name in systems}
        joined = {name: self._joined(text) for name, text in heard["Baseline"].items()}
        spoken[_OURS] = self._translated(ours, joined)
        spoken[_OURS_ON_LATTICES] = self._from_lattices(ours, tuning, decodes["Baseline"])
        note = " The speech is synthetic, and says nothing about human speech."
        yield from self._scored("Synthetic speech to text", spoken, note)

    def _cut(self, part: _Part, system: CutText) -> Texts:
        cut = replace(self._trial, sentences=part.raw).cut_test(system.words())
        return {name: " ".join(words) for name, words in cut.items()}

    def _joined(self, text: str) -> str:
        return run_together(text.split(), self._trial.lexicon.language)

    def _translator(
        self, name: str, source: Sequence[str], dev: Texts, lexicon: Lexicon | None
    ) -> Translator:
        """Without a `lexicon`, the source is cut already."""
        plan = self._plan
        texts = [source, self._train.target.values(), dev.values(), self._dev.target.values()]
        texts += [lexicon.entries()] if lexicon else []
        stages = [plan_text(plan, f"write out {name}", text, text) for text in map(list, texts)]

        def make(folder: Path) -> None:
            files = [stage.files[0] for stage in stages]
            words = files.pop() if lexicon else None
            how = TranslatorSettings(lang=plan.recipe.lang, words=words, segmented=not lexicon)
            pairs, tuning = (files[0], files[1]), (files[2], files[3])
            train_translator(*pairs, folder / "model", how, dev=tuning, workers=plan.workers)

        inputs = [text.identity for text in stages]
        stage = plan.add("translator", f"train the translator {name}", inputs, make)
        plan.run()
        return load_translator(stage.folder / "model", workers=plan.workers)

    def _translated(self, translator: Translator, texts: Texts) -> Texts:
        lines = translator.translate(texts.values(), workers=self._plan.workers)
        return dict(zip(texts, lines, strict=True))

    def _from_lattices(self, translator: Translator, dev: Stage, test: Stage) -> Texts:
        """The translator chooses among the recogniser's best, by a trust that is tuned on dev."""

        def by_trust(stage: Stage) -> Sequence[Texts]:
            found: list[dict[str, str]] = [{} for _ in _TRUSTS]
            for name, heard in lattices_of(self._plan, stage).n_best(_ALTERNATIVES).items():
                translated = translator.scored([self._joined(each.text) for each in heard])
                pairs = list(zip(heard, translated, strict=True))
                for texts, trust in zip(found, _TRUSTS, strict=True):
                    texts[name] = max((trust * h.score + s, text) for h, (s, text) in pairs)[1]
            return found

        tried = by_trust(dev)
        bleu = Metric("BLEU", [self._dev.target[name] for name in tried[0]], lowercase=True)
        scores = [bleu.score(bleu.counts([*texts.values()])) for texts in tried]
        return by_trust(test)[scores.index(max(scores))]

    def _scored(self, task: str, systems: Mapping[str, Texts], note: str = "") -> Iterator[Table]:
        every = [*systems["Baseline"]]
        unknown = [name for name in every if name in self._trial.sentences]
        for which, names in (("with an unknown string", unknown), ("of any kind", every)):
            if not names:
                continue
            references = [self._test.target[name] for name in names]
            lines = [[texts[name] for name in names] for texts in systems.values()]
            metrics = [Metric(name, references, lowercase=True) for name in ("BLEU", "chrF")]
            columns = [column for metric in metrics for column in _scores_and_p(metric, lines)]
            yield Table(
                title=f"{task}: sentences {which} (table 2)",
                columns=["System", "BLEU", "p", "chrF", "Its p"],
                rows=[list(row) for row in zip(systems, *columns, strict=True)],
                note=f"{len(names):,} sentences, lower-cased, by sacreBLEU "
                f"({metrics[0].signature}). p is against the baseline, by paired randomisation, "
                f"adjusted for {len(systems) - 1} comparisons.{note}",
            )


def _scores_and_p(metric: Metric, systems: list[list[str]]) -> tuple[list[Cell], list[Cell]]:
    first, *others = counts = list(map(metric.counts, systems))
    adjusted = holm([metric.p_value(first, other) for other in others])
    return [*map(metric.score, counts)], [None, *map(p_text, adjusted)]
