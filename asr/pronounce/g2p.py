"""Pronunciations for words that a dictionary lacks, learnt from the words that it has.

The model is an n-gram over pairs of a letter and its phones (after Bisani and Ney 2008).
"""

import unicodedata
from collections.abc import Iterable
from itertools import chain

import numpy as np

from asr.pronounce.dictionary import Dictionary, Phones
from asr.pronounce.g2p_align import MOST_PHONES_A_LETTER, align
from asr.pronounce.g2p_search import EDGE, best_tokens, estimate
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language

_LONGEST_EXAMPLE = 30
_MOST_EXAMPLES = 40_000


def guess_pronunciations(
    words: Iterable[str], dictionary: Dictionary, lang: str | Language
) -> tuple[Dictionary, list[str]]:
    """Pronunciations in the dictionary's phones, and the words with letters that it never uses.

    A word that the dictionary has, in any spelling, keeps its pronunciations.
    """
    language = get_language(lang)
    known = {_letters(word, language): variants for word, variants in reversed(dictionary.items())}
    spellings = {word: _letters(word, language) for word in words}
    alphabet = set(chain.from_iterable(known))
    wanted = [s for s in spellings.values() if s not in known and alphabet.issuperset(s)]
    known |= _guess(wanted, _examples(known)) if wanted else {}
    found = {
        word: variants
        for word, spelling in spellings.items()
        if (variants := dictionary.get(word) or (spelling and known.get(spelling)))
    }
    return found, [word for word in spellings if word not in found]


def _letters(word: str, language: Language) -> str:
    if word.startswith(("<", "[", "++")):  # silence and noise are not spelt as they sound
        return ""
    return unicodedata.normalize("NFD", language.word(language.units(word)))


def _examples(known: Dictionary) -> list[tuple[str, Phones]]:
    """At most about _MOST_EXAMPLES, spread evenly, and among them every letter."""
    usable = sorted(
        (word, phones)
        for word, variants in known.items()
        for phones in variants
        if 0 < len(word) <= _LONGEST_EXAMPLE and len(phones) <= MOST_PHONES_A_LETTER * len(word)
    )
    examples = usable[:: len(usable) // _MOST_EXAMPLES + 1]
    seen = {letter for word, _ in examples for letter in word}
    return examples + [entry for entry in usable if not seen.issuperset(entry[0])]


def _guess(spellings: list[str], examples: list[tuple[str, Phones]]) -> Dictionary:
    if not examples:
        return {}
    aligned = align(examples)
    graphones = [("", ()), *sorted(set(chain.from_iterable(aligned)))]
    ids = {graphone: number for number, graphone in enumerate(graphones)}
    model = estimate([[ids[graphone] for graphone in word] for word in aligned], len(graphones))
    ranges: dict[str, list[int]] = {}
    for number, (letter, _) in enumerate(graphones):
        ranges.setdefault(letter, [number, number])[1] += 1
    guesses: Dictionary = {}
    for spelling in spellings:
        if all(letter in ranges for letter in spelling):
            choices = np.array([*map(ranges.__getitem__, spelling), [EDGE, EDGE + 1]])
            tokens = best_tokens(model, choices).tolist()
            if phones := tuple(phone for token in tokens for phone in graphones[token][1]):
                guesses[spelling] = [phones]
    return guesses
