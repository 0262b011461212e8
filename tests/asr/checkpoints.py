"""Tiny pretrained models with random weights, in the shapes that users bring."""

import json
import shutil
from pathlib import Path

import torch
import transformers

from asr.neural.checkpoint import open_checkpoint

WHISPER_TINY = Path("hf:openai/whisper-tiny")


def _save(network, folder, as_bin):
    network.save_pretrained(folder)
    if as_bin:
        (folder / "model.safetensors").unlink()
        torch.save(network.state_dict(), folder / "pytorch_model.bin")


def random_whisper(folder, mels=80, as_bin=False, **config):
    """With the real tokeniser, and no language table."""
    torch.manual_seed(0)
    sizes = {"layers": 1, "attention_heads": 2, "ffn_dim": 16}
    sizes = {f"{side}_{name}": n for side in ("encoder", "decoder") for name, n in sizes.items()}
    config = transformers.WhisperConfig(d_model=16, num_mel_bins=mels, **sizes, **config)
    _save(transformers.WhisperForConditionalGeneration(config), folder, as_bin)
    transformers.WhisperFeatureExtractor(feature_size=mels).save_pretrained(folder)
    for name in ("vocab.json", "added_tokens.json"):
        shutil.copy(open_checkpoint(WHISPER_TINY).folder / name, folder)
    return folder


def random_wav2vec2(folder, letters="abc", as_bin=False, kind="Wav2Vec2ForCTC", **config):
    """Its blank is the last token, as in most fine-tuned models, and its config says otherwise."""
    torch.manual_seed(0)
    tokens = [*letters, "|", "[UNK]", "[PAD]"]
    config = transformers.Wav2Vec2Config(
        vocab_size=len(tokens),
        hidden_size=16,
        num_hidden_layers=1,
        num_attention_heads=2,
        intermediate_size=16,
        conv_dim=[4] * 7,
        num_conv_pos_embedding_groups=2,
        **config,
    )
    _save(getattr(transformers, kind)(config), folder, as_bin)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps({t: at for at, t in enumerate(tokens)}))
    (folder / "tokenizer_config.json").write_text('{"pad_token": {"content": "[PAD]"}}')
    return folder
