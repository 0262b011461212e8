"""One recogniser or several: what each is given, and their decodings combined into one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from asr.harness import Decoding
from asr.neural.recogniser import Neural
from asr.recogniser import Recogniser
from lmbuild.text.detect import language_of
from segmul.errors import InputError, setting
from segmul.transcripts.timed_text import TimedText, Word

_BY_KIND = ("language_weight", "insertion_penalty")
"""Each kind of recogniser has these on a scale of its own."""


class Member(NamedTuple):
    recogniser: Recogniser
    lm: Path | None
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Ensemble:
    recognisers: Sequence[Recogniser]
    lm: Path | None
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not self.recognisers:
            raise InputError(f"no model to decode with. Give {setting('model')}.")
        check_weights(self.weights, len(self.recognisers))

    @property
    def votes(self) -> bool:
        return len(self.recognisers) > 1

    def members(self, settings: Mapping[str, Any]) -> list[Member]:
        """A setting goes to those that have it. If none has, they get it, to refuse it."""
        if not self.votes:
            return [Member(self.recognisers[0], self.lm, settings)]
        known = [{field.name for field in fields(r.settings_type)} for r in self.recognisers]
        for name in settings.keys() & _BY_KIND:
            if (
                len({r.kind for r, own in zip(self.recognisers, known, strict=True) if name in own})
                > 1
            ):
                raise InputError(
                    f"{setting(name)} has another scale for each of these models. Leave it out, "
                    "or combine them in a recipe, where each has its own settings."
                )
        unknown = settings.keys() - set().union(*known)
        return [
            Member(
                recogniser,
                self.lm if takes_lm(type(recogniser)) else None,
                {name: value for name, value in settings.items() if name in own | unknown},
            )
            for recogniser, own in zip(self.recognisers, known, strict=True)
        ]

    def combined(self, decodings: Sequence[Decoding]) -> Decoding:
        """A clip on which one recogniser failed is left to the others."""
        for recogniser, decoding in zip(self.recognisers, decodings, strict=True):
            decoding.unless_all_failed(recogniser.model)
        if not self.votes:
            return decodings[0]
        from asr.lattice.voting import Poll, Result  # which loads numba
        from lmbuild.unit_scorer.scorer import load_scorer

        named = (r.lang for r in self.recognisers if r.lang)
        sample = [text.text for decoding in decodings for text in decoding.texts]
        language = language_of(sample, next(named, None), "the hypotheses")
        scorer = load_scorer(self.lm, language.code) if self.lm else None

        def voted(*texts: TimedText) -> TimedText:
            results = [
                Result(text.words, decoding._lattices.get(text.id), recogniser.has_times)
                for text, decoding, recogniser in zip(
                    texts, decodings, self.recognisers, strict=True
                )
            ]
            words = Poll.of(results, language).winner(self.weights or [1.0] * len(texts), scorer)
            missed = {
                span for text in texts for span in text.missed if _is_empty(span, text, words)
            }
            return replace(texts[0], words=words, missed=sorted(missed))

        failed = set.intersection(*(set(each.failures) for each in decodings))
        return Decoding(
            list(map(voted, *(each.texts for each in decodings), strict=True)),
            tuple(each.settings for each in decodings),
            decodings[0].audio_seconds,
            sum(each.cpu_seconds for each in decodings),
            {name: fault for name, fault in decodings[0].failures.items() if name in failed},
            {},
            self.lm,
        )


def takes_lm(kind: type[Recogniser]) -> bool:
    """A plug-in that does not ask for one might ignore it."""
    return kind.needs_lm or issubclass(kind, Neural)


def check_weights(weights: Sequence[float] | None, count: int) -> None:
    if weights is not None and not (
        len(weights) == count and all(0 < weight < math.inf for weight in weights)
    ):
        raise InputError(
            f"{setting('weights')} is {','.join(f'{weight:g}' for weight in weights)}. Give one "
            f"number above 0 for each system, {count} in all."
        )


def _is_empty(span: tuple[float, float], text: TimedText, words: Sequence[Word]) -> bool:
    return not any(span[0] < text.start + (word.start + word.end) / 2 < span[1] for word in words)
