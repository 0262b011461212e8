"""Audio as the decoder takes it: one channel of 16-bit samples at the model's rate."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from asr.corpus.opening import open_sound
from asr.corpus.sound import Channels, Sound
from asr.corpus.utterance import Utterance, is_file
from segmul.errors import InputError, examples, setting, warn

Samples = NDArray[np.int16]

MAX_SECONDS = 600
_BLOCK_SECONDS = 30
_END_TOLERANCE_SECONDS = 0.5
_FULL_SCALE = 32768
_OVERSHOOT = 2  # lossy codecs and filters pass full scale a little
_LOUDEST_FLOAT = 64  # a recorder's floats may pass it by more, but not by this much
_MOST_WARNINGS = 5
_SAMPLES, _SAMPLE_SECONDS = 8, 2  # of a recording, to compare its channels
_UNUSED_CHANNEL = 1e-3  # of the loudest one's energy
_LEAST_COSINE = 0.4  # calls give up to 0.3, and two microphones in one room about 0.8
_IN_ARCHIVE = re.compile(r"\.ark:\d+(\[.*\])?$")


def load_audio(utterance: Utterance, rate: int) -> Samples:
    """The utterance's samples, mixed down and resampled to `rate`. An empty file gives none."""
    blocks = _blocks(utterance, rate, MAX_SECONDS, longest=MAX_SECONDS)
    return np.concatenate([np.zeros(0, np.int16), *blocks])


def audio_blocks(utterance: Utterance, rate: int) -> Iterator[Samples]:
    """The samples of `load_audio`, about 30 seconds at a time, for an utterance of any length."""
    return _blocks(utterance, rate, _BLOCK_SECONDS, longest=math.inf)


def array_samples(audio: ArrayLike, source: int, rate: int) -> Samples:
    """As `load_audio` gives them, from an array at the rate `source`. It may have channels."""
    values = np.asarray(audio)
    if values.ndim not in (1, 2) or values.dtype.kind not in "fi" or source < 1000:
        raise InputError(
            f"the audio is an array of {values.dtype} with the shape {values.shape}, at {source} "
            "Hz. Give a file's path, or floats or signed integers with their rate."
        )
    block = values[:, None] if values.ndim == 1 else values
    block = (block.T if 0 < len(block) < block.shape[1] else block).astype(np.float32)
    if values.dtype.kind == "i":  # a list of 16-bit samples becomes an array of wider integers
        block /= _FULL_SCALE if np.abs(block).max(initial=0) <= _FULL_SCALE else 2.0**31
    [block] = _in_range(iter([block]), Utterance("audio", Path("the array")))
    mono = soxr.resample(_one_channel(block, None), source, rate)
    samples: Samples = np.rint(mono * _FULL_SCALE).clip(-_FULL_SCALE, _FULL_SCALE - 1)
    return samples.astype(np.int16)


def check_audio(
    utterances: Sequence[Utterance], rate: int, longest: float = MAX_SECONDS
) -> list[float]:
    """Each utterance's length in seconds.

    Refuses audio that is missing, unreadable, cut short or over `longest` seconds, which may be
    `math.inf`. Warns of audio below `rate`, of gaps, and of audio streams that are not read.
    """
    missing = [utterance for utterance in utterances if not is_file(utterance.audio)]
    if missing:
        raise _missing(missing[0], f" ({len(missing)} of {len(utterances)} missing)")
    seconds = []
    narrow: dict[str, int] = {}
    faults: dict[Path, InputError] = {}
    remarks: dict[str, dict[str, None]] = {}  # the files of each, in order
    for utterance in utterances:
        if utterance.audio.stat().st_size == 0:
            seconds.append(0.0)
            continue
        try:
            with open_sound(utterance.audio) as sound:
                seconds.append(_extent(utterance, sound, longest)[1] / sound.rate)
                if sound.rate < rate:
                    narrow[utterance.id] = sound.rate
                for remark in sound.warnings:
                    remarks.setdefault(remark, {})[str(utterance.audio)] = None
        except InputError as fault:
            faults.setdefault(utterance.audio, fault)
    if faults:
        first, others = next(iter(faults.values())), [path.name for path in faults][1:]
        raise InputError(f"{first.args[0]} Also at fault: {examples(others)}.") if others else first
    for remark, files in islice(remarks.items(), _MOST_WARNINGS):
        warn(f"{examples(files, 3)}: {remark}.")
    if rest := {file: None for files in [*remarks.values()][_MOST_WARNINGS:] for file in files}:
        warn(f"{examples(rest, 3)}: these too have gaps or several audio streams.")
    if narrow:
        rates = " or ".join(map(str, sorted(set(narrow.values()))))
        warn(
            f"{len(narrow)} of {len(utterances)} utterances are sampled at {rates} Hz and the "
            f"model at {rate} Hz ({examples(narrow, 3)}). Resampling cannot restore the high "
            "frequencies, so expect more errors, or use a model for the lower rate."
        )
    return seconds


