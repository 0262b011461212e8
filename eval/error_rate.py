"""Error rates: edits between references and hypotheses, counted in the language's units."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, partial
from itertools import chain
from operator import attrgetter

from rapidfuzz.distance import Levenshtein

from eval.readings import UNSAID, Key, closest_readings
from eval.significance import bootstrap_interval, paired_p_value
from lmbuild.text.detect import Lang, language_of
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.choices import CLOSE, OPEN, OR, usual_units
from lmbuild.text.languages.zh_scripts import differ_in_script, either_script
from segmul.errors import InputError, examples, setting, warn
from segmul.runtime.workers import Workers
from segmul.transcripts.marks import (
    Choice,
    Part,
    doubtful_marks,
    joined_pieces,
    reference_parts,
    spoken_tokens,
)
from segmul.transcripts.reading import require_same_ids

FEWEST_SPEAKERS = 20
ONE_CORE = Workers(jobs=1)
_LINES_AT_ONCE, _WORTH_A_PROCESS, _MOST_PROCESSES = 500, 10_000, 4
_Aligned = tuple[tuple[int, ...], list[tuple[str, str]], int | None]
"""The fields of `Edits`, the pairs, and the usual length. Plain values cross processes quickly."""
_MEASURE = re.compile(r"\d ?[A-Za-z/]+")  # the same in every language


@dataclass(frozen=True, slots=True)
class Edits:
    """Counts from an alignment. They add."""

    hits: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    def __add__(self, other: Edits) -> Edits:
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


@dataclass(frozen=True, slots=True)
class ScoredUtterance:
    id: str
    edits: Edits
    alignment: tuple[tuple[str, str], ...]
    """Pairs of a reference unit and a hypothesis unit, with "" where one side has none."""
    usual_length: int | None = None
    """The reference's length in its usual reading, where another was closer to the hypothesis."""


