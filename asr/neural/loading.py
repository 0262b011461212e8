"""Loads a checkpoint into torch, and runs it alike on any number of cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
import transformers
from numpy.typing import NDArray

from asr.neural.checkpoint import Checkpoint, naming_memory, reading
from segmul.errors import InputError, examples, setting

_ONLY_FOR_TRAINING = ("masked_spec_embed",)
_loading = threading.Lock()  # Transformers patches torch, for all threads, while it loads


def choose_device(name: str | None) -> str:
    """Refuses one that cannot be used. None is the CPU, and `auto` a GPU if there is one."""
    if name == "auto":
        return str(torch.accelerator.current_accelerator(check_available=True) or "cpu")
    try:
        torch.zeros(1, device=name or "cpu").cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(
            f"{setting('device')} is '{name}', which torch cannot use here ({reason:.80}). "
            "Give cpu, auto, or a GPU such as cuda, cuda:1 or mps."
        ) from None
    return name or "cpu"


def load_network(checkpoint: Checkpoint, kind: str, device: str = "cpu", **options: Any) -> Any:
    """`kind` names a class of Transformers. The model's own code, if it has any, is never run."""
    safe = checkpoint.weights[0].suffix == ".safetensors"
    with _reading(checkpoint):
        network, report = getattr(transformers, kind).from_pretrained(
            checkpoint.folder,
            local_files_only=True,
            trust_remote_code=False,
            use_safetensors=safe,
            weights_only=True,
            dtype=torch.float32,
            output_loading_info=True,
            **options,
        )
    missing = sorted(key for key in report["missing_keys"] if not key.endswith(_ONLY_FOR_TRAINING))
    if missing:  # Transformers would fill them with noise
        raise InputError(
            f"{checkpoint}: lacks the weights {examples(missing, 2)}. Give a model that was "
            "trained to recognise speech."
        )
    return network.to(device).eval().requires_grad_(False)


def load_front_end(checkpoint: Checkpoint) -> Any:
    """Its feature extractor, which turns samples into the network's input."""
    with _reading(checkpoint):
        return transformers.AutoFeatureExtractor.from_pretrained(
            checkpoint.folder, local_files_only=True, trust_remote_code=False
        )


def load_processor(checkpoint: Checkpoint) -> Any:
    """Its feature extractor, its tokeniser, and the prompt that asks it to transcribe."""
    with _reading(checkpoint):
        return transformers.AutoProcessor.from_pretrained(
            checkpoint.folder, local_files_only=True, trust_remote_code=False
        )


def network_input(front_end: Any, samples: NDArray[np.int16]) -> Any:
    sound = samples.astype(np.float32) / 32768
    inputs = front_end(sound, sampling_rate=front_end.sampling_rate, return_tensors="pt")
    return inputs[front_end.model_input_names[0]]


@contextmanager
def inference() -> Iterator[None]:
    """Also a decorator. Holds torch to the calling thread, as its sums round by their number.

    To use more cores, call from more threads: torch lets go of the interpreter lock.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.inference_mode(), naming_memory():
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _reading(checkpoint: Checkpoint) -> Iterator[None]:
    """Keeps Transformers quiet."""
    logging = transformers.logging
    with _loading, reading(checkpoint):
        level, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
        logging.set_verbosity_error()
        logging.disable_progress_bar()
        try:
            yield
        finally:
            logging.set_verbosity(level)
            if bars:
                logging.enable_progress_bar()
