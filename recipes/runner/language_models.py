"""The stages that build, mix, prune and measure language models."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

from lmbuild.arpa.check import check_arpa
from lmbuild.build import build_many
from lmbuild.build_settings import BuildSettings
from lmbuild.mix import mix
from lmbuild.prune.entropy import prune
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.unit_scorer.loading import Loaded, load_for_scoring
from lmbuild.unit_scorer.mixture import SUFFIX, is_mixture, model_files
from lmbuild.unit_scorer.scorer import load_scorer
from recipes.runner.plan import Plan, require_distinct, require_known
from recipes.runner.recipe import LanguageModel
from recipes.runner.speech import Corpora
from segmul.errors import InputError, overheard_warnings
from segmul.files.writing import write_lines
from segmul.runtime.cache import Stage
from segmul.transcripts.sentences import read_sentences

_ARPA = "lm.arpa"
_MIXTURE = f"lm{SUFFIX}"
_TEXT = "text.txt"


@dataclass(frozen=True)
class Arpa:
    """A model file. Its stage's facts are its `ngrams` and a `note`."""

    name: str
    stage: Stage
    path: Path
    segmented: bool = False
    by_units: bool = False
    """Whether the file is a mixture by units, which only names its ARPA files."""


@dataclass(frozen=True)
class Text:
    files: tuple[Path, ...]
    stage: Stage | None = None

    @property
    def identity(self) -> object:
        return self.stage or self.files


