"""Decodes a corpus: checks everything first, then spreads the utterances over the workers."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from asr.corpus import Corpus, Utterance, utterances_of
from asr.corpus.audio import check_audio
from asr.decode.batches import batches_of, recognise_batch, with_lattice_written
from asr.decode.kinds import open_recogniser
from asr.lattice.index import lattice_folder
from asr.lattice.tuning import CountErrors
from asr.pieces.joining import joined
from asr.recogniser import Recogniser, Recognition, Trial
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError, WorkerError, examples, setting, warn
from segmul.files.paths import PathLike, encoded
from segmul.runtime.cache import SCRATCH, user_cache
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.timed_text import TimedText, Word, text_of, write_timed


@dataclass(frozen=True)
class Decoding:
    texts: Sequence[TimedText]
    """In the corpus's order."""
    settings: Any
    """As used, with the defaults filled in."""
    audio_seconds: float
    cpu_seconds: float
    """Over all workers, without the loading of models."""

    @property
    def words(self) -> dict[str, Sequence[Word]]:
        """By id. Each has `text`, and `start` and `end` in seconds from the utterance's start."""
        return {text.id: text.words for text in self.texts}

    @property
    def hypotheses(self) -> dict[str, str]:
        return {text.id: text_of(text.words) for text in self.texts}

    @property
    def real_time_factor(self) -> float | None:
        return self.cpu_seconds / self.audio_seconds if self.audio_seconds else None

    def write(self, path: PathLike | None) -> None:
        """As .ctm, .srt, .vtt or .jsonl if `path` ends so, and otherwise as `words (id)`."""
        write_timed(None if path is None else Path(path), self.texts)


def decode(
    corpus: Corpus,
    model: PathLike | AcousticModel,
    lm: PathLike | None = None,
    *,
    lang: str | None = None,
    dictionary: PathLike | None = None,
    settings: Any = None,
    lattices: PathLike | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Decoding:
    """The best hypothesis for each utterance of `corpus`, by `model` and the ARPA file `lm`.

    `dictionary` replaces a Sphinx model's pronunciations, `settings` steer the search, and
    `lattices` names a folder to write the alternatives to.

    >>> "test-001" in decode_corpus("test.tsv", "model", "lm.arpa").hypotheses
    True
    """
    utterances = utterances_of(corpus, "test", encoding)
    path = model.path if isinstance(model, AcousticModel) else Path(model)
    recogniser = open_recogniser(path, encoded(dictionary, encoding), lang)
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
    settings = recogniser.completed(_settings_for(recogniser, settings), lm)
    seconds = check_audio(utterances, recogniser.sample_rate, longest=math.inf)
    ids = [utterance.id for utterance in utterances]
    pieces: dict[str, list[tuple[float, Recognition]]] = defaultdict(list)
    # What needs no language model needs no word list either, and may spell anything.
    folder = lattices and lattice_folder(lattices, ids, recogniser.lang, not recogniser.needs_lm)
    with folder or nullcontext() as draft:
        search = recogniser.prepare(lm, settings, draft is not None, workers)
        work = partial(recognise_batch, search, recogniser.sample_rate, draft)
        try:
            for heard in recogniser.share_out(
                work, batches_of(utterances, seconds, recogniser), workers
            ):
                for name, start, result in heard:
                    pieces[name].append((start, result))
        except WorkerError as error:
            waiting = {name: n for name, n in zip(ids, seconds, strict=True) if name not in pieces}
            near = max(waiting, key=waiting.__getitem__) if waiting else list(pieces)[-1]
            raise WorkerError(
                f"decoding stopped at or near {near}, after {len(pieces)} of {len(ids)} "
                f"utterances, and nothing was written: {error.args[0]}"
            ) from None
        found = {name: with_lattice_written(joined(pieces.pop(name)), name, draft) for name in ids}
    _warn_of_faults(found)
    texts = [
        TimedText(u.id, found[u.id].words, u.audio, u.start, u.start + length)
        for u, length in zip(utterances, seconds, strict=True)
    ]
    return Decoding(texts, settings, sum(seconds), sum(each.cpu_seconds for each in found.values()))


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
        with (
            user_cache() as cache,
            tempfile.TemporaryDirectory("", SCRATCH, cache.folder) as scratch,
        ):
            folder = Path(scratch, "lattices")
            decoding = recognise(utterances, recogniser, lm, settings, folder, workers)
            lattices = read_lattices(folder, workers=workers)
        return Trial(decoding.settings, count_errors(decoding.hypotheses), lattices)

    return recogniser.tune(attempt, start, count_errors)


def _settings_for(recogniser: Recogniser[Any], settings: Any) -> Any:
    """From its own type of settings, another kind's, or a mapping. None is not a setting."""
    given = settings if isinstance(settings, Mapping) else asdict(settings) if settings else {}
    given = {name: value for name, value in given.items() if value is not None}
    known = [field.name for field in fields(recogniser.settings_type)]
    for name in given:
        if name not in known:
            raise InputError(
                f"{setting(name)} does not apply to {recogniser.model}, a {recogniser.kind} model. "
                "Leave it out."
            )
    return recogniser.settings_type(**given)


def _warn_of_faults(found: dict[str, Recognition]) -> None:
    by_fault = defaultdict(list)
    for name, result in found.items():
        if result.fault:
            by_fault[result.fault].append(name)
    for fault, names in by_fault.items():
        warn(f"{len(names)} of {len(found)} utterances {fault}: {examples(names)}.")
