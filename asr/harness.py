"""From utterances to clips, to batches for the workers, to transcripts."""

import hashlib
import math
import pickle
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asr.corpus import Utterance
from asr.corpus.audio import audio_blocks, check_audio
from asr.coverage import Checked, answers, batches, joined, recognise_speech
from asr.lattice.index import file_name
from asr.recogniser import Clip, Recogniser
from asr.recording.vad import has_detector, speech_clips
from lmbuild.unit_scorer.mixture import model_words
from segmul.errors import (
    InputError,
    WorkerError,
    check_ranges,
    examples,
    missing_extra,
    setting,
    warn,
)
from segmul.files.paths import PathLike
from segmul.runtime.array_cache import ArrayCache, Arrays, cpu_clock, saved_seconds
from segmul.runtime.workers import Workers
from segmul.transcripts.clip_table import segment_rows, write_clip_table
from segmul.transcripts.layout import SubtitleLayout
from segmul.transcripts.timed_text import TimedText, Word, write_timed

MIN_CONFIDENCE = 0.8
_HEADER_ERROR_SECONDS = 1.0
_MISSES_SHOWN = 10
_PROGRESS = "decoding"
"""Its steps are seconds of audio."""


@dataclass(frozen=True)
class Decoding:
    texts: Sequence[TimedText]
    """In the corpus's order."""
    settings: Any
    """As used, with the defaults filled in. Several models give a tuple of theirs."""
    audio_seconds: float
    cpu_seconds: float
    """Over all workers, without the loading of models."""
    failures: Mapping[str, str]
    """Why each utterance that has no answer has none."""
    latencies: Mapping[str, float]
    _lm: Path | None = None
    _lattices: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Those that were asked for and not written."""

    def unless_all_failed(self, model: str) -> Decoding:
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

    def write(self, path: PathLike | None, layout: SubtitleLayout | None = None) -> None:
        """As .ctm, .srt, .vtt or .jsonl if `path` ends so, and otherwise as `words (id)`."""
        write_timed(None if path is None else Path(path), self.texts, layout, self._vocabulary)

    def write_clips(self, path: PathLike, min_confidence: float = MIN_CONFIDENCE) -> list[float]:
        """Writes the confident segments as a corpus, and returns their lengths in seconds."""
        check_ranges({"min_confidence": (0, 1)}, min_confidence=min_confidence)
        if (
            min_confidence
            and any(t.words for t in self.texts)
            and not any(text.confidence is not None for text in self.texts)
        ):
            raise InputError(
                f"{path}: is not written, since the recogniser gives no confidence. To keep every "
                f"segment, set {setting('min_confidence')} to 0."
            )
        if any(text.channel is not None for text in self.texts):
            warn(f"{path}: cannot name channels, so its clips will be read with all of them mixed.")
        rows = (row for text in self.texts for row in segment_rows(text))
        kept = [row for row in rows if row.confidence >= min_confidence and row.start < row.end]
        write_clip_table(Path(path), kept)
        return [row.end - row.start for row in kept]

    def _vocabulary(self) -> set[str]:
        """Subtitles can do without, if the model is a binary file or is gone."""
        with suppress(InputError):
            return model_words(self._lm) if self._lm and self._lm.is_file() else set()
        return set()


class Run:
    """A prepared recogniser. Each process that it is sent to loads it once, for all its batches."""

    def __init__(self, recogniser: Recogniser, lattices: Path | None) -> None:
        self.recogniser, self.lattices = recogniser, lattices
        self.journal: ArrayCache | None = None
        """Holds each batch's results until the run ends, so that a killed one resumes."""
        self._token, self._lock, self.is_loaded = secrets.token_hex(), threading.Lock(), False

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self._token, pickle.dumps((self.recogniser, self.lattices, self.journal)))

    def load(self) -> None:
        with self._lock:
            if not self.is_loaded:
                self.recogniser.load()
                self.is_loaded = True

    def __call__(self, batch: Sequence[Clip]) -> _Done:
        """The lattice of a whole utterance is written here, by the worker, since it is large."""
        self.load()
        started, saved, entry = cpu_clock(), saved_seconds(), None
        if self.journal:
            key = repr([(c, hashlib.sha256(c.samples.data).digest()) for c in batch]).encode()
            kept = self.journal.get(key, lambda: _as_arrays(self._recognise(batch)))
            found, entry = pickle.loads(kept["pickle"].tobytes()), self.journal.path(key)
            if any(each.result.failed for each in found):
                entry.unlink(missing_ok=True)
        else:
            found = self._recognise(batch)
        parts = [
            (clip.id, clip.seconds, each if clip._is_part else self.written(each, clip))
            for clip, each in zip(batch, found, strict=True)
        ]
        return _Done(parts, cpu_clock() - started, saved_seconds() - saved, entry)

    def _recognise(self, batch: Sequence[Clip]) -> list[Checked]:
        if not (_takes_only_speech(self.recogniser) or any(clip._detects for clip in batch)):
            results = answers(self.recogniser, batch)
            return [Checked(c.offset, each) for c, each in zip(batch, results, strict=True)]
        return recognise_speech(self.recogniser, batch)

    def written(self, found: Checked, clip: Clip) -> Checked:
        if not self.lattices:
            return found
        from asr.lattice.graph import single_path
        from asr.lattice.htk import write_htk

        words = [word.text for word in found.result.words]
        lattice = found.result.lattice or single_path(words, clip.seconds)
        write_htk(lattice, clip.id, self.lattices / file_name(clip.id))
        return replace(found, result=replace(found.result, lattice=None))


class _Done(NamedTuple):
    parts: list[tuple[str, float, Checked]]
    """Each with its utterance's id, and its length in seconds."""
    cpu_seconds: float
    saved_seconds: float
    entry: Path | None
    """In the journal."""


