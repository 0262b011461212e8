"""What each output of a CTC model writes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from asr.neural.checkpoint import Checkpoint
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.errors import InputError, examples, setting

SPACE = b" "
_SPECIAL = re.compile(r"<.+>|\[.+\]")
_MMS_NAMES = {"vi": "vie", "th": "tha", "km": "khm", "zh": "cmn-script_simplified", "en": "eng"}


@dataclass(frozen=True)
class Alphabet:
    pieces: list[bytes]
    """Empty for the blank, and for the other tokens that write nothing."""
    adapter: str | None = None
    """Which of its languages a multilingual (MMS) model is set to."""

    def can_write(self, language: Language) -> bool:
        letters = b"".join(self.pieces).decode().lower()
        if isinstance(language, UnspacedLanguage):
            return language.script_run.search(letters) is not None
        return language.code != "vi" or "đ" in letters


def alphabet_of(
    tokens: Sequence[str], blank: int | None, delimiter: str, adapter: str | None = None
) -> Alphabet:
    """A token that starts with `▁` starts a word, as in SentencePiece."""

    def piece(token: str) -> bytes:
        if token == delimiter:
            return SPACE
        return b"" if _SPECIAL.fullmatch(token) else token.replace("▁", " ").encode()

    pieces = list(map(piece, tokens))
    if blank is not None:
        pieces[blank] = b""
    return Alphabet(pieces, adapter)


def read_alphabet(checkpoint: Checkpoint, spoken: str | None) -> Alphabet:
    """The blank and the delimiter are the tokeniser's: the model's config is often wrong."""
    ids, adapter = checkpoint.read("vocab.json"), None
    if not ids:
        raise InputError(
            f"{checkpoint}: has no vocab.json, so it cannot write text. Give a model that was "
            "fine-tuned to recognise speech."
        )
    if isinstance(next(iter(ids.values())), dict):
        adapter = _adapter(checkpoint, list(ids), spoken)
        ids = ids[adapter]
    tokeniser = checkpoint.read("special_tokens_map.json") | checkpoint.read(
        "tokenizer_config.json"
    )
    if not adapter:
        ids = checkpoint.read("added_tokens.json") | ids
    by_id = {number: token for token, number in ids.items()}
    tokens = [by_id.get(number, "") for number in range(max(by_id) + 1)]
    blank = ids.get(_content(tokeniser.get("pad_token")))
    if blank is None and not {"<pad>", "[PAD]"}.intersection(ids):
        blank = checkpoint.config.get("pad_token_id") or 0
    delimiter = _content(tokeniser.get("word_delimiter_token")) or "|"
    return alphabet_of(tokens, blank, delimiter, adapter)


def _adapter(checkpoint: Checkpoint, known: list[str], spoken: str | None) -> str:
    """Left alone, Transformers would take English."""
    for name in (
        spoken,
        _MMS_NAMES.get(spoken or ""),
        *(known if len(known) == 1 and not spoken else ()),
    ):
        if name in known:
            return str(name)
    fault = f"lacks the language '{spoken}'" if spoken else "knows several languages"
    raise InputError(f"{checkpoint}: {fault}. Give {setting('lang')} one of {examples(known)}.")


def _content(token: Any) -> str:
    return str(token.get("content") if isinstance(token, dict) else token or "")
