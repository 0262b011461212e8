"""pocketsphinx in a worker process, set up so that no utterance affects another."""

import threading
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pocketsphinx

from asr.corpus.audio import Samples
from asr.features import decoder_input
from asr.pronounce.dictionary import write_dictionary
from asr.recogniser import Recognition
from asr.sphinx.language_model import read_vocabulary
from asr.sphinx.settings import DecodeSettings
from asr.sphinx.vocabulary import read_noises
from asr.sphinx_files import AcousticModel
from segmul.errors import InputError
from segmul.files.native_paths import native_folder, native_path
from segmul.files.writing import write_lines
from segmul.transcripts.marks import without_variant
from segmul.transcripts.timed_text import Word

if TYPE_CHECKING:
    from asr.neural.encoder import Encoder


class Search:
    def __init__(
        self,
        model: AcousticModel,
        lm: Path,
        words: Path,
        settings: DecodeSettings,
        lattices: bool,
        unigrams: Mapping[str, float],
    ) -> None:
        """`unigrams` are more words for the model, with their probabilities."""
        self._model, self._settings, self._lattices = model, settings, lattices
        self._decoder = _decoder(model, lm, words, settings)
        if unigrams:
            _add_unigrams(self._decoder, lm, unigrams)
        self._one_at_a_time = threading.Lock()  # a cluster's worker may have several threads
        if encoder := encoder_of(model, settings.device):
            encoder.network()

    def __call__(self, samples: Samples) -> Recognition:
        with self._one_at_a_time:
            model, decoder, seconds = (
                self._model,
                self._decoder,
                len(samples) / self._model.sample_rate,
            )
            said, cause, device = [], None, self._settings.device
            if not len(samples):
                cause = "the audio is empty"
            elif int(samples.max()) - int(samples.min()) <= 2:
                cause = "the audio is digital silence"
            elif (text := _search(decoder, decoder_input(model, samples, device=device))) is None:
                cause = "the audio is too short or too faint, or no path was within the beam"
            else:
                said = text.split()
            words, lattice, weights = _timed(said, decoder, seconds), None, self._settings.weights()
            if self._lattices:
                from asr.lattice.graph import single_path
                from asr.sphinx.search_lattice import search_lattice

                lattice = single_path(said, seconds).weighted(*weights)
                if not cause:
                    lattice = search_lattice(decoder, read_noises(model), weights, lattice)
        fault = cause and f"get an empty hypothesis because {cause}"
        return Recognition(words, lattice=lattice, fault=fault)


def encoder_of(model: AcousticModel, device: str | None) -> Encoder | None:
    if not (model.card and model.card.encoder):
        return None
    from asr.features.front_end import FrontEnd

    return FrontEnd.of(model, device).encoder


def _timed(said: list[str], decoder: Any, seconds: float) -> list[Word]:
    """A hypothesis from the first pass alone has no times, so its words share the utterance."""
    rate, words = decoder.config["frate"], list[Word]()
    for part in (said and decoder.seg()) or ():  # the words, with noises among them
        if (word := without_variant(part.word)) in said[len(words) : len(words) + 1]:
            times = part.start_frame / rate, (part.end_frame + 1) / rate
            words.append(Word(word, *times).with_confidence(part.prob))
    if len(words) == len(said):
        return words
    step = seconds / len(said)
    return [
        Word(word, at * step, (at + 1) * step).with_confidence(0) for at, word in enumerate(said)
    ]


def decoder_options(model: AcousticModel, settings: DecodeSettings) -> dict[str, object]:
    """All that pocketsphinx is told, apart from its files."""
    options: dict[str, object] = {**model.front_end, **settings.for_pocketsphinx(), "dither": "no"}
    options["topn"] = min(int(settings.for_pocketsphinx()["topn"]), model.gaussians)
    if options.get("cmn") != "none":  # a running mean would start badly in every utterance
        options["cmn"] = "batch"
    return options


def _decoder(model: AcousticModel, lm: Path, words: Path, settings: DecodeSettings) -> Any:
    with native_folder() as folder, ExitStack() as twins:
        # Settings go in a feat.params of our own, as that file overrides the constructor.
        options = decoder_options(model, settings)
        write_lines(f"{folder}/feat.params", (f"-{name} {options[name]}" for name in options))
        write_dictionary(f"{folder}/noisedict", read_noises(model))
        files = {
            "hmm": twins.enter_context(native_path(model.path)),
            "lm": twins.enter_context(native_path(lm)),
            "dict": twins.enter_context(native_path(words)),
            "featparams": f"{folder}/feat.params",
            "fdict": f"{folder}/noisedict",
        }
        try:
            return pocketsphinx.Decoder(**files, loglevel="FATAL")
        except RuntimeError:
            reason = _why_not(files, Path(folder, "log"))
    raise InputError(
        f"{model.path}: pocketsphinx cannot load the model ({reason}). Copy or train it again."
    )


def _add_unigrams(decoder: Any, lm: Path, unigrams: Mapping[str, float]) -> None:
    """To a new copy of the model, since a search takes its words when it is made."""
    with native_path(lm) as path:
        model = pocketsphinx.NGramModel(decoder.config, decoder.logmath, path)
    for count, (word, chance) in enumerate(unigrams.items(), len(read_vocabulary(lm)) + 1):
        model.add_word(word, chance * count)  # it takes a multiple of the uniform probability
    replaced = decoder.current_search()
    decoder.add_lm("hotwords", model)
    decoder.activate_search("hotwords")
    decoder.remove_search(replaced)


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
