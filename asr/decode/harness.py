"""Decodes a corpus: checks everything first, then spreads the utterances over the workers."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from asr.corpus import Corpus, Utterance, utterances_of
from asr.corpus.audio import check_audio, load_audio
from asr.decode.kinds import open_recogniser
from asr.lattice.index import file_name, lattice_folder
from asr.lattice.tuning import CountErrors
from asr.recogniser import Recognise, Recogniser, Recognition, Trial, Word
from asr.sphinx_files import AcousticModel
from segmul.cache import user_cache
from segmul.errors import InputError, WorkerError, examples, setting, warn
from segmul.paths import PathLike, encoded
from segmul.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class Decoding:
    words: dict[str, Sequence[Word]]
    """By id, in the corpus's order."""
    settings: Any
    """As used, with the defaults filled in."""
    audio_seconds: float
    cpu_seconds: float
    """Over all workers, without the loading of models."""

    @property
    def hypotheses(self) -> dict[str, str]:
        return {name: " ".join(word.text for word in words) for name, words in self.words.items()}

    @property
    def real_time_factor(self) -> float | None:
        return self.cpu_seconds / self.audio_seconds if self.audio_seconds else None


def decode(
    corpus: Corpus,
    model: PathLike | AcousticModel,
    lm: PathLike | None = None,
    *,
    dictionary: PathLike | None = None,
    settings: Any = None,
    lattices: PathLike | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Decoding:
    """The best hypothesis for each utterance. `lattices` names a folder to write them to."""
    utterances = utterances_of(corpus, "test", encoding)
    path = model.path if isinstance(model, AcousticModel) else Path(model)
    recogniser = open_recogniser(path, encoded(dictionary, encoding))
    return recognise(utterances, recogniser, encoded(lm, encoding), settings, lattices, workers)


def recognise(
    utterances: Sequence[Utterance],
    recogniser: Recogniser[Any],
    lm: Path | None,
    settings: Any,
    lattices: PathLike | None,
    workers: Workers,
) -> Decoding:
    if lm is None and recogniser.needs_lm:
        raise InputError(f"{recogniser.model}: needs a language model. Give {setting('lm')}.")
    settings = recogniser.completed(settings or recogniser.settings_type())
    seconds = check_audio(utterances, recogniser.sample_rate)
    ids = [utterance.id for utterance in utterances]
    batches = [[utterances[at] for at in batch] for batch in recogniser.batches(seconds)]
    found: dict[str, Recognition] = {}
    with lattice_folder(lattices, ids, recogniser.lang) if lattices else nullcontext() as draft:
        search = recogniser.prepare(lm, settings, draft is not None, workers)
        work = partial(_recognise_batch, search, recogniser.sample_rate, draft)
        try:
            for results in recogniser.share_out(work, batches, workers):
                found |= results
        except WorkerError as error:
            waiting = next(u.id for batch in batches for u in batch if u.id not in found)
            raise WorkerError(
                f"decoding stopped at or near {waiting}, after {len(found)} of {len(ids)} "
                f"utterances, and nothing was written: {error.args[0]}"
            ) from None
    _warn_of_faults({name: found[name] for name in ids})
    cpu_seconds = sum(each.cpu_seconds for each in found.values())
    return Decoding({name: found[name].words for name in ids}, settings, sum(seconds), cpu_seconds)


def tune(
    utterances: Sequence[Utterance],
    recogniser: Recogniser[Any],
    lm: Path | None,
    start: Any,
    count_errors: CountErrors,
    workers: Workers,
) -> Trial[Any]:
    """The settings with the fewest errors on held-out speech, searched for from `start`."""
    from asr.lattice.collection import read_lattices

    def attempt(settings: Any) -> Trial[Any]:
        # The cache, unlike the system's temporary folder, is shared with a cluster's workers.
        with user_cache() as cache, tempfile.TemporaryDirectory(dir=cache.folder) as scratch:
            folder = Path(scratch, "lattices")
            decoding = recognise(utterances, recogniser, lm, settings, folder, workers)
            lattices = read_lattices(folder, workers=workers)
        return Trial(decoding.settings, count_errors(decoding.hypotheses), lattices)

    return recogniser.tune(attempt, start, count_errors)


def _recognise_batch(
    search: Recognise, rate: int, lattices: Path | None, batch: Sequence[Utterance]
) -> dict[str, Recognition]:
    """Lattices are written here, by the worker, since they are large."""
    clips = [load_audio(utterance, rate) for utterance in batch]
    started, results = time.thread_time(), search(clips)
    share, found = (time.thread_time() - started) / len(batch), {}
    for utterance, samples, result in zip(batch, clips, results, strict=True):
        if lattices is not None:
            from asr.lattice.graph import single_path
            from asr.lattice.htk import write_htk

            words = [word.text for word in result.words]
            lattice = result.lattice or single_path(words, len(samples) / rate)
            write_htk(lattice, utterance.id, lattices / file_name(utterance.id))
        found[utterance.id] = replace(result, lattice=None, cpu_seconds=result.cpu_seconds or share)
    return found


def _warn_of_faults(found: dict[str, Recognition]) -> None:
    by_fault = defaultdict(list)
    for name, result in found.items():
        if result.fault:
            by_fault[result.fault].append(name)
    for fault, names in by_fault.items():
        warn(f"{len(names)} of {len(found)} utterances {fault}: {examples(names)}.")
