"""Video, and what phones and browsers record, through PyAV. Lengths are counted, not believed.

Time 0 is the start of the file's earliest stream, as in FFmpeg: MPEG-TS starts its clock anywhere.
Where the audio starts later than that, or its timestamps skip ahead, it is read as silence.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asr.corpus.sound import SLACK_SECONDS, Channels, Damaged, cut_short
from segmul.errors import InputError, examples

if TYPE_CHECKING:
    from av import AudioFrame, AudioStream
    from av.container import InputContainer

_HEADERLESS = (".raw", ".pcm")
_STATE_THEIR_LENGTH = ("mov", "matroska", "flac", "nistsphere")
# In other formats FFmpeg makes timestamps up, and gets them wrong if the rate changes.
_STORE_TIMESTAMPS = ("mov", "matroska", "mpeg", "flv", "asf", "ogg", "avi", "mxf", "nut")
# These round a packet's length to milliseconds, leave it out, or assume that the rate stays.
_INEXACT_PACKETS = ("matroska", "mpeg", "flv", "asf", "aac", "loas")
_LEAD_IN_SECONDS = 2  # a decoder needs some of what comes before the place sought
_JITTER_SECONDS = 0.15  # a codec's priming and a muxer's rounding stay under this
_CLOCK_STEPS = (-1, 3600)  # a jump back or ahead by more seconds than this is a new clock
_MP3_BYTE_COUNT = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", re.S)
_LONG_PROBE = {"analyzeduration": str(600 * 10**6), "probesize": str(256 << 20)}


@dataclass(frozen=True)
class ContainedSound:
    path: Path
    rate: int
    frames: int
    channels: int
    origin: float
    """The timestamp of time 0, in seconds."""
    can_seek: bool
    is_plain: bool
    """Whether it is one stream with no gap, so that a reader that ignores timestamps is right."""
    warnings: tuple[str, ...]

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
        """Each piece of sound or silence with its position, from somewhere before `first`."""
        import av

        if self.can_seek and (lead_in := first / self.rate - _LEAD_IN_SECONDS) > 0:
            with _audio_stream(self.path) as (container, stream):
                frames, landed = _decoded(container, stream), None
                with suppress(av.FFmpegError):
                    stamp = (self.origin + lead_in) / (stream.time_base or 1)
                    container.seek(int(stamp), stream=stream)
                    landed = next(frames, None)
                if landed is not None and landed.time is not None:
                    at = round((landed.time - self.origin) * self.rate)
                    if at <= first:  # a file without an index may overshoot
                        yield from self._converted(chain([landed], frames), at, container, stream)
                        return
        with _audio_stream(self.path) as (container, stream):
            yield from self._converted(_decoded(container, stream), 0, container, stream)

    def _converted(
        self,
        frames: Iterator[AudioFrame],
        at: int,
        container: InputContainer,
        stream: AudioStream,
    ) -> Iterator[tuple[int, Channels]]:
        import av

        timeline = _Timeline(self.origin, _is_one_of(container, _STORE_TIMESTAMPS), at / self.rate)
        shape, layout = None, stream.codec_context.layout
        for frame in frames:
            for left in range(round(timeline.place(frame) * self.rate), 0, -self.rate):
                yield at, np.zeros((min(left, self.rate), self.channels), np.float32)
                at += min(left, self.rate)
            if shape != (frame.format.name, frame.layout.name, frame.sample_rate):
                shape = frame.format.name, frame.layout.name, frame.sample_rate
                converter = av.AudioResampler("flt", layout, self.rate)
            for floats in converter.resample(frame):
                yield at, np.asarray(floats.to_ndarray(), np.float32).reshape(-1, self.channels)
                at += floats.samples


@dataclass
class _Timeline:
    """Puts frames end to end, with a gap where their timestamps ask for one. None is dropped."""

    origin: float
    has_timestamps: bool
    end: float = 0.0
    gaps: list[tuple[float, float]] = field(default_factory=list)
    follows_timestamps: bool = True
    _lead: float = 0.0  # of the last timestamp over its frame's place

    def place(self, frame: AudioFrame) -> float:
        """The seconds of silence before `frame`."""
        gap = 0.0
        lead = self._lead if frame.time is None else frame.time - self.origin - self.end
        if not _CLOCK_STEPS[0] < lead - self._lead < _CLOCK_STEPS[1]:
            self.origin, self.follows_timestamps, lead = self.origin + lead, False, 0.0
        elif lead > _JITTER_SECONDS and self.has_timestamps:
            self.gaps.append((self.end, self.end + lead))
            gap, lead = lead, 0.0
        elif abs(lead) > _JITTER_SECONDS:
            self.follows_timestamps = False
        self._lead = lead
        self.end += gap + frame.samples / frame.sample_rate
        return gap


def open_contained(path: Path) -> ContainedSound:
    status = path.stat()
    return _measured(path.absolute(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=64)  # the segments of a recording come one after another
def _measured(path: Path, *_stamp: int) -> ContainedSound:
    with _audio_stream(path) as (container, stream):
        rate, channels = stream.codec_context.rate, stream.codec_context.channels
        is_alone = len(container.streams) == 1
        warnings = _other_streams(container, stream)
        # A place in a WAV is found by its header's byte rate, which is often wrong for G.722.
        can_seek = container.format.name != "wav" or stream.codec_context.name.startswith("pcm")
        start = float((stream.start_time or 0) * (stream.time_base or 1))
        stated = _stated_end(path, container, stream)
        timeline = _Timeline(_origin(container, start), _is_one_of(container, _STORE_TIMESTAMPS))
        end = _end_of_even_packets(container, stream)
    if end and timeline.origin == start and abs((stated or end) - end) <= SLACK_SECONDS:
        timeline.end = (stated or end) - start
    else:
        with _audio_stream(path) as (container, stream):
            for frame in _decoded(container, stream):
                if not timeline.end and frame.time is not None:
                    timeline.origin = _origin(container, frame.time)
                timeline.place(frame)
                rate = max(rate, frame.sample_rate)
        if stated and stated - timeline.origin > timeline.end + SLACK_SECONDS:
            raise cut_short(timeline.end, stated - timeline.origin)
    if gaps := [f"{begin:.1f} to {end:.1f} s" for begin, end in timeline.gaps if begin]:
        warnings += (f"has gaps in its audio ({examples(gaps, 3)}), which are read as silence",)
    return ContainedSound(
        path,
        rate,
        round(timeline.end * rate),
        channels,
        timeline.origin,
        can_seek=can_seek and timeline.follows_timestamps,
        is_plain=is_alone and timeline.follows_timestamps and not timeline.gaps,
        warnings=warnings,
    )


def _origin(container: InputContainer, audio_start: float) -> float:
    """A start that is late only by the codec's priming moves no samples."""
    if container.start_time is None or not _is_one_of(container, _STORE_TIMESTAMPS):
        return audio_start
    earliest = container.start_time / 1e6
    return earliest if audio_start - earliest > _JITTER_SECONDS else audio_start


