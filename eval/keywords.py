"""How often the terms that matter to a user are recognised, and how often they are invented."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from eval.error_rate import Score
from eval.readings import Key
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.choices import usual_units


@dataclass(frozen=True)
class KeywordCounts:
    """By term, as the user wrote it."""

    said: Counter[str] = field(default_factory=Counter)
    missed: Counter[str] = field(default_factory=Counter)
    false_alarms: Counter[str] = field(default_factory=Counter)

    @property
    def recall(self) -> float | None:
        """In percent. None if no term is in the references."""
        return 100 - 100 * self.missed.total() / self.said.total() if self.said else None


class Keywords:
    """A term is a run of whole units, normalised as the transcripts are."""

    def __init__(self, terms: Iterable[str], language: Language, key: Key) -> None:
        self._key = key
        self._terms: dict[tuple[str, ...], str] = {}
        self._lengths: dict[str, set[int]] = defaultdict(set)  # by the first unit
        for term in terms:
            if units := tuple(map(key, usual_units(language.choices(term)))):
                self._terms.setdefault(units, term)
                self._lengths[units[0]].add(len(units))

    def count(self, score: Score) -> KeywordCounts:
        """Within each utterance, a term is missed if the hypothesis has it less often."""
        counts = KeywordCounts()
        for utterance in (each for each in score.utterances if each.alignment):
            reference, hypothesis = zip(*utterance.alignment, strict=True)
            said = self._found(reference)
            heard = self._found(hypothesis) if utterance.edits.errors else said
            if said:
                counts.said.update(said)
            if said != heard:
                counts.missed.update(Counter(said) - Counter(heard))
                counts.false_alarms.update(Counter(heard) - Counter(said))
        return counts

    def _found(self, side: Sequence[str]) -> list[str]:
        units = tuple(map(self._key, filter(None, side)))
        return [
            self._terms[run]
            for at, unit in enumerate(units)
            if unit in self._lengths
            for length in self._lengths[unit]
            if (run := units[at : at + length]) in self._terms and len(run) == length
        ]
