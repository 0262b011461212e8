import math
import subprocess
import sys
import warnings
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import pytest
import soundfile
import soxr

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import MAX_SECONDS, audio_blocks, check_audio, load_audio, with_channel
from segmul.errors import InputError, SegmulWarning

RATE, SECONDS = 16000, 5
RECORDERS = {
    "mp3": ("mp3", "libmp3lame", {}),
    "flac": ("flac", "flac", {}),
    "wav": ("wav", "pcm_s16le", {}),
    "aiff": ("aiff", "pcm_s16be", {}),
    "au": ("au", "pcm_s16be", {}),
    "opus": ("ogg", "libopus", {}),
    "webm": ("webm", "libopus", {}),
    "aac": ("adts", "aac", {}),
    "m4a": ("ipod", "aac", {}),
    "mp4": ("mp4", "aac", {"movflags": "frag_keyframe+empty_moov"}),
}


def tone(rate, seconds=1.0):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(int(rate * seconds)) / rate)


def speech():
    """A burst of noise, from which a variable rate is misjudged, and then a rising tone."""
    time = np.arange(RATE * SECONDS) / RATE
    samples = 0.3 * np.sin(2 * np.pi * (200 + 40 * time) * time)
    samples[: RATE // 2] += np.random.default_rng(0).normal(0, 0.1, RATE // 2)
    return samples.astype(np.float32)


def record(path, piped=False):
    """A writer to a pipe cannot go back to put the length in the header."""
    format, codec, options = RECORDERS[path.suffix[1:]]
    variable = {"flags": "+qscale", "global_quality": "472"} if format == "mp3" else {}
    frame = av.AudioFrame.from_ndarray(speech()[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = RATE, 0
    with path.open("wb") as file:
        target = SimpleNamespace(write=file.write) if piped else file
        with av.open(target, "w", format, options) as container:
            stream = container.add_stream(codec, RATE, variable, layout="mono")
            container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
    return Utterance("u", path)


def likeness(samples, wanted):
    """The correlation at the best delay, which codecs add."""
    spectra = [np.fft.rfft(x / np.linalg.norm(x), 1 << 18) for x in (samples, wanted)]
    return np.abs(np.fft.irfft(spectra[0] * spectra[1].conj())).max()


@pytest.mark.parametrize(
    ("suffix", "piped"),
    [(suffix, False) for suffix in RECORDERS]
    + [(suffix, True) for suffix in ("mp3", "flac", "wav", "au", "opus", "webm", "mp4")],
)
def test_a_recording_is_read_whole_and_in_part(tmp_path, capfd, suffix, piped):
    path = record(tmp_path / f"a.{suffix}", piped).audio
    [utterance] = read_corpus(path)
    assert read_corpus(tmp_path) == [utterance]
    samples = load_audio(utterance, RATE)
    assert check_audio([utterance], RATE) == [pytest.approx(len(samples) / RATE, abs=0.02)]
    assert SECONDS - 0.01 <= len(samples) / RATE < SECONDS + 0.2
    assert likeness(samples, speech()) > 0.97
    part = load_audio(Utterance("u", path, start=3.5, end=4.5), RATE)
    assert len(part) == RATE
    assert likeness(part, samples[int(3.5 * RATE) : int(4.5 * RATE)]) > 0.98
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "suffix", ["wav", "flac", "mp3", "aiff", "au", "opus", "webm", "m4a", "sph"]
)
def test_a_file_cut_in_half_is_named(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    record(path) if suffix in RECORDERS else soundfile.write(path, speech(), RATE, format="NIST")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=rf"a.{suffix}: is cut short"):
        check_audio([Utterance("u", path)], RATE)


@pytest.mark.parametrize("suffix", ["mp3", "opus", "aac"])
def test_streams_joined_with_cat_are_read_whole(tmp_path, suffix):
    parts = [record(tmp_path / f"{name}.{suffix}").audio.read_bytes() for name in "ab"]
    joined = Utterance("u", tmp_path / f"c.{suffix}")
    joined.audio.write_bytes(b"".join(parts))
    assert check_audio([joined], RATE) == [pytest.approx(2 * SECONDS, abs=0.3)]
    assert len(load_audio(joined, RATE)) / RATE == pytest.approx(2 * SECONDS, abs=0.3)


@pytest.mark.parametrize("stated", [0, 3200, 0x7FFFF000])
def test_a_wav_whose_header_was_never_finished(tmp_path, stated):
    path, samples = tmp_path / "a.wav", (speech() * 32767).astype(np.int16)
    soundfile.write(path, samples, RATE)
    whole = path.read_bytes()
    sizes = [size.to_bytes(4, "little") for size in (stated + 36, stated)]
    path.write_bytes(whole[:4] + sizes[0] + whole[8:40] + sizes[1] + whole[44:])
    assert np.array_equal(load_audio(Utterance("u", path), RATE), samples)

    path.write_bytes(whole + b"LIST" + (9000).to_bytes(4, "little") + b"INFO" * 2250)
    assert np.array_equal(load_audio(Utterance("u", path), RATE), samples)
    path.write_bytes(whole + whole)
    with pytest.raises(InputError, match="several WAV files"):
        check_audio([Utterance("u", path)], RATE)


def test_a_recording_is_known_by_its_bytes(tmp_path):
    record(tmp_path / "a.webm").audio.rename(tmp_path / "blob")
    record(tmp_path / "b.m4a").audio.rename(tmp_path / "b.wav")
    assert check_audio(read_corpus(tmp_path), RATE) == [pytest.approx(SECONDS, abs=0.1)] * 2


@pytest.mark.parametrize(
    ("stored", "subtype"),
    [
        (lambda x: x.astype(np.float32), "FLOAT"),
        (lambda x: x.astype(np.int32), "PCM_32"),
        (lambda x: np.column_stack([x, -x]), "PCM_16"),
    ],
    ids=["integers as floats", "16 bits in 32", "opposite phases"],
)
def test_the_speech_is_found_in_oddly_stored_samples(tmp_path, stored, subtype):
    samples = (speech() * 32767).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", stored(samples), RATE, subtype)
    assert np.array_equal(load_audio(Utterance("u", tmp_path / "a.wav"), RATE), samples)


def test_one_channel_is_taken(tmp_path):
    samples = np.arange(-8000, 8000, dtype=np.int16).reshape(-1, 2)
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    taken = load_audio(Utterance("u", tmp_path / "a.wav", channel=1), RATE)
    assert np.array_equal(taken, samples[:, 1])
    with pytest.raises(InputError, match="no channel 2"):
        check_audio([Utterance("u", tmp_path / "a.wav", channel=2)], RATE)


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.wav", "PCM_16"), ("a.flac", "PCM_24"), ("a.ogg", "OPUS")]
)
def test_blocks_are_the_samples_of_one_plain_read(tmp_path, name, subtype):
    soundfile.write(tmp_path / name, np.tile(speech()[::2], 7), 8000, subtype)
    plain = soxr.resample(soundfile.read(tmp_path / name, dtype="float32")[0], 8000, RATE)
    utterance = Utterance("u", tmp_path / name)
    assert np.array_equal(load_audio(utterance, RATE), np.rint(plain * 32768))
    blocks = list(audio_blocks(utterance, RATE))
    assert max(map(len, blocks)) <= 31 * RATE
    assert np.array_equal(np.concatenate(blocks), np.rint(plain * 32768))


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "opus", "webm", "m4a"])
@pytest.mark.filterwarnings("ignore:.*has gaps")
def test_only_input_errors_come_from_mangled_audio(tmp_path, refusable, suffix):
    whole, random = record(tmp_path / f"a.{suffix}").audio.read_bytes(), np.random.default_rng(0)
    for trial in range(12):
        at, path = int(len(whole) ** random.random()), tmp_path / f"{trial}.{suffix}"
        path.write_bytes(
            whole[:at] + (random.bytes(4) + whole[at + 4 :]) * (trial % 2) if trial else whole
        )
        with refusable(valid=not trial):
            [seconds] = check_audio([Utterance("u", path)], 1)
            heard = len(load_audio(Utterance("u", path), RATE)) / RATE
            assert heard == pytest.approx(seconds, abs=0.3)


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 44100, "FLOAT"),
        ("a.flac", 22050, "PCM_24"),
        ("a.mp3", 44100, None),
        ("a.ogg", 48000, "OPUS"),
    ],
)
def test_stereo_audio_is_mixed_down_and_resampled(tmp_path, name, rate, subtype):
    soundfile.write(tmp_path / name, np.column_stack([tone(rate), 0 * tone(rate)]), rate, subtype)
    samples = load_audio(Utterance("u", tmp_path / name), 16000)
    assert len(samples) == 16000
    assert np.abs(np.fft.rfft(samples)).argmax() == 440
    assert samples.std() == pytest.approx(32768 * 0.25 / 2**0.5, rel=0.05)


