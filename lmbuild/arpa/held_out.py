"""Held-out text in the words of a finished model."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from lmbuild.segment.lattice import Lattice
from lmbuild.segment.lexicon import SENTENCE_END, SPECIAL_WORDS, Lexicon
from lmbuild.segment.paths import best_arcs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.text.detect import Lang, language_of
from lmbuild.text.encode import Encoder
from lmbuild.text.languages.base import Language
from segmul.errors import InputError
from segmul.runtime.workers import Workers

_TOKEN = re.compile(r"[^\x00- ]+")
_MARKS = frozenset(["<s>", "</s>"])


@dataclass(frozen=True)
class HeldOutText:
    segmenter: Segmenter
    lattice: Lattice


class _AsWritten(Language):
    """Cuts the tokens of segmented text into units, and changes nothing in them."""

    def __init__(self, language: Language) -> None:
        super().__init__()
        self._language = language

    def token_units(self, token: str, context: int = 0) -> tuple[str, ...]:
        if token.lower() in SPECIAL_WORDS:
            return (token,)
        if joiner := self._language.joiner:
            return tuple(filter(None, token.split(joiner))) or (token,)
        return tuple(token[start:end] for start, end in self._language.spans(token)) or (token,)


def tokens_of(line: str) -> list[str]:
    """As models are built: a no-break or an ideographic space does not end a token."""
    return _TOKEN.findall(line)


def sentences_as_written(lines: Iterable[str], name: str) -> list[str]:
    """The lines without an outer `<s>` and `</s>`."""
    sentences = []
    for number, line in enumerate(lines, 1):
        tokens = [word.lower() if word in ("<S>", "</S>") else word for word in tokens_of(line)]
        tokens = tokens[tokens[:1] == ["<s>"] : len(tokens) - (tokens[-1:] == ["</s>"])]
        if inner := _MARKS.intersection(tokens):
            raise InputError(
                f"{name}:{number}: {min(inner)} stands inside the sentence. "
                "Put one sentence on each line."
            )
        sentences.append(" ".join(tokens))
    return sentences


def held_out_lattice(
    lines: list[str], vocabulary: list[str], lang: Lang, segmented: bool, name: str
) -> HeldOutText:
    """Every way to spell the lines in `vocabulary`, ranked as `segmul segment` would."""
    language = language_of(lines, lang, name)
    language = _AsWritten(language) if segmented else language.for_vocabulary(vocabulary)
    lexicon = Lexicon.from_vocabulary(vocabulary, language)
    encoder = Encoder(language, lexicon.units)
    encoder.normalises = not segmented
    shard = encoder.encode(lines)
    segmenter = Segmenter.estimate(lexicon, [shard], Workers(1))
    lattice = segmenter.lattice(shard)
    if len(lattice.unit) == len(lines):
        raise InputError(f"{name}: holds no words. Give held-out text, one sentence on each line.")
    return HeldOutText(segmenter, lattice)


def one_best(text: HeldOutText) -> list[list[str]]:
    """Each line's words, with `<unk>` for each unit that no word covers."""
    sentences: list[list[str]] = [[]]
    for word in text.lattice.word[best_arcs(text.lattice)].tolist():
        if word == SENTENCE_END:
            sentences.append([])
        else:
            sentences[-1].append(text.segmenter.lexicon.words[word])
    return sentences[:-1]
