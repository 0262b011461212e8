"""A recipe's whole plan, and the results that its stages add up to."""

from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from eval import results
from eval.earlier_normalisers import NORMALISER
from eval.exhibits import Outcome
from eval.perplexity import perplexity
from lmbuild.text.languages import get_language
from recipes.runner.acoustic_models import plan_acoustic_models
from recipes.runner.language import is_renormalised
from recipes.runner.language_models import LanguageModels, held_out_lines
from recipes.runner.leaks import plan_leak_checks
from recipes.runner.ngram_analysis import plan_analysis
from recipes.runner.plan import Plan, require_distinct, require_known
from recipes.runner.recipe import Recipe
from recipes.runner.single_systems import plan_systems
from recipes.runner.speech import NO_AUDIO, Corpus, read_corpora
from recipes.runner.systems import Row, Systems
from segmul.errors import InputError
from segmul.files.reading import read_lines
from segmul.files.table import column_name
from segmul.runtime.cache import Stage
from segmul.transcripts.kinds import require_plain


class Experiment:
    """Making one validates the recipe's input and fills `plan` with stages."""

    def __init__(self, plan: Plan, studies: Mapping[str, ModuleType]) -> None:
        self.plan, recipe = plan, plan.recipe
        self.corpora = read_corpora(plan)
        with plan.checking("text"):
            plan_leak_checks(plan, self.corpora)
            self._held_out = held_out_lines(plan, self.corpora)
        self.language_models = LanguageModels(plan, self.corpora)
        with plan.checking("text"):
            self._studies = [plan_analysis(plan)] if recipe.text.analyse_nbest else []
        self.acoustic_models = plan_acoustic_models(plan, self.corpora)
        unscored = {entry.name for entry in recipe.am if not entry.score}
        scored = [model for name, model in self.acoustic_models.items() if name not in unscored]
        if self.corpora.tests and not (scored or recipe.system):
            raise InputError(
                f"{plan.path}: there is test speech and no acoustic model to decode it. Give "
                "train under [speech], or an [[am]] with a path."
            )
        systems = Systems(plan, self.corpora, self.language_models, scored)
        self._text_scores: dict[str, Stage] = {}
        self.rows: list[Row] = list(systems.rows_alone())
        for name in self.language_models.by_name:
            if self._held_out:
                self._text_scores[name] = self._plan_perplexity(name)
            self.rows += systems.rows(name)
        own_rows, self._transcribed = plan_systems(
            plan, self.corpora, self.language_models, self.rows
        )
        self.rows += own_rows
        self._system_names = [*(row.name for row in self.rows), *(s.name for s in recipe.system)]
        with plan.checking("system"):
            in_the_grid = dict.fromkeys(row.name for row in self.rows if row not in own_rows)
            require_distinct([*in_the_grid, *(system.name for system in recipe.system)])
        with plan.checking("keywords"):
            self._keywords = _read_keywords(recipe.keywords) if recipe.keywords else []
        for name, settings in recipe.study.items():
            with plan.checking(f"study.{name}"):
                self._studies.append(studies[name].plan_study(settings, plan))
        if not (recipe.lm or self._system_names or self._studies):
            raise InputError(f"{plan.path}: there is nothing to run. Add an [[lm]] table.")
        self._baseline = self._names_of("baseline", recipe.baseline)[0] if recipe.baseline else ""
        self._groups = [
            results.Group(
                title=table.title,
                rows=[name for row in table.rows for name in self._names_of("table.rows", row)],
                note=table.note,
            )
            for table in recipe.table
        ]

    def gather(self, provenance: results.Provenance, warnings: list[str]) -> results.Results:
        """Once the plan has run."""
        recipe = self.plan.recipe
        outcomes = [Outcome.model_validate(stage.facts) for stage in self._studies]
        trained = {name: model.stage for name, model in self.acoustic_models.items() if model.stage}
        notes = [
            recipe.note,
            *(f"Acoustic model {name}: {stage.facts['note']}." for name, stage in trained.items()),
            *(note for outcome in outcomes for note in outcome.notes),
        ]
        return results.Results(
            title=recipe.title,
            language=recipe.lang,
            unit=get_language(recipe.lang).unit,
            normaliser=NORMALISER,
            renormalised=is_renormalised(recipe, self._held_out, 1),
            renormalised_since_2=is_renormalised(recipe, self._held_out, 2),
            synthetic=recipe.synthetic,
            fold_scripts=recipe.fold_scripts,
            provenance=provenance,
            notes=list(filter(None, notes)),
            warnings=warnings,
            language_models=list(map(self._language_model, self.language_models.by_name)),
            test_sets=[_test_set(corpus, recipe) for corpus in self.corpora.scored],
            systems=[*(row.system() for row in self.rows), *self._transcribed],
            baseline=self._baseline,
            ranked=bool(recipe.system),
            by=list(dict.fromkeys(map(_column, recipe.by))),
            keywords=self._keywords,
            groups=self._groups,
            exhibits=[exhibit for outcome in outcomes for exhibit in outcome.exhibits],
        )

    def _names_of(self, key: str, name: str) -> list[str]:
        """A system's or language model's own name, or the systems of an acoustic model."""
        names = [*self.language_models.by_name, *self._system_names]
        if name in names:
            return [name]
        with self.plan.checking(key):
            require_known(name, [*names, *(row.acoustic_name for row in self.rows)], "model")
        return list(dict.fromkeys(row.name for row in self.rows if row.acoustic_name == name))

    def _plan_perplexity(self, name: str) -> Stage:
        plan, arpa = self.plan, self.language_models.by_name[name]
        text_hash = plan.cache.digest(self._held_out)

        def make(_: Path) -> object:
            model = self.language_models.loaded(arpa)
            scores = perplexity(model, self._held_out, plan.recipe.lang, segmented=arpa.segmented)
            return {**scores.summary(), "text_hash": text_hash}

        inputs = [arpa.stage, arpa.segmented, text_hash]
        return plan.add("perplexity", f"measure {name} on the dev text", inputs, make)

    def _language_model(self, name: str) -> results.LanguageModel:
        facts = self.language_models.by_name[name].stage.facts
        scores = self._text_scores[name].facts if self._text_scores else {}
        kept = {key: scores[key] for key in results.TextScores.model_fields if key in scores}
        return results.LanguageModel(name=name, scores=results.TextScores(**kept), **facts)


