"""From transcripts to words with pronunciations."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from asr.corpus import Utterance
from asr.pronounce.dictionary import Dictionary
from asr.pronounce.g2p import guess_pronunciations
from asr.pronounce.pronouncer import Pronouncer
from lmbuild.text.languages import get_language
from segmul.errors import InputError, examples, warn
from segmul.transcripts.marks import spoken_tokens

_MAX_WORD_UNITS = 24
_WORDS_TO_LEARN_FROM = 1000


@dataclass(frozen=True)
class Transcripts:
    words: dict[str, list[str]]
    """By utterance id."""
    dictionary: Dictionary
    skipped: dict[str, str]


def read_words(
    utterances: Sequence[Utterance], pronouncer: Pronouncer, dictionary: Dictionary | None
) -> Transcripts:
    """Marks of noise are dropped: the optional silence between words stands for them."""
    if all(utterance.text is None for utterance in utterances):
        raise InputError(
            "the corpus has no transcripts. Give a manifest with a text column. `segmul align` "
            "makes one from a long recording and its text."
        )
    speller = Speller(pronouncer.lang, dictionary)
    words = {utterance.id: speller.words(utterance.text or "") for utterance in utterances}
    vocabulary = sorted(set().union(*words.values()))
    if dictionary is None:
        dictionary, _ = pronouncer.dictionary(vocabulary)
    else:
        dictionary = dictionary | _guesses(vocabulary, dictionary, pronouncer.lang)
    skipped = {}
    for name, said in words.items():
        if unknown := [word for word in said if word not in dictionary]:
            skipped[name] = f"no pronunciation for {examples(unknown, 3)}"
        elif not said:
            skipped[name] = "no words in the transcript"
    return Transcripts({n: w for n, w in words.items() if n not in skipped}, dictionary, skipped)


def _guesses(vocabulary: list[str], dictionary: Dictionary, lang: str) -> Dictionary:
    """Only from a dictionary that is large enough to learn from, and fits the transcripts."""
    lacking = [word for word in vocabulary if word not in dictionary]
    if not 0 < len(lacking) < len(vocabulary) / 2 or len(dictionary) < _WORDS_TO_LEARN_FROM:
        return {}
    guesses, _ = guess_pronunciations(lacking, dictionary, lang)
    if guesses:
        warn(
            f"the dictionary lacks {len(guesses)} of the transcripts' words ({examples(guesses)}). "
            "Their pronunciations are guessed from the words that it has."
        )
    return guesses


class Speller:
    """Finds a transcript's words in the dictionary, however either is cased or segmented."""

    def __init__(self, lang: str, dictionary: Dictionary | None) -> None:
        self.language, self.dictionary = get_language(lang), dictionary

    @cached_property
    def by_units(self) -> dict[tuple[str, ...], str]:
        return {tuple(self.language.units(word)): word for word in reversed(self.dictionary or {})}

    def words(self, text: str) -> list[str]:
        known = self.dictionary or {}
        tokens = spoken_tokens(unicodedata.normalize("NFC", text), known)
        if self.dictionary is not None and all(token in known for token in tokens):
            return tokens
        units = self.language.units(" ".join(tokens))
        return units if self.dictionary is None else self.fewest_words(units)

    def fewest_words(self, units: list[str]) -> list[str]:
        """Units that no word covers are kept as they are, and as few as possible."""
        best: list[tuple[int, int, int, str]] = [(0, 0, 0, "")]  # unknown, words, start, last word
        for end in range(1, len(units) + 1):
            choices = [(best[-1][0] + 1, best[-1][1] + 1, end - 1, units[end - 1])]
            for start in range(max(end - _MAX_WORD_UNITS, 0), end):
                if word := self.by_units.get(tuple(units[start:end])):
                    choices.append((best[start][0], best[start][1] + 1, start, word))
            best.append(min(choices))
        words, end = [], len(units)
        while end:
            *_, end, word = best[end]
            words.append(word)
        return words[::-1]
