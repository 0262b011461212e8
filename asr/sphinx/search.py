"""pocketsphinx in a worker process, set up so that no utterance affects another."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pocketsphinx

from asr.features import decoder_input
from asr.pronounce.dictionary import write_dictionary
from asr.recogniser import Recognition, Samples, Word
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.vocabulary import read_noises
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError
from segmul.files.native_paths import native_folder, native_path
from segmul.files.writing import write_lines
from segmul.transcripts.marks import without_variant

if TYPE_CHECKING:
    from asr.features.encoder import Encoder

_one_at_a_time = threading.Lock()  # a cluster's worker may have several threads


@dataclass(frozen=True)
class Job:
    """What the utterances of one run share. Its paths are absolute."""

    run: str
    """Tells runs apart, so that a worker that outlives one does not keep its decoder."""
    model: AcousticModel = field(compare=False)
    lm: Path
    dictionary: Path
    settings: DecodeSettings
    lattices: bool


def recognise(job: Job, batch: Sequence[Samples]) -> list[Recognition]:
    with _one_at_a_time:
        encoder = encoder_of(job.model, job.settings.device)
        if encoder and not all(encoder.store.path(samples).exists() for samples in batch):
            encoder.loaded()  # outside the utterances' time
        return [_recognition(job, _decoder(job), samples) for samples in batch]


def encoder_of(model: AcousticModel, device: str | None) -> "Encoder | None":
    if not (model.card and model.card.encoder):
        return None
    from asr.features.front_end import FrontEnd

    return FrontEnd.of(model, device).encoder


def _recognition(job: Job, decoder: Any, samples: Samples) -> Recognition:
    started, seconds = time.thread_time(), len(samples) / job.model.sample_rate
    said, cause, device = [], None, job.settings.device
    if not len(samples):
        cause = "the audio is empty"
    elif int(samples.max()) - int(samples.min()) <= 2:
        cause = "the audio is digital silence"
    elif (text := _search(decoder, decoder_input(job.model, samples, device=device))) is None:
        cause = "the audio is too short or too faint, or no path was within the beam"
    else:
        said = text.split()
    words, lattice, weights = _timed(said, decoder, seconds), None, job.settings.weights()
    if job.lattices:
        from asr.lattice.graph import single_path
        from asr.sphinx.search_lattice import search_lattice

        lattice = single_path(said, seconds).weighted(*weights)
        if not cause:
            lattice = search_lattice(decoder, read_noises(job.model), weights, lattice)
    fault = cause and f"get an empty hypothesis because {cause}"
    return Recognition(words, lattice, fault, time.thread_time() - started)


def _timed(said: list[str], decoder: Any, seconds: float) -> list[Word]:
    """A hypothesis from the first pass alone has no times, so its words share the utterance."""
    rate, words = decoder.config["frate"], list[Word]()
    for part in (said and decoder.seg()) or ():  # the words, with noises among them
        if (word := without_variant(part.word)) in said[len(words) : len(words) + 1]:
            words.append(Word(word, part.start_frame / rate, (part.end_frame + 1) / rate))
    if len(words) == len(said):
        return words
    step = seconds / len(said)
    return [Word(word, at * step, (at + 1) * step) for at, word in enumerate(said)]


def decoder_options(model: AcousticModel, settings: DecodeSettings) -> dict[str, object]:
    """All that pocketsphinx is told, apart from its files."""
    options: dict[str, object] = {**model.front_end, **settings.for_pocketsphinx(), "dither": "no"}
    options["topn"] = min(int(settings.for_pocketsphinx()["topn"]), model.gaussians)
    if options.get("cmn") != "none":  # a running mean would start badly in every utterance
        options["cmn"] = "batch"
    return options


@lru_cache(maxsize=1)
def _decoder(job: Job) -> Any:
    with native_folder() as folder, ExitStack() as twins:
        # Settings go in a feat.params of our own, as that file overrides the constructor.
        options = decoder_options(job.model, job.settings)
        write_lines(f"{folder}/feat.params", (f"-{name} {options[name]}" for name in options))
        write_dictionary(f"{folder}/noisedict", read_noises(job.model))
        files = {
            "hmm": twins.enter_context(native_path(job.model.path)),
            "lm": twins.enter_context(native_path(job.lm)),
            "dict": twins.enter_context(native_path(job.dictionary)),
            "featparams": f"{folder}/feat.params",
            "fdict": f"{folder}/noisedict",
        }
        try:
            return pocketsphinx.Decoder(**files, loglevel="FATAL")
        except RuntimeError:
            reason = _why_not(files, Path(folder, "log"))
    raise InputError(
        f"{job.model.path}: pocketsphinx cannot load the model ({reason}). Copy or train it again."
    )


def _why_not(files: dict[str, str], log: Path) -> str:
    try:
        pocketsphinx.Decoder(**files, loglevel="ERROR", logfn=str(log))
    except RuntimeError:
        lines = log.read_text("utf-8", "replace").splitlines() if log.exists() else []
        if lines:
            return lines[0].split(": ", 2)[-1]
    return "it gives no reason"


def _search(decoder: Any, data: Any) -> str | None:
    if not len(data):
        return None
    decoder.reinit_feat()
    decoder.start_utt()
    # tobytes() copies, which matters: process_cep writes into its buffer.
    feed = decoder.process_raw if data.dtype == np.int16 else decoder.process_cep
    feed(data.tobytes(), full_utt=True)
    first_pass = decoder.hyp()
    decoder.end_utt()
    # The mean is NaN if no frame had any energy. Asking for one that is not kept crashes.
    if decoder.config["cmn"] != "none" and "nan" in decoder.get_cmn(False):
        return None
    best = decoder.hyp() or first_pass  # the last pass fails if its lattice has no end
    return None if best is None else str(best.hypstr)
