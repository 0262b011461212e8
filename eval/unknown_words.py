"""The systems of Charoenpornsawat and Schultz (2008), and the test sentences that try them."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise, zip_longest
from typing import Self

import numpy as np

from lmbuild.discover.resegment import Resegmenter
from lmbuild.discover.settings import METHODS
from lmbuild.discover.text import CutText, is_native
from lmbuild.segment.lexicon import Lexicon
from lmbuild.text.encode import LINE_END
from lmbuild.text.languages.base import Language
from lmbuild.text.sentences import split_sentences
from segmul.errors import InputError

_HELD_OUT_SHARE = 0.1


@dataclass(frozen=True)
class Trial:
    """Raw text, a word list, and test sentences in each of which the list misses a word."""

    text: Sequence[str]
    lexicon: Lexicon
    sentences: Mapping[str, str]
    """By id, with no marks between words."""
    unknown_words: set[str]
    """The true words that hold the test sentences' unknown strings."""

    @classmethod
    def from_gold(
        cls, text: Sequence[str], lexicon: Lexicon, gold: Mapping[str, str], most: int
    ) -> Self:
        """From the first `most` suitable sentences of `gold`, which has spaces between words."""
        language = lexicon.language
        raw = {name: run_together(line.split(), language) for name, line in gold.items()}
        flags = _unknown_characters(CutText.of([*raw.values()], lexicon))
        suitable = ((name, f) for name, f in zip(gold, flags, strict=True) if any(f))
        sentences, unknown_words = {}, set()
        for name, unknown in islice(suitable, most):
            sentences[name] = raw[name]
            words = [language.units(word) for word in gold[name].split()]
            edges = pairwise(accumulate((len("".join(units)) for units in words), initial=0))
            for units, (start, end) in zip(words, edges, strict=True):
                if any(unknown[start:end]) and all(is_native(language, unit) for unit in units):
                    unknown_words.add(language.word(units))
        if not unknown_words:
            raise InputError(
                "the word list covers every test sentence, so there are no unknown words to find. "
                "Give other sentences, or withhold more of the list."
            )
        return cls(text, lexicon, sentences, unknown_words)

    @classmethod
    def by_withholding(cls, text: Sequence[str], lexicon: Lexicon, share: float, most: int) -> Self:
        """Hide `share` of the list. The end of the text, as the whole list cuts it, is the gold."""
        border = len(text) - round(_HELD_OUT_SHARE * len(text))
        seen = {sentence for line in text[:border] for sentence in split_sentences(line)}
        held = dict.fromkeys(s for line in text[border:] for s in split_sentences(line))
        gold = _covered([sentence for sentence in held if sentence not in seen], lexicon)
        named = {f"s{number}": line for number, line in enumerate(filter(None, gold), 1)}
        ordered = {name: named[name] for name in sorted(named, key=_chance)}
        return cls.from_gold(text[:border], withheld(lexicon, share), ordered, most)

    @classmethod
    def from_uncut(
        cls, text: Sequence[str], lexicon: Lexicon, raw: Mapping[str, str], share: float, most: int
    ) -> Self:
        """Hide `share` of the list. The `raw` sentences, as the whole list cuts them, are gold."""
        gold = dict(zip(raw, _covered([*raw.values()], lexicon), strict=True))
        return cls.from_gold(text, withheld(lexicon, share), gold, most)

    def cut_test(self, more_words: Collection[str]) -> dict[str, list[str]]:
        """The test sentences by maximal matching. With `unknown_words`, that is the reference."""
        cut = CutText.of([*self.sentences.values()], self._extended(more_words))
        return dict(zip(self.sentences, cut.lines(), strict=True))

    def systems(self) -> Iterator[tuple[str, CutText]]:
        """The text as each system cuts it, the baseline first."""
        matched = CutText.of(self.text, self.lexicon)
        yield "Baseline", matched
        yield "Oracle", CutText.of(self.text, self._extended(self.unknown_words))
        resegmenter = Resegmenter(matched)
        for method, name in METHODS.items():
            yield name, resegmenter.resegment(method)

    def _extended(self, words: Collection[str]) -> Lexicon:
        entries = self.lexicon.entries()
        language = self.lexicon.language
        return Lexicon.of(
            language, entries | {w: language.units(w) for w in words if w not in entries}
        )


def oov_rate(
    reference: Mapping[str, list[str]], vocabulary: Collection[str], language: Language
) -> float:
    """In percent of the reference's running words, without numbers and foreign strings."""
    words = Counter(w for line in reference.values() for w in line if is_native(language, w))
    return 100 * sum(n for word, n in words.items() if word not in vocabulary) / words.total()


def withheld(lexicon: Lexicon, share: float) -> Lexicon:
    """Without `share` of its words, and the same ones each time."""
    kept = {word: units for word, units in lexicon.entries().items() if _chance(word) >= share}
    return Lexicon.of(lexicon.language, kept)


def _covered(sentences: Sequence[str], lexicon: Lexicon) -> Iterator[str]:
    """Each sentence cut into words, or "" if it has an unknown string."""
    cut = CutText.of(sentences, lexicon)
    for words, unknown in zip(cut.lines(), _unknown_characters(cut), strict=True):
        yield "" if any(unknown) else " ".join(words)


def _chance(name: str) -> float:
    return zlib.crc32(name.encode()) / 2**32


def run_together(words: list[str], language: Language) -> str:
    def gap(word: str, following: str) -> str:
        joined = not language.joiner and is_native(language, word[-1] + following[:1])
        return "" if joined else " "

    pairs = zip_longest(words, words[1:], fillvalue="")
    return "".join(word + gap(word, following) for word, following in pairs).rstrip()


def _unknown_characters(text: CutText) -> Iterator[list[bool]]:
    """For each line, whether each character of its units is in an unknown string."""
    widths = np.array([len(name) for name in text.names])[text.units]
    for before, end in pairwise([-1, *np.flatnonzero(text.units == LINE_END)]):
        yield text.unknown[before + 1 : end].repeat(widths[before + 1 : end]).tolist()