def _read_keywords(path: Path) -> list[str]:
    lines = list(read_lines(path))
    require_plain(path, lines, "a list of keywords")
    if terms := list(dict.fromkeys(filter(None, map(str.strip, lines)))):
        return terms
    raise InputError(f"{path}: holds no keywords. Put a word or a phrase on each line.")


def _column(name: str) -> str:
    return column_name(name) if column_name(name) in ("duration", "speaker") else name


def _test_set(corpus: Corpus, recipe: Recipe) -> results.TestSet:
    utterances = [
        results.Utterance(
            id=utterance.id,
            reference=utterance.text or "",
            speaker=utterance.speaker or "",
            audio="" if utterance.audio == NO_AUDIO else str(utterance.audio.absolute()),
            start=utterance.start,
            seconds=seconds,
            columns=corpus.columns.get(utterance.id, {}),
        )
        for utterance, seconds in zip(corpus.utterances, corpus.seconds, strict=True)
    ]
    note = ""
    if not recipe.has_only_systems and not any(utterance.speaker for utterance in utterances):
        note = "It has no speaker labels, so it may share speakers with the training audio."
    lang = recipe.speech.languages.get(corpus.source or corpus.name, recipe.lang)
    return results.TestSet(
        name=corpus.name,
        utterances=utterances,
        audio_hash=corpus.audio_hash,
        note=note,
        language="" if lang == recipe.lang else lang,
        source=corpus.source,
        condition=corpus.condition,
    )
