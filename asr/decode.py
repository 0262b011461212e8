"""Decoding as users call it: opens a recogniser, checks its settings, and runs the harness."""

import math
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asr.corpus import Corpus, Utterance, utterances_of
from asr.corpus.audio import array_samples, with_channel
from asr.ensemble import Ensemble
from asr.harness import Decoding as Decoding
from asr.harness import Run, transcribe, whole_clips
from asr.lattice.index import lattice_folder
from asr.lattice.tuning import CountErrors
from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.recogniser import Clip, Recogniser, Trial, kinds
from asr.sphinx_files import AcousticModel
from lmbuild.text.languages.zh_scripts import script_converter
from lmbuild.unit_scorer.mixture import model_files
from segmul.errors import (
    InputError,
    setting,
)
from segmul.files.paths import PathLike, check_input, encoded
from segmul.runtime.array_cache import ArrayCache
from segmul.runtime.cache import SCRATCH, code_hash, user_cache
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.timed_text import TimedText

Model = PathLike | AcousticModel

_SECONDS_FOR_A_CORE, _MOST_THREADS = 45, 8
"""With less audio than this for each core, cores work together on a batch."""


def decode(
    corpus: Corpus,
    model: Model | Sequence[Model],
    lm: PathLike | None = None,
    *,
    lang: str | None = None,
    dictionary: PathLike | None = None,
    settings: Any = None,
    hotwords: PathLike | Iterable[str] | None = None,
    weights: Sequence[float] | None = None,
    lattices: PathLike | None = None,
    channel: int | str | None = None,
    script: str | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Decoding:
    """The best hypothesis for each utterance of `corpus`, by `model` and the ARPA file `lm`.

    `dictionary` replaces a Sphinx model's pronunciations, `settings` steer the search, and
    `lattices` names a folder to write the alternatives to. `channel` is a number, counted from 0,
    or "each"; by default the channels are mixed. `script` is "simplified" or "traditional", for
    Chinese characters. `hotwords` is a file or a list of names to favour. With a list of models,
    they vote on each unit, with these `weights`.

    >>> "test-001" in decode_corpus("test.tsv", "model", "lm.arpa").hypotheses
    True
    """
    convert = None if script is None else script_converter(script)
    utterances = with_channel(utterances_of(corpus, "test", encoding), channel)
    recognisers = _open_all(model, encoded(dictionary, encoding), lang)
    ensemble = Ensemble(recognisers, encoded(lm, encoding), weights)
    members = ensemble.members(_given(settings, hotwords, encoding))
    if ensemble.votes:
        if lattices:
            raise InputError(f"{setting('lattices')} is for one model. Decode with each by itself.")
        for recogniser, path, own in members:  # so that the last is not refused hours later
            _checked(recogniser, path, own)
            recogniser.check()
    found = ensemble.combined(
        [recognise(utterances, *member, lattices, workers, ensemble.votes) for member in members]
    )
    if convert:
        found = replace(found, texts=[text.converted(convert) for text in found.texts])
    return found


class LoadedRecogniser:
    def __init__(self, ensemble: Ensemble, workers: Workers) -> None:
        self._ensemble, self._workers = ensemble, workers
        self._runs = [Run(recogniser, None) for recogniser in ensemble.recognisers]
        for run in self._runs:
            run.load()

    def transcribe(self, audio: PathLike | ArrayLike, rate: int = 16_000) -> TimedText:
        """`audio` is a file, or an array of samples at `rate`: floats within ±1, or integers."""
        return self._ensemble.combined([self._by(run, audio, rate) for run in self._runs]).texts[0]

    def _by(self, run: Run, audio: PathLike | ArrayLike, rate: int) -> Decoding:
        own = run.recogniser.sample_rate
        if isinstance(audio, str | os.PathLike):
            [clip] = whole_clips(
                with_channel([Utterance(Path(audio).stem, Path(audio))], None), own
            )
        else:
            samples = array_samples(audio, rate, own)
            blocks = partial(np.array_split, samples, 1 + len(samples) // (30 * own))
            seconds = len(samples) / own
            clip = Clip(id="audio", path=None, offset=0, seconds=seconds, rate=own, _blocks=blocks)
        return transcribe(run, [clip], self._workers)


def load_recogniser(
    model: Model | Sequence[Model],
    *,
    lang: str | None = None,
    lm: PathLike | None = None,
    dictionary: PathLike | None = None,
    settings: Any = None,
    hotwords: PathLike | Iterable[str] | None = None,
    weights: Sequence[float] | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> LoadedRecogniser:
    """Loads `model` and `lm` once. Its `transcribe` gives `.text`, `.segments` and `.words`.

    `lang`, `dictionary`, `settings`, `hotwords` and `weights` are as for `decode_corpus`.

    >>> recogniser = load_recogniser("model", lm="lm.arpa")
    >>> bool(recogniser.transcribe(read_corpus("test.tsv")[0].audio).text)
    True
    """
    recognisers = _open_all(model, encoded(dictionary, encoding), lang)
    ensemble = Ensemble(recognisers, encoded(lm, encoding), weights)
    for recogniser, path, own in ensemble.members(_given(settings, hotwords, encoding)):
        recogniser.threads = min(workers.cores, _MOST_THREADS)
        recogniser.prepare(path, _checked(recogniser, path, own), ensemble.votes, workers)
    return LoadedRecogniser(ensemble, workers)


def _open_all(
    models: Model | Sequence[Model], dictionary: Path | None, lang: str | None
) -> list[Recogniser]:
    """Of several, only Sphinx takes the dictionary, and one may tell the others its language."""
    if isinstance(models, str) or not isinstance(models, Sequence):
        return [open_recogniser(models, dictionary, lang)]
    if len(models) == 1:
        return _open_all(models[0], dictionary, lang)
    opened = [open_recogniser(model, None, lang) for model in models]
    lang = lang or next((each.lang for each in opened if each.lang), None)
    takers = [each for each in opened if each.needs_lm] or opened
    return [open_recogniser(r.model, dictionary if r in takers else None, lang) for r in opened]


def open_recogniser(
    model: Model, dictionary: Path | None = None, lang: str | None = None
) -> Recogniser:
    """What no kind claims is left to Sphinx, which says what it lacks."""
    name = os.fspath(model.path if isinstance(model, AcousticModel) else model)
    check_input(Path(name))
    for kind in kinds(name):
        if name.startswith(f"{kind.kind}:") or kind.claims(name):
            return kind(name, dictionary=dictionary, lang=lang)
    if is_pretrained(name):
        found = open_checkpoint(name).config.get("model_type", "unnamed")
        raise InputError(
            f"{name}: is a {found} model that cannot recognise speech here. Give one that was "
            "trained to turn speech into text, with its processor's files."
        )
    from asr.sphinx.recogniser import Sphinx

    return Sphinx(name, dictionary=dictionary, lang=lang)


def recognise(
    utterances: Sequence[Utterance],
    recogniser: Recogniser,
    lm: Path | None,
    settings: Any,
    lattices: PathLike | None,
    workers: Workers,
    keep_lattices: bool = False,
) -> Decoding:
    """Lattices are written to the folder `lattices`, or else kept in the result if asked."""
    settings = _checked(recogniser, lm, settings)
    clips = whole_clips(utterances, recogniser.sample_rate)
    ids = [utterance.id for utterance in utterances]
    # What needs no language model needs no word list either, and may spell anything.
    folder = lattices and lattice_folder(lattices, ids, recogniser.lang, not recogniser.needs_lm)
    if not workers.cluster:
        count = math.ceil(sum(clip.seconds for clip in clips) / _SECONDS_FOR_A_CORE) or 1
        recogniser.threads = max(1, min(workers.cores // count, _MOST_THREADS))
    with folder or nullcontext() as draft:
        recogniser.prepare(lm, settings, keep_lattices or draft is not None, workers)
        run = Run(recogniser, draft)
        if recogniser.max_seconds and sum(clip.seconds for clip in clips) > _SECONDS_FOR_A_CORE:
            models = lm and [lm, *model_files(lm)]
            inputs = recogniser.identity, models, recogniser.settings, keep_lattices or bool(draft)
            run.journal = ArrayCache("journal", inputs, code_hash("asr"))
        found = transcribe(run, clips, workers)
    named = zip(found.texts, utterances, strict=True)
    return replace(found, texts=[replace(t, stm_names=u.stm_names) for t, u in named], _lm=lm)


def tune(
    utterances: Sequence[Utterance],
    recogniser: Recogniser,
    lm: Path | None,
    start: Any,
    count_errors: CountErrors,
    workers: Workers,
) -> Trial:
    """The settings with the fewest errors on held-out speech, searched for from `start`."""
    from asr.lattice.collection import read_lattices

    def attempt(settings: Any) -> Trial:
        # The cache, unlike the system's temporary folder, is shared with a cluster's workers.
        with (
            user_cache() as cache,
            tempfile.TemporaryDirectory("", SCRATCH, cache.folder) as scratch,
        ):
            folder = Path(scratch, "lattices")
            decoding = recognise(utterances, recogniser, lm, settings, folder, workers)
            lattices = read_lattices(folder, workers=workers)
        return Trial(decoding.settings, count_errors(decoding.hypotheses), lattices)

    return recogniser.tune(attempt, start, count_errors)


def _given(settings: Any, hotwords: Any = None, encoding: str | None = None) -> dict[str, Any]:
    given = dict(settings if isinstance(settings, Mapping) else vars(settings) if settings else {})
    hotwords = given.get("hotwords") if hotwords is None else hotwords
    if isinstance(hotwords, str | os.PathLike):
        given["hotwords"] = encoded(hotwords, encoding)
    elif hotwords is not None:
        given["hotwords"] = tuple(hotwords) or None
    return {name: value for name, value in given.items() if value is not None}


def _checked(recogniser: Recogniser, lm: Path | None, settings: Any) -> Any:
    """Its settings, from its own type, another kind's, or a mapping. None is not a setting."""
    if lm is None and recogniser.needs_lm:
        raise InputError(f"{recogniser.model}: needs a language model. Give {setting('lm')}.")
    given = _given(settings)
    known = [field.name for field in fields(recogniser.settings_type)]
    for name in given:
        if name not in known:
            raise InputError(
                f"{setting(name)} does not apply to {recogniser.model}, a {recogniser.kind} model. "
                "Leave it out."
            )
    return recogniser.settings_type(**given)