def with_channel(utterances: Sequence[Utterance], channel: int | str | None) -> list[Utterance]:
    """The utterances on one `channel`, counted from 0, or on "each", as `ID-0`, `ID-1`...

    None leaves the channels to be mixed down, and warns where they hold different sound. An
    utterance that already names its channel keeps it. Faulty audio is left for `check_audio`.
    """
    files = dict.fromkeys(u.audio for u in utterances if u.channel is None)
    if channel is None:
        if different := [str(file) for file in files if _channels_differ(file)]:
            warn(
                f"{examples(different, 3)}: the channels hold different sound, as in a call, and "
                "are mixed down, which loses words where two people talk at once. Set "
                f"{setting('channel')} to 'each', or to one channel, counted from 0."
            )
        return list(utterances)
    choice = str(channel).strip().lower()
    if re.fullmatch("[0-9]{1,4}", choice):
        return [replace(u, channel=int(choice)) if u.channel is None else u for u in utterances]
    if choice != "each":
        raise InputError(
            f"{setting('channel')} is '{channel}'. Give a number, counted from 0, or 'each'."
        )
    counts = {file: _channel_count(file) for file in files}
    split: list[Utterance] = []
    for u in utterances:
        count = counts[u.audio] if u.channel is None else 1
        split += (
            [replace(u, id=f"{u.id}-{n}", channel=n) for n in range(count)] if count > 1 else [u]
        )
    if twice := [name for name, times in Counter(u.id for u in split).items() if times > 1]:
        raise InputError(
            f"{setting('channel')} 'each' names a channel '{twice[0]}', which is the id of another "
            "utterance. Rename that one."
        )
    return split


def _channel_count(path: Path) -> int:
    with suppress(InputError), open_sound(path) as sound:
        return sound.channels
    return 1


