"""Checkpoints of other shapes, tiny and with random weights, against Transformers' own decoding."""

import numpy as np
import pytest
import soundfile
import tokenizers
import torch
import transformers as hf

from asr import Utterance, decode_corpus
from segmul.errors import InputError, SegmulWarning
from tests.asr.arpa import word_loop, write_arpa

pytestmark = [
    pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning"),
    pytest.mark.skipif(not hasattr(hf, "OmniASRForCTC"), reason="needs a later Transformers"),
]
SPECIAL = ["<s>", "<pad>", "</s>", "<unk>", "<audio>", "<|lang:vie_latn|>"]
WORDS = ["▁tôi", "▁đi", "▁học", "▁mưa", "▁gạo", "▁nắng"]
SIZE = len(SPECIAL + WORDS) + 1
SMALL = {"hidden_size": 16, "intermediate_size": 16, "num_attention_heads": 2}
SMALL |= {"num_hidden_layers": 1}
OMNI = SMALL | {"conv_dim": [4] * 7, "num_conv_pos_embedding_groups": 2}
PARAKEET = SMALL | {"subsampling_conv_channels": 4}
TEMPLATE = (
    "{% for m in messages %}{% for c in m.content %}"
    "{{ '<audio>' if c.type == 'audio' else c.text }}"
    "{{ '<|lang:' + c.language + '|>' if c.language }}"
    "{% endfor %}{% endfor %}"
)
GREEDY = {"beam_size": 1, "vad": False}


def pieces(kind=hf.PreTrainedTokenizerFast, pad="<pad>"):
    vocabulary = [(token, -1.0) for token in [*SPECIAL, *WORDS, "<blank>"]]
    inner = tokenizers.Tokenizer(tokenizers.models.Unigram(vocabulary, 3))
    inner.decoder = tokenizers.decoders.Metaspace()
    inner.add_special_tokens([*SPECIAL, "<blank>"])
    return kind(tokenizer_object=inner, pad_token=pad, unk_token="<unk>", eos_token="</s>")


def parakeet_ctc():
    config = hf.ParakeetCTCConfig(vocab_size=SIZE, pad_token_id=SIZE - 1, encoder_config=PARAKEET)
    parts = hf.ParakeetFeatureExtractor(), pieces(hf.ParakeetTokenizer, "<blank>")
    return hf.ParakeetForCTC(config), hf.ParakeetProcessor(*parts, decoder_type="ctc")


def parakeet_tdt():
    sizes = {"vocab_size": SIZE, "blank_token_id": SIZE - 1, "decoder_hidden_size": 16}
    network = hf.ParakeetForTDT(hf.ParakeetTDTConfig(**sizes, encoder_config=PARAKEET))
    network.generation_config.decoder_start_token_id = SIZE - 1
    network.generation_config.suppress_tokens = [*range(SIZE - 1, SIZE + 5)]  # blank, durations
    parts = hf.ParakeetFeatureExtractor(), pieces(hf.ParakeetTokenizer)
    return network, hf.ParakeetProcessor(*parts, decoder_type="tdt")


def omnilingual_ctc():
    network = hf.OmniASRForCTC(hf.OmniASRCTCConfig(vocab_size=SIZE, audio_config=OMNI))
    parts = hf.OmniASRFeatureExtractor(), pieces(hf.ParakeetTokenizer)
    return network, hf.OmniASRCTCProcessor(*parts)


def omnilingual():
    text = SMALL | {"vocab_size": SIZE, "num_key_value_heads": 2}
    config = hf.OmniASRConfig(audio_config=OMNI, text_config=text, audio_token_id=4)
    processor = hf.OmniASRProcessor(hf.OmniASRFeatureExtractor(), pieces(), TEMPLATE, "<audio>")
    return hf.OmniASRForConditionalGeneration(config), processor


def moonshine():
    sizes = {"num_hidden_layers": 1, "num_attention_heads": 2}
    sizes = {f"{side}_{name}": n for side in ("encoder", "decoder") for name, n in sizes.items()}
    config = hf.MoonshineConfig(
        vocab_size=SIZE, hidden_size=16, intermediate_size=16, tie_word_embeddings=False, **sizes
    )
    processor = hf.Wav2Vec2Processor(hf.Wav2Vec2FeatureExtractor(), pieces())
    return hf.MoonshineForConditionalGeneration(config), processor


