import numpy as np
import pocketsphinx
import pytest

from asr.features.cepstra import Analysis, cepstra, power_spectra, subtract_mean, with_derivatives
from asr.features.front_end import STANDARD
from asr.features.network import measure, normalised
from asr.features.pitch import track_pitch
from asr.train.augment import perturbed
from tests.asr.toy_speech import speak

SAMPLES = speak(["kai", "sim"], np.random.default_rng(0))


@pytest.mark.parametrize(
    "analysis",
    [STANDARD, Analysis(), Analysis(samprate=8000, upperf=3500, nfilt=20, transform="htk")],
)
def test_cepstra_equal_the_decoders(analysis, tmp_path):
    params = {"feat": "1s_c_d_dd", "svspec": "0-12/13-25/26-38", "cmn": "batch"} | analysis.params()
    (tmp_path / "feat.params").write_text("".join(f"-{k} {v}\n" for k, v in params.items()))
    (tmp_path / "a.dic").write_text("a AH\n")
    decoder = pocketsphinx.Decoder(
        featparams=str(tmp_path / "feat.params"),
        dict=str(tmp_path / "a.dic"),
        lm=None,
        mfclogdir=str(tmp_path),
        loglevel="FATAL",
    )
    decoder.set_align_text("a")
    for number, length in enumerate([len(SAMPLES), 410 + 20 * 160, 409 + 20 * 160]):
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw(SAMPLES[:length].tobytes(), full_utt=True)
        decoder.end_utt()
        theirs = np.fromfile(tmp_path / f"{number:09}.mfc", ">f4")[1:].reshape(-1, 13)
        ours = cepstra(power_spectra(SAMPLES[:length], analysis), analysis)
        assert ours == pytest.approx(theirs, abs=2e-3)


def test_derivatives_follow_the_decoders_formulas():
    static = np.random.default_rng(0).normal(size=(9, 2)).astype(np.float32)

    def at(time):
        return static[min(max(time, 0), 8)]

    for t, row in enumerate(with_derivatives(static)):
        second = (at(t + 3) - at(t - 1)) - (at(t + 1) - at(t - 3))
        assert row == pytest.approx(np.concatenate([at(t), at(t + 2) - at(t - 2), second]))


def test_the_mean_leaves_out_frames_of_no_energy():
    static = np.array([[2, 1], [4, 3], [-40, 99]], np.float32)
    assert subtract_mean(static).tolist() == [[-1, -1], [1, 1], [-43, 97]]


@pytest.mark.parametrize(("start", "end"), [(80, 130), (380, 190)])
def test_pitch_follows_a_glide_in_noise_without_its_fundamental(start, end):
    hertz = np.geomspace(start, end, 16000)
    phase = 2 * np.pi * np.cumsum(hertz) / 16000
    voice = np.concatenate([sum(np.sin(k * phase) / k for k in range(2, 9)), np.zeros(8000)])
    samples = 4000 * voice + np.random.default_rng(0).normal(0, 600, len(voice))
    found, correlation = track_pitch(samples.astype(np.int16), STANDARD)
    assert found[3:95] == pytest.approx(hertz[205::160][3:95], rel=0.02)
    assert correlation[3:95].min() > 0.8 > 0.3 > correlation[105:].mean()


@pytest.mark.parametrize("samples", [SAMPLES[:1], SAMPLES[:500], np.zeros(4000, np.int16)])
def test_odd_audio_gives_finite_network_inputs(samples):
    measured = measure(samples)
    assert np.isfinite(normalised(measured)).all()
    for seed in range(30):
        assert np.isfinite(perturbed(measured, measured, np.random.default_rng(seed))).all()


def test_network_inputs_do_not_depend_on_loudness():
    loud, quiet = (normalised(measure(samples)) for samples in (SAMPLES, SAMPLES // 4))
    assert np.abs(loud - quiet)[:, :40].max() < 0.05
