"""Error rates: edits between references and hypotheses, counted in the language's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import jiwer

from eval.significance import bootstrap_interval, paired_p_value
from lmbuild.text.detect import Lang, language_of
from segmul.errors import InputError
from segmul.not_speech import spoken_tokens
from segmul.transcripts import require_same_ids


@dataclass(frozen=True)
class Edits:
    """Counts from an alignment. They add."""

    hits: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    def __add__(self, other: "Edits") -> "Edits":
        return Edits(
            self.hits + other.hits,
            self.substitutions + other.substitutions,
            self.deletions + other.deletions,
            self.insertions + other.insertions,
        )

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def reference_length(self) -> int:
        return self.hits + self.substitutions + self.deletions

    @property
    def error_rate(self) -> float | None:
        """In percent. None when the reference is empty."""
        return 100 * self.errors / self.reference_length if self.reference_length else None


@dataclass(frozen=True)
class ScoredUtterance:
    id: str
    edits: Edits
    alignment: tuple[tuple[str, str], ...]
    """Pairs of a reference unit and a hypothesis unit, with "" where one side has none."""


@dataclass(frozen=True)
class Score:
    """One system's result on a test set."""

    unit: str
    utterances: tuple[ScoredUtterance, ...]

    @cached_property
    def edits(self) -> Edits:
        return sum((utterance.edits for utterance in self.utterances), Edits())

    @property
    def error_rate(self) -> float | None:
        return self.edits.error_rate

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The error rate's 95% bootstrap interval."""
        return bootstrap_interval(
            [utterance.edits.errors for utterance in self.utterances],
            [utterance.edits.reference_length for utterance in self.utterances],
        )

    def summary(self) -> dict[str, object]:
        return {
            "error_rate": self.error_rate,
            "unit": self.unit,
            "reference_length": self.edits.reference_length,
            "substitutions": self.edits.substitutions,
            "deletions": self.edits.deletions,
            "insertions": self.edits.insertions,
            "interval": self.interval,
        }


@dataclass(frozen=True)
class Comparison:
    difference: float | None
    """The first system's error rate minus the second's, in points."""
    interval: tuple[float, float] | None
    p_value: float


def score(references: Mapping[str, str], hypotheses: Mapping[str, str], lang: Lang = None) -> Score:
    """Join two mappings from utterance id to text, normalise both sides, and align them."""
    require_same_ids(references, hypotheses)
    language = language_of(list(references.values()), lang, "the references")

    def normalised(text: str) -> str:
        return " ".join(language.units(" ".join(spoken_tokens(text))))

    return Score(
        language.unit,
        tuple(
            _align(name, normalised(text), normalised(hypotheses[name]))
            for name, text in references.items()
        ),
    )


def compare(first: Score, second: Score) -> Comparison:
    """The paired test of two systems that were scored on the same references."""
    ours = {utterance.id: utterance.edits for utterance in first.utterances}
    theirs = {utterance.id: utterance.edits for utterance in second.utterances}
    lengths = {name: edits.reference_length for name, edits in ours.items()}
    if lengths != {name: edits.reference_length for name, edits in theirs.items()}:
        raise InputError("the systems were scored on different references. Use one test set.")
    differences = [edits.errors - theirs[name].errors for name, edits in ours.items()]
    length = first.edits.reference_length
    return Comparison(
        100 * sum(differences) / length if length else None,
        bootstrap_interval(differences, list(lengths.values())),
        paired_p_value(differences),
    )


def _align(name: str, reference: str, hypothesis: str) -> ScoredUtterance:
    result = jiwer.process_words([reference], [hypothesis])
    pairs: list[tuple[str, str]] = []
    for chunk in result.alignments[0]:
        said = result.references[0][chunk.ref_start_idx : chunk.ref_end_idx]
        heard = result.hypotheses[0][chunk.hyp_start_idx : chunk.hyp_end_idx]
        pairs += zip(said or [""] * len(heard), heard or [""] * len(said), strict=True)
    edits = Edits(result.hits, result.substitutions, result.deletions, result.insertions)
    return ScoredUtterance(name, edits, tuple(pairs))
