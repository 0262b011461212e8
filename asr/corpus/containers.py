"""What phones and browsers record, through PyAV. Lengths are counted, not taken from headers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asr.corpus.sound import SLACK_SECONDS, Channels, Damaged, Sound, cut_short
from segmul.errors import InputError

if TYPE_CHECKING:
    from av import AudioFrame, AudioStream
    from av.container import InputContainer

_HEADERLESS = (".raw", ".pcm")
_STATE_THEIR_LENGTH = ("mov", "matroska", "flac", "nistsphere")
_LEAD_IN_SECONDS = 2  # a decoder needs some of what comes before the place sought


def open_contained(path: Path) -> Sound:
    status = path.stat()
    return _measured(path.absolute(), status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class _ContainedSound:
    path: Path
    rate: int
    frames: int
    channels: int

    def blocks(self, first: int, count: int, size: int) -> Iterator[Channels]:
        held: list[Channels] = []
        done = given = 0
        for at, samples in self._pieces(first):
            held.append(samples[max(0, first - at) :][: count - done])
            done += len(held[-1])
            if done == count:
                break
            if done - given >= size:
                yield np.concatenate(held)
                held, given = [], done
        if count - done > SLACK_SECONDS * self.rate:
            raise cut_short((first + done) / self.rate, self.frames / self.rate)
        if held:
            yield np.concatenate(held)

    def _pieces(self, first: int) -> Iterator[tuple[int, Channels]]:
        """Each decoded piece with its position, from somewhere before `first`."""
        import av

        with _audio_stream(self.path) as (container, stream):
            origin, tick = stream.start_time or 0, stream.time_base or 1
            at: int | None = 0
            if (lead_in := first / self.rate - _LEAD_IN_SECONDS) > 0:
                with suppress(av.FFmpegError):
                    container.seek(origin + int(lead_in / tick), stream=stream)
                    at = None
            shape, layout = None, stream.layout
            for frame in _decoded(container, stream):
                if at is None:
                    at = round(((frame.pts or origin) - origin) * tick * self.rate)
                if shape != (frame.format.name, frame.layout.name, frame.sample_rate):
                    shape = frame.format.name, frame.layout.name, frame.sample_rate
                    converter = av.AudioResampler("flt", layout, self.rate)
                for floats in converter.resample(frame):
                    yield at, np.asarray(floats.to_ndarray(), np.float32).reshape(-1, self.channels)
                    at += floats.samples


@lru_cache(maxsize=64)  # the segments of a recording come one after another
def _measured(path: Path, *_stamp: int) -> Sound:
    with _audio_stream(path) as (container, stream):
        tick = stream.time_base or 1
        stated = float(stream.duration * tick) if stream.duration else None
        if stated is None and container.duration and len(container.streams) == 1:
            stated = container.duration / 1e6 - float((stream.start_time or 0) * tick)
        # Without a tag, which also gives it a start, an MP3's length is a guess from its size.
        is_tagged_mp3 = container.format.name == "mp3" and bool(stream.start_time)
        promises = is_tagged_mp3 or container.format.name.startswith(_STATE_THEIR_LENGTH)
        rate, channels = stream.rate, stream.channels
        # Matroska rounds a packet's length to milliseconds, or leaves it out.
        is_exact = not container.format.name.startswith(("matroska", "asf"))
        packets = container.demux(stream) if is_exact else ()
        seconds = float(sum(p.duration or 0 for p in packets if not p.is_discard) * tick)
    if not seconds or (promises and stated and abs(stated - seconds) > SLACK_SECONDS):
        with _audio_stream(path) as (container, stream):
            seconds = reached = 0.0
            for frame in _decoded(container, stream):
                seconds += frame.samples / frame.sample_rate
                reached = max(seconds, (frame.time or 0) + frame.samples / frame.sample_rate)
        if promises and stated and stated > reached + SLACK_SECONDS:
            raise cut_short(seconds, stated)
    elif promises and stated:
        seconds = stated
    return _ContainedSound(path, rate, round(seconds * rate), channels)


def _decoded(container: "InputContainer", stream: "AudioStream") -> Iterator["AudioFrame"]:
    """Tags among the packets do not decode. If speech is lost too, the length shows it."""
    import av

    for packet in container.demux(stream):
        with suppress(av.InvalidDataError):
            yield from stream.decode(packet)


@contextmanager
def _audio_stream(path: Path) -> Iterator[tuple["InputContainer", "AudioStream"]]:
    import av

    if path.suffix.lower() in _HEADERLESS:
        raise _not_audio(path, "it has no header")
    with path.open("rb") as raw:
        head = raw.read(12)
    try:
        options = {"ignore_length": "1"} if head.startswith(b"RIFF") else {}
        # Before version 19, a tag that is not UTF-8 is an error by default.
        is_old = int(av.__version__.partition(".")[0]) < 19
        lenient: dict[str, Any] = {"metadata_errors": "replace"} if is_old else {}
        container = av.open(str(path), container_options=options, **lenient)
    except av.FFmpegError as error:
        if head[4:8] == b"ftyp":
            raise Damaged("is cut short: the index that ends a recording is missing") from None
        raise _not_audio(path, error.strerror) from None
    with container:
        streams = [s for s in container.streams.audio if s.codec_context and s.rate and s.channels]
        if not streams:
            raise _not_audio(path, "it holds no sound that FFmpeg knows")
        try:
            yield container, streams[0]
        except av.FFmpegError as error:
            raise Damaged(f"is damaged ({error.strerror})") from None


def _not_audio(path: Path, reason: str | None) -> InputError:
    return InputError(f"{path}: cannot be read as audio ({reason}). Export it as WAV or FLAC.")