def test_a_segment_is_cut_exactly(tmp_path):
    samples = np.arange(-16000, 16000, dtype=np.int16)
    soundfile.write(tmp_path / "a.wav", samples, 16000)
    segment = Utterance("u", tmp_path / "a.wav", start=0.5, end=1.25)
    assert np.array_equal(load_audio(segment, 16000), samples[8000:20000])
    assert check_audio([segment], 16000) == [0.75]
    with pytest.raises(InputError, match="past the end"):
        check_audio([Utterance("u", tmp_path / "a.wav", start=500, end=1250)], 16000)


def test_a_lower_rate_is_warned_of(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(8000), 8000)
    with pytest.warns(SegmulWarning, match="8000 Hz and the model at 16000 Hz"):
        check_audio(read_corpus(tmp_path), 16000)


def test_unusable_audio_is_refused(tmp_path):
    (tmp_path / "m.tsv").write_text("audio\ntext.wav\ngone.wav\nlong.wav\n")
    (tmp_path / "text.wav").write_text("not audio")
    soundfile.write(tmp_path / "long.wav", tone(100, MAX_SECONDS + 1), 100)
    text, _, long = utterances = read_corpus(tmp_path / "m.tsv")
    with pytest.raises(InputError, match=r"m.tsv:3: no audio at .*gone.wav \(1 of 3 missing\)"):
        check_audio(utterances, 16000)
    with pytest.raises(InputError, match="cannot be read as audio"):
        check_audio([text], 16000)
    with pytest.raises(InputError, match="the limit is 600 s"):
        check_audio([long], 100)
    with pytest.raises(InputError, match=r"text.wav: .* Also at fault: long.wav"):
        check_audio([text, long], 100)
    assert check_audio([long], 100, longest=math.inf) == [601]
    assert sum(map(len, audio_blocks(long, 200))) == 601 * 200


