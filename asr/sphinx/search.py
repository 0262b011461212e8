"""pocketsphinx in a worker process, set up so that no utterance affects another."""

import tempfile
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pocketsphinx

from asr.corpus import Utterance
from asr.corpus.audio import load_audio
from asr.features import decoder_input
from asr.pronounce.dictionary import write_dictionary
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.vocabulary import read_noises
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError
from segmul.writing import write_lines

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
    lattices: Path | None


@dataclass(frozen=True)
class Recognition:
    text: str
    cpu_seconds: float
    fault: str | None
    """Why there is no text, where the cause is not just a lack of words."""


def recognise(job: Job, utterance: Utterance) -> Recognition:
    with _one_at_a_time:
        decoder = _decoder(job)
        started = time.thread_time()
        samples = load_audio(utterance, job.model.sample_rate)
        text, fault = "", None
        if not len(samples):
            fault = "the audio is empty"
        elif int(samples.max()) - int(samples.min()) <= 2:
            fault = "the audio is digital silence"
        elif (found := _search(decoder, decoder_input(job.model, samples))) is None:
            fault = "the audio is too short or too faint, or no path was within the beam"
        else:
            text = found
        if job.lattices is not None:
            from asr.sphinx.search_lattice import save_lattice

            seconds = len(samples) / job.model.sample_rate
            save_lattice(None if fault else decoder, job, utterance.id, text, seconds)
        return Recognition(text, time.thread_time() - started, fault)


def decoder_options(model: AcousticModel, settings: DecodeSettings) -> dict[str, object]:
    """All that pocketsphinx is told, apart from its files."""
    options: dict[str, object] = {**model.front_end, **settings.for_pocketsphinx(), "dither": "no"}
    options["topn"] = min(int(settings.for_pocketsphinx()["topn"]), model.gaussians)
    if options.get("cmn") != "none":  # a running mean would start badly in every utterance
        options["cmn"] = "batch"
    return options


@lru_cache(maxsize=1)
def _decoder(job: Job) -> Any:
    with tempfile.TemporaryDirectory(prefix="segmul-") as folder:
        # Settings go in a feat.params of our own, as that file overrides the constructor.
        options = decoder_options(job.model, job.settings)
        write_lines(f"{folder}/feat.params", (f"-{name} {options[name]}" for name in options))
        write_dictionary(f"{folder}/noisedict", read_noises(job.model))
        files = {
            "hmm": str(job.model.path),
            "lm": str(job.lm),
            "dict": str(job.dictionary),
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
