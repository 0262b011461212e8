"""Degrades speech as a telephone, noise or a room would. The same clip always gets the same."""

import hashlib
import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from asr.corpus.audio import Samples, audio_blocks
from asr.corpus.utterance import Utterance
from segmul.errors import InputError
from segmul.files.reading import list_files
from segmul.files.signatures import AUDIO_SUFFIXES

Signal = NDArray[np.float64]

RATE = 16_000
_FULL_SCALE = 32767
_LINE_RATE, _LINE_BAND, _LINE_TAPS, _MU = 8000, (300, 3400), 255, 255
_REVERB_SECONDS, _LONGEST_REVERB, _DIRECT_SECONDS = 0.6, 10, 0.0025
_LOWEST_HZ, _NOISE_SECONDS, _LONGEST_SOURCE = 50, 60, 600
_NUMBER = r"-?\d{1,2}(?:\.\d+)?"
_SPELLINGS = (
    re.compile("(?P<kind>telephone)"),
    re.compile(rf"(?P<kind>noise):(?P<level>{_NUMBER})(?i:db)?(?::(?P<sounds>.+))?"),
    re.compile(rf"(?P<kind>reverb)(?::(?:(?P<level>{_NUMBER})|(?P<sounds>.+)))?"),
)


@dataclass(frozen=True)
class Condition:
    kind: str
    level: float | None = None
    """The signal-to-noise ratio in dB, or the reverberation time (RT60) in seconds."""
    sounds: Path | None = None
    """Recordings of noise, or impulse responses: a file or a folder."""

    @classmethod
    def parse(cls, text: str) -> Condition:
        found = next(filter(None, (each.fullmatch(text.strip()) for each in _SPELLINGS)), None)
        parts = found.groupdict() if found else {}
        level = float(parts["level"]) if parts.get("level") else None
        if not found or (parts["kind"] == "reverb" and level is not None and not _is_a_room(level)):
            raise InputError(
                f"'{text}' is not a condition. Give telephone, noise:DB, noise:DB:FOLDER, reverb, "
                f"reverb:SECONDS (up to {_LONGEST_REVERB}) or reverb:FOLDER."
            )
        return cls(parts["kind"], level, Path(parts["sounds"]) if parts.get("sounds") else None)

    def spelt(self, sounds: str = "") -> str:
        """As `parse` reads it. By default, a folder is shown by its name alone."""
        level = "" if self.level is None else f"{self.level:g}"
        place = sounds or (self.sounds.name if self.sounds else "")
        return ":".join(filter(None, [self.kind, level, place]))

    @cached_property
    def files(self) -> list[Path]:
        listed = list_files(self.sounds) if self.sounds else []
        found = [file for file in listed if file.suffix.lower() in AUDIO_SUFFIXES]
        if self.sounds and not found:
            raise InputError(f"{self.sounds}: holds no audio. Give recordings for {self.kind}.")
        return found

    def applied(self, utterance: Utterance) -> Samples:
        """At `RATE`, and as long as before. Every level of noise adds the same noise."""
        speech = _signal(utterance)
        seed = hashlib.sha256(ascii([self.kind, utterance.id]).encode()).digest()
        random = np.random.default_rng(list(seed))
        if not speech.any():
            return speech.astype(np.int16)
        recorded = _recording(self.files[random.integers(len(self.files))]) if self.files else None
        if self.kind == "telephone":
            result = _telephone(speech)
        elif self.kind == "noise":
            noise = _pink_noise(len(speech), random) if recorded is None else recorded
            result = _with_noise(speech, noise, self.level or 0, random)
        else:
            room = _room(self.level or _REVERB_SECONDS, random) if recorded is None else recorded
            result = _convolved(speech, room, int(np.abs(room).argmax()))
            result *= _rms(speech) / _rms(result)
        result *= min(1.0, _FULL_SCALE / max(np.abs(result).max(), 1))  # quieter, and not clipped
        return np.rint(result).astype(np.int16)


def _is_a_room(seconds: float) -> bool:
    return 0.05 <= seconds <= _LONGEST_REVERB


def _signal(utterance: Utterance) -> Signal:
    return np.concatenate([np.zeros(0), *audio_blocks(utterance, RATE)])


@lru_cache(maxsize=8)
def _recording(path: Path) -> Signal:
    blocks = islice(audio_blocks(Utterance(path.stem, path), RATE), _LONGEST_SOURCE // 30)
    sound = np.concatenate([np.zeros(0), *blocks])
    if not sound.any():
        raise InputError(f"{path}: is silent, so it can degrade nothing. Remove it.")
    return sound


def _telephone(speech: Signal) -> Signal:
    """The band of G.712, at 8 kHz, in 8-bit mu-law."""
    times = np.arange(_LINE_TAPS) - _LINE_TAPS // 2
    low, high = (2 * hz / RATE * np.sinc(2 * hz / RATE * times) for hz in _LINE_BAND)
    band = _convolved(speech, (high - low) * np.hamming(_LINE_TAPS), _LINE_TAPS // 2)
    line = soxr.resample(band, RATE, _LINE_RATE) / _FULL_SCALE
    levels = np.rint(127 * np.log1p(_MU * np.abs(line).clip(max=1)) / math.log1p(_MU))
    line = np.sign(line) * np.expm1(levels / 127 * math.log1p(_MU)) / _MU
    wide = soxr.resample(line * _FULL_SCALE, _LINE_RATE, RATE)[: len(speech)]
    return np.pad(wide, (0, len(speech) - len(wide)))


def _pink_noise(length: int, random: np.random.Generator) -> Signal:
    """Equal power in each octave. It repeats after a minute."""
    size = min(max(length, RATE), _NOISE_SECONDS * RATE)
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    gains = np.where(hertz < _LOWEST_HZ, 0, np.maximum(hertz, 1) ** -0.5)
    return np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * gains, size)


def _with_noise(speech: Signal, noise: Signal, snr: float, random: np.random.Generator) -> Signal:
    """The ratio is of the mean powers over the whole clip."""
    start = random.choice(np.flatnonzero(noise))  # a recording may be padded with silence
    part = np.resize(np.roll(noise, -start), len(speech))
    result: Signal = speech + part * (_rms(speech) / _rms(part) / 10 ** (snr / 20))
    return result


def _room(seconds: float, random: np.random.Generator) -> Signal:
    """The direct sound, then as much energy in noise that falls 60 dB in `seconds` (Polack)."""
    times = np.arange(int(seconds * RATE)) / RATE
    response = random.standard_normal(len(times)) * 1000 ** (-times / seconds)
    response[times < _DIRECT_SECONDS] = 0
    response[0] = np.linalg.norm(response)
    return response


def _convolved(signal: Signal, response: Signal, delay: int) -> Signal:
    """By overlap-add, without the `delay`."""
    size = 1 << max(15, len(response).bit_length() + 1)
    step, spectrum = size - len(response) + 1, np.fft.rfft(response, size)
    result = np.zeros(len(signal) + size)
    for start in range(0, len(signal), step):
        block = np.fft.rfft(signal[start : start + step], size)
        result[start : start + size] += np.fft.irfft(block * spectrum)
    return result[delay : delay + len(signal)]


def _rms(signal: Signal) -> float:
    return math.sqrt(np.square(signal).mean()) or 1e-12