class Builder:
    """Plans models from text. Those of one text are built together, as they share the counting."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._batches: dict[Text, dict[Stage, BuildSettings]] = defaultdict(dict)

    def built(self, name: str, text: Text, settings: BuildSettings) -> Arpa:
        inputs = [text.identity, replace(settings, memory=BuildSettings.memory)]
        stage = self._plan.add("lm", f"build {name}", inputs, partial(self._build_batch, text))
        self._batches[text][stage] = settings
        return Arpa(name, stage, stage.folder / _ARPA, settings.segmented)

    def _build_batch(self, text: Text, _: Path) -> None:
        waiting = {stage: each for stage, each in self._batches[text].items() if not stage.done}
        stages = {stage.start() / _ARPA: stage for stage in waiting}
        models = {path: waiting[stage] for path, stage in stages.items()}
        built = build_many(text.files, models, workers=self._plan.workers)
        with overheard_warnings() as heard:
            for path, report in self._plan.workers.track(built, "Language models", len(models)):
                stages[path].finish({"ngrams": report.ngrams, "note": ""}, heard)


class LanguageModels:
    """Plans every `[[lm]]` of the recipe."""

    def __init__(self, plan: Plan, corpora: Corpora) -> None:
        self._plan, self._corpora, self._builder = plan, corpora, Builder(plan)
        self._checked_words: set[tuple[Path, str | None]] = set()
        self._loaded: tuple[Arpa, Loaded] | None = None
        self.by_name: dict[str, Arpa] = {}
        with plan.checking("lm"):
            require_distinct(entry.name for entry in plan.recipe.lm)
        for entry in plan.recipe.lm:
            with plan.checking(f"lm.{entry.name}"):
                self.by_name[entry.name] = self._pruned(entry, self._unpruned(entry))

    def loaded(self, arpa: Arpa) -> Loaded:
        """The last model stays loaded, since the stages that use one follow each other."""
        if self._loaded is None or self._loaded[0] != arpa:
            self._loaded = None
            model = load_for_scoring(arpa.path, self._plan.recipe.lang, workers=self._plan.workers)
            self._loaded = arpa, model
        return self._loaded[1]

    def _unpruned(self, entry: LanguageModel) -> Arpa:
        if entry.path:
            return self.brought(entry.name, entry.path)
        return self._mixed(entry) if entry.mix else self._built(entry)

    def brought(self, name: str, path: Path) -> Arpa:
        plan, by_units, files = self._plan, is_mixture(path), [path]
        if by_units:
            counts = load_scorer(path, plan.recipe.lang, workers=plan.workers).counts
            files += model_files(path)
        else:
            counts = check_arpa(path, plan.workers).counts
        stage = plan.add("lm", f"check {name}", files, lambda _: {"ngrams": counts, "note": ""})
        return Arpa(name, stage, path, by_units=by_units)

    def _built(self, entry: LanguageModel) -> Arpa:
        plan, recipe = self._plan, self._plan.recipe
        settings = BuildSettings(**{"lang": recipe.lang, **recipe.text.settings, **entry.settings})
        if settings.words and (settings.words, settings.lang) not in self._checked_words:
            read_lexicon(settings.words, settings.lang)
            self._checked_words.add((settings.words, settings.lang))
        if entry.transcripts:
            return self._builder.built(entry.name, self._transcripts(), settings)
        text = training_text(plan, entry.text, entry.sentences)
        return self._builder.built(entry.name, text, settings)

    def _transcripts(self) -> Text:
        train = self._corpora.train
        if train is None:
            raise InputError(
                "there are no transcripts to build it from. Give train under [speech]."
            )
        lines = (" ".join(text.split()) for text in train.references.values())
        return plan_text(self._plan, "collect the transcripts", [train.text_hash], lines)

    def _mixed(self, entry: LanguageModel) -> Arpa:
        plan, recipe = self._plan, self._plan.recipe
        for name in entry.mix:
            require_known(name, self.by_name, "earlier language model")
        parts = [self.by_name[name] for name in entry.mix]
        for part in parts:
            _require_arpa(part, "mixed again")
        file, dev = _MIXTURE if entry.by_units else _ARPA, None
        if entry.weights is None:
            spoken = self._corpora.dev
            dev = (
                list(spoken.references.values()) if spoken else held_out_lines(plan, self._corpora)
            )
            if not dev:
                raise InputError("give weights, or dev under [speech] or [text] to learn them on.")

        def make(folder: Path) -> object:
            report = mix(
                [part.path for part in parts],
                folder / file,
                weights=entry.weights,
                dev=dev,
                lang=recipe.lang,
                segmented=parts[0].segmented,
                workers=plan.workers,
            )
            shares = zip(report.weights, entry.mix, strict=True)
            note = " + ".join(f"{weight:.2f} × {name}" for weight, name in shares)
            return {"ngrams": report.counts, "note": note}

        inputs = [[part.stage for part in parts], entry.mix, entry.weights, dev]
        if entry.by_units:  # it names its models, so a model that has moved is another
            inputs.append([str(part.path.resolve()) for part in parts])
        stage = plan.add("lm", f"mix {entry.name}", inputs, make)
        return Arpa(entry.name, stage, stage.folder / file, parts[0].segmented, entry.by_units)

    def _pruned(self, entry: LanguageModel, whole: Arpa) -> Arpa:
        size, threshold, plan = entry.prune_size, entry.prune_threshold, self._plan
        if size is None and threshold is None:
            return whole
        _require_arpa(whole, "pruned")

        def make(folder: Path) -> object:
            report = prune(
                whole.path,
                folder / _ARPA,
                size=size,
                threshold=threshold,
                workers=plan.workers,
            )
            notes = [whole.stage.facts["note"], f"pruned from {sum(report.before):,} n-grams"]
            return {"ngrams": report.after, "note": "; ".join(filter(None, notes))}

        stage = plan.add("lm", f"prune {entry.name}", [whole.stage, size, threshold], make)
        return Arpa(entry.name, stage, stage.folder / _ARPA, whole.segmented)


def _require_arpa(model: Arpa, use: str) -> None:
    if model.by_units:
        raise InputError(
            f"{model.name} is a mixture by units, which cannot be {use}. Do that to its models."
        )


def training_text(plan: Plan, own: Sequence[Path] = (), most: int | None = None) -> Text:
    """The first `most` lines of a model's `own` text. Either may be left to the recipe."""
    shared = plan.recipe.text
    files, most = tuple(own or shared.train), most or (None if own else shared.sentences)
    if not files:
        raise InputError("there is no text to count. Give train under [text].")
    next(read_sentences(files), None)  # a wrong encoding shows at once
    if not most and (own or not shared.remove_spaces):
        return Text(files)
    lines = read_sentences(files) if own else _lines(plan, files)
    inputs = [files, most, shared.remove_spaces and not own]
    return plan_text(plan, "prepare the text", inputs, islice(lines, most))


def plan_text(plan: Plan, label: str, inputs: Iterable[object], lines: Iterable[str]) -> Text:
    """`lines`, which come from `inputs`, are not read unless the stage is run."""
    stage = plan.add("text", label, inputs, lambda folder: write_lines(folder / _TEXT, lines))
    return Text((stage.folder / _TEXT,), stage)


def held_out_lines(plan: Plan, corpora: Corpora) -> list[str]:
    """The text that perplexity is measured on: the recipe's, or else the dev transcripts."""
    if plan.recipe.text.dev:
        return list(_lines(plan, [plan.recipe.text.dev]))
    return list(corpora.dev.references.values()) if corpora.dev else []


def _lines(plan: Plan, files: Sequence[Path]) -> Iterator[str]:
    lines = read_sentences(files)
    return (line.replace(" ", "") for line in lines) if plan.recipe.text.remove_spaces else lines
