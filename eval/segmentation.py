"""Word precision, recall and F of a segmentation against gold words, punctuation left out."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import add

from segmul.errors import InputError, setting


@dataclass(frozen=True)
class WordCounts:
    """Counts that add. Rates are in percent, and None when there is nothing to count."""

    gold: int = 0
    found: int = 0
    correct: int = 0
    unknown: int = 0
    unknown_correct: int = 0

    def __add__(self, other: WordCounts) -> WordCounts:
        return WordCounts(*map(add, vars(self).values(), vars(other).values(), strict=True))

    @property
    def precision(self) -> float | None:
        return _percent(self.correct, self.found)

    @property
    def recall(self) -> float | None:
        return _percent(self.correct, self.gold)

    @property
    def f(self) -> float | None:
        return _percent(2 * self.correct, self.gold + self.found)

    @property
    def oov_recall(self) -> float | None:
        return _percent(self.unknown_correct, self.unknown)

    def summary(self) -> dict[str, object]:
        return {
            "precision": self.precision,
            "recall": self.recall,
            "f": self.f,
            "oov_recall": self.oov_recall,
            "words": self.gold,
            "oov_words": self.unknown,
        }


def score_segmentation(
    gold: Sequence[str],
    segmented: Sequence[str],
    known_words: Iterable[str] | None = None,
    place: str = "the segmented text",
) -> WordCounts:
    """Compare parallel lines of space-separated words. A word is correct if both its ends are.

    Gold words outside `known_words` count towards OOV recall. `place` names `segmented` in errors.
    """
    if len(gold) != len(segmented):
        raise InputError(
            f"{place}: has {len(segmented)} lines, and the gold text has {len(gold)}. "
            "Give one line for each gold line."
        )
    known = None if known_words is None else set(map(_spelling, set(known_words)))
    total_gold = total_found = correct = unknown = unknown_correct = 0
    for number, (gold_line, line) in enumerate(zip(gold, segmented, strict=True), 1):
        wanted, found = ([*map(_spelling, text.split())] for text in (gold_line, line))
        if "".join(wanted) != "".join(found):
            raise InputError(
                f"{place}:{number}: the text differs from the gold line's. Only word boundaries "
                f"may differ: segment with {setting('keep')}."
            )
        wanted_at, found_at = _placed(wanted), _placed(found)
        total_gold += len(wanted_at)
        total_found += len(found_at)
        correct += len(wanted_at & found_at)
        if known is not None:
            new = {(start, word) for start, word in wanted_at if word not in known}
            unknown += len(new)
            unknown_correct += len(new & found_at)
    return WordCounts(total_gold, total_found, correct, unknown, unknown_correct)


@lru_cache(maxsize=1 << 17)
def _spelling(word: str) -> str:
    # Decomposed, so that a word's length does not depend on where it was cut.
    return unicodedata.normalize("NFKD", word).casefold().replace("_", "").replace("\u200b", "")


def _placed(words: list[str]) -> set[tuple[int, str]]:
    placed = set()
    start = 0
    for word in words:
        if any(map(str.isalnum, word)):
            placed.add((start, word))
        start += len(word)
    return placed


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None
