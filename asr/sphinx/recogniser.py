"""pocketsphinx as a `Recogniser`."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from asr.lattice.tuning import CountErrors, tune_weights
from asr.pronounce.dictionary import read_dictionary, write_dictionary
from asr.recogniser import Item, Recognise, Recogniser, Result, Trial
from asr.sphinx.language_model import arpa_counts, binary_model
from asr.sphinx.search import Job, encoder_of, recognise
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.trie_layout import MAX_NGRAMS, SEARCH_ORDER
from asr.sphinx.vocabulary import search_dictionary
from asr.sphinx_files import load_model
from lmbuild.text.languages import get_language
from lmbuild.unit_scorer.mixture import is_mixture, model_files
from segmul.errors import InputError, examples
from segmul.runtime.cache import user_cache
from segmul.runtime.workers import Workers

_MOST_DECODES = 3


class Sphinx(Recogniser[DecodeSettings]):
    kind = "sphinx"
    settings_type = DecodeSettings
    libraries = ("pocketsphinx",)
    needs_lm = True
    max_seconds = 60.0
    max_ngrams = MAX_NGRAMS
    _most_jobs: int | None = None
    """Each process holds a copy of the encoder, if there is one."""

    def __init__(self, model: Path, dictionary: Path | None = None, lang: str | None = None):
        self._acoustic = replace(load_model(model), path=model.absolute())
        self._card, self.sample_rate = self._acoustic.card, self._acoustic.sample_rate
        super().__init__(
            model, dictionary, self._card.lang if self._card else lang and get_language(lang).code
        )

    @classmethod
    def claims(cls, model: Path) -> bool:
        return (model / "mdef").is_file()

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

    def completed(self, settings: DecodeSettings, lm: Path | None) -> DecodeSettings:
        return settings.completed(self._card.decoder if self._card else {})

    def prepare(
        self, lm: Path | None, settings: DecodeSettings, lattices: bool, workers: Workers
    ) -> Recognise:
        """The first pass uses trigrams, of a mixture's first model. A second uses the rest."""
        assert lm is not None
        has_units = self._card is not None and self._card.lang != "generic"
        twice = is_mixture(lm) or (has_units and len(arpa_counts(lm)) > SEARCH_ORDER)
        if encoder := encoder_of(self._acoustic, settings.device):
            encoder.check(1 if workers.cluster else workers.jobs or 1)
            self._most_jobs = encoder.copies_that_fit()
        with user_cache("asr.sphinx", "lmbuild.arpa") as cache:
            binary, vocabulary = binary_model(model_files(lm)[0], cache, workers, twice)
            words, _ = search_dictionary(vocabulary, self._acoustic, self.dictionary)
            stage = cache.stage("dictionary", "list the decoder's words", repr(words))
            dictionary = stage.folder / "words.dic"
            stage.run(lambda _: write_dictionary(dictionary, words))
        job = Job(secrets.token_hex(8), self._acoustic, binary, dictionary, settings, lattices)
        if not twice:
            return partial(recognise, job)
        from asr.sphinx.second_pass import recognise_twice
        from lmbuild.unit_scorer.scorer import load_scorer

        load_scorer(lm, self.lang, workers=workers)  # refused now, or else ready in the cache
        return partial(recognise_twice, job, lm.absolute(), self.lang)

    def share_out(
        self, work: Callable[[Item], Result], batches: Iterable[Item], workers: Workers
    ) -> Iterator[Result]:
        """The decoder holds the interpreter lock, and may crash."""
        if self._most_jobs and workers.jobs is None:
            workers = replace(workers, jobs=min(workers.cores, self._most_jobs))
        return workers.map_isolated(work, batches, "decoding")

    def tune(
        self,
        attempt: Callable[[DecodeSettings], Trial[DecodeSettings]],
        start: DecodeSettings,
        errors: CountErrors,
    ) -> Trial[DecodeSettings]:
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
