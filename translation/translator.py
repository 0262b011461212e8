"""A trained translator: lines in, lines out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from segmul.runtime.workers import ALL_CORES, Workers
from translation.corpus import Side
from translation.cuts import Cutter
from translation.nbest import Candidates, best_translations
from translation.options import Options, gather_options
from translation.search import Floats
from translation.table import PhraseTable
from translation.tokens import Source, SourceReader, target_text

LONGEST_SENTENCE = 200
"""In units. A longer line is translated in parts."""

_BEAM = 100
_LINES_AT_ONCE = 50
_SENTENCE_ENDS = frozenset(".!?。។៕")

Sentence = tuple[Source, Floats]
"""With the loss of a cut before each unit, and after the last."""


@dataclass(frozen=True)
class Translator:
    reader: SourceReader
    cutter: Cutter | None
    table: PhraseTable
    weights: Floats
    window: int
    """How many units beyond the first untranslated one a phrase may reach."""
    capital: bool
    """Whether translations begin with a capital letter."""

    def translate(self, lines: Iterable[str], *, workers: Workers = ALL_CORES) -> list[str]:
        """A translation for each of `lines`, on the local cores of `workers`."""
        return list(self.translations(lines, workers))

    def translations(self, lines: Iterable[str], workers: Workers) -> Iterator[str]:
        rest = iter(lines)
        batches = iter(lambda: list(islice(rest, _LINES_AT_ONCE)), [])
        done = (text for batch in workers.map_local(self._batch, batches) for text in batch)
        return workers.track(done, "Translating")

    def scored(self, lines: Sequence[str]) -> list[tuple[float, str]]:
        """Each line's translation after its score, to choose among readings of one utterance."""
        results = []
        for sentence in self.read(lines):
            best = [self.candidates(self.options(part), 1) for part in _parts(sentence)]
            words = (word for each in best for word in each.words[0])
            score = sum(float(each.features[0] @ self.weights) for each in best)
            results.append((score, target_text(words, self.capital)))
        return results

    def read(self, lines: Sequence[str]) -> list[Sentence]:
        sources = list(map(self.reader, lines))
        text = Side.of(source.units for source in sources)
        losses = self.cutter.losses(text) if self.cutter else np.zeros(len(text.ids) + len(lines))
        each = np.split(losses, (np.diff(text.first) + 1).cumsum()[:-1])
        for source, loss in zip(sources, each, strict=True):
            for at, span in enumerate(source.spans):
                if span in source.verbatim:
                    loss[at : at + 2] = 0
        return list(zip(sources, each, strict=True))

    def options(self, sentence: Sentence) -> Options:
        return gather_options(*sentence, self.table, self.reader.language)

    def candidates(self, options: Options, count: int) -> Candidates:
        model = self.table.model.tables
        return best_translations(options, model, self.weights, self.window, _BEAM, count)

    def _batch(self, lines: list[str]) -> list[str]:
        return [text for _, text in self.scored(lines)]


def _parts(sentence: Sentence) -> Iterator[Sentence]:
    """A tag is a part of its own, so that it stays around the words that it marks.

    What is still too long is cut after a sentence, or else at a space, or between words.
    """
    source, losses = sentence
    units, spans = source.units, source.spans

    def fitness(at: int) -> tuple[bool, ...]:
        return losses[at] == 0, units[at - 1] in _SENTENCE_ENDS, spans[at - 1][1] < spans[at][0]

    walls = {at + side for at in range(len(units)) if source.is_tag(at) for side in (0, 1)}
    cuts = [0]
    for wall in sorted({*walls, len(units)} - {0}):
        while wall - cuts[-1] > LONGEST_SENTENCE:
            places = range(cuts[-1] + LONGEST_SENTENCE, cuts[-1] + LONGEST_SENTENCE // 4, -1)
            cuts.append(max(places, key=fitness))
        cuts.append(wall)
    for start, end in pairwise(cuts):
        inside = np.concatenate([[0], losses[start + 1 : end], [0]])
        yield source._replace(units=units[start:end], spans=spans[start:end]), inside
