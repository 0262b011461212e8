"""A recipe's `[[system]]` tables: a recogniser, its transcripts or a combination, as one row."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from asr.ensemble import check_weights
from asr.external.recogniser import External
from asr.neural.recogniser import Neural
from eval import results
from recipes.runner.acoustic_models import Acoustic, brought, with_search
from recipes.runner.combinations import Output, Weights, plan_combination, plan_weights
from recipes.runner.language_models import LanguageModels
from recipes.runner.plan import Plan, require_known
from recipes.runner.recipe import System
from recipes.runner.recognition import plan_decoding
from recipes.runner.references import as_transcripts
from recipes.runner.speech import Corpora, Corpus
from recipes.runner.systems import Row
from segmul.errors import InputError, examples, setting, warn, warnings_about
from segmul.runtime.cache import Stage
from segmul.transcripts.folders import read_folder
from segmul.transcripts.reading import read_hypotheses

TEST = "{test}"
"""In the path of transcripts, it stands for each test set's name."""


def plan_systems(
    plan: Plan, corpora: Corpora, models: LanguageModels, grid: Sequence[Row]
) -> tuple[list[Row], list[results.System]]:
    """The rows that are still to decode, and those that were read from transcripts."""
    rows: list[Row] = []
    transcribed: list[results.System] = []
    for entry in plan.recipe.system:
        with plan.checking(f"system.{entry.name}"):
            if not corpora.tests:
                raise InputError("there is nothing to score it on. Give test under [speech].")
            if entry.transcripts:
                transcribed += (
                    _read(plan, entry.name, entry.transcripts, t) for t in corpora.tests
                )
            elif entry.combine:
                rows += _combined(plan, entry, corpora, models, [*grid, *rows], transcribed)
            else:
                rows += _decoded(plan, entry, corpora, models)
    return rows, transcribed


def _decoded(plan: Plan, entry: System, corpora: Corpora, models: LanguageModels) -> list[Row]:
    by_test = {test.name: _recogniser(plan, entry, test) for test in corpora.tests}
    if entry.lm and len({acoustic.lang for acoustic in by_test.values()}) > 1:
        raise InputError(f"{entry.lm}: is for one language, and the test sets differ in theirs.")
    lm = models.brought(entry.lm.name, entry.lm) if entry.lm else None
    rows = []
    for test in corpora.scored:
        acoustic = by_test[test.source or test.name]
        decode = partial(plan_decoding, plan, acoustic, lm)
        note = f"with {lm.name}" if lm else ""
        place = entry.name, test.name, acoustic, ""
        rows.append(Row(*place, "decoded", decode(test), note=note, decode=decode, lm=lm))
    return rows


def _combined(
    plan: Plan,
    entry: System,
    corpora: Corpora,
    models: LanguageModels,
    rows: Sequence[Row],
    transcribed: Sequence[results.System],
) -> list[Row]:
    """Without its own language model, it takes that of the first system that has one."""
    decoded = {row.name: row for row in rows if row.decode}
    outputs: dict[tuple[str, str], Output] = {(r.name, r.test_set): r.stage for r in rows}
    outputs |= {(system.name, system.test_set): system.hypotheses for system in transcribed}
    known = [*decoded, *(system.name for system in transcribed)]
    for name in entry.combine:
        require_known(name, known, "earlier system")
    check_weights(entry.weights, len(entry.combine))
    own = (decoded[name].lm for name in entry.combine if name in decoded)
    lm = models.brought(entry.lm.name, entry.lm) if entry.lm else next(filter(None, own), None)
    weights: Stage | Weights = Weights(entry.weights or [1.0] * len(entry.combine))
    if (dev := corpora.dev) and not entry.weights and plan.recipe.decode.tune != "off":
        held_out = [
            decode(dev)
            if (decode := name in decoded and decoded[name].decode)
            else _dev_transcripts(plan, name, dev)
            for name in entry.combine
        ]
        weights = plan_weights(plan, entry.name, held_out, lm, dev)
    combined, note = [], " + ".join(entry.combine)
    for test in corpora.scored:
        # Transcripts have no output on degraded audio.
        if all((name, test.name) in outputs for name in entry.combine):
            votes = [outputs[name, test.name] for name in entry.combine]
            stage = plan_combination(plan, entry.name, votes, lm, test, weights)
            combined.append(Row(entry.name, test.name, None, "", "combined", stage, note=note))
    return combined


def _dev_transcripts(plan: Plan, name: str, dev: Corpus) -> dict[str, str]:
    pattern = next(each.transcripts for each in plan.recipe.system if each.name == name)
    assert pattern and plan.recipe.speech.dev
    if TEST not in str(pattern):
        raise InputError(
            f"tuning needs the transcripts of {name} on dev too. Put {TEST} in their path, which "
            "then also stands for 'dev', or give weights."
        )
    references = as_transcripts(dev.utterances, plan.recipe.speech.dev)
    return _read(plan, name, pattern, replace(dev, transcripts=references)).hypotheses


def _recogniser(plan: Plan, entry: System, test: Corpus) -> Acoustic:
    lang = plan.recipe.speech.languages.get(test.name)
    directory = entry.directory or plan.path.absolute().parent
    model = brought(
        plan, entry.name, str(entry.model), entry.dictionary, test, lang=lang, directory=directory
    )
    if model.kind.needs_lm and not entry.lm:
        raise InputError(f"{entry.model}: needs a language model. Give {setting('lm')}.")
    if entry.lm and issubclass(model.kind, External):
        raise InputError(f"{entry.model}: takes no language model. Leave out {setting('lm')}.")
    model = with_search(plan, entry.decode, model)
    # It runs as `segmul decode` does, whereas an [[am]] is exact by default.
    usual = {"exact": None} if issubclass(model.kind, Neural) else {}
    return replace(model, search=usual | dict(model.search or {}))


def _read(plan: Plan, name: str, pattern: Path, test: Corpus) -> results.System:
    """A clip that has no transcript is one on which the system failed."""
    path, references = type(pattern)(str(pattern).replace(TEST, test.name)), test.transcripts
    assert references
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if path == pattern and not path.is_dir() and len(plan.recipe.speech.test) > 1:
        raise InputError(
            f"{path}: is one file, and there are several test sets. Give a file for each, with "
            f"{TEST} in the path for the set's name."
        )
    with warnings_about(f"{name} on {test.name}"):
        if path.is_dir():
            texts, faults = read_folder(path, references)
        else:
            texts, faults = read_hypotheses(path, references, may_lack=True), {}
            plan.cache.digest(path)  # for the provenance
        size = len(references.texts)
        if missing := [
            each for each in references.texts if each not in texts and each not in faults
        ]:
            warn(f"{len(missing)} of {size} utterances have no transcript: {examples(missing)}.")
        if faults:
            warn(
                f"the transcripts of {len(faults)} of {size} utterances cannot be read: "
                f"{examples(faults)}. The first: {next(iter(faults.values()))}"
            )
    return results.System(
        name=name,
        test_set=test.name,
        hypotheses={each: texts.get(each, "") for each in references.texts},
        failures=dict.fromkeys(missing, "has no transcript") | faults,
        recogniser="transcripts",
    )
