"""The recipe's speech corpora, read and checked before anything runs."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import check_audio
from asr.corpus.utterance import is_file
from recipes.runner.cache import Cache, hash_of
from recipes.runner.plan import Plan
from segmul.errors import InputError, examples
from segmul.workers import Workers

_ANY_RATE = 1  # each model checks the rate that it needs


@dataclass(frozen=True)
class Corpus:
    name: str
    utterances: list[Utterance]
    seconds: list[float]
    audio_hash: str
    text_hash: str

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


def read_corpora(plan: Plan) -> Corpora:
    speech, reader = plan.recipe.speech, SpeechReader.of(plan)
    with plan.checking("speech"):
        return Corpora(
            reader.read(speech.train, "train", "train") if speech.train else None,
            reader.read(speech.dev, "dev", "dev") if speech.dev else None,
            [reader.read(path, name, "test") for name, path in speech.test.items()],
        )


@dataclass(frozen=True)
class SpeechReader:
    encoding: str | None
    cache: Cache
    workers: Workers

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(plan.recipe.encoding, plan.cache, plan.workers)

    def read(self, path: Path, name: str, part: str) -> Corpus:
        utterances = read_corpus(path, self.encoding, part=part)
        if silent := [utterance.id for utterance in utterances if utterance.text is None]:
            raise InputError(f"{path}: no transcript for {examples(silent)}. Add a text column.")
        # Training lists the clips that it cannot use and goes on; a test set must be whole.
        seconds = [] if part == "train" else check_audio(utterances, _ANY_RATE)
        hash_once = functools.cache(hash_of)  # segments share a recording
        audio = [
            (u.id, u.speaker, u.start, u.end, is_file(u.audio) and hash_once(u.audio))
            for u in self.workers.track(utterances, f"Reading {name}")
        ]
        if not any(found for *_, found in audio):
            check_audio(utterances, _ANY_RATE)
        texts = [utterance.text for utterance in utterances]
        return Corpus(name, utterances, seconds, self.cache.digest(audio), self.cache.digest(texts))
