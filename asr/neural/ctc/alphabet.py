"""What each output of a CTC model writes."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from asr.neural.checkpoint import Checkpoint
from lmbuild.text.detect import language_of
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.errors import InputError, examples, setting

SPACE = b" "
_SPECIAL = re.compile(r"<.+>|\[.+\]")
_MMS_NAMES = {
    "vi": "vie",
    "th": "tha",
    "km": "khm",
    "lo": "lao",
    "my": "mya",
    "zh": "cmn-script_simplified",
    "en": "eng",
}


@dataclass(frozen=True, eq=False)
class Alphabet:
    pieces: tuple[bytes, ...]
    """Empty for the blank, and for the other tokens that write nothing."""
    adapter: str | None = None
    """Which of its languages a multilingual (MMS) model is set to."""
    name: str | None = None
    """Of its language, where the model gives one."""

    def can_write(self, language: Language) -> bool:
        letters = b"".join(self.pieces).decode().lower()
        if isinstance(language, UnspacedLanguage):
            return language.script_run.search(letters) is not None
        return language.code != "vi" or "đ" in letters


def alphabet_of(tokens: Sequence[str], blank: int | None, delimiter: str) -> Alphabet:
    """A token that starts with `▁` starts a word, as in SentencePiece.

    If no token writes a space and they are whole syllables or words, each starts a word, unless
    it starts with `##`, as in WordPiece.
    """

    def written(token: str) -> str:
        if token in (delimiter, "<space>"):
            return " "
        return "" if _SPECIAL.fullmatch(token) else token.replace("▁", " ")

    texts = list(map(written, tokens))
    if blank is not None:
        texts[blank] = ""
    if _are_words(list(filter(None, texts))):
        texts = [text[2:] if text.startswith("##") else text and f" {text}" for text in texts]
    return Alphabet(tuple(map(str.encode, texts)))


def _are_words(texts: list[str]) -> bool:
    if any(" " in text for text in texts):
        return False
    long = sum(len(unicodedata.normalize("NFC", text)) > 1 for text in texts)
    return 2 * long > len(texts) and bool(language_of(texts).joiner)


def read_alphabet(checkpoint: Checkpoint, spoken: str | None) -> Alphabet:
    """The blank and the delimiter are the tokeniser's: the model's config is often wrong."""
    ids, adapter, name = checkpoint.read("vocab.json"), None, None
    if not ids:
        raise InputError(
            f"{checkpoint}: has no vocab.json, so it cannot write text. Give a model that was "
            "fine-tuned to recognise speech."
        )
    if isinstance(next(iter(ids.values())), dict):
        name = _chosen_language(checkpoint, list(ids), spoken)
        files = f"adapter.{name}.safetensors", f"adapter.{name}.bin"
        checkpoint.fetch(*files)
        if any((checkpoint.folder / file).is_file() for file in files):
            adapter = name
        elif len(ids) > 1:  # with one language, its adapter is among the model's own weights
            raise InputError(f"{checkpoint}: lacks {files[0]}. Copy it into the model's folder.")
        ids = ids[name]
    else:
        ids = checkpoint.read("added_tokens.json") | ids
    tokeniser = checkpoint.read("special_tokens_map.json") | checkpoint.read(
        "tokenizer_config.json"
    )
    by_id = {number: token for token, number in ids.items()}
    tokens = [by_id.get(number, "") for number in range(max(by_id) + 1)]
    blank = ids.get(_content(tokeniser.get("pad_token")))
    if blank is None and not {"<pad>", "[PAD]"}.intersection(ids):
        blank = checkpoint.config.get("pad_token_id") or 0
    delimiter = _content(tokeniser.get("word_delimiter_token")) or "|"
    return Alphabet(alphabet_of(tokens, blank, delimiter).pieces, adapter, name)


def _chosen_language(checkpoint: Checkpoint, known: list[str], spoken: str | None) -> str:
    """Left alone, Transformers would take English. An only language may have any name."""
    for name in spoken, _MMS_NAMES.get(spoken or ""), known[0] if len(known) == 1 else None:
        if name in known:
            return str(name)
    fault = f"lacks the language '{spoken}'" if spoken else "knows several languages"
    raise InputError(f"{checkpoint}: {fault}. Give {setting('lang')} one of {examples(known)}.")


def _content(token: Any) -> str:
    return str(token.get("content") if isinstance(token, dict) else token or "")
