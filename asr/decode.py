"""The harness: from a corpus to clips, to batches for the workers, to transcripts."""

import math
import os
import pickle
import secrets
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, fields, replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from asr.corpus import Corpus, Utterance, utterances_of
from asr.corpus.audio import array_samples, audio_blocks, check_audio
from asr.lattice.index import file_name, lattice_folder
from asr.lattice.tuning import CountErrors
from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.recogniser import Clip, Recogniser, Recognition, Trial, kinds
from asr.recording.pauses import cut_at_pauses, joined
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError, WorkerError, examples, setting, warn
from segmul.files.paths import PathLike, check_input, encoded
from segmul.runtime.array_cache import cpu_clock
from segmul.runtime.cache import SCRATCH, user_cache
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.timed_text import TimedText, Word, write_timed

_HEADER_ERROR_SECONDS = 1.0


@dataclass(frozen=True)
class Decoding:
    texts: Sequence[TimedText]
    """In the corpus's order."""
    settings: Any
    """As used, with the defaults filled in."""
    audio_seconds: float
    cpu_seconds: float
    """Over all workers, without the loading of models."""
    failures: Mapping[str, str]
    """Why each utterance that has no answer has none."""
    latencies: Mapping[str, float]

    def unless_all_failed(self, model: str) -> "Decoding":
        if self.failures and len(self.failures) == len(self.texts):
            raise WorkerError(f"{model}: all utterances {next(iter(self.failures.values()))}.")
        return self

    @property
    def words(self) -> dict[str, Sequence[Word]]:
        """By id. Each has `text`, and `start` and `end` in seconds from the utterance's start."""
        return {text.id: text.words for text in self.texts}

    @property
    def hypotheses(self) -> dict[str, str]:
        return {text.id: text.text for text in self.texts}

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
    recogniser = open_recogniser(model, encoded(dictionary, encoding), lang)
    found = recognise(utterances, recogniser, encoded(lm, encoding), settings, lattices, workers)
    return found.unless_all_failed(recogniser.model)


class LoadedRecogniser:
    def __init__(self, recogniser: Recogniser, workers: Workers) -> None:
        self._run, self._workers = _Run(recogniser, None), workers
        self._run.load()

    def transcribe(self, audio: PathLike | ArrayLike, rate: int = 16_000) -> TimedText:
        """`audio` is a file, or an array of samples at `rate`: floats within ±1, or integers."""
        own = self._run.recogniser.sample_rate
        if isinstance(audio, str | os.PathLike):
            [clip] = _whole_clips([Utterance(Path(audio).stem, Path(audio))], own)
        else:
            blank = Clip(id="audio", path=None, offset=0, seconds=0, rate=own, _blocks=list)
            clip = blank._part(0, array_samples(audio, rate, own))
        found = _run(self._run, [clip], self._workers)
        return found.unless_all_failed(self._run.recogniser.model).texts[0]


def load_recogniser(
    model: PathLike | AcousticModel,
    *,
    lang: str | None = None,
    lm: PathLike | None = None,
    dictionary: PathLike | None = None,
    settings: Any = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> LoadedRecogniser:
    """Loads `model` and `lm` once. Its `transcribe` gives `.text`, `.segments` and `.words`.

    `lang`, `dictionary` and `settings` are as for `decode_corpus`.

    >>> recogniser = load_recogniser("model", lm="lm.arpa")
    >>> bool(recogniser.transcribe(read_corpus("test.tsv")[0].audio).text)
    True
    """
    recogniser = open_recogniser(model, encoded(dictionary, encoding), lang)
    path = encoded(lm, encoding)
    recogniser.prepare(path, _checked(recogniser, path, settings), False, workers)
    return LoadedRecogniser(recogniser, workers)


def open_recogniser(
    model: PathLike | AcousticModel, dictionary: Path | None = None, lang: str | None = None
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
            f"{name}: is a {found} model that cannot recognise speech here. Give a Whisper model, "
            "or one of the wav2vec2 family that was fine-tuned with CTC."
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
) -> Decoding:
    settings = _checked(recogniser, lm, settings)
    clips = _whole_clips(utterances, recogniser.sample_rate)
    ids = [utterance.id for utterance in utterances]
    # What needs no language model needs no word list either, and may spell anything.
    folder = lattices and lattice_folder(lattices, ids, recogniser.lang, not recogniser.needs_lm)
    with folder or nullcontext() as draft:
        recogniser.prepare(lm, settings, draft is not None, workers)
        found = _run(_Run(recogniser, draft), clips, workers)
    named = zip(found.texts, utterances, strict=True)
    return replace(found, texts=[replace(text, stm_names=u.stm_names) for text, u in named])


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


def _checked(recogniser: Recogniser, lm: Path | None, settings: Any) -> Any:
    """Its settings, from its own type, another kind's, or a mapping. None is not a setting."""
    if lm is None and recogniser.needs_lm:
        raise InputError(f"{recogniser.model}: needs a language model. Give {setting('lm')}.")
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


def _answers(recogniser: Recogniser, clips: Sequence[Clip]) -> Sequence[Recognition]:
    """A plug-in's exception costs only the clip that caused it. One of ours is a bug."""
    try:
        return recogniser.recognise(clips)
    except Exception as error:
        if isinstance(error, InputError | MemoryError) or recogniser.__module__.startswith("asr."):
            raise
        if len(clips) > 1:
            return [answer for clip in clips for answer in _answers(recogniser, [clip])]
        return [Recognition(fault=f"got no answer, because of {error!r:.200}", failed=True)]


class _Run:
    """A prepared recogniser. Each process that it is sent to loads it once, for all its batches."""

    def __init__(self, recogniser: Recogniser, lattices: Path | None) -> None:
        self.recogniser, self.lattices = recogniser, lattices
        self._token, self._lock, self.is_loaded = secrets.token_hex(), threading.Lock(), False

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self._token, pickle.dumps((self.recogniser, self.lattices)))

    def load(self) -> None:
        with self._lock:
            if not self.is_loaded:
                self.recogniser.load()
                self.is_loaded = True

    def __call__(
        self, batch: Sequence[tuple[Clip, bool]]
    ) -> tuple[list[tuple[str, float, Recognition]], float]:
        """The lattice of a whole utterance is written here, by the worker, since it is large."""
        self.load()
        started, results = cpu_clock(), _answers(self.recogniser, [clip for clip, _ in batch])
        spent, found = cpu_clock() - started, []
        for (clip, is_whole), result in zip(batch, results, strict=True):
            if self.lattices and not result.lattice:
                from asr.lattice.graph import single_path

                words = [word.text for word in result.words]
                result = replace(result, lattice=single_path(words, clip.seconds))
            found.append(
                (clip.id, clip.offset, self.written(result, clip.id) if is_whole else result)
            )
        return found, spent

    def written(self, result: Recognition, name: str) -> Recognition:
        if self.lattices and result.lattice:
            from asr.lattice.htk import write_htk

            write_htk(result.lattice, name, self.lattices / file_name(name))
        return replace(result, lattice=None)


