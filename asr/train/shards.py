"""The training speech on disk, in shards: each is one task's work in every pass."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.corpus import Utterance
from asr.corpus.audio import load_audio
from asr.features.cepstra import Analysis, Floats
from asr.neural.encoder import Encoded
from asr.sphinx_files.mdef import Ints, triphone_keys, triphones_of
from asr.train.graphs import Graphs, Word, build_graphs, fewest_frames
from asr.train.phones import PhoneSet
from asr.train.workspace import save_arrays
from segmul.files.writing import atomic_file, write_text
from segmul.runtime.workers import Workers

_SHARD_SECONDS = 400
_FEWEST_SHARDS = 8

MEASURED = "measured"
"""The name of the array that a shard gets from its audio."""


@dataclass(frozen=True)
class Extractor:
    analysis: Analysis
    measure: Callable[[NDArray[np.int16]], Floats]
    encode: Callable[[NDArray[np.int16]], Encoded] | None = None


@dataclass(frozen=True)
class Recording:
    utterance: Utterance
    seconds: float
    words: Sequence[Word]


@dataclass(frozen=True)
class Shard:
    stem: Path
    features: str = MEASURED
    """The array that the Gaussians model."""

    def path(self, name: str) -> Path:
        return self.stem.with_suffix(f".{name}.npy")

    def save(self, name: str, array: NDArray[np.generic]) -> None:
        with atomic_file(self.path(name)) as stream:
            np.save(stream, array)

    def load(self, name: str) -> Floats:
        array: Floats = np.load(self.path(name))
        return array

    def utterances(self, name: str) -> list[Floats]:
        return np.split(self.load(name), self.graphs()[0][1:-1])

    def save_encoded(self, clips: Sequence[Encoded]) -> None:
        self.save("levels", np.concatenate([clip.levels for clip in clips]))
        self.save("ranges", np.array([(clip.low, clip.step) for clip in clips]))
        self.save("ends", np.cumsum([len(clip.levels) for clip in clips]))

    def encoded(self) -> Sequence[Encoded | None]:
        """Of each utterance."""
        if not self.path("ends").exists():
            return [None] * (len(self.graphs()[0]) - 1)
        levels = np.split(np.load(self.path("levels")), np.load(self.path("ends"))[:-1])
        return [Encoded(a, *b) for a, b in zip(levels, self.load("ranges"), strict=True)]

    def graphs(self) -> tuple[Ints, Graphs]:
        """Also each utterance's first frame, and one past the last."""
        with np.load(self.stem.with_suffix(".npz")) as arrays:
            return arrays["first_frames"], Graphs(*(arrays[name] for name in Graphs._fields))


@dataclass(frozen=True)
class Speech:
    shards: Sequence[Shard]
    phones: PhoneSet
    triphones: Ints
    """Every one that some graph holds, sorted."""
    utterances: int
    frames: int

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        return triphone_keys(self.triphones)

    def derived(self, name: str, function: Callable[[Floats], Floats], workers: Workers) -> Speech:
        """The speech with new features, made from each utterance's present ones."""
        return self.derived_by_shard(name, partial(_each_utterance, function), workers)

    def derived_by_shard(
        self, name: str, function: Callable[[Shard], list[Floats]], workers: Workers
    ) -> Speech:
        shards = list(workers.map(partial(_derive, name, function), self.shards, name.capitalize()))
        return replace(self, shards=shards)


def prepare_speech(
    recordings: Sequence[Recording],
    phones: PhoneSet,
    extractor: Extractor,
    folder: Path,
    workers: Workers,
) -> tuple[Speech, dict[str, str]]:
    """Also gives the reason for each recording that was left out."""
    count = int(sum(recording.seconds for recording in recordings) / _SHARD_SECONDS)
    count = min(-(-max(count, _FEWEST_SHARDS) // 4) * 4, len(recordings))
    # Dealt like cards, so that any few shards are a fair sample of the speakers.
    tasks = [(Shard(folder / f"{at:05}"), recordings[at::count]) for at in range(count)]
    prepare = partial(_prepare_shard, extractor, phones.silence)
    shards, keys, frames = [], np.zeros(0, np.int64), 0
    skipped: dict[str, str] = {}
    for (shard, _), reasons in zip(tasks, workers.map(prepare, tasks, "Features"), strict=True):
        skipped |= reasons
        first_frames, graphs = shard.graphs()
        if first_frames[-1]:
            shards.append(shard)
            keys = np.union1d(keys, triphone_keys(graphs.triphones))
            frames += int(first_frames[-1])
    used = len(recordings) - len(skipped)
    return Speech(shards, phones, triphones_of(keys), used, frames), skipped


def _each_utterance(function: Callable[[Floats], Floats], shard: Shard) -> list[Floats]:
    return [function(features) for features in shard.utterances(shard.features)]


def _derive(name: str, function: Callable[[Shard], list[Floats]], shard: Shard) -> Shard:
    if not shard.path(name).exists():
        shard.save(name, np.concatenate(function(shard)))
    return Shard(shard.stem, name)


def _prepare_shard(
    extractor: Extractor, silence: int, task: tuple[Shard, Sequence[Recording]]
) -> dict[str, str]:
    shard, recordings = task
    done = shard.stem.with_suffix(".json")
    if done.exists():
        return dict(json.loads(done.read_text("utf-8")))
    skipped, words, features, encoded = {}, [], [], []
    for recording in recordings:
        samples = load_audio(recording.utterance, extractor.analysis.samprate)
        if extractor.analysis.frame_count(len(samples)) < fewest_frames(recording.words):
            skipped[recording.utterance.id] = "the audio is too short for the transcript"
        elif samples.min() == samples.max():
            skipped[recording.utterance.id] = "the audio is silent"
        else:
            words.append(recording.words)
            features.append(extractor.measure(samples))
            if extractor.encode:
                encoded.append(extractor.encode(samples))
    if encoded:
        shard.save_encoded(encoded)
    if features:
        shard.save(shard.features, np.concatenate(features))
    first_frames = np.cumsum([0, *map(len, features)], dtype=np.int32)
    arrays = {"first_frames": first_frames, **build_graphs(words, silence)._asdict()}
    save_arrays(shard.stem.with_suffix(".npz"), arrays)
    write_text(done, json.dumps(skipped))
    return skipped