def _channels_differ(path: Path) -> bool:
    """By the cosine between magnitude spectrograms, which a delay or a room changes little."""
    with suppress(InputError), open_sound(path) as sound:
        window = sound.rate // 16
        if sound.channels == 1 or not 0 < window <= sound.frames:
            return False
        length = min(_SAMPLE_SECONDS * sound.rate, sound.frames)
        count = min(_SAMPLES, math.ceil(sound.frames / length))
        products = np.zeros((sound.channels, sound.channels))
        for first in np.linspace(0, sound.frames - length, count, dtype=int):
            for block in sound.blocks(int(first), length, length):
                frames = block[: len(block) // window * window].T.reshape(
                    sound.channels, -1, window
                )
                spectra = np.abs(np.fft.rfft(np.nan_to_num(frames) * np.hanning(window)))
                speech_band = spectra[..., 100 // 16 : 4000 // 16]  # a bin is 16 Hz wide
                products += np.einsum("atf,btf->ab", speech_band, speech_band)
        energies = products.diagonal()
        in_use = energies > _UNUSED_CHANNEL * energies.max()
        alike = products >= _LEAST_COSINE * np.sqrt(np.outer(energies, energies))
        return not alike[np.ix_(in_use, in_use)].all()
    return False


def _blocks(utterance: Utterance, rate: int, seconds: int, longest: float) -> Iterator[Samples]:
    if not is_file(utterance.audio):
        raise _missing(utterance)
    if utterance.audio.stat().st_size == 0:
        return
    with open_sound(utterance.audio) as sound:
        blocks = sound.blocks(*_extent(utterance, sound, longest), seconds * sound.rate)
        mono = (_one_channel(block, utterance.channel) for block in _in_range(blocks, utterance))
        for samples in mono if sound.rate == rate else _resampled(mono, sound.rate, rate):
            if len(samples):
                whole = np.rint(samples * _FULL_SCALE).clip(-_FULL_SCALE, _FULL_SCALE - 1)
                yield whole.astype(np.int16)


def _in_range(blocks: Iterator[Channels], utterance: Utterance) -> Iterator[Channels]:
    """Scripts often write integers to a file of floats, where full scale is 1."""
    scale = 1.0
    for block in blocks:
        peak = float(np.abs(block).max(initial=0))
        if not math.isfinite(peak):
            raise InputError(f"{utterance.audio}: some samples are not numbers. Export it again.")
        if peak > _OVERSHOOT * scale:
            are_integers = peak > _LOUDEST_FLOAT or (block == np.rint(block)).all()
            scale = max(2.0 ** math.ceil(math.log2(peak)), _FULL_SCALE if are_integers else 1)
        yield block if scale == 1 else block / np.float32(scale)


def _one_channel(block: Channels, channel: int | None) -> NDArray[np.float32]:
    if channel is not None or block.shape[1] == 1:
        return block[:, channel or 0]
    mixed: NDArray[np.float32] = block.mean(axis=1)
    energies = np.einsum("ij,ij->j", block, block)
    # Unrelated channels keep 1/n of their mean energy. Far less means opposite phases.
    cancels = 4 * len(energies) * np.square(mixed).sum() < energies.mean()
    return block[:, energies.argmax()] if cancels else mixed


def _resampled(
    blocks: Iterator[NDArray[np.float32]], source: int, target: int
) -> Iterator[NDArray[np.float32]]:
    stream = soxr.ResampleStream(source, target, 1)
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block))
    yield stream.resample_chunk(np.zeros(0, np.float32), last=True)


def _extent(utterance: Utterance, sound: Sound, longest: float) -> tuple[int, int]:
    """The first sample and the number of samples."""
    place = utterance.place or utterance.id
    length = sound.frames / sound.rate
    end = length if utterance.end is None else utterance.end
    end = min(end, length) if utterance.may_end_early else end
    if not 0 <= (utterance.channel or 0) < sound.channels:
        raise InputError(
            f"{place}: {utterance.audio} has {sound.channels} channel(s), so there is no channel "
            f"{utterance.channel}. Count them from 0."
        )
    if max(end, utterance.start) > length + _END_TOLERANCE_SECONDS:
        raise InputError(
            f"{place}: the segment {utterance.start:g} to {end:g} s runs past the end of "
            f"{utterance.audio} ({length:.2f} s). Check that the times are in seconds."
        )
    if end - utterance.start > longest:
        raise InputError(
            f"{place}: {utterance.audio} gives an utterance of {end - utterance.start:.0f} s, and "
            f"the limit is {longest:g} s. Cut it up, with start and end columns in a manifest."
        )
    first, last = (min(round(t * sound.rate), sound.frames) for t in (utterance.start, end))
    return first, last - first


def _missing(utterance: Utterance, count: str = "") -> InputError:
    place = utterance.place or utterance.id
    if str(utterance.audio).endswith("|"):
        return InputError(
            f"{place}: the audio is given as a command, which segmul never runs{count}. "
            "List the audio file itself: any usual format is read, at any rate."
        )
    if _IN_ARCHIVE.search(utterance.audio.name):
        return InputError(
            f"{place}: {utterance.audio.name} is a place inside a Kaldi archive, which segmul does "
            f"not read{count}. Write each recording to a file with wav-copy, and list those."
        )
    return InputError(
        f"{place}: no audio at {utterance.audio}{count}. Paths are relative to the file that "
        "lists them."
    )