@dataclass(frozen=True)
class Score:
    """One system's result on a test set."""

    unit: str
    utterances: tuple[ScoredUtterance, ...]
    speakers: Mapping[str, str] = field(default_factory=dict, compare=False)
    """By utterance id, where they are known."""

    @property
    def by_speaker(self) -> bool:
        """Whether speakers are the samples. A few would leave a test no power at all."""
        return len(set(self.speakers.values())) >= FEWEST_SPEAKERS

    def by_sample(self, values: Mapping[str, int]) -> list[int]:
        """`values`, which are by utterance id, added up for each speaker or left as they are."""
        speakers = self.speakers if self.by_speaker else {}
        totals: Counter[tuple[bool, str]] = Counter()
        for name, value in values.items():
            totals[name in speakers, speakers.get(name, name)] += value
        return list(totals.values())

    @cached_property
    def edits(self) -> Edits:
        counts = map(attrgetter(*(f"edits.{f.name}" for f in fields(Edits))), self.utterances)
        return Edits(*map(sum, zip(*counts, strict=True)))

    @property
    def error_rate(self) -> float | None:
        return self.edits.error_rate

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The error rate's 95% bootstrap interval."""
        return bootstrap_interval(
            self.by_sample({each.id: each.edits.errors for each in self.utterances}),
            self.by_sample({each.id: each.edits.reference_length for each in self.utterances}),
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

    @classmethod
    def of(cls, differences: Sequence[int], lengths: Sequence[int]) -> Comparison:
        """From the difference in errors, and the reference's length, of each sample."""
        difference = 100 * sum(differences) / sum(lengths) if any(lengths) else None
        interval = bootstrap_interval(differences, lengths)
        return cls(difference, interval, paired_p_value(differences))


def _numbered(*sides: Mapping[str, str] | Sequence[str]) -> tuple[dict[str, str], ...]:
    """Ids from 1, as lines have. A lone string is one utterance."""
    said, heard = ([side] if isinstance(side, str) else side for side in sides)
    if isinstance(said, Mapping) or isinstance(heard, Mapping) or len(said) != len(heard):
        raise InputError(
            f"{len(said)} references do not pair with {len(heard)} hypotheses. Give two lists of "
            "the same length, or two mappings from id to text."
        )
    return tuple({str(at): text for at, text in enumerate(side, 1)} for side in (said, heard))


def score(
    references: Mapping[str, str] | Sequence[str],
    hypotheses: Mapping[str, str] | Sequence[str],
    lang: Lang = None,
    *,
    fold_scripts: bool = False,
) -> Score:
    """Normalise and align `references` and `hypotheses`, two lists, or mappings from id to text.

    Any usual reading of a figure is right, and a reference may hold sclite's `{ a / b }`. With
    `fold_scripts`, Traditional and Simplified Chinese characters count as the same.

    >>> score({"u1": "Tôi đi học sớm."}, {"u1": "tôi đi họp sớm"}).error_rate
    25.0
    """
    if not (isinstance(references, Mapping) and isinstance(hypotheses, Mapping)):
        references, hypotheses = _numbered(references, hypotheses)
    require_same_ids(references, hypotheses)
    said = list(references.values())
    has_letters = any(any(map(str.isalpha, _MEASURE.sub("", text))) for text in said)
    language = language_of(said if has_letters else [*hypotheses.values()], lang, "the references")
    return score_each(references, {"": hypotheses}, language, fold_scripts)[""]


def score_each(
    references: Mapping[str, str],
    systems: Mapping[str, Mapping[str, str]],
    language: Language,
    fold_scripts: bool,
    workers: Workers = ONE_CORE,
) -> dict[str, Score]:
    """By the system's name. A reference is read once, and equal hypotheses are aligned once."""
    _warn_of_doubtful_marks(
        text for side in (references, *systems.values()) for text in side.values()
    )
    lines = [(text, [own[name] for own in systems.values()]) for name, text in references.items()]
    parts = [lines[at : at + _LINES_AT_ONCE] for at in range(0, len(lines), _LINES_AT_ONCE)]
    align = partial(_align_lines, language, fold_scripts)
    jobs = min(workers.cores, _MOST_PROCESSES, len(lines) * len(systems) // _WORTH_A_PROCESS)
    found = Workers(jobs).map_isolated(align, parts) if jobs > 1 else map(align, parts)
    rows = []
    pairs: dict[tuple[str, str], tuple[str, str]] = {}  # one object for each, to save memory
    for name, (_, texts), outcomes in zip(
        references, lines, chain.from_iterable(found), strict=True
    ):
        scored = {
            heard: ScoredUtterance(
                name, Edits(*counts), tuple(map(pairs.setdefault, own, own, strict=True)), usual
            )
            for heard, (counts, own, usual) in zip(dict.fromkeys(texts), outcomes, strict=True)
        }
        rows.append([scored[heard] for heard in texts])
    scores = {
        system: Score(language.unit, tuple(row[at] for row in rows))
        for at, system in enumerate(systems)
    }
    for system, result in scores.items() if language.code == "zh" and not fold_scripts else ():
        if differ_in_script({pair for each in result.utterances for pair in each.alignment}):
            warn(
                f"{system and f'{system}: '}some errors are one character in Traditional and in "
                f"Simplified script. To count those as right, give {setting('fold_scripts')}."
            )
    return scores


def _align_lines(
    language: Language, fold_scripts: bool, lines: Sequence[tuple[str, list[str]]]
) -> list[list[_Aligned]]:
    """Each reference with each of its distinct hypotheses."""
    key, found = unit_key(language, fold_scripts), []
    for text, hypotheses in lines:
        said = _readings(text, language)
        heard = (said if x == text else _readings(x, language) for x in dict.fromkeys(hypotheses))
        found.append([_align(said, units, key) for units in heard])
    return found


def unit_key(language: Language, fold_scripts: bool) -> Key:
    alike = language.look_alike
    return cache((lambda unit: either_script(alike(unit))) if fold_scripts else alike)


def compare(first: Score, second: Score) -> Comparison:
    """The paired test of two systems, `first` less `second`, scored on the same references.

    >>> said = {"u1": "tôi đi học"}
    >>> compare(score(said, {"u1": ""}), score(said, said)).difference
    100.0
    """
    return Comparison.of(*paired_samples(first, second))


def paired_samples(first: Score, second: Score) -> tuple[list[int], list[int]]:
    """The errors of `first` less those of `second`, and the reference's length, by sample."""
    lengths = _usual_lengths(first)
    if lengths != _usual_lengths(second):
        raise InputError("the systems were scored on different references. Use one test set.")
    theirs = {utterance.id: utterance.edits.errors for utterance in second.utterances}
    differences = {each.id: each.edits.errors - theirs[each.id] for each in first.utterances}
    return first.by_sample(differences), first.by_sample(lengths)


def _usual_lengths(result: Score) -> dict[str, int]:
    return {
        each.id: each.edits.reference_length if each.usual_length is None else each.usual_length
        for each in result.utterances
    }


def _warn_of_doubtful_marks(texts: Iterable[str]) -> None:
    bracketed = (text for text in texts if "[" in text or "<" in text)
    if marks := dict.fromkeys(mark for text in bracketed for mark in doubtful_marks(text)):
        warn(
            f"these are taken for noise marks, and not scored: {examples(marks)}. "
            "If they are words that were said, remove their brackets."
        )


def _readings(text: str, language: Language) -> list[str]:
    text = joined_pieces(text)
    if "{" in text:  # {NOISE} is a mark, and not a choice
        text = " ".join(spoken_tokens(text))
    return _choices(reference_parts(text), language)


def _choices(parts: Iterable[Part], language: Language) -> list[str]:
    units: list[str] = []
    for part in parts:
        if isinstance(part, str):
            units += language.choices(" ".join(spoken_tokens(part)))
            continue
        if isinstance(part, Choice):
            ways = [_choices(option, language) for option in part.options]
        else:
            whole = _choices([part.text], language)
            ways = [whole, [UNSAID + unit for unit in usual_units(whole)]]
        units += [OPEN, *[unit for way in ways for unit in (OR, *way)][1:], CLOSE]
    return units


def _align(reference: list[str], hypothesis: list[str], key: Key) -> _Aligned:
    """By the routine that jiwer calls, so the two count alike."""
    reading, heard = closest_readings(reference, hypothesis, key)
    has_choices = OPEN in reference
    said = [unit for unit in reading if not unit.startswith(UNSAID)] if has_choices else reading
    pairs: list[tuple[str, str]] = []
    counts = {"equal": 0, "replace": 0, "delete": 0, "insert": 0}
    opcodes = Levenshtein.opcodes([*map(key, said)], [*map(key, heard)]).as_list()
    for kind, start, end, other_start, other_end in opcodes:
        ours = said[start:end]
        theirs = ours if kind == "equal" else heard[other_start:other_end]
        pairs += zip(ours or [""] * len(theirs), theirs or [""] * len(ours), strict=True)
        counts[kind] += len(ours or theirs)
    if unsaid := len(reading) - len(said):
        pairs = _with_unsaid(pairs, reading)
        counts["equal"] += unsaid
    usual = len(usual_units(reference) if has_choices else reference)
    return tuple(counts.values()), pairs, None if usual == len(reading) else usual


def _with_unsaid(pairs: list[tuple[str, str]], reading: list[str]) -> list[tuple[str, str]]:
    """As in sclite, an optional word that was left out is a hit."""
    whole, rest = [], iter(pairs)
    for unit in reading:
        if unit.startswith(UNSAID):
            whole.append((f"{unit})",) * 2)
            continue
        for pair in rest:
            whole.append(pair)
            if pair[0]:
                break
    return [*whole, *rest]
