import numpy as np
import pytest
import soundfile

from asr.corpus import Utterance
from asr.corpus.conditions import RATE, Condition, _convolved
from segmul.errors import InputError


def clip(folder, samples, name="a"):
    soundfile.write(folder / f"{name}.wav", samples.astype(np.int16), RATE)
    return Utterance(name, folder / f"{name}.wav")


def tone(hertz):
    return np.rint(4000 * np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE))


def decibels(samples):
    return 10 * np.log10(np.square(samples, dtype=float).mean())


@pytest.mark.parametrize("level", [-5, 10, 30])
def test_noise_has_its_level_and_is_the_same_each_time(level, tmp_path):
    (tmp_path / "hum").mkdir()
    clip(tmp_path / "hum", tone(100)[:4000])
    for text in (f"noise:{level}", f"noise:{level}:{tmp_path / 'hum'}"):
        noisy = Condition.parse(text).applied(clip(tmp_path, tone(440)))
        assert decibels(tone(440)) - decibels(noisy - tone(440)) == pytest.approx(level, abs=0.05)
        assert np.array_equal(noisy, Condition.parse(text).applied(clip(tmp_path, tone(440))))
    assert np.abs(np.fft.rfft(noisy - tone(440))).argmax() == 100


def test_a_telephone_passes_only_its_band(tmp_path):
    def loss(hertz):
        passed = Condition.parse("telephone").applied(clip(tmp_path, tone(hertz)))
        return decibels(tone(hertz)) - decibels(passed)

    assert abs(loss(1000)) < 0.5 and min(loss(80), loss(5000)) > 30


def test_reverberation_falls_60_db_in_its_time(tmp_path):
    heard = Condition.parse("reverb:0.9").applied(clip(tmp_path, np.eye(1, RATE)[0] * 30000))
    early, late = (decibels(heard[int(at * RATE) :][:1600]) for at in (0.05, 0.35))
    assert early - late == pytest.approx(20, abs=1)


def test_overlap_add_is_a_convolution():
    signal, response = np.split(np.random.default_rng(0).normal(size=70_300), [70_000])
    assert np.allclose(_convolved(signal, response, 7), np.convolve(signal, response)[7:70_007])


@pytest.mark.parametrize("text", ["noise", "noise:loud", "reverb:0", "phone"])
def test_other_spellings_are_refused(text):
    with pytest.raises(InputError, match="is not a condition"):
        Condition.parse(text)