def _stated_end(path: Path, container: InputContainer, stream: AudioStream) -> float | None:
    """The timestamp at which the header promises that the audio ends, in seconds."""
    # Without a tag, which also gives it a start, an MP3's length is a guess from its size.
    is_tagged_mp3 = container.format.name == "mp3" and stream.start_time and not _is_joined(path)
    if not (is_tagged_mp3 or _is_one_of(container, _STATE_THEIR_LENGTH)):
        return None
    if stream.duration and not _is_one_of(container, ("matroska",)):  # it has one for all streams
        return float(((stream.start_time or 0) + stream.duration) * (stream.time_base or 1))
    return container.duration / 1e6 if container.duration and len(container.streams) == 1 else None


def _is_joined(mp3: Path) -> bool:
    """Whether it goes on well past the bytes that its tag counts. FFmpeg then ignores the tag."""
    with mp3.open("rb") as raw:
        tag = _MP3_BYTE_COUNT.search(raw.read(1 << 20))
    return tag is not None and mp3.stat().st_size - tag.start() > 17 / 16 * int.from_bytes(tag[1])


def _end_of_even_packets(container: InputContainer, stream: AudioStream) -> float | None:
    """The last timestamp in seconds, without decoding. None if the packets may hide a gap."""
    if _is_one_of(container, _INEXACT_PACKETS):
        return None
    tick = float(stream.time_base or 1)
    packets = [(p.pts, p.duration) for p in container.demux(stream) if p.size and not p.is_discard]
    stamps, lengths = np.array(packets, float).reshape(-1, 2).T * tick  # None becomes NaN
    if not np.nansum(lengths):
        return None
    if _is_one_of(container, _STORE_TIMESTAMPS):
        drift = stamps - (np.cumsum(lengths) - lengths)
        # MP4 stores a gap as one long packet.
        if not max(np.ptp(drift), lengths.max() - np.median(lengths)) <= _JITTER_SECONDS:
            return None
    return (stream.start_time or 0) * tick + float(np.nansum(lengths))


