"""Looking phrases up in the sorted lines of the two tables. A line is parsed when it is needed."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from translation.features import LONGEST_PHRASE, NO_WORD, OPTION, PHRASES, RARITY, WORDS
from translation.language_model import LanguageModel, score_alone


class Entry(NamedTuple):
    """The translations of one source phrase."""

    texts: list[str]
    options: bytes
    """An OPTION for each. Bytes join much faster than arrays of records."""


class PhraseTable:
    def __init__(self, phrases: list[str], reorderings: list[str], model: LanguageModel) -> None:
        self.phrases, self.reorderings, self.model = phrases, reorderings, model
        self._entry = lru_cache(maxsize=1 << 15)(self._parsed)

    def matches(self, units: Sequence[str], start: int) -> Iterator[tuple[int, Entry]]:
        """The end and the entry of each phrase that begins at `start`."""
        beginning, line = "", 0
        for end in range(start + 1, len(units) + 1):
            beginning += f"{units[end - 1]} "
            line = bisect_left(self.phrases, beginning, line)
            if line == len(self.phrases) or not self.phrases[line].startswith(beginning):
                return
            if entry := self._entry(beginning):
                yield end, entry

    def made_up(self, text: str, feature: int | None = None) -> Entry:
        """One word that the table does not give. All turns are alike to it, and `feature` is 1."""
        figures = np.zeros((1, 11))
        figures[:, 5:] = math.log(1 / 3)
        return Entry([text], self._options([[self._known_case(text)]], figures, feature))

    def _known_case(self, word: str) -> str:
        return word if word in self.model.ids else word.lower()

    def _parsed(self, source: str) -> Entry | None:
        first = bisect_left(self.phrases, f"{source}||| ")
        stop = bisect_left(self.phrases, f"{source}|||!", first)
        if first == stop:
            return None
        texts, rows = [], []
        for line in range(first, stop):
            _, text, scores, _, counts = self.phrases[line].split("|||")
            turns = self.reorderings[line].rpartition("|||")[2]
            texts.append(text.strip())
            rows.append([*scores.split(), counts.split()[2], *turns.split()])
        figures = np.log(np.array(rows, float))
        figures[:, RARITY] = np.exp(-np.exp(figures[:, RARITY]))
        return Entry(texts, self._options([text.split() for text in texts], figures, PHRASES))

    def _options(self, phrases: list[list[str]], figures: np.ndarray, feature: int | None) -> bytes:
        ids, unknown = self.model.ids, self.model.ids["<unk>"]
        options = np.zeros(len(phrases), OPTION)
        options["words"] = [
            [ids.get(word, unknown) for word in words] + [NO_WORD] * (LONGEST_PHRASE - len(words))
            for words in phrases
        ]
        features = options["features"]
        features[:, :PHRASES], options["turns"] = figures[:, :PHRASES], figures[:, PHRASES:]
        if feature is not None:
            features[:, feature], features[:, WORDS] = 1, list(map(len, phrases))
        score_alone(self.model.tables, options)
        return options.tobytes()