def _as_arrays(found: list[Checked]) -> Arrays:
    return {"pickle": np.frombuffer(pickle.dumps(found), np.uint8)}


@lru_cache(maxsize=1)
def _arrived(token: str, pickled: bytes) -> Run:
    recogniser, lattices, journal = pickle.loads(pickled)
    run = Run(recogniser, lattices)
    run.journal = journal
    return run


def transcribe(run: Run, wholes: Sequence[Clip], workers: Workers) -> Decoding:
    """Longest first, so that a batch's clips are alike, and no long one is left for the end."""
    recogniser, total = run.recogniser, sum(whole.seconds for whole in wholes)
    by_id = {whole.id: whole for whole in _with_vad(wholes, recogniser)}
    ordered = sorted(by_id.values(), key=lambda clip: -clip.seconds)
    clips = (clip for whole in ordered for clip in _clips(whole, recogniser))
    is_local = not (recogniser.isolated or workers.cluster) or (
        run.is_loaded and _fits(ordered[0], recogniser)
    )
    if is_local:
        run.load()
    workers = replace(workers, jobs=min(workers.cores, recogniser.max_jobs or workers.cores))
    spread = workers.map_local if is_local else workers.map_isolated
    parts: dict[str, list[Checked]] = defaultdict(list)
    reached, entries = defaultdict[str, float](float), []
    seconds_done, cpu_seconds, started = 0.0, 0.0, time.process_time()
    # No one thread's clock sees all the work if there are several, as a plug-in may have.
    is_shared = is_local and (
        recogniser.threads > 1 or not recogniser.__module__.startswith("asr.")
    )
    report = workers.progress or (lambda *_: None)
    report(_PROGRESS, 0, math.ceil(total))
    try:
        for done in spread(run, batches(recogniser, clips)):
            cpu_seconds += done.saved_seconds if is_shared else done.cpu_seconds
            entries.append(done.entry)
            for name, seconds, found in done.parts:
                parts[name].append(found)
                end = found.start + seconds - by_id[name].offset
                seconds_done, reached[name] = seconds_done + end - reached[name], end
            report(_PROGRESS, min(int(seconds_done), math.ceil(total) - 1), math.ceil(total))
    except WorkerError as error:
        near = next((each for each in ordered if each.id not in parts), ordered[-1])
        raise WorkerError(
            f"decoding stopped at or near {near.id}, after {len(parts)} of {len(ordered)} "
            f"utterances, and nothing was written: {error.args[0]}"
        ) from None
    report(_PROGRESS, math.ceil(total), math.ceil(total))
    cpu_seconds += (time.process_time() - started) * is_shared
    results = {c.id: joined(c.offset, parts.pop(c.id, [])) for c in wholes}
    results |= {c.id: run.written(results[c.id], c) for c in wholes if not _fits(c, recogniser)}
    for entry in filter(None, entries):
        entry.unlink(missing_ok=True)
    _warn_of_faults(results)
    texts = [
        TimedText(
            c.id,
            found.result.words,
            c.path or Path(c.id),
            c.offset,
            c.offset + c.seconds,
            c.channel,
            missed=found.missed,
        )
        for c, found in zip(wholes, results.values(), strict=True)
    ]
    own = [(name, found.result) for name, found in results.items()]
    failures = {name: str(each.fault) for name, each in own if each.failed}
    latencies = {name: each.latency for name, each in own if each.latency is not None}
    lattices = {name: each.lattice for name, each in own if each.lattice}
    measures = total, cpu_seconds, failures, latencies
    return Decoding(texts, recogniser.settings, *measures, _lattices=lattices)


def _takes_only_speech(recogniser: Recogniser) -> bool:
    """Sphinx has its own model of silence, and other people's systems are judged as they are."""
    return hasattr(recogniser.settings, "vad") and not recogniser.needs_lm


def _with_vad(wholes: Sequence[Clip], recogniser: Recogniser) -> list[Clip]:
    asked = getattr(recogniser.settings, "vad", None)
    if recogniser.max_seconds is None or asked is False:
        return list(wholes)
    wanted = [asked or _takes_only_speech(recogniser) or not _fits(c, recogniser) for c in wholes]
    if any(wanted) and not has_detector():
        missing = missing_extra("neural", "voice activity detection")
        if asked:
            raise missing
        warn(f"music and noise may get words, and speech may be missed, since {missing}")
        return list(wholes)
    return [replace(c, _detects=detects) for c, detects in zip(wholes, wanted, strict=True)]


def _warn_of_faults(results: dict[str, Checked]) -> None:
    by_fault = defaultdict(list)
    for name, found in results.items():
        if found.result.fault:
            by_fault[found.result.fault].append(name)
    for fault, names in by_fault.items():
        warn(f"{len(names)} of {len(results)} utterances {fault}: {examples(names)}.")
    missed = [(name, *span) for name, found in results.items() for span in found.missed]
    if missed:
        places = [f"{name} {start:.1f} to {end:.1f} s" for name, start, end in missed]
        warn(
            f"{sum(end - start for _, start, end in missed):.1f} s of what may be speech got no "
            f"text: {examples(places, _MISSES_SHOWN)}. A .jsonl output lists all such times."
        )


def whole_clips(utterances: Sequence[Utterance], rate: int) -> list[Clip]:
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


def _clips(whole: Clip, recogniser: Recogniser) -> Iterator[Clip]:
    """A long one is read as it is decoded, so memory stays flat."""
    if _fits(whole, recogniser):
        yield replace(whole)  # a copy, which takes its samples with it when it goes
    else:
        longest = recogniser.max_seconds or math.inf
        for part in speech_clips(whole._blocks(), whole.rate, longest, whole._detects):
            yield whole._part(*part)
