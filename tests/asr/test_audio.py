import math
from types import SimpleNamespace

import av
import numpy as np
import pytest
import soundfile
import soxr

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import MAX_SECONDS, audio_blocks, check_audio, load_audio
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
