"""Decodes a corpus: checks everything first, then spreads the utterances over the workers."""

import hashlib
import os
import secrets
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import check_audio
from asr.decode.cache import cache_folder, cached
from asr.lattice.index import lattice_folder
from asr.pronounce.dictionary import write_dictionary
from asr.sphinx.language_model import binary_model
from asr.sphinx.search import Job, Recognition, recognise
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.vocabulary import Coverage, search_dictionary
from asr.sphinx_files import AcousticModel, load_model
from segmul.errors import InputError, WorkerError, examples, warn
from segmul.reading import PathLike
from segmul.workers import ALL_CORES, Workers

Corpus = PathLike | Sequence[Utterance]


@dataclass(frozen=True)
class Decoding:
    hypotheses: dict[str, str]
    """By id, in the corpus's order, in the language model's words."""
    settings: DecodeSettings
    """As used, with the defaults filled in."""
    coverage: Coverage
    audio_seconds: float
    cpu_seconds: float
    """Over all workers, without the loading of models."""

    @property
    def real_time_factor(self) -> float | None:
        return self.cpu_seconds / self.audio_seconds if self.audio_seconds else None


def decode(
    corpus: Corpus,
    model: PathLike | AcousticModel,
    lm: PathLike,
    *,
    dictionary: PathLike | None = None,
    settings: DecodeSettings | None = None,
    lattices: PathLike | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Decoding:
    """The best hypothesis for each utterance. `lattices` names a folder to write them to."""
    utterances = _utterances(corpus, encoding)
    acoustic = model if isinstance(model, AcousticModel) else load_model(model)
    card = acoustic.card
    settings = (settings or DecodeSettings()).completed(card.decoder if card else {})
    seconds = check_audio(utterances, acoustic.sample_rate)
    ids = [utterance.id for utterance in utterances]
    with ExitStack() as stack:
        draft = None
        if lattices is not None:
            draft = stack.enter_context(lattice_folder(lattices, ids, card.lang if card else None))
        cache = stack.enter_context(cache_folder())
        binary = binary_model(Path(lm), cache, encoding, workers)
        given = None if dictionary is None else Path(dictionary)
        words, coverage = search_dictionary(binary.vocabulary, acoustic, given, encoding)
        name = f"{hashlib.sha256(repr(words).encode()).hexdigest()[:32]}.dic"
        job = Job(
            secrets.token_hex(8),
            replace(acoustic, path=acoustic.path.absolute()),
            binary.path,
            cached(cache, name, lambda path: write_dictionary(path, words)),
            settings,
            draft,
        )
        # Longest first, so that no worker is left alone with a long one at the end.
        order = sorted(range(len(ids)), key=lambda at: -seconds[at])
        found = _recognise_all(job, [utterances[at] for at in order], workers)
    _warn_of_faults({name: found[name] for name in ids})
    return Decoding(
        {name: found[name].text for name in ids},
        settings,
        coverage,
        sum(seconds),
        sum(each.cpu_seconds for each in found.values()),
    )


def _utterances(corpus: Corpus, encoding: str | None) -> list[Utterance]:
    if isinstance(corpus, str | os.PathLike):
        return read_corpus(corpus, encoding, part="test")
    if len({utterance.id for utterance in corpus}) < len(corpus):
        raise InputError("two utterances have the same id. Give each an id of its own.")
    return [replace(utterance, audio=utterance.audio.absolute()) for utterance in corpus]


def _recognise_all(
    job: Job, utterances: Sequence[Utterance], workers: Workers
) -> dict[str, Recognition]:
    found: dict[str, Recognition] = {}
    try:
        for result in workers.map_isolated(partial(recognise, job), utterances, "decoding"):
            found[utterances[len(found)].id] = result
    except WorkerError as error:
        raise WorkerError(
            f"decoding stopped at or near {utterances[len(found)].id}, after {len(found)} of "
            f"{len(utterances)} utterances, and nothing was written: {error}"
        ) from None
    return found


def _warn_of_faults(found: dict[str, Recognition]) -> None:
    by_fault = defaultdict(list)
    for name, result in found.items():
        if result.fault:
            by_fault[result.fault].append(name)
    for fault, names in by_fault.items():
        warn(
            f"{len(names)} of {len(found)} utterances get an empty hypothesis because {fault}: "
            f"{examples(names)}."
        )
