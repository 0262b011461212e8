"""Synthetic speech corpora from eSpeak NG, in any language that it speaks."""

import ctypes
import io
import unicodedata
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from segmul.errors import InputError, missing_extra
from segmul.files.writing import atomic_file, write_lines
from segmul.runtime.workers import ALL_CORES, Workers

SAMPLE_RATE = 16_000

# From eSpeak NG's speak_lib.h.
_SYNCHRONOUS = 2
_DO_NOT_EXIT = 0x8000
_RATE, _PITCH = 1, 3
_BY_CHARACTER = 1
_UTF8 = 1
_Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p
)


@dataclass(frozen=True)
class Prompt:
    id: str
    text: str
    voice: str
    """A language and one of eSpeak NG's variants, such as `vi+f2`."""
    spoken: str = ""
    """What the synthesiser is given, where that differs from the transcript."""


def write_speech(
    folder: Path, parts: Mapping[str, Sequence[Prompt]], workers: Workers = ALL_CORES
) -> None:
    """Write each prompt to audio/ID.flac, and a manifest NAME.tsv for each part."""
    if find_spec("espeakng_loader") is None:
        raise missing_extra("demo", "Synthetic speech")
    prompts = [prompt for part in parts.values() for prompt in part]
    # The synthesiser carries state from call to call: only one new process repeats itself.
    alone = Workers(jobs=1, progress=workers.progress)
    recordings = alone.map_isolated(_record, prompts, "Synthesising speech")
    for prompt, recording in zip(prompts, recordings, strict=True):
        with atomic_file(folder / "audio" / f"{prompt.id}.flac") as file:
            file.write(recording)
    for name, part in parts.items():
        rows = (f"{p.id}\taudio/{p.id}.flac\t{p.text}\t{p.voice}" for p in part)
        write_lines(folder / f"{name}.tsv", ["id\taudio\ttext\tspeaker", *rows])


class _Synthesiser:
    def __init__(self) -> None:
        import espeakng_loader

        self.library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = espeakng_loader.get_data_path().encode()
        self.rate: int = self.library.espeak_Initialize(_SYNCHRONOUS, 0, data, _DO_NOT_EXIT)
        if self.rate <= 0:
            raise InputError(f"eSpeak NG cannot read {data.decode()}. Reinstall espeakng-loader.")
        self.library.espeak_ng_SetRandSeed(ctypes.c_long(1))  # or breath noise follows the clock
        self.heard = bytearray()
        self.callback = _Callback(self._hear)
        self.library.espeak_SetSynthCallback(self.callback)

    def _hear(self, samples: ctypes._Pointer[ctypes.c_short], count: int, _events: int) -> int:
        if count > 0:
            self.heard += ctypes.string_at(samples, 2 * count)
        return 0

    def speak(self, text: str, voice: str, speed: int, pitch: int) -> NDArray[np.float64]:
        if self.library.espeak_SetVoiceByName(voice.encode()):
            raise InputError(f"eSpeak NG has no voice '{voice}'. Choose a language that it speaks.")
        self.library.espeak_SetParameter(_RATE, speed, 0)
        self.library.espeak_SetParameter(_PITCH, pitch, 0)
        self.heard = bytearray()
        data = unicodedata.normalize("NFC", text).encode()
        size = ctypes.c_size_t(len(data) + 1)
        self.library.espeak_Synth(data, size, 0, _BY_CHARACTER, 0, _UTF8, None, None)
        return np.frombuffer(self.heard, np.int16) / 32768


@cache
def _synthesiser() -> _Synthesiser:
    return _Synthesiser()


def _record(prompt: Prompt) -> bytes:
    random = np.random.default_rng(zlib.crc32(prompt.id.encode()))
    speed, pitch = int(random.integers(150, 180)), int(random.integers(42, 59))
    synthesiser = _synthesiser()
    speech = synthesiser.speak(prompt.spoken or prompt.text, prompt.voice, speed, pitch)
    samples = np.pad(soxr.resample(speech, synthesiser.rate, SAMPLE_RATE), SAMPLE_RATE // 5)
    # It peaks at full scale and pauses in exact zeros, neither of which a microphone does.
    samples = 0.5 * samples + random.normal(0, 0.001, len(samples))
    flac = io.BytesIO()
    soundfile.write(flac, samples, SAMPLE_RATE, format="FLAC", subtype="PCM_16")
    return flac.getvalue()
