"""pocketsphinx as a `Recogniser`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from asr.hotwords.entries import language_of_entries, read_entries
from asr.lattice.tuning import CountErrors, tune_weights
from asr.pronounce.dictionary import read_dictionary, write_dictionary
from asr.recogniser import Clip, Recogniser, Recognition, Trial
from asr.sphinx.hotwords import MARK, hotword_unigrams, with_bonuses
from asr.sphinx.language_model import arpa_counts, binary_model
from asr.sphinx.search import Search, encoder_of
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.trie_layout import MAX_NGRAMS, SEARCH_ORDER
from asr.sphinx.vocabulary import search_dictionary
from asr.sphinx_files import load_model
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language
from lmbuild.unit_scorer.mixture import is_mixture, model_files
from segmul.errors import InputError, examples
from segmul.runtime.cache import user_cache
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import Word

_MOST_DECODES = 3


class Sphinx(Recogniser):
    kind = "sphinx"
    settings_type = DecodeSettings
    libraries = ("pocketsphinx",)
    needs_lm = True
    max_seconds = 60.0
    max_ngrams = MAX_NGRAMS
    isolated = True

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        self._acoustic = replace(load_model(model), path=Path(model).absolute())
        self._card, self.sample_rate = self._acoustic.card, self._acoustic.sample_rate
        lang = self._card.lang if self._card else lang and get_language(lang).code
        super().__init__(model, dictionary=dictionary, lang=lang)

    @classmethod
    def claims(cls, model: str) -> bool:
        return Path(model, "mdef").is_file()

    @property
    def identity(self) -> object:
        return Path(self.model), self.dictionary

    def check(self) -> None:
        encoder_of(self._acoustic, None)
        dictionary = self.dictionary or self._acoustic.dictionary
        if dictionary is None:
            if self._card and self._card.rules:
                return
            raise InputError(
                f"{self.model} does not say how words are pronounced. Give its dictionary."
            )
        words, phones = read_dictionary(dictionary), set(self._acoustic.phones)
        unknown = [word for word, (usual, *_) in words.items() if not set(usual) <= phones]
        if 2 * len(unknown) > len(words):
            raise InputError(
                f"{dictionary}: most words use phones that {self.model} lacks "
                f"({examples(unknown)}). Give the dictionary that the model was trained with."
            )

    def prepare(
        self, lm: Path | None, settings: DecodeSettings, lattices: bool, workers: Workers
    ) -> None:
        """The first pass uses trigrams, of a mixture's first model. A second uses the rest."""
        assert lm is not None
        settings = settings.completed(self._card.decoder if self._card else {})
        super().prepare(lm.absolute(), settings, lattices, workers)
        has_units = self._card is not None and self._card.lang != "generic"
        self._twice = twice = is_mixture(lm) or (has_units and len(arpa_counts(lm)) > SEARCH_ORDER)
        if encoder := encoder_of(self._acoustic, settings.device):
            encoder.check(1 if workers.cluster else workers.jobs or 1)
            fitting = None if workers.jobs else encoder.copies_that_fit()  # one for each process
            self.max_jobs = fitting if encoder.device == "cpu" else 1
        self._entries = read_entries(settings.hotwords) if settings.hotwords else []
        self._unigrams: dict[str, float] = {}
        with user_cache("asr.sphinx", "lmbuild.arpa") as cache:
            binary, vocabulary = binary_model(model_files(lm)[0], cache, workers, twice)
            words, _ = search_dictionary(vocabulary, self._acoustic, self.dictionary)
            if self._entries:
                self._unigrams, added = hotword_unigrams(
                    self._entries, self._language, self._acoustic, self.dictionary
                )
                words |= added
            dictionary = cache.file(
                "dictionary", "words.dic", [repr(words)], lambda path: write_dictionary(path, words)
            )
        self._files = binary, dictionary
        if twice:
            from lmbuild.unit_scorer.scorer import load_scorer

            load_scorer(lm, self.lang, workers=workers)  # refused now, or else ready in the cache

    @property
    def _language(self) -> Language:
        return get_language(self.lang) if self.lang else language_of_entries(self._entries)

    def load(self) -> None:
        lattices = self.lattices or self._twice
        self._search = Search(self._acoustic, *self._files, self.settings, lattices, self._unigrams)
        if self._entries:
            from asr.hotwords.spelling import Speller

            self._speller = Speller(self._entries, self._language)
        if self.lm and self._twice:
            from lmbuild.unit_scorer.scorer import load_scorer

            self._word_model = load_scorer(self.lm, self.lang)

    def recognise(self, clips: Sequence[Clip]) -> list[Recognition]:
        found = [self._search(clip.samples) for clip in clips]
        found = list(map(self._rescored, found)) if self._twice else found
        return list(map(self._respelt, found)) if self._entries else found

    def _respelt(self, found: Recognition) -> Recognition:
        words = [word._replace(text=word.text.removesuffix(MARK)) for word in found.words]
        if lattice := found.lattice:
            vocabulary = tuple(word.removesuffix(MARK) for word in lattice.vocabulary)
            lattice = replace(lattice, vocabulary=vocabulary)
        return replace(found, words=self._speller(words), lattice=lattice)

    def _rescored(self, found: Recognition) -> Recognition:
        from asr.lattice.graph import NULL
        from asr.lattice.paths import best_arcs, word_confidences
        from asr.lattice.rescore_units import rescore_units

        assert found.lattice is not None
        lattice = with_bonuses(rescore_units(found.lattice, self._word_model), self._unigrams)
        arcs = best_arcs(lattice, lattice.scores())
        path = lattice.take(arcs)
        columns = path.word, lattice.times[path.source], lattice.times[path.target]
        rows = zip(*(c.tolist() for c in columns), word_confidences(lattice, arcs), strict=True)
        words = [
            Word(lattice.vocabulary[word], start, end).with_confidence(confidence)
            for word, start, end, confidence in rows
            if word != NULL
        ]
        return replace(found, words=words, lattice=lattice if self.lattices else None)

    def tune(
        self, attempt: Callable[[DecodeSettings], Trial], start: DecodeSettings, errors: CountErrors
    ) -> Trial:
        """Lattices propose new weights, and decoding with them decides."""
        best = attempt(start)
        for _ in range(_MOST_DECODES - 1):
            weights, before = tune_weights(best.lattices, errors), errors(best.lattices.best())
            if before - errors(best.lattices.weighted(*weights).best()) <= before // 100:
                break  # not worth another decode
            trial = attempt(best.settings.reweighted(*weights))
            if trial.errors >= best.errors:
                break
            best = trial
        return best
