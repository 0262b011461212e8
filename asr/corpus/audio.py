"""Audio as the decoder takes it: one channel of 16-bit samples at the model's rate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from asr.corpus.utterance import Utterance, is_file
from segmul.errors import InputError, examples, warn

MAX_SECONDS = 600
_END_TOLERANCE_SECONDS = 0.5


def load_audio(utterance: Utterance, rate: int) -> NDArray[np.int16]:
    """The utterance's samples, mixed down and resampled to `rate`. An empty file gives none."""
    with _opened(utterance) as sound:
        if sound is None:
            return np.zeros(0, np.int16)
        first, count = _extent(utterance, sound)
        if first:
            sound.seek(first)
        channels = sound.read(count, "float32", always_2d=True)
        file_rate = sound.samplerate
    samples = channels[:, 0] if channels.shape[1] == 1 else channels.mean(axis=1)
    if not np.isfinite(samples).all():
        raise InputError(f"{utterance.audio}: some samples are not numbers. Export it again.")
    if file_rate != rate and len(samples):
        samples = soxr.resample(samples, file_rate, rate)
    whole: NDArray[np.int16] = np.rint(samples * 32768).clip(-32768, 32767).astype(np.int16)
    return whole


def check_audio(utterances: Sequence[Utterance], rate: int) -> list[float]:
    """Each utterance's length in seconds, from the file headers.

    Refuses missing, unreadable and overlong audio, and warns of audio below `rate`.
    """
    missing = [utterance for utterance in utterances if not is_file(utterance.audio)]
    if missing:
        raise _missing(missing[0], f" ({len(missing)} of {len(utterances)} missing)")
    seconds = []
    narrow: dict[str, int] = {}
    for utterance in utterances:
        with _opened(utterance) as sound:
            seconds.append(
                0.0 if sound is None else _extent(utterance, sound)[1] / sound.samplerate
            )
            if sound is not None and sound.samplerate < rate:
                narrow[utterance.id] = sound.samplerate
    if narrow:
        rates = " or ".join(map(str, sorted(set(narrow.values()))))
        warn(
            f"{len(narrow)} of {len(utterances)} utterances are sampled at {rates} Hz and the "
            f"model at {rate} Hz ({examples(narrow, 3)}). Resampling cannot restore the high "
            "frequencies, so expect more errors, or use a model for the lower rate."
        )
    return seconds


@contextmanager
def _opened(utterance: Utterance) -> Iterator[soundfile.SoundFile | None]:
    """The open file, or None for one of no bytes."""
    if not is_file(utterance.audio):
        raise _missing(utterance)
    if utterance.audio.stat().st_size == 0:
        yield None
        return
    try:
        with soundfile.SoundFile(utterance.audio) as sound:
            yield sound
    except (soundfile.SoundFileError, TypeError) as error:  # TypeError: headerless .raw
        reason = getattr(error, "error_string", "it has no header").rstrip(".")
        raise InputError(
            f"{utterance.audio}: cannot be read as audio ({reason}). "
            "Convert it to WAV, FLAC, MP3 or Opus."
        ) from None


def _extent(utterance: Utterance, sound: soundfile.SoundFile) -> tuple[int, int]:
    """The first sample and the number of samples."""
    place = utterance.place or utterance.id
    length = sound.frames / sound.samplerate
    end = length if utterance.end is None else utterance.end
    if max(end, utterance.start) > length + _END_TOLERANCE_SECONDS:
        raise InputError(
            f"{place}: the segment {utterance.start:g} to {end:g} s runs past the end of "
            f"{utterance.audio} ({length:.2f} s). Check that the times are in seconds."
        )
    if end - utterance.start > MAX_SECONDS:
        raise InputError(
            f"{place}: {utterance.audio} gives an utterance of {end - utterance.start:.0f} s, and "
            f"the limit is {MAX_SECONDS} s. Cut it up, with start and end columns in a manifest."
        )
    first, last = (min(round(t * sound.samplerate), sound.frames) for t in (utterance.start, end))
    return first, last - first


def _missing(utterance: Utterance, count: str = "") -> InputError:
    place = utterance.place or utterance.id
    if str(utterance.audio).endswith("|"):
        return InputError(
            f"{place}: the audio is given as a command, which segmul never runs{count}. "
            "List the audio file itself: WAV, FLAC, MP3 and Opus are read at any rate."
        )
    return InputError(
        f"{place}: no audio at {utterance.audio}{count}. Paths are relative to the file that "
        "lists them."
    )
