"""The recipe's speech corpora, read and checked before anything runs."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import check_audio
from asr.corpus.utterance import is_file
from recipes.runner.plan import Plan
from segmul.errors import InputError, examples
from segmul.runtime.cache import hash_of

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
    speech = plan.recipe.speech
    with plan.checking("speech"):
        return Corpora(
            read_speech(plan, speech.train, "train", "train") if speech.train else None,
            read_speech(plan, speech.dev, "dev", "dev") if speech.dev else None,
            [read_speech(plan, path, name, "test") for name, path in speech.test.items()],
        )


def read_speech(plan: Plan, path: Path, name: str, part: str) -> Corpus:
    utterances = read_corpus(path, part=part)
    if silent := [utterance.id for utterance in utterances if utterance.text is None]:
        raise InputError(f"{path}: no transcript for {examples(silent)}. Add a text column.")
    return corpus_of(plan, utterances, name, part)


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