def qwen3():
    """Its tokens are byte-level BPE."""
    spell = tokenizers.pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False)
    words = [spell.pre_tokenize_str(word.replace("▁", " "))[0][0] for word in WORDS]
    ids = {token: at for at, token in enumerate([*SPECIAL, *words, "Ġ", "Ċ"])}
    names = {"audio_token": "<audio>", "audio_bos_token": "<s>", "audio_eos_token": "<unk>"}
    marks = {"pad_token": "<pad>", "eos_token": "</s>", "unk_token": "<|lang:vie_latn|>"}
    tokenizer = hf.Qwen2Tokenizer(ids, [], **marks, **names)
    tokenizer.add_tokens(["language Vietnamese<asr_text>"], special_tokens=True)
    audio = {"d_model": 16, "encoder_ffn_dim": 16, "output_dim": 16, "downsample_hidden_size": 4}
    config = hf.Qwen3ASRConfig(
        audio_config=audio | {"encoder_layers": 1, "encoder_attention_heads": 2},
        text_config=SMALL | {"vocab_size": len(tokenizer), "num_key_value_heads": 2},
        **{"audio_token_id": 4, "pad_token_id": 1, "eos_token_id": 2, "tie_word_embeddings": False},
    )
    processor = hf.Qwen3ASRProcessor(hf.Qwen3ASRFeatureExtractor(), tokenizer, TEMPLATE)
    return hf.Qwen3ASRForConditionalGeneration(config), processor


@pytest.fixture
def clip(tmp_path):
    sound = np.random.default_rng(0).uniform(-0.5, 0.5, 16_000)
    soundfile.write(tmp_path / "a.wav", sound, 16_000)
    return Utterance("a", tmp_path / "a.wav")


def saved(shape, folder):
    torch.manual_seed(0)
    network, processor = shape()
    if shape in (parakeet_ctc, omnilingual_ctc):  # sure of each frame, so its best path is its text
        network.ctc_head.weight.data[: len(SPECIAL)] = 0
        network.ctc_head.weight.data *= 1e8
    else:  # or random weights might write nothing
        barred = network.generation_config.suppress_tokens or []
        network.generation_config.suppress_tokens = [*range(len(SPECIAL)), *barred]
    network.eval().save_pretrained(folder)
    processor.save_pretrained(folder)
    return network, processor


def heard(clip, folder, lm=None, lang="vi", **settings):
    return decode_corpus([clip], folder, lm, lang=lang, settings=GREEDY | settings).hypotheses["a"]


@pytest.mark.parametrize(
    "shape", [parakeet_ctc, parakeet_tdt, omnilingual_ctc, omnilingual, moonshine, qwen3]
)
def test_it_says_what_transformers_says_and_then_heeds_a_word_model(shape, clip, tmp_path):
    network, processor = saved(shape, tmp_path)
    audio = soundfile.read(clip.audio, dtype="float32")[0]
    if shape in (omnilingual, qwen3):
        inputs = processor.apply_transcription_request(audio, language="vi", return_tensors="pt")
        tokens = network.generate(**inputs, max_new_tokens=69)[:, inputs.input_ids.shape[1] :]
    else:
        inputs = processor(audio=audio, sampling_rate=16_000, return_tensors="pt")
        tokens = network.generate(**inputs, max_new_tokens=69 if shape is moonshine else 1000)
    [text] = processor.batch_decode(getattr(tokens, "sequences", tokens), skip_special_tokens=True)
    text = processor.extract_transcription(text) if shape is qwen3 else text
    alone = heard(clip, tmp_path).split()
    assert alone == text.split() != []

    word = min((word[1:] for word in WORDS), key=alone.count)
    lm = write_arpa(tmp_path / "lm.arpa", word_loop([word]))
    if shape is parakeet_tdt:
        with pytest.warns(SegmulWarning, match="runs without lm.arpa"):
            assert heard(clip, tmp_path, lm).split() == alone
    else:
        if shape in (parakeet_ctc, omnilingual_ctc):
            network.ctc_head.weight.data /= 1e8
            network.save_pretrained(tmp_path)
        fused = heard(clip, tmp_path, lm, beam_size=3, language_weight=2, insertion_penalty=-8)
        assert set(fused.split()) == {word}


def test_a_language_that_it_lacks_is_named(clip, tmp_path):
    saved(qwen3, tmp_path)
    with pytest.raises(InputError, match="Unsupported language: 'km'"):
        heard(clip, tmp_path, lang="km")
