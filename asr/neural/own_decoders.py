"""Our word models for people who run a neural network themselves."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asr.neural.ctc.alphabet import SPACE, Alphabet, alphabet_of
from asr.neural.ctc.beam import beam_search
from asr.neural.ctc.recogniser import Ctc
from asr.neural.fusion import scorers_for
from asr.neural.settings import FusionSettings
from asr.neural.whisper.recogniser import Whisper
from asr.neural.whisper.vocabulary import token_bytes
from lmbuild.text.detect import language_of
from lmbuild.text.languages.base import Language
from lmbuild.unit_scorer.scorer import UnitScorer
from segmul.errors import InputError, missing_extra, setting
from segmul.transcripts.timed_text import text_of

_BYTE_LEVEL_SPACE = "Ġ"


def decode_ctc(
    log_probs: ArrayLike,
    tokens: Sequence[str],
    scorer: UnitScorer | None = None,
    settings: FusionSettings | None = None,
    *,
    blank: int | None = None,
    delimiter: str = "|",
) -> str:
    """The likeliest text for one clip's `log_probs`, or logits, by frame and token.

    `tokens` are what the columns write: those like `<unk>` write nothing, a `▁` starts a word, and
    `delimiter` ends one. If they are whole syllables with neither mark, each starts a word.
    `blank` is the blank's column, by default any that writes nothing.
    `scorer` is the word model, from `load_scorer`, and `settings` weigh it.

    >>> decode_ctc([[-4.0, -0.1, -3.0], [-4.0, -3.0, -0.1]], ["<pad>", "▁tôi", "▁đi"])
    'tôi đi'
    """
    scores = np.asarray(log_probs, np.float32)
    if scores.ndim != 2 or scores.shape[1] != len(tokens):
        raise InputError(
            f"{setting('log_probs')} has the shape {scores.shape}. Give one clip, with a row for "
            f"each frame and a column for each of the {len(tokens)} tokens."
        )
    peaks = scores.max(axis=1, keepdims=True)
    if not np.isfinite(peaks).all():
        raise InputError(f"{setting('log_probs')} holds values that are not numbers. Check it.")
    could_be_chances = len(scores) and peaks.min() > 0 and scores.min() >= 0
    if could_be_chances and np.allclose(scores.sum(axis=1), 1, atol=0.01):
        raise InputError(f"{setting('log_probs')} holds probabilities. Give their logarithms.")
    if blank is not None and not -len(tokens) <= blank < len(tokens):
        raise InputError(f"{setting('blank')} is {blank}. Give a column below {len(tokens)}.")
    alphabet, language = _alphabet(
        tuple(tokens), blank, delimiter, scorer.language if scorer else None
    )
    settings = Ctc.with_defaults(settings or FusionSettings(), language)
    scores = scores - peaks
    scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
    scorers = scorers_for(scorer, _without_hotwords(settings))
    [best] = beam_search(scores, alphabet, scorers, settings.beam_size or 1, language)
    return text_of(best.words)


@lru_cache(maxsize=8)  # for thousands of tokens, this takes longer than a clip's search
def _alphabet(
    tokens: tuple[str, ...], blank: int | None, delimiter: str, language: Language | None
) -> tuple[Alphabet, Language]:
    """`language` is the word model's."""
    alphabet = alphabet_of(tokens, blank, delimiter)
    if all(alphabet.pieces):
        raise InputError(f"every token writes something. Say which is the {setting('blank')}.")
    if language and not language.joiner and not alphabet.can_write(language):
        raise InputError(
            f"the {setting('tokens')} cannot write '{language.code}', the language of the "
            f"{setting('scorer')}. Give one for the model's language."
        )
    if language and language.joiner and not any(SPACE in piece for piece in alphabet.pieces):
        raise InputError(
            f"none of the {setting('tokens')} writes a space, so the {setting('scorer')} would see "
            f"one long word. Give the token that ends a word as the {setting('delimiter')}."
        )
    return alphabet, language or language_of(list(tokens))


def logits_processor(
    tokenizer: Any, scorer: UnitScorer, settings: FusionSettings | None = None
) -> Any:
    """A `transformers.LogitsProcessor` by which `scorer`, from `load_scorer`, joins `generate`.

    `tokenizer` is Whisper's, or another that works on bytes as GPT-2's does. `settings` give the
    weight and the insertion penalty, by default those for Whisper.

    >>> from transformers import AutoTokenizer, LogitsProcessor
    >>> tokenizer = AutoTokenizer.from_pretrained("openai/whisper-tiny")
    >>> isinstance(logits_processor(tokenizer, load_scorer("lm.arpa")), LogitsProcessor)
    True
    """
    try:
        from asr.neural.processor import FusionProcessor
    except ImportError:
        raise missing_extra("neural", "logits_processor") from None
    ids = tokenizer.get_vocab()
    if _BYTE_LEVEL_SPACE not in ids:
        raise InputError(
            f"{setting('tokenizer')} does not work on bytes. Give Whisper's, or one of its kind."
        )
    special = set(tokenizer.all_special_tokens)
    written = {token: number for token, number in ids.items() if token not in special}
    settings = Whisper.with_defaults(settings or FusionSettings(), scorer.language)
    pieces = token_bytes(written, max(ids.values()) + 1)
    scorers = partial(scorers_for, scorer, _without_hotwords(settings))
    return FusionProcessor(scorers, pieces, {tokenizer.eos_token_id})


def _without_hotwords(settings: FusionSettings) -> FusionSettings:
    if settings.hotwords:
        raise InputError(f"{setting('hotwords')} does not apply here. Use `load_recogniser`.")
    return settings
