"""How well a model predicts held-out text: word perplexity, hits, and unit perplexity."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

from eval.unit_perplexity import ZERO_PROBABILITY, log_sums_over_segmentations
from lmbuild.arpa.held_out import held_out_lattice, one_best, sentences_as_written, tokens_of
from lmbuild.arpa.query import QueryModel
from lmbuild.text.detect import Lang, language_of
from lmbuild.unit_scorer.held_out import step_scores, unit_sentences, unknown_units
from lmbuild.unit_scorer.loading import load_for_scoring
from lmbuild.unit_scorer.scorer import UnitScorer
from segmul.errors import setting, warn
from segmul.files.paths import PathLike
from segmul.runtime.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class Perplexity:
    """Sums that add. Rates are in percent, and None when there is nothing to count."""

    sentences: int = 0
    words: int = 0
    oov_words: int = 0
    zero_probabilities: int = 0
    trigrams_found: int = 0
    logprob: float = 0.0
    units: int = 0
    unit_logprob: float = 0.0

    def __add__(self, other: Perplexity) -> Perplexity:
        return Perplexity(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def predictions(self) -> int:
        """The denominator of word perplexity and hits: scored words and sentence ends."""
        scored = self.words - self.oov_words - self.zero_probabilities
        return scored + self.sentences if self.words else 0

    @property
    def perplexity(self) -> float | None:
        return 10 ** (-self.logprob / self.predictions) if self.predictions else None

    @property
    def unit_perplexity(self) -> float | None:
        return 10 ** (-self.unit_logprob / (self.units + self.sentences)) if self.units else None

    @property
    def trigram_hits(self) -> float | None:
        return 100 * self.trigrams_found / self.predictions if self.predictions else None

    @property
    def oov_rate(self) -> float | None:
        return 100 * self.oov_words / self.words if self.words else None

    def summary(self) -> dict[str, float | None]:
        return {
            "perplexity": self.perplexity,
            "unit_perplexity": self.unit_perplexity,
            "trigram_hits": self.trigram_hits,
            "oov_rate": self.oov_rate,
            "words": self.words,
            "sentences": self.sentences,
            "units": self.units,
        }


def perplexity(
    model: PathLike | QueryModel | UnitScorer,
    lines: Iterable[str],
    lang: Lang = None,
    *,
    segmented: bool = False,
    name: str = "the held-out text",
    workers: Workers = ALL_CORES,
) -> Perplexity:
    """Score `lines` under an ARPA `model`: raw sentences or, if `segmented`, tokens as they stand.

    Raw text is cut by the model's vocabulary alone, so models that share one are scored alike.
    A mixture by units, and an order over 5, get only a unit perplexity. `name` is what messages
    call the text.

    >>> measure_perplexity("lm.arpa", ["Ngày mai có mưa"]).oov_rate
    0.0
    """
    lines = sentences_as_written(lines, name)
    lang = language_of(lines, lang, name)
    model = load_for_scoring(model, lang, workers=workers)
    if isinstance(model, UnitScorer):
        return _score_units(model, unit_sentences(lines, model.language, segmented, name), name)
    text = held_out_lattice(lines, model.vocabulary, lang, segmented, name)
    by_word = _score_words(model, map(tokens_of, lines) if segmented else one_best(text))
    sums = list(workers.track(log_sums_over_segmentations(model, text), "Scoring", len(lines)))
    if by_word.zero_probabilities:
        warn(
            f"{name}: the model gives {by_word.zero_probabilities} known words no probability. "
            "Word perplexity leaves them out, and so flatters the model."
        )
    if 2 * by_word.oov_words > by_word.words:
        warn(
            f"{name}: {by_word.oov_words} of {by_word.words} words are unknown to the model. "
            f"Check {setting('lang')} and {setting('segmented')}."
        )
    units = len(text.lattice.unit) - len(lines)
    return by_word + Perplexity(units=units, unit_logprob=sum(sums))


def _score_units(scorer: UnitScorer, sentences: list[list[str]], name: str) -> Perplexity:
    unknown, units = unknown_units(scorer, sentences)
    if 2 * unknown > units:
        warn(
            f"{name}: {unknown} of {units} units are unknown to the model. Check {setting('lang')}."
        )
    logprob = float(step_scores(scorer, sentences).sum()) / math.log(10)
    return Perplexity(len(sentences), units=units, unit_logprob=logprob)


def _score_words(model: QueryModel, segmentation: Iterable[Sequence[str]]) -> Perplexity:
    """As SRILM's `ngram -ppl` counts."""
    sentences = words = unknown = zeros = trigrams = 0
    total = 0.0
    for sentence in filter(None, segmentation):
        sentences += 1
        words += len(sentence)
        for logprob, length, is_unknown in model.kenlm.full_scores(" ".join(sentence)):
            if is_unknown:
                unknown += 1
            elif logprob < ZERO_PROBABILITY:
                zeros += 1
            else:
                total += logprob
                trigrams += length >= 3
    return Perplexity(sentences, words, unknown, zeros, trigrams, total)