VIDEOS = {
    "mp4": ("mp4", "mpeg4", "aac"),
    "mkv": ("matroska", "mpeg4", "libopus"),
    "ts": ("mpegts", "mpeg2video", "aac"),
    "mpg": ("mpeg", "mpeg1video", "mp2"),
    "flv": ("flv", "flv", "aac"),
}


def send(container, stream, samples, at, rate=RATE):
    """Encodes `samples`, with timestamps from `at` seconds."""
    for first in range(0, len(samples), 320):
        frame = av.AudioFrame.from_ndarray(samples[None, first : first + 320], "flt", "mono")
        frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
        frame.pts = round(at * rate) + first
        container.mux(stream.encode(frame))


def film(path, starts, clock=0):
    """A picture from `clock` seconds on, and `speech()` at each of `starts` seconds after that."""
    format, video_codec, audio_codec = VIDEOS[path.suffix[1:]]
    with av.open(path, "w", format) as container:
        video = container.add_stream(video_codec, 25, width=32, height=32)
        audio = container.add_stream(audio_codec, RATE, layout="mono")
        for number in range(25 * (starts[-1] + SECONDS)):
            picture = av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")
            picture.pts = 25 * clock + number
            container.mux(video.encode(picture))
            if number / 25 in starts:
                send(container, audio, speech(), clock + number / 25)
        container.mux([*video.encode(None), *audio.encode(None)])
    return Utterance("u", path)


