"""The vocabulary of input whose words are taken as they stand."""

import unicodedata

import numpy as np
from numpy.typing import NDArray

from lmbuild.build_settings import BuildSettings
from lmbuild.segment.lexicon import SPECIAL_WORDS, UNKNOWN
from lmbuild.segment.wordlist import read_entries, spoken_entries
from lmbuild.text.detect import language_of
from lmbuild.text.tokens import TokenTable
from segmul.errors import InputError, examples, setting, warn

_RESERVED = {*SPECIAL_WORDS, "<UNK>"}  # readers of ARPA files take <UNK> for <unk>


class SeenWords:
    """Collects words in `table`, then sorts them, so that no id depends on the order of lines."""

    def __init__(self, settings: BuildSettings) -> None:
        self.table = TokenTable()
        self.table.add(" ".join(SPECIAL_WORDS).encode())
        self._settings = settings
        self._entries = None if settings.words is None else read_entries(settings.words)

    def close(self) -> tuple[list[str], NDArray[np.int32]]:
        """The vocabulary, and the id in it of each word of the table."""
        words = self.table.spellings(len(SPECIAL_WORDS))
        _warn_of_odd_spellings(words)
        if self._entries is not None:
            words = list(self._listed(self._entries, set(words)))
        vocabulary = [*SPECIAL_WORDS, *sorted(word for word in words if word not in _RESERVED)]
        closed = TokenTable()
        closed.add(" ".join(vocabulary).encode())
        ids, _ = closed.add(self.table.listing())
        ids[ids >= len(vocabulary)] = UNKNOWN
        return vocabulary, ids

    def _listed(self, entries: list[str], seen: set[str]) -> set[str]:
        """Each entry as the text spells it, which is as written or normalised."""
        language = language_of(entries, self._settings.lang, str(self._settings.words))
        words: set[str] = set()
        for entry, spoken in zip(entries, spoken_entries(entries), strict=True):
            units = [] if entry in _RESERVED else language.units(spoken)
            normalised = {language.word(units)} if units else set()
            words |= ({"_".join(entry.split()), *normalised} & seen) or normalised
        if seen and not words & seen:
            raise InputError(
                f"{self._settings.words}: none of its words is in the input. Check the list, or "
                f"leave out {setting('words')}."
            )
        return words


def _warn_of_odd_spellings(words: list[str]) -> None:
    def is_plain(text: str) -> bool:
        return unicodedata.is_normalized("NFC", text) and len(f"_{text}_".split()) == 1

    if not is_plain("_".join(words)):
        odd = [repr(word) for word in words if not is_plain(word)]
        warn(
            f"some words hold a Unicode space or are not in NFC form: {examples(odd, 3)}. They "
            "are taken as they stand, and may match no dictionary. Use NFC and plain spaces."
        )
