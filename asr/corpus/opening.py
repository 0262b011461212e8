"""Opening audio. libsndfile reads the files whose headers hold up, and FFmpeg the rest."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from asr.corpus.containers import open_contained
from asr.corpus.sound import SLACK_SECONDS, Channels, Damaged, Sound, cut_short
from segmul.errors import InputError

_UNKNOWN_SIZE = 0x7F000000  # writers to a pipe put a size near 2 or 4 GB in the header
_UNKNOWN_FRAMES = 1 << 62
_MORE_THAN_PADDING = 4096
_LONGEST_OGG_PAGE = 65307
_PROMISED_BYTES = re.compile(r"(?m)^ *(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)")
_CHUNK_OR_TAG = re.compile(rb"\0?(?:[A-Za-z_][ -~]{3}...[\0-\x03]|ID3|TAG|APETAGEX)|\0*$", re.S)


@contextmanager
def open_sound(path: Path) -> Iterator[Sound]:
    try:
        with ExitStack() as stack:
            yield _plain_sound(path, stack) or open_contained(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its rights.") from None
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path}: is damaged ({error.error_string.rstrip('.')}). Copy or export it again."
        ) from None
    except Damaged as fault:
        raise InputError(f"{path}: {fault}. Copy or export it again.") from None


@dataclass(frozen=True)
class _PlainSound:
    file: soundfile.SoundFile
    rate: int
    frames: int
    channels: int
    warnings: tuple[str, ...] = ()

    def blocks(self, first: int, count: int, size: int) -> Iterator[Channels]:
        if not self.file.seekable():  # telephone codecs, such as GSM 6.10 and G.721
            with soundfile.SoundFile(self.file.name) as file:
                for left in range(first, 0, -size):
                    file.read(min(size, left), "int16")
                yield from self._read(file, first, count, size)
        else:
            if first or self.file.tell():
                self.file.seek(first)
            yield from self._read(self.file, first, count, size)

    def _read(
        self, file: soundfile.SoundFile, first: int, count: int, size: int
    ) -> Iterator[Channels]:
        for done in range(0, count, size):
            block = file.read(min(size, count - done), "float32", always_2d=True)
            if min(size, count - done) - len(block) > SLACK_SECONDS * self.rate:
                raise cut_short((first + done + len(block)) / self.rate, self.frames / self.rate)
            # numpy's default integers, written as they are, fill only the lowest 16 bits.
            is_low = self.file.subtype == "PCM_32" and np.abs(block).max(initial=0) <= 2**-16
            yield block * 2**16 if is_low else block


def _plain_sound(path: Path, stack: ExitStack) -> Sound | None:
    """None if libsndfile cannot read the file, or would believe a length that is wrong."""
    raw = stack.enter_context(path.open("rb"))
    head = raw.read(1024)
    # libsndfile guesses an MP3's length from its first frame, and stops there.
    if head.startswith((b"ID3", b"\xff")) or (head.startswith(b"OggS") and _is_chained(raw, head)):
        return None
    if head.startswith(b"RIFF") and _has_uncounted_samples(raw):
        return None
    try:
        file = stack.enter_context(soundfile.SoundFile(path))
    except soundfile.SoundFileError, TypeError:  # TypeError: a headerless .raw
        return None
    if file.subtype.startswith("MPEG") or file.frames > _UNKNOWN_FRAMES:
        return None
    if file.format == "FLAC" and not _reaches_its_end(path):
        return None
    if file.format == "OGG" and not open_contained(path).is_plain:
        return None
    held, promised = file.frames / file.samplerate, _promised_frames(file, head) / file.samplerate
    if promised > held + SLACK_SECONDS:
        raise cut_short(held, promised)
    return _PlainSound(file, file.samplerate, file.frames, file.channels)


def _promised_frames(file: soundfile.SoundFile, head: bytes) -> float:
    """libsndfile shortens a length that the file belies, and says so only in its log."""
    if file.format == "NIST" and (count := re.search(rb"sample_count -i (\d+)", head)):
        return int(count[1])
    sizes = _PROMISED_BYTES.search(file.extra_info)
    if sizes is None or int(sizes[1]) >= _UNKNOWN_SIZE:
        return 0
    if not file.frames:
        raise Damaged("is cut short: it holds only a header")
    return float(file.frames * int(sizes[1]) / int(sizes[2]))


def _has_uncounted_samples(raw: BinaryIO) -> bool:
    """Whether a WAV's samples go on past its header's count, as when the recorder was stopped."""
    raw.seek(12)
    name = b""
    while name != b"data":
        chunk = raw.read(8)
        if len(chunk) < 8:
            return False
        name, size = chunk[:4], int.from_bytes(chunk[4:], "little")
        raw.seek(size + (name != b"data" and size % 2), os.SEEK_CUR)
    rest = raw.read(_MORE_THAN_PADDING)
    if rest.startswith(b"RIFF") and rest[8:12] == b"WAVE":
        raise Damaged("is several WAV files joined byte by byte, headers and all")
    if size == 0:
        return bool(rest.strip(b"\0")) and not rest.startswith((b"LIST", b"id3 "))
    return len(rest) == _MORE_THAN_PADDING and not _CHUNK_OR_TAG.match(rest)


def _reaches_its_end(path: Path) -> bool:
    with suppress(soundfile.SoundFileError), soundfile.SoundFile(path) as file:
        file.seek(max(0, file.frames - 1))
        return len(file.read(1)) == min(1, int(file.frames))
    return False


def _is_chained(raw: BinaryIO, head: bytes) -> bool:
    """Whether an Ogg file ends in another stream than it starts with. It states no length."""
    raw.seek(max(0, raw.seek(0, os.SEEK_END) - 2 * _LONGEST_OGG_PAGE))
    tail = raw.read()
    for mark in reversed(list(re.finditer(rb"OggS\0.{22}", tail, re.S))[-2:]):
        page = tail[mark.start() :]
        size = 27 + page[26] + sum(page[27 : 27 + page[26]])
        closes_stream = page[5] & 4  # and then a tag may follow
        if size == len(page) or (closes_stream and size < len(page)):
            return page[14:18] != head[14:18]
    raise Damaged("is cut short: it ends in the middle of an Ogg page")
