"""The recipe's speech corpora, read and checked before anything runs."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from asr.corpus import Utterance, is_corpus
from asr.corpus.audio import check_audio
from asr.corpus.conditions import RATE, Condition
from asr.corpus.utterance import is_file
from asr.external.recogniser import wav_bytes
from recipes.runner.plan import Plan, require_distinct, require_known
from recipes.runner.references import as_transcripts, cells_of, read_references, transcribed
from segmul.errors import InputError, warnings_about
from segmul.files.table import column_name
from segmul.runtime.cache import hash_of
from segmul.transcripts.entry import parse_seconds
from segmul.transcripts.reading import Transcripts

_ANY_RATE = 1  # each model checks the rate that it needs
NO_AUDIO = Path()


@dataclass(frozen=True)
class Corpus:
    name: str
    utterances: list[Utterance]
    seconds: list[float] | list[float | None]
    audio_hash: str
    text_hash: str
    transcripts: Transcripts | None = None
    """A test set's references, with all that pairs a file of hypotheses with them."""
    columns: Mapping[str, dict[str, str]] = field(default_factory=dict)
    """By utterance id: its cells that the report groups by."""
    source: str = ""
    condition: str = ""
    """For degraded audio: the test set that it is made from, and what is done to it."""

    @property
    def references(self) -> dict[str, str]:
        return {utterance.id: utterance.text or "" for utterance in self.utterances}

    @property
    def identity(self) -> tuple[str, str]:
        return self.audio_hash, self.text_hash


@dataclass(frozen=True)
class Corpora:
    train: Corpus | None
    dev: Corpus | None
    tests: list[Corpus]
    degraded: list[Corpus]

    @property
    def scored(self) -> list[Corpus]:
        return self.tests + self.degraded


def read_corpora(plan: Plan) -> Corpora:
    recipe, speech = plan.recipe, plan.recipe.speech
    is_decoded = not recipe.has_only_systems or any(system.model for system in recipe.system)
    with plan.checking("speech"):
        train = read_speech(plan, speech.train, "train", "train") if speech.train else None
        dev = read_speech(plan, speech.dev, "dev", "dev") if speech.dev else None
        read = _test_speech if is_decoded else _test_references
        tests = [read(plan, path, name) for name, path in speech.test.items()]
        for name in speech.languages:
            require_known(name, speech.test, "test set")
        if speech.languages and not recipe.has_only_systems:
            raise InputError("languages is for a recipe with only [[system]] tables. Use lang.")
        if speech.conditions and not is_decoded:
            raise InputError(
                "conditions change the audio, and these systems are all transcripts. Add a "
                "recogniser, or leave the conditions out."
            )
        require_distinct(condition.spelt() for condition in speech.conditions)
        degraded = [_degraded(plan, test, each) for test in tests for each in speech.conditions]
        require_distinct(test.name for test in tests + degraded)
    with plan.checking("by"):
        return Corpora(train, dev, _with_columns(tests, recipe.by, recipe.encoding), degraded)


def read_speech(plan: Plan, path: Path, name: str, part: str) -> Corpus:
    return corpus_of(plan, transcribed(path, part), name, part)


def checked_seconds(utterances: list[Utterance]) -> list[float]:
    return check_audio(utterances, _ANY_RATE, math.inf)


def corpus_of(plan: Plan, utterances: list[Utterance], name: str, part: str) -> Corpus:
    # Training speech is long, so it is opened only if a model is still to be trained on it.
    seconds = [] if part == "train" else checked_seconds(utterances)
    hash_once = functools.cache(hash_of)  # segments share a recording
    audio = [
        (u.id, u.speaker, u.start, u.end, is_file(u.audio) and hash_once(u.audio))
        + (u.channel,) * (u.channel is not None)  # stored baselines hash none
        for u in plan.workers.track(utterances, f"Reading {name}")
    ]
    texts = [utterance.text for utterance in utterances]
    return Corpus(name, utterances, seconds, plan.cache.digest(audio), plan.cache.digest(texts))


