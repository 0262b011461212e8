"""Joins clips into long recordings, each with a text that is only roughly what is said."""

import wave
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from asr.corpus import Utterance
from asr.corpus.audio import load_audio
from segmul.files.writing import write_lines

_RATE, _LEVEL, _PAUSE_LEVEL = 16_000, 1600, 10
_PAUSE_SECONDS = (0.1, 0.5)
_CLIPS_IN_A_RECORDING = 250
_SHARE, _REWORDED_WORDS = 0.1, 0.2
"""Of the sentences: so many are dropped, as many added, and as many reworded."""


def write_rough_recordings(folder: Path, clips: Sequence[Utterance], unsaid: Sequence[str]) -> None:
    """The added sentences and the changed words come from `unsaid`."""
    random = np.random.default_rng(0)
    count = -(-len(clips) // _CLIPS_IN_A_RECORDING)
    for number in range(count):
        own = clips[number::count]
        with wave.open(str(folder / f"talk-{number}.wav"), "wb") as file:
            file.setparams((1, 2, _RATE, 0, "NONE", ""))
            for clip in own:
                speech = load_audio(clip, _RATE)
                pause = random.normal(0, _PAUSE_LEVEL, int(_RATE * random.uniform(*_PAUSE_SECONDS)))
                samples = np.concatenate([speech * (_LEVEL / max(speech.std(), 1)), pause])
                file.writeframes(samples.clip(-32767, 32767).astype(np.int16).tobytes())
        said = [clip.text or "" for clip in own]
        write_lines(folder / f"talk-{number}.txt", roughened(said, unsaid, random))


def roughened(said: Sequence[str], unsaid: Sequence[str], random: Generator) -> Iterator[str]:
    others = " ".join(unsaid).split()
    for sentence in said:
        if random.random() < _SHARE:
            yield unsaid[int(random.integers(len(unsaid)))]
        fate, words = random.random(), sentence.split()
        if fate < _SHARE:
            continue
        if fate < 2 * _SHARE:
            for at in random.permutation(len(words))[: max(1, round(_REWORDED_WORDS * len(words)))]:
                words[at] = others[random.integers(len(others))]
        yield " ".join(words)
