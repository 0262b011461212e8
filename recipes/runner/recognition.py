"""The stages that run a recogniser, of whatever kind: tuning and decoding."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from asr.decode import recognise, tune
from asr.lattice.collection import LatticeSet, read_lattices
from asr.lattice.paths import drawn_texts
from asr.lattice.voting import Result
from eval.error_rate import score
from lmbuild.prune.entropy import prune
from recipes.runner.acoustic_models import Acoustic
from recipes.runner.language_models import Arpa
from recipes.runner.plan import Plan
from recipes.runner.speech import Corpus
from segmul.files.writing import write_text
from segmul.runtime.cache import Stage
from segmul.transcripts.timed_text import Word

_LATTICES, _WORDS = "lattices", "words.json"
_DRAWS = 100


def plan_tuning(plan: Plan, acoustic: Acoustic, lm: Arpa | None, dev: Corpus) -> Stage:
    """Its facts are the best `settings` and their `errors`, and it keeps their lattices."""

    def make(folder: Path) -> object:
        path, errors = _within_limit(plan, acoustic, lm)[0], partial(count_errors, plan, dev)
        recogniser = acoustic.open(plan)
        best = tune(dev.utterances, recogniser, path, acoustic.settings, errors, plan.workers)
        best.lattices.write(folder / _LATTICES)
        return {"settings": asdict(best.settings), "errors": best.errors}

    inputs = [acoustic.identity, acoustic.settings, lm and lm.stage, dev.identity]
    inputs.append(plan.recipe.fold_scripts)
    label = f"tune {acoustic.name}{f' with {lm.name}' if lm else ''} on dev"
    return plan.add("tune", label, inputs, make, f"{acoustic.name} on dev")


def plan_decoding(
    plan: Plan,
    acoustic: Acoustic,
    lm: Arpa | None,
    test: Corpus,
    tuning: Stage | None = None,
    keep_lattices: bool = False,
) -> Stage:
    """Its facts are fields of a `System`."""
    may_vote = any(system.combine for system in plan.recipe.system)
    keep_lattices = keep_lattices or may_vote

    def make(folder: Path) -> object:
        path, note = _within_limit(plan, acoustic, lm)
        tuned = tuning.facts["settings"] if tuning else {}
        # A file may have moved since the tuning, which knows it by its content.
        tuned = {k: v for k, v in tuned.items() if not isinstance(vars(acoustic.settings)[k], Path)}
        decoding = recognise(
            test.utterances,
            acoustic.open(plan),
            path,
            replace(acoustic.settings, **tuned),
            folder / _LATTICES if keep_lattices else None,
            plan.workers,
        )
        if may_vote:
            words = {n: [(*w, w.confidence) for w in own] for n, own in decoding.words.items()}
            write_text(folder / _WORDS, json.dumps(words))
        lengths = zip(test.utterances, test.seconds, strict=True)
        answered = sum(seconds or 0 for u, seconds in lengths if u.id not in decoding.failures)
        return {
            "hypotheses": decoding.hypotheses,
            "settings": asdict(decoding.settings),
            "real_time_factor": decoding.cpu_seconds / answered if answered else None,
            "failures": decoding.failures,
            "latencies": {name: round(seconds, 4) for name, seconds in decoding.latencies.items()},
            "note": note,
        }

    settings = tuning or acoustic.settings
    inputs = [acoustic.identity, settings, lm and lm.stage, test.audio_hash, keep_lattices]
    label = f"decode {test.name} with {acoustic.name}{f' and {lm.name}' if lm else ''}"
    subject = f"{acoustic.name}{f' with {lm.name}' if lm else ''} on {test.name}"
    return plan.add("decode", label, [*inputs, acoustic.lang, may_vote], make, subject)


def lattices_of(plan: Plan, stage: Stage) -> LatticeSet:
    return read_lattices(stage.folder / _LATTICES, plan.recipe.lang, workers=plan.workers)


def results_of(plan: Plan, stage: Stage) -> dict[str, Result]:
    """Of a decode in a recipe that combines systems."""
    lattices, stored = lattices_of(plan, stage).lattices, (stage.folder / _WORDS).read_bytes()
    return {
        name: Result(
            [Word(*word) if c is None else Word(*word).with_confidence(c) for *word, c in words],
            lattices[name],
        )
        for name, words in json.loads(stored).items()
    }


def count_errors(plan: Plan, corpus: Corpus, hypotheses: Mapping[str, str]) -> int:
    lang, fold = plan.recipe.lang, plan.recipe.fold_scripts
    return score(corpus.references, hypotheses, lang, fold_scripts=fold).edits.errors


def expected_errors(plan: Plan, corpus: Corpus, lattices: LatticeSet) -> dict[str, float]:
    """For each utterance, the mean errors of paths drawn from its lattice."""
    lang, fold, means = plan.recipe.lang, plan.recipe.fold_scripts, {}
    for name, said in plan.workers.track(corpus.references.items(), "Expected errors"):
        drawn = drawn_texts(lattices.lattices[name], _DRAWS)
        scored = score(dict.fromkeys(drawn, said), {t: t for t in drawn}, lang, fold_scripts=fold)
        means[name] = sum(drawn[each.id] * each.edits.errors for each in scored.utterances) / _DRAWS
    return means


def _within_limit(plan: Plan, acoustic: Acoustic, lm: Arpa | None) -> tuple[Path | None, str]:
    """The model, or a pruned copy and a note if it is too large for this kind of recogniser."""
    most = acoustic.kind.max_ngrams
    if lm is None or most is None or lm.by_units or max(lm.stage.facts["ngrams"]) <= most:
        return lm.path if lm else None, ""
    stage = plan.cache.stage("lm", "prune for the decoder", lm.stage, most)
    path = stage.folder / "lm.arpa"
    sizes = stage.run(lambda _: prune(lm.path, path, size=most, workers=plan.workers).after)
    return path, f"pruned to {sum(sizes):,} n-grams to fit the decoder"
