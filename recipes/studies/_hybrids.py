"""Recognisers whose vocabularies run from the units alone to all the words, and their lattices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from asr.decode.harness import decode
from asr.decode.tuning import tune_weights
from asr.lattice.collection import LatticeSet, read_lattices
from asr.lattice.combination import CombineSettings, combine
from asr.sphinx.settings import DecodeSettings
from asr.sphinx_files import load_model
from eval.error_rate import Score, score
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from recipes.runner.cache import Stage
from recipes.runner.speech import SpeechReader
from recipes.studies import Context
from segmul.reading import read_lines
from segmul.writing import write_lines

if TYPE_CHECKING:
    from recipes.studies.words_and_syllables import Settings

_LATTICES = "lattices"
_CHOICES = {"scale": (1.0, 0.7, 0.5), "weight": (0.85, 1.0, 1.2), "penalty": (-0.8, -0.4, 0.0, 0.4)}


@dataclass(frozen=True)
class Voting:
    """How lattices become a consensus."""

    scale: float = 1.0
    weight: float = 1.0
    """A factor on each system's own language weight."""
    penalty: float = 0.0
    """Added to each system's own insertion penalty, in language weights."""
    normalize: bool = True
    decompose: bool = True
    table: bool = False

    def __str__(self) -> str:
        return (
            f"scale {self.scale:g}, language weights × {self.weight:g}, insertion penalties "
            f"{self.penalty:+g} language weights"
        )


class Hybrids:
    """Each system is decoded once, when first needed, and all tuning is done on its lattices."""

    def __init__(self, settings: "Settings", context: Context) -> None:
        self._settings, self._context = settings, context
        sizes = {f"V{size}": size for size in sorted({0, *settings.top_words})}
        self._sizes: dict[str, int | None] = {**sizes, "all words": None}
        self.names = list(self._sizes)
        self._model = load_model(settings.model)
        reader = SpeechReader(context.encoding, context.cache, context.workers)
        paths = {"dev": settings.dev, "test": settings.test}
        self._speech = {part: reader.read(path, part, part) for part, path in paths.items()}
        self._lattices = cache(self._decode)
        self._tuned_weights = cache(self._tune_weights)
        self._tuned_voting = cache(self._tune_voting)

    def tuned_with(self, name: str) -> str:
        """Only the two ends are tuned, and the hybrids follow the words."""
        return name if name == self.names[0] else self.names[-1]

    def best(self, name: str, part: str) -> Score:
        return self._score(part, self._weighted(name, part, Voting()).best())

    def oracle(self, name: str) -> Score:
        lattices = self._lattices(name, "test")
        return self._score("test", lattices.oracle(self._speech["test"].references))

    def consensus(self, names: Sequence[str], part: str, voting: Voting) -> Score:
        systems = [self._weighted(name, part, voting) for name in names]
        units = self._lattices(self.names[0], part) if voting.table else None
        settings = CombineSettings(
            normalize=voting.normalize, decompose=voting.decompose, scale=voting.scale
        )
        workers = self._context.workers
        return self._score(part, combine(systems, settings, subwords=units, workers=workers))

    def voting(self, names: Sequence[str]) -> Voting:
        """The best on dev for these systems together."""
        return self._tuned_voting(tuple(names))

    def _tune_voting(self, names: tuple[str, ...]) -> Voting:
        errors = cache(lambda voting: self.consensus(names, "dev", voting).edits.errors)
        best = Voting()
        for key, values in _CHOICES.items():
            best = min([best, *(replace(best, **{key: v}) for v in values)], key=errors)  # type: ignore[arg-type]
        return best

    def _tune_weights(self, name: str) -> tuple[float, float]:
        dev = self._lattices(name, "dev")
        return tune_weights(dev, lambda found: self._score("dev", found).edits.errors)

    def _weighted(self, name: str, part: str, voting: Voting) -> LatticeSet:
        weight, penalty = self._tuned_weights(self.tuned_with(name))
        penalty = min(max(penalty + weight * voting.penalty, -50), 50)
        return self._lattices(name, part).weighted(min(weight * voting.weight, 100), penalty)

    def _decode(self, name: str, part: str) -> LatticeSet:
        settings, context, speech = self._settings, self._context, self._speech[part]
        lm = self._language_model(name)

        def make(folder: Path) -> None:
            decode(
                speech.utterances,
                self._model,
                lm.folder / "lm.arpa",
                dictionary=settings.dictionary,
                settings=DecodeSettings(beam=settings.beam),
                lattices=folder / _LATTICES,
                encoding=context.encoding,
                workers=context.workers,
            )

        key = [lm, settings.model, settings.dictionary, settings.beam, speech.audio_hash]
        stage = context.cache.stage("decode", f"decode {part} with {name}", *key)
        stage.run(make)
        return read_lattices(stage.folder / _LATTICES, context.lang, workers=context.workers)

    def _language_model(self, name: str) -> Stage:
        settings, context = self._settings, self._context
        options = BuildSettings(
            lang=context.lang,
            words=settings.words,
            top_words=self._sizes[name],
            add_units=settings.add_units,
        )

        def make(folder: Path) -> None:
            text, encoding = settings.text, context.encoding
            if settings.sentences:
                text = [folder / "text.txt"]
                write_lines(
                    text[0], islice(read_lines(settings.text, encoding), settings.sentences)
                )
            build(text, folder / "lm.arpa", options, encoding=encoding, workers=context.workers)
            (folder / "text.txt").unlink(missing_ok=True)

        key = [settings.text, settings.sentences, options, context.encoding]
        stage = context.cache.stage("lm", f"build {name}", *key)
        stage.run(make)
        return stage

    def _score(self, part: str, hypotheses: Mapping[str, str]) -> Score:
        return score(self._speech[part].references, hypotheses, self._context.lang)