def _other_streams(container: InputContainer, stream: AudioStream) -> tuple[str, ...]:
    indices = [each.index for each in container.streams.audio]
    if len(indices) == 1:
        return ()
    language = f", {stream.language}" if stream.language not in (None, "und") else ""
    return (
        f"has {len(indices)} audio streams, and only the default one is read (number "
        f"{indices.index(stream.index)}{language}). To take another, counting from 0: "
        "ffmpeg -i FILE -map 0:a:NUMBER audio.flac",
    )


def _decoded(container: InputContainer, stream: AudioStream) -> Iterator[AudioFrame]:
    """Tags among the packets do not decode, nor does the first packet of a stream cut anywhere."""
    import av

    lost = 0.0
    for packet in container.demux(stream):
        try:
            yield from stream.decode(packet)
        except av.InvalidDataError:
            # Where the length was counted from packets, this would pass for a gap unannounced.
            lost += float((packet.duration or 0) * (stream.time_base or 1))
            if lost > SLACK_SECONDS and not _is_one_of(container, (*_INEXACT_PACKETS, "mp3")):
                raise


def _is_one_of(container: InputContainer, formats: tuple[str, ...]) -> bool:
    return container.format.name.startswith(formats)


@contextmanager
def _audio_stream(path: Path) -> Iterator[tuple[InputContainer, AudioStream]]:
    """The stream that is flagged as the default, or else the first."""
    import av

    # Broadcast formats have no header, so audio that starts late is found only by reading on.
    for probe in ({}, _LONG_PROBE):
        with _container(path, probe) as container:
            codecs = [(stream, stream.codec_context) for stream in container.streams.audio]
            known = [stream for stream, codec in codecs if codec and codec.rate and codec.channels]
            if known:
                default = av.stream.Disposition.default
                try:
                    yield container, next((s for s in known if s.disposition & default), known[0])
                except av.FFmpegError as error:
                    raise Damaged(f"is damaged ({error.strerror})") from None
                return
    raise _not_audio(path, "it holds no sound that FFmpeg knows")


def _container(path: Path, probe: dict[str, str]) -> InputContainer:
    import av

    if path.suffix.lower() in _HEADERLESS:
        raise _not_audio(path, "it has no header")
    with path.open("rb") as raw:
        head = raw.read(12)
    is_wav = head.startswith(b"RIFF") and head[8:] == b"WAVE"
    options = probe | ({"ignore_length": "1"} if is_wav else {})
    # Before version 19, a tag that is not UTF-8 is an error by default.
    is_old = int(av.__version__.partition(".")[0]) < 19
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if is_old else {}
    try:
        container: InputContainer = av.open(str(path), container_options=options, **lenient)
    except av.FFmpegError as error:
        if head[4:8] == b"ftyp":
            raise Damaged("is cut short: the index that ends a recording is missing") from None
        raise _not_audio(path, error.strerror) from None
    return container


def _not_audio(path: Path, reason: str | None) -> InputError:
    return InputError(f"{path}: cannot be read as audio ({reason}). Export it as WAV or FLAC.")