@lru_cache(maxsize=1)
def _arrived(token: str, pickled: bytes) -> _Run:
    return _Run(*pickle.loads(pickled))


def _run(run: _Run, wholes: Sequence[Clip], workers: Workers) -> Decoding:
    """Longest first, so no worker is left with a long one at the end."""
    recogniser, ordered = run.recogniser, sorted(wholes, key=lambda clip: -clip.seconds)
    clips = (clip for whole in ordered for clip in _clips(whole, recogniser))
    batches = iter(lambda: list(islice(clips, recogniser.batch_size)), [])
    if recogniser.max_jobs and workers.jobs is None:
        workers = replace(workers, jobs=min(workers.cores, recogniser.max_jobs))
    spread = workers.map_isolated if recogniser.isolated else workers.map
    if run.is_loaded and (not recogniser.isolated or _fits(ordered[0], recogniser)):
        spread = workers.map_local
    parts: dict[str, list[tuple[float, Recognition]]] = defaultdict(list)
    cpu_seconds, starts = 0.0, {whole.id: whole.offset for whole in wholes}
    try:
        for results, spent in spread(run, batches, "decoding"):
            cpu_seconds += spent
            for name, offset, result in results:
                parts[name].append((offset - starts[name], result))
    except WorkerError as error:
        near = next((each for each in ordered if each.id not in parts), ordered[-1])
        raise WorkerError(
            f"decoding stopped at or near {near.id}, after {len(parts)} of {len(ordered)} "
            f"utterances, and nothing was written: {error.args[0]}"
        ) from None
    found = {name: run.written(joined(parts.pop(name)), name) for name in starts}
    _warn_of_faults(found)
    texts = [
        TimedText(
            c.id, found[c.id].words, c.path or Path(c.id), c.offset, c.offset + c.seconds, c.channel
        )
        for c in wholes
    ]
    failures = {name: str(result.fault) for name, result in found.items() if result.failed}
    latencies = {name: each.latency for name, each in found.items() if each.latency is not None}
    seconds = sum(c.seconds for c in wholes)
    return Decoding(texts, recogniser.settings, seconds, cpu_seconds, failures, latencies)


def _whole_clips(utterances: Sequence[Utterance], rate: int) -> list[Clip]:
    return [
        Clip(
            id=utterance.id,
            path=utterance.audio,
            offset=utterance.start,
            seconds=seconds,
            rate=rate,
            channel=utterance.channel,
            _blocks=partial(audio_blocks, utterance, rate),
        )
        for utterance, seconds in zip(
            utterances, check_audio(utterances, rate, longest=math.inf), strict=True
        )
    ]


def _fits(clip: Clip, recogniser: Recogniser) -> bool:
    return clip.seconds <= (recogniser.max_seconds or math.inf) - _HEADER_ERROR_SECONDS


def _clips(whole: Clip, recogniser: Recogniser) -> Iterator[tuple[Clip, bool]]:
    """Each says if it is whole. A long one is read as it is decoded, so memory stays flat."""
    if _fits(whole, recogniser):
        yield replace(whole), True  # a copy, which takes its samples with it when it goes
    else:
        for piece in cut_at_pauses(whole._blocks(), whole.rate, recogniser.max_seconds or 0):
            yield whole._part(*piece), False
