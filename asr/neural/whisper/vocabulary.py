"""Whisper's tokens as bytes, and those that tell it what to do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from asr.neural.checkpoint import Checkpoint
from segmul.errors import InputError

_SPECIAL = re.compile(r"<\|.*\|>")
_LANGUAGE = re.compile(r"<\|([a-z]{2,3})\|>")
_MULTILINGUAL_TOKENS = 51_865
_PRINTABLE = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
# Byte-level BPE files show each of the other bytes as a character from U+0100 on.
_TO_LATIN_1 = dict(enumerate(sorted(set(range(0x100)) - set(_PRINTABLE)), 0x100))


@dataclass(frozen=True)
class Vocabulary:
    pieces: list[bytes]
    """What each token writes; nothing for a special one."""
    start: int
    end: int
    task: list[int]
    """What follows the language in the prompt."""
    no_speech: int | None
    languages: dict[str, int]
    """Empty for a model of English alone."""
    suppressed: list[int]
    suppressed_first: list[int]


def read_vocabulary(checkpoint: Checkpoint) -> Vocabulary:
    """From the tokeniser, since fine-tuning often loses the language table or leaves stale ids."""
    whole, size = checkpoint.read("tokenizer.json"), checkpoint.config.get("vocab_size", 0)
    added = checkpoint.read("tokenizer_config.json").get("added_tokens_decoder", {})
    ids = {
        **(whole.get("model", {}).get("vocab") or checkpoint.read("vocab.json")),
        **checkpoint.read("added_tokens.json"),
        **{token["content"]: int(number) for number, token in added.items()},
        **{token["content"]: token["id"] for token in whole.get("added_tokens", [])},
    }
    needed = ("<|startoftranscript|>", "<|endoftext|>", "<|notimestamps|>")
    if any(ids.get(name, size) >= size for name in needed) or len(ids) < size // 2:
        raise InputError(
            f"{checkpoint}: has no Whisper tokeniser. Copy tokenizer.json into it from the model "
            "that it was fine-tuned from."
        )
    start, end, no_times = (ids[name] for name in needed)
    generation = checkpoint.config | checkpoint.read("generation_config.json")
    languages = {found[1]: ids[found[0]] for found in map(_LANGUAGE.fullmatch, ids) if found}
    if not generation.get("is_multilingual", size != _MULTILINGUAL_TOKENS - 1):
        languages = {}
    pieces = token_bytes(ids, size)
    unwritten = [token for token, piece in enumerate(pieces) if not piece and token != end]
    listed = [token for token in generation.get("suppress_tokens") or [] if 0 <= token < size]
    return Vocabulary(
        pieces,
        start,
        end,
        [ids["<|transcribe|>"], no_times] if languages else [no_times],
        ids.get("<|nospeech|>", ids.get("<|nocaptions|>")),
        languages,
        sorted({*listed, *unwritten}),
        [token for token in generation.get("begin_suppress_tokens") or [] if token < size],
    )


def token_bytes(ids: Mapping[str, int], size: int) -> list[bytes]:
    pieces = [b""] * size
    for token, number in ids.items():
        if number < size and not _SPECIAL.fullmatch(token):
            try:
                pieces[number] = token.translate(_TO_LATIN_1).encode("latin-1")
            except UnicodeEncodeError:  # added in fine-tuning, as plain text
                pieces[number] = token.encode()
    return pieces