def assert_speech_at(utterance, starts, within=0.1):
    """In the whole, and in a segment from the middle of each, with silence everywhere else."""
    whole = load_audio(utterance, RATE)
    assert np.array_equal(np.concatenate(list(audio_blocks(utterance, RATE))), whole)
    assert len(whole) / RATE == pytest.approx(starts[-1] + SECONDS, abs=2 * within)
    rest = whole.copy()
    for start in starts:
        near = whole[start * RATE : (start + SECONDS) * RATE]
        part = load_audio(Utterance("u", utterance.audio, start=start + 3, end=start + 4), RATE)
        assert len(part) == RATE
        # The tone rises by 80 Hz a second, so its pitch tells the time.
        for samples in (near[3 * RATE : 4 * RATE], part):
            power = np.abs(np.fft.rfft(samples * np.hanning(RATE))) ** 2
            hertz = np.average(np.arange(1000), weights=power[:1000])
            assert (hertz - 200) / 80 == pytest.approx(3.5, abs=within)
        rest[max(0, start * RATE - RATE // 4) : (start + SECONDS) * RATE + RATE // 4] = 0
    assert not rest.any()


@pytest.mark.parametrize("suffix", VIDEOS)
@pytest.mark.parametrize("start", [0, 5, 20])
@pytest.mark.filterwarnings("error")
def test_times_count_from_the_start_of_the_video(tmp_path, suffix, start):
    clock = 40_000 * (suffix in ("ts", "mpg"))  # a broadcast's starts anywhere
    [video] = read_corpus(film(tmp_path / f"a.{suffix}", [start], clock).audio)
    assert check_audio([video], RATE) == [pytest.approx(start + SECONDS, abs=0.2)]
    assert_speech_at(video, [start])


@pytest.mark.parametrize("suffix", [*VIDEOS, "m4a", "webm", "opus"])
def test_a_gap_in_the_timestamps_is_silence_and_is_named_once(tmp_path, suffix):
    recording = Utterance("u", tmp_path / f"a.{suffix}")
    if suffix in VIDEOS:
        film(recording.audio, [0, 9])
    else:
        format, codec, _ = RECORDERS[suffix]
        options = {"page_duration": "20000"} if format == "ogg" else {}
        with av.open(recording.audio, "w", format, options) as container:
            stream = container.add_stream(codec, RATE, layout="mono")
            for start in (0, 9):
                send(container, stream, speech(), start)
            container.mux(stream.encode(None))
    with pytest.warns(SegmulWarning, match=rf"a.{suffix}: has gaps .*\([45]\.\d to [89]") as heard:
        seconds = check_audio([recording, Utterance("v", recording.audio, start=10)], RATE)
    assert len(heard) == 1 and seconds == pytest.approx([14, 4], abs=0.2)
    with warnings.catch_warnings(action="error"):
        assert_speech_at(recording, [0, 9])


@pytest.mark.parametrize("second_clock", [0, 20_000])
def test_broadcasts_joined_with_cat_follow_each_other(tmp_path, second_clock):
    parts = [film(tmp_path / "a.ts", [0], at).audio.read_bytes() for at in (100, second_clock)]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))
    assert_speech_at(Utterance("u", tmp_path / "joined.ts"), [0, SECONDS], within=0.2)


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "opus", "webm"])
def test_priming_moves_no_sample(tmp_path, suffix):
    recording = record(tmp_path / f"a.{suffix}")
    if suffix == "mp3":  # PyAV 19 does not write the encoder's delay in the tag
        soundfile.write(recording.audio, speech(), RATE)
    samples = load_audio(recording, RATE).astype(float)
    noise = speech()[200 : RATE // 2]
    assert np.correlate(samples[: RATE // 2 + 200], noise).argmax() == 200


def test_packets_that_do_not_decode_do_not_pass_for_a_gap(tmp_path):
    recording = record(tmp_path / "a.m4a")
    with av.open(recording.audio) as container:
        places = [packet.pos for packet in container.demux()]
    with recording.audio.open("r+b") as file:
        file.seek(places[20])
        file.write(bytes(places[40] - places[20]))
    with pytest.raises(InputError, match=r"a.m4a: is damaged"):
        load_audio(recording, RATE)


@pytest.mark.parametrize("default", [0, 1])
def test_the_default_audio_stream_is_read_and_the_others_are_named(tmp_path, default):
    with av.open(tmp_path / "a.mkv", "w") as container:
        streams = [container.add_stream("flac", RATE, layout="mono") for _ in range(2)]
        streams[default].disposition = av.stream.Disposition.default.value
        for number, stream in enumerate(streams):
            send(container, stream, speech() * (number == default), 0)
            container.mux(stream.encode(None))
    with pytest.warns(SegmulWarning, match=rf"a.mkv: has 2 audio streams.*number {default}"):
        check_audio(read_corpus(tmp_path), RATE)
    assert_speech_at(Utterance("u", tmp_path / "a.mkv"), [0])


@pytest.mark.parametrize("rates", [(16000, 44100), (48000, 16000)])
@pytest.mark.parametrize("suffix", ["aac", "mp3"])
def test_a_stream_whose_rate_changes_is_read_whole(tmp_path, suffix, rates):
    format, codec, _ = RECORDERS[suffix]
    for rate in rates:
        with av.open(tmp_path / str(rate), "w", format) as container:
            stream = container.add_stream(codec, rate, layout="mono", bit_rate=2 * rate)
            send(container, stream, soxr.resample(speech(), RATE, rate), 0, rate)
            container.mux(stream.encode(None))
    joined = Utterance("u", tmp_path / f"a.{suffix}")
    joined.audio.write_bytes(b"".join((tmp_path / str(rate)).read_bytes() for rate in rates))
    assert check_audio([joined], RATE) == [pytest.approx(2 * SECONDS, abs=0.3)]
    assert_speech_at(joined, [0, SECONDS], within=0.2)


@pytest.mark.parametrize("codec", ["GSM610", "G721_32", "g722", "bare GSM"])
def test_a_segment_in_a_telephone_codec(tmp_path, codec):
    path = tmp_path / ("a.gsm" if codec == "bare GSM" else "a.wav")
    if codec == "g722":
        with av.open(path, "w") as container:
            stream = container.add_stream(codec, RATE, layout="mono")
            send(container, stream, speech(), 0)
            container.mux(stream.encode(None))
    else:
        how = ("GSM610", None, "RAW") if codec == "bare GSM" else (codec,)
        soundfile.write(path, soxr.resample(speech(), RATE, 8000), 8000, *how)
    assert_speech_at(read_corpus(path)[0], [0])


@pytest.mark.parametrize("suffix", VIDEOS)
def test_a_video_is_known_by_its_bytes(tmp_path, suffix):
    film(tmp_path / f"a.{suffix}", [0]).audio.rename(tmp_path / "blob")
    assert_speech_at(read_corpus(tmp_path / "blob")[0], [0])


@pytest.mark.parametrize("format", ["mp3", "ipod", "matroska", "ogg"])
def test_tags_need_not_be_utf8(tmp_path, format):
    path, title = tmp_path / "a", "ข่าวเช้า".encode("tis-620")
    with av.open(path, "w", format) as container:
        codec = {"mp3": "libmp3lame", "ipod": "aac"}.get(format, "libopus")
        stream = container.add_stream(codec, RATE, layout="mono")
        container.metadata["title"] = stream.metadata["title"] = "x" * len(title)
        send(container, stream, speech(), 0)
        container.mux(stream.encode(None))
    stored = bytearray(path.read_bytes().replace(b"x" * len(title), title))
    assert title in stored
    if format == "ogg":
        mend_checksum_of_second_page(stored)
    path.write_bytes(stored)
    assert_speech_at(read_corpus(path)[0], [0])


def mend_checksum_of_second_page(ogg):
    start = ogg.index(b"OggS", 1)
    ogg[start + 22 : start + 26], checksum = bytes(4), 0
    for byte in ogg[start : ogg.index(b"OggS", start + 1)]:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ 0x104C11DB7 * (checksum >> 31)
    ogg[start + 22 : start + 26] = checksum.to_bytes(4, "little")


def voice(seed, seconds=20):
    """Syllables of a buzz, each at a pitch of its own, and pauses."""
    random, time = np.random.default_rng(seed), np.arange(RATE // 4) / RATE
    pitches = random.uniform(90, 260, (4 * seconds, 1)) * (random.random((4 * seconds, 1)) < 0.7)
    buzz = sum(np.sin(2 * np.pi * n * pitches * time) / n for n in range(1, 12))
    return 0.1 * (buzz * np.hanning(len(time))).ravel()


def in_a_room(samples, seed):
    echoes = np.random.default_rng(seed).normal(0, 0.03, 4000) * np.exp(-np.arange(4000) / 800)
    return np.fft.irfft(np.fft.rfft(samples) * np.fft.rfft(echoes, len(samples)))


@pytest.mark.parametrize(
    ("channels", "differ"),
    [
        pytest.param(lambda a, b: (a, b), True, id="both talk at once"),
        pytest.param(lambda a, b: (a + 0.05 * b, 0.2 * b), True, id="one is quiet, and echoes"),
        pytest.param(lambda a, b: (np.r_[a, 0 * b], np.r_[0 * a, b]), True, id="in turns"),
        pytest.param(lambda a, b: (a + 0.5 * b, 0.5 * a + b), False, id="panned"),
        pytest.param(lambda a, b: (a, -np.roll(a, 80)), False, id="delayed and inverted"),
        pytest.param(lambda a, b: (in_a_room(a, 1), in_a_room(a, 2)), False, id="two microphones"),
        pytest.param(lambda a, b: (a, 0.001 * b), False, id="one is unused"),
        pytest.param(lambda a, b: (0 * a, 0 * b), False, id="silence"),
    ],
)
def test_channels_that_hold_different_sound_are_named(tmp_path, recwarn, channels, differ):
    soundfile.write(tmp_path / "a.wav", np.column_stack(channels(voice(1), voice(2))), RATE)
    utterances = [Utterance(name, tmp_path / "a.wav") for name in "uv"]
    assert with_channel(utterances, None) == utterances
    assert ["a.wav" in str(w.message) and "`channel`" in str(w.message) for w in recwarn] == [
        True
    ] * differ


@pytest.mark.filterwarnings("error")
def test_a_channel_is_chosen_or_each_is_taken(tmp_path):
    call = np.column_stack([voice(1, 2), voice(2, 2)])
    soundfile.write(tmp_path / "call.wav", call, RATE)
    soundfile.write(tmp_path / "mono.wav", call[:, 0], RATE)
    both, mono, gone = (Utterance(n, tmp_path / f"{n}.wav") for n in ("call", "mono", "gone"))
    named = Utterance("named", both.audio, channel=0)

    each = with_channel([both, mono, named, gone], "each")
    assert [u.id for u in each[:2]] == ["call-0", "call-1"] and each[2:] == [mono, named, gone]
    for utterance, wanted in zip(each[:2], call.T, strict=True):
        assert load_audio(utterance, RATE) == pytest.approx(wanted * 32768, abs=1.5)
    assert with_channel([mono, named, gone], None) == [mono, named, gone]
    for second in (1, "1"):
        assert [u.channel for u in with_channel([both, named], second)] == [1, 0]
    for wrong in (-1, "left", "", 0.5, True):
        with pytest.raises(InputError, match=r"`channel` is .* counted from 0, or 'each'"):
            with_channel([both], wrong)
    with pytest.raises(InputError, match="'call-1', which is the id of another"):
        with_channel([both, Utterance("call-1", mono.audio)], "each")


def test_reading_audio_imports_nothing_heavy(tmp_path):
    script = """
import pathlib, sys
from asr.corpus import Utterance, audio
for name in sys.argv[1:]:
    utterances = audio.with_channel([Utterance("u", pathlib.Path(name))], None)
    audio.check_audio(utterances, 16000)
    audio.load_audio(utterances[0], 8000)
    print(*{"av", "numba", "llvmlite", "torch", "scipy", "pydantic"} & set(sys.modules))
"""
    files = [record(tmp_path / f"a.{suffix}").audio for suffix in ("wav", "flac", "mp3")]
    imported = subprocess.check_output([sys.executable, "-c", script, *files], text=True)
    assert imported.splitlines() == ["", "", "av"]
