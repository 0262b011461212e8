"""The words that can be recognised: those of the language model that have usable phones.

pocketsphinx drops the others without a word, so they are counted and shown here.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from asr.pronounce.dictionary import Dictionary, Phones, read_dictionary
from asr.pronounce.g2p_tones import attach_tones
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError, examples, setting, warn

_MARKS = {"<s>", "</s>", "<sil>", "<unk>", "<UNK>", "-pau-"}
_READ_AS_SYNTAX = re.compile(r"##.*|;;.*|.+\(.*\)|!NULL")


@dataclass(frozen=True)
class Coverage:
    """How many of the language model's words can be recognised, and why the others cannot."""

    words: int
    unpronounced: tuple[str, ...]
    unknown_phones: dict[str, str]
    """Words, each with a phone of theirs that the acoustic model lacks."""

    @property
    def recognisable(self) -> int:
        return self.words - len(self.unpronounced) - len(self.unknown_phones)

    def __str__(self) -> str:
        parts = [
            f"{self.recognisable} of the language model's {self.words} words can be recognised"
        ]
        if self.unpronounced:
            count = len(self.unpronounced)
            parts.append(f"{count} have no pronunciation ({examples(self.unpronounced)})")
        if self.unknown_phones:
            phones = examples(sorted(set(self.unknown_phones.values())))
            parts.append(
                f"{len(self.unknown_phones)} use phones that the acoustic model lacks "
                f"(words: {examples(self.unknown_phones)}; phones: {phones})"
            )
        return "; ".join(parts)


def read_noises(model: AcousticModel) -> Dictionary:
    path = model.path / "noisedict"
    noises = read_dictionary(path) if path.is_file() and path.stat().st_size else {}
    return {**{mark: [("SIL",)] for mark in ("<s>", "</s>", "<sil>")}, **noises}


def search_dictionary(
    vocabulary: Sequence[str], model: AcousticModel, given: Path | None
) -> tuple[Dictionary, Coverage]:
    """From the `given` dictionary alone, or else from the model's dictionary and rules."""
    has_rules = given is None and model.card is not None and model.card.rules
    path = given or model.dictionary
    if path is None and not has_rules:
        raise InputError(
            f"{model.path}: the model does not say how words are pronounced. Give its dictionary "
            f"with {setting('dictionary')}."
        )
    listed = _listed(model, given)
    not_words = _MARKS | read_noises(model).keys()
    words = [word for word in vocabulary if word not in not_words]
    found = {word: _look_up(word, listed) for word in words if not _READ_AS_SYNTAX.fullmatch(word)}
    if given is None and (lacking := [word for word, variants in found.items() if not variants]):
        found |= _made_up(lacking, listed, model, "the language model's words")

    phones = frozenset(model.phones)
    usable: Dictionary = {}
    unknown_phones = {}
    for word, variants in found.items():
        if kept := [variant for variant in variants if phones.issuperset(variant)]:
            usable[word] = kept
        elif variants:
            unknown_phones[word] = next(phone for phone in variants[0] if phone not in phones)
    coverage = Coverage(len(words), tuple(w for w in words if not found.get(w)), unknown_phones)
    # A short dictionary is a fair way to narrow a large model; two that hardly meet are a mistake.
    expected = len(words) if has_rules else min(len(words), len(listed))
    if not usable or 2 * len(usable) < expected or len(unknown_phones) > len(usable):
        raise InputError(f"{path or model.path}: only {coverage}. {_remedy(coverage, listed)}")
    if len(usable) < len(words):
        warn(
            f"{coverage}. To recognise them, give a dictionary that covers them with "
            f"{setting('dictionary')}."
        )
    return usable, coverage


def pronunciations(words: Sequence[str], model: AcousticModel, given: Path | None) -> Dictionary:
    """Of words in lower case that no language model has. Those with none are left out."""
    listed, phones = _listed(model, given), frozenset(model.phones)
    found = {word: _look_up(word, listed) or _look_up(word.upper(), listed) for word in words}
    if lacking := [word for word, variants in found.items() if not variants]:
        found |= _made_up(lacking, listed, model, "the hotwords") if given is None else {}
    usable = {word: list(filter(phones.issuperset, own)) for word, own in found.items()}
    return {word: variants for word, variants in usable.items() if variants}


def _listed(model: AcousticModel, given: Path | None) -> Dictionary:
    path = given or model.dictionary
    listed = read_dictionary(path) if path else {}
    return attach_tones(listed) if given and model.card else listed  # as training does


def _look_up(word: str, listed: Dictionary) -> list[Phones]:
    """The word's own entry, or the usual pronunciations of its syllables in a row."""
    if word in listed:
        return listed[word]
    parts = unicodedata.normalize("NFC", word).split("_")
    if whole := listed.get("_".join(parts)):
        return whole
    if all(part in listed for part in parts):
        return [tuple(chain.from_iterable(listed[part][0] for part in parts))]
    return []


def _made_up(words: list[str], listed: Dictionary, model: AcousticModel, what: str) -> Dictionary:
    """By the rules that the model was trained with, or else by analogy with its dictionary."""
    if (card := model.card) is None:
        return {}
    if card.rules:
        from asr.pronounce.pronouncer import Pronouncer

        return Pronouncer(card.lang, card.dialect or "northern").dictionary(words)[0]
    from asr.pronounce.g2p import guess_pronunciations

    guessed, _ = guess_pronunciations(words, listed, card.lang)
    if guessed:
        warn(
            f"{model.dictionary} lacks {len(guessed)} of {what} "
            f"({examples(guessed)}), so their pronunciations are guessed from its entries."
        )
    return guessed


def _remedy(coverage: Coverage, listed: Dictionary) -> str:
    if len(coverage.unknown_phones) > len(coverage.unpronounced):
        return "Give the dictionary that this acoustic model was trained with."
    folded = {word.casefold() for word in listed}
    if 2 * sum(word.casefold() in folded for word in coverage.unpronounced) > min(
        len(coverage.unpronounced), len(listed)
    ):
        return "The two differ in upper and lower case: write both in the same case."
    return "Check that the language model, the dictionary and the acoustic model belong together."
