"""Against the real whisper-tiny on synthetic English, and random models of other shapes."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
import transformers
from safetensors.torch import save_file

from asr import (
    FusionSettings,
    decode_corpus,
    load_recogniser,
    logits_processor,
    read_corpus,
    read_lattices,
)
from asr.corpus.audio import load_audio
from asr.decode import open_recogniser
from asr.neural.checkpoint import open_checkpoint
from asr.neural.engines.fast import FastWhisper
from asr.neural.loading import inference, load_front_end, load_network
from asr.neural.whisper.beam import Beam
from asr.neural.whisper.vocabulary import read_vocabulary
from asr.recogniser import Trial
from lmbuild.text.languages import get_language
from lmbuild.unit_scorer.scorer import load_scorer
from recipes.demo.speech import Prompt, write_speech
from segmul.errors import InputError, SegmulWarning
from segmul.runtime.workers import Workers
from tests.asr.arpa import word_loop, write_arpa
from tests.asr.checkpoints import WHISPER_TINY, random_wav2vec2, random_whisper

SAID = {"u1": "we can see the sun today", "u2": "thank you very much"}
WORDS = ["we", "can", "see", "the", "son", "today", "thank_you", "very_much"]
FUSED = FusionSettings(language_weight=1, insertion_penalty=-2)
ONE = Workers(jobs=1)
plain = get_language("generic").normalize


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speech")
    write_speech(folder, {"test": [Prompt(name, text, "en-us+m3") for name, text in SAID.items()]})
    write_arpa(folder / "lm.arpa", word_loop(WORDS))
    return folder


@pytest.fixture(scope="module")
def clips(folder):
    return [load_audio(utterance, 16000) for utterance in read_corpus(folder / "test.tsv")]


@pytest.fixture(scope="module")
def alone(folder):
    return run(folder / "test.tsv", lattices=folder / "alone")


@pytest.fixture(scope="module")
def generate(clips):
    checkpoint = open_checkpoint(WHISPER_TINY)
    network = load_network(checkpoint, "WhisperForConditionalGeneration")
    tokenizer = transformers.AutoTokenizer.from_pretrained(checkpoint.folder)
    sounds = [clip / 32768 for clip in clips]
    mels = load_front_end(checkpoint)(sounds, sampling_rate=16000, return_tensors="pt")
    with inference():
        heard = network.model.encoder(mels.input_features).last_hidden_state

    @inference()
    def generate(**options):
        outputs = transformers.modeling_outputs.BaseModelOutput(heard)
        tokens = network.generate(encoder_outputs=outputs, language="en", **options)
        return [text.strip() for text in tokenizer.batch_decode(tokens, skip_special_tokens=True)]

    generate.tokenizer = tokenizer
    return generate


def run(corpus, lm=None, model=WHISPER_TINY, **options):
    return decode_corpus(corpus, model, lm, **{"lang": "en", "workers": ONE, **options})


def recording(path, *parts):
    soundfile.write(path, np.concatenate(parts), 16000)
    return path


def hush(seconds):
    return np.random.default_rng(0).normal(0, 30, int(16000 * seconds)).astype(np.int16)


def test_alone_it_is_the_search_of_transformers(folder, alone, generate):
    exact = run(folder / "test.tsv", settings=FusionSettings(exact=True))
    assert list(exact.hypotheses.values()) == generate(num_beams=5)
    assert (exact.settings.exact, alone.settings.exact) == (True, False)
    assert {name: plain(text) for name, text in alone.hypotheses.items()} == SAID
    greedy = run(folder / "test.tsv", settings=FusionSettings(beam_size=1, exact=True))
    assert list(greedy.hypotheses.values()) == generate(num_beams=1)


def test_the_word_model_decides_between_homophones_and_nothing_is_encoded_twice(
    folder, alone, monkeypatch
):
    monkeypatch.setattr(FastWhisper, "__call__", None)
    inputs = folder / "test.tsv", folder / "lm.arpa"
    fused = run(*inputs, settings=FUSED, lattices=folder / "fused")
    expected = {**SAID, "u1": "we can see the son today"}
    assert {name: plain(text) for name, text in fused.hypotheses.items()} == expected
    assert read_lattices(folder / "fused").best() == expected
    unweighted = run(*inputs, settings=FusionSettings(language_weight=0))
    assert unweighted.hypotheses == alone.hypotheses


def test_its_lattices_hold_alternatives(folder, alone):
    lattices = read_lattices(folder / "alone")
    assert lattices.best() == SAID
    assert any(
        set(each.vocabulary[1:]) - {*SAID[name].split()} for name, each in lattices.lattices.items()
    )


@pytest.mark.parametrize("beams", [1, 3])
def test_the_logits_processor_guides_generate(folder, generate, beams):
    scorer = load_scorer(folder / "lm.arpa", "generic")
    processor = logits_processor(generate.tokenizer, scorer, FUSED)
    assert isinstance(processor, transformers.LogitsProcessor)
    for _ in range(2):
        texts = generate(num_beams=beams, logits_processor=[processor])
        assert list(map(plain, texts)) == ["we can see the son today", SAID["u2"]]


def test_a_long_recording_is_heard_to_its_end_with_times(segmul, clips, tmp_path):
    audio = recording(tmp_path / "talk.wav", hush(3), clips[0], hush(70), clips[1], hush(1))
    files = "-o", tmp_path / "talk.jsonl", "--lattices", tmp_path / "lattices"
    done = segmul("decode", audio, "--model", WHISPER_TINY, *files, "--jobs", 2)
    assert (done.code, "warning" in done.err) == (0, False), done.err
    record = json.loads((tmp_path / "talk.jsonl").read_text())
    assert plain(record["text"]) == " ".join(SAID.values())
    assert read_lattices(tmp_path / "lattices").best() == {"talk": " ".join(SAID.values())}
    words, first, second = record["words"], *(len(clip) / 16000 for clip in clips)
    edges = [words[0]["start"], words[5]["end"], words[6]["start"], words[-1]["end"]]
    assert edges == pytest.approx([3.2, 2.8 + first, 73.2 + first, 72.8 + first + second], abs=0.4)


def test_silence_and_a_knock_give_no_words(tmp_path):
    recording(tmp_path / "zeros.wav", 0 * hush(40))
    recording(tmp_path / "hiss.wav", 20 * hush(5))
    recording(tmp_path / "knock.wav", hush(2), 30 * hush(0.1), hush(2))
    recording(tmp_path / "none.wav", hush(0))
    with pytest.warns(SegmulWarning, match="4 of 4 utterances .* no speech"):
        assert set(run(tmp_path, lang="vi").hypotheses.values()) == {""}


def test_a_loop_is_cut_back_to_its_first_rounds():
    beam = Beam(read_vocabulary(open_checkpoint(WHISPER_TINY)), [], True, 1, 400, ())
    for slot, token in enumerate([7, *[1, 2, 3] * 100]):
        if beam.running:
            beam.advance([[(-0.1, token)]], [slot])
    [found] = beam.finished
    assert found.cut and beam.looped and found.tokens in [(7, 1, 2, 3), (7, 1, 2, 3, 1, 2, 3)]


def test_a_loop_whose_rounds_differ_is_cut_too():
    vocabulary, random = read_vocabulary(open_checkpoint(WHISPER_TINY)), np.random.default_rng(0)
    words = [vocabulary.pieces.index(f" {word}".encode()) for word in SAID["u1"].split()]
    beam = Beam(vocabulary, [], True, 1, 400, ())
    for slot, token in enumerate(t for _ in range(60) for t in [*words, random.integers(15, 25)]):
        if beam.running:
            beam.advance([[(-0.1, int(token))]], [slot])
    [found] = beam.finished
    assert found.cut and len(found.tokens) < 3 * (len(words) + 1)


def test_a_fine_tuned_whisper_of_another_shape_runs_and_its_babble_is_reported(clips, tmp_path):
    model = random_whisper(tmp_path / "model", mels=128, as_bin=True, max_target_positions=24)
    audio = recording(tmp_path / "a.wav", clips[1])
    with pytest.warns(SegmulWarning, match="repetition loop or ran past the token limit"):
        assert list(run(audio, model=model, lang="th").hypotheses) == ["a"]


def test_a_ctc_model_is_heard_as_transformers_hears_it(clips, folder, tmp_path):
    model = random_wav2vec2(tmp_path / "model", "wecansthody", as_bin=True)
    weights = torch.load(model / "pytorch_model.bin")
    weights["lm_head.weight"] *= 1e5  # so sure of itself that the best path is the best text
    torch.save(weights, model / "pytorch_model.bin")
    clip = clips[0][4000:12000]
    checkpoint, audio = open_checkpoint(model), recording(tmp_path / "a.wav", clip)
    sound = load_front_end(checkpoint)(clip / 32768, sampling_rate=16000, return_tensors="pt")
    best = load_network(checkpoint, "AutoModelForCTC")(sound.input_values).logits[0].argmax(-1)
    tokens = [*"wecansthody ", "", ""]
    expected = "".join(tokens[token] for token in best.unique_consecutive()).split()
    exact = run(audio, model=model, settings=FusionSettings(exact=True, vad=False))
    assert exact.hypotheses["a"].split() == expected != []
    fused = run(audio, folder / "lm.arpa", model, lattices=tmp_path / "lattices")
    assert read_lattices(tmp_path / "lattices").best() == fused.hypotheses


def test_a_prepared_recogniser_travels_without_its_language_model(folder):
    recogniser = open_recogniser(WHISPER_TINY, lang="en")
    recogniser.prepare(folder / "lm.arpa", FUSED, False, ONE)
    assert b"today" not in pickle.dumps(recogniser)


def test_a_loaded_recogniser_takes_files_and_arrays_and_loads_once(folder, clips, monkeypatch):
    recogniser = load_recogniser(WHISPER_TINY, lang="en")
    monkeypatch.setattr("asr.neural.recogniser.Neural.load", None)
    from_file = recogniser.transcribe(read_corpus(folder / "test.tsv")[0].audio)
    assert plain(from_file.text) == SAID["u1"]
    assert recogniser.transcribe(clips[0]).words == from_file.words
    both = np.concatenate([clips[0], hush(2), clips[1]]) / 32768
    found = recogniser.transcribe(np.repeat([both, both], 2, axis=1), rate=32000)
    assert [plain(each.text) for each in found.segments] == list(SAID.values())
    assert found.segments[1].start == pytest.approx(len(clips[0]) / 16000 + 2.2, abs=0.4)
    with pytest.raises(InputError, match="Give a file's path, or floats"):
        recogniser.transcribe([b"RIFF"])


def test_tuning_finds_the_bottom_of_a_bowl():
    def attempt(settings):
        weight, penalty = settings.weights()
        return Trial(settings, round(99 * abs(weight - 0.8) + 9 * abs(penalty / weight + 6)), None)

    start = FusionSettings(language_weight=0.3, insertion_penalty=-1)
    weight, penalty = open_recogniser(WHISPER_TINY).tune(attempt, start, None).settings.weights()
    assert (weight, penalty / weight) == (pytest.approx(0.8, abs=0.2), pytest.approx(-6, abs=0.8))


def test_bad_input_is_refused_before_any_network_is_loaded(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("asr.neural.encoder._load", None)
    thai = write_arpa(tmp_path / "th.arpa", word_loop(["การ", "เรียน", "น้ำ"]))
    english = random_whisper(tmp_path / "english", vocab_size=51_864)
    ctc, bare = (
        random_wav2vec2(tmp_path / "ctc"),
        random_wav2vec2(tmp_path / "b", kind="Wav2Vec2Model"),
    )
    for options, message in [
        ({"lang": "xx"}, "'xx', a language that hf:openai/whisper-tiny lacks"),
        ({"lang": "vi", "model": english}, "knows only English"),
        ({"lang": "th", "model": ctc}, "lacks the letters"),
        ({"model": bare}, "cannot recognise speech"),
        ({"lang": "vi", "lm": thai}, "not in the script of 'vi'"),
        ({"lang": "zh", "lm": thai}, "not in the script of 'zh'"),
        ({"lang": "th", "lm": folder / "lm.arpa"}, "not in the script of 'th'"),
        ({"lang": None, "lm": thai}, "Give `lang`"),
        ({"dictionary": Path("words.dic")}, "Leave out the dictionary"),
        ({"settings": {"beam": 16}}, "`beam` does not apply"),
        ({"settings": {"language_weight": 9.5}}, "from 0 to 5"),
        ({"settings": {"device": "cuda:99"}}, "torch cannot use"),
    ]:
        with pytest.raises(InputError, match=message):
            run(folder / "test.tsv", **options)


def test_a_multilingual_ctc_model_is_never_left_in_english(tmp_path):
    model = random_wav2vec2(tmp_path, "กขค")
    alphabet = json.loads((model / "vocab.json").read_text())
    (model / "vocab.json").write_text(json.dumps({"eng": {"<pad>": 0, "a": 1}, "tha": alphabet}))
    for lang, message in [
        (None, "knows several languages"),
        ("km", "lacks the language 'km'"),
        ("th", "lacks adapter.tha.safetensors"),
    ]:
        with pytest.raises(InputError, match=message):
            open_recogniser(model, lang=lang)


def test_an_mms_model_is_loaded_with_one_language_or_with_an_adapter(folder, tmp_path):
    def texts(model, vocabulary):
        (model / "vocab.json").write_text(json.dumps(vocabulary))
        return decode_corpus(read_corpus(folder / "test.tsv"), model, lang="th").hypotheses

    shape = {"adapter_attn_dim": 4, "do_stable_layer_norm": True}
    model = random_wav2vec2(tmp_path / "one", "กขค", **shape)
    alphabet = json.loads((model / "vocab.json").read_text())
    expected = texts(model, alphabet)
    assert all(expected.values())
    assert texts(model, {"thai-north": alphabet}) == expected
    with pytest.raises(InputError, match="lacks the letters"):
        open_recogniser(model, lang="km")

    network = transformers.Wav2Vec2ForCTC.from_pretrained(model)
    save_file(network._get_adapters(), model / "adapter.tha.safetensors")
    network.lm_head.weight.data.neg_()
    network.save_pretrained(model)
    assert texts(model, alphabet) != expected
    assert texts(model, {"eng": alphabet, "tha": alphabet}) == expected


def test_hotwords_steer_whisper_and_unsaid_ones_change_nothing(folder, tmp_path, segmul):
    def first(**options):
        return run(folder / "test.tsv", **options).hypotheses["u1"]

    before = first()
    assert "Sunn" not in before
    assert first(hotwords=["Zanzibar", "The Sunken Ship"]) == before
    assert "The Sunn" in first(hotwords=["The Sunn :3"], lm=folder / "lm.arpa")
    (tmp_path / "names.txt").write_text("The Sunn :3\n")
    done = segmul(
        "decode", folder / "test.tsv", "--model", WHISPER_TINY, "--hotwords", tmp_path / "names.txt"
    )
    assert "see The Sunn" in done.out