def _test_speech(plan: Plan, path: Path, name: str) -> Corpus:
    corpus = read_speech(plan, path, name, "test")
    return replace(corpus, transcripts=as_transcripts(corpus.utterances, path))


def _test_references(plan: Plan, path: Path, name: str) -> Corpus:
    """For transcripts alone, which need no audio. Any that there is gets links and lengths."""
    if is_corpus(path):
        listed = transcribed(path)
        references = as_transcripts(listed, path)
        utterances = [u if is_file(u.audio) else replace(u, audio=NO_AUDIO) for u in listed]
    else:
        references = read_references(path)
        entries = {entry.id: entry for entry in references.entries}
        utterances = [
            Utterance(key, NO_AUDIO, text, *((e.speaker, e.start, e.end) if e else ()))
            for key, text in references.texts.items()
            for e in [entries.get(key)]
        ]
    seconds = [None if u.end is None else u.end - u.start for u in utterances]
    if "duration" in map(column_name, plan.recipe.by):
        rows = cells_of(utterances, references, plan.recipe.encoding)
        with warnings_about(name):
            recorded = iter(checked_seconds([u for u in utterances if u.audio != NO_AUDIO]))
        for at, (utterance, row) in enumerate(zip(utterances, rows, strict=True)):
            if utterance.audio != NO_AUDIO:
                seconds[at] = next(recorded)
            elif row.get("duration"):
                seconds[at] = parse_seconds(str(row["duration"]), f"{path}: {utterance.id}")
    text_hash = plan.cache.digest([utterance.text for utterance in utterances])
    return Corpus(name, utterances, seconds, "", text_hash, references)


def _with_columns(tests: list[Corpus], by: list[str], encoding: str | None) -> list[Corpus]:
    """A column need be in only one of the test sets."""
    known, found = set[str](), []
    wanted = {name: key for name in by if (key := column_name(name)) not in ("duration", "speaker")}
    for test in tests:
        said = test.transcripts
        rows = cells_of(test.utterances, said, encoding) if wanted and said else []
        known.update(key for row in rows for key in row)
        known.update(["speaker"] * any(utterance.speaker for utterance in test.utterances))
        known.update(["duration"] * any(test.seconds))
        columns = {
            u.id: {name: _text(row.get(key)) for name, key in wanted.items()}
            for u, row in zip(test.utterances, rows, strict=False)
        }
        found.append(replace(test, columns=columns))
    for name in (name for name in by if column_name(name) not in known):
        if column_name(name) == "duration":
            raise InputError("the clips' lengths are unknown. Give audio or a 'duration' column.")
        require_known(name, sorted(known), "column of the references")
    return found


def _text(cell: object) -> str:
    is_empty = cell is None or cell != cell  # pandas writes NaN for an empty cell
    return "" if is_empty else str(cell).encode(errors="replace").decode().strip()


def _degraded(plan: Plan, clean: Corpus, condition: Condition) -> Corpus:
    def make(folder: Path) -> None:
        made = plan.workers.map_local(condition.applied, clean.utterances, "Degrading")
        for at, samples in enumerate(made):
            (folder / f"{at}.wav").write_bytes(wav_bytes(samples, RATE))

    name = f"{clean.name} ({condition.spelt()})"
    inputs = [clean.audio_hash, condition.kind, condition.level, condition.files]
    folder = plan.add("degrade", f"make {name}", inputs, make).folder
    utterances = [
        Utterance(u.id, folder / f"{at}.wav", u.text, u.speaker)
        for at, u in enumerate(clean.utterances)
    ]
    hashes = plan.cache.digest(inputs), clean.text_hash
    return Corpus(
        name, utterances, clean.seconds, *hashes, source=clean.name, condition=condition.spelt()
    )
