import shutil
from pathlib import Path

import numpy as np
import pocketsphinx
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from asr.features import decoder_input
from asr.sphinx_files import load_model
from asr.sphinx_files.arrays import read_gaussians, write_gaussians
from asr.sphinx_files.mdef import read_definition, write_definition
from segmul.errors import InputError
from tests.asr.toy_speech import speak

ENGLISH = Path(pocketsphinx.get_model_path("en-us/en-us"))
STORED = Path(__file__).parent / "model_version_1"
SAMPLES = speak(["ma"], np.random.default_rng(0))


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "model")


def test_a_version_1_model_opens_and_gives_the_same_features():
    model = load_model(STORED)
    assert (model.card.lang, model.card.network, model.dictionary.name) == (
        "generic",
        True,
        "words.dic",
    )
    expected = np.loadtxt(STORED / "expected_features.txt")
    assert decoder_input(model, SAMPLES)[::10] == pytest.approx(expected, abs=2e-3)


def test_the_bundled_english_model_opens():
    model = load_model(ENGLISH)
    assert (model.kind, model.sample_rate, model.card, len(model.phones)) == (
        "ptm",
        16000,
        None,
        42,
    )
    assert decoder_input(model, SAMPLES) is SAMPLES


def test_a_binary_definition_survives_as_text(tmp_path):
    binary = read_definition(ENGLISH / "mdef")
    write_definition(tmp_path / "mdef", binary)
    text = read_definition(tmp_path / "mdef")
    assert (text.phones, text.fillers) == (binary.phones, binary.fillers)
    for name in ("triphones", "senones", "matrices"):
        assert np.array_equal(getattr(text, name), getattr(binary, name))


def test_missing_triphones_fall_back_as_in_the_decoder():
    definition = read_definition(ENGLISH / "mdef")
    rows = {tuple(row): 42 + at for at, row in enumerate(definition.triphones.tolist())}
    wanted = np.random.default_rng(0).integers([42, 42, 42, 4], size=(500, 4), dtype=np.int32)
    for (*phones, position), row in zip(wanted.tolist(), definition.rows(wanted), strict=True):
        keys = [(*phones, each) for each in (position, 0, 1, 2, 3)]
        assert row == next((rows[key] for key in keys if key in rows), phones[0])


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("means", lambda data: data[:-8], "as many values"),
        ("variances", lambda data: data[:-4] + b"\xff" * 4, "not finite"),
        ("mdef", lambda data: data + b"\n", "no blank line"),
        ("mdef", lambda data: data.replace(b"SIL", b"SIM"), "no phone SIL"),
        ("feat.params", lambda data: data + b"-ceplen 13\n", "gives 13 features"),
        ("segmul.json", lambda data: data.replace(b": 1,", b": 3,"), "version 3.*Upgrade"),
        ("network.npz", lambda data: data[:99], "not a whole network"),
    ],
)
def test_damage_is_named(folder, name, change, message):
    (folder / name).write_bytes(change((folder / name).read_bytes()))
    with pytest.raises(InputError, match=message):
        decoder_input(load_model(folder), SAMPLES)


def test_files_of_different_models_are_refused(folder):
    write_gaussians(folder / "means", read_gaussians(folder / "means")[:-1])
    with pytest.raises(InputError, match="differ in size"):
        load_model(folder)


def test_the_folder_above_a_model_points_to_it(folder):
    with pytest.raises(InputError, match=r"lacks mdef.*Did you mean .*model"):
        load_model(folder.parent)


@pytest.mark.parametrize("name", ["mdef", "means", "feat.params", "segmul.json", "network.npz"])
@given(
    start=st.integers(0, 300),
    removed=st.integers(0, 4),
    patch=st.binary(max_size=4) | st.sampled_from([b"-1", b"\n", b"9" * 30, b"nan"]),
)
@example(start=0, removed=0, patch=b"")
def test_any_damage_raises_only_input_errors(folder, refusable, name, start, removed, patch):
    whole = (STORED / name).read_bytes()
    start %= len(whole) + 1
    (folder / name).write_bytes(whole[:start] + patch + whole[start + removed :])
    with refusable(valid=not removed and not patch):
        decoder_input(load_model(folder), SAMPLES)
        read_definition(folder / "mdef")
