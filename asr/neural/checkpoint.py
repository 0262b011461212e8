"""The files of a pretrained model. Its description is read at once, its weights when needed."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from segmul.errors import InputError, missing_extra
from segmul.runtime.cache import hash_of

_HUB = "hf:"
LIBRARIES = ("torch", "transformers", "onnxruntime")
_OUT_OF_MEMORY = re.compile("out of memory|(not|n't|failed to) allocate|bad.alloc", re.IGNORECASE)
_DESCRIPTION = (
    "config.json",
    "generation_config.json",
    "preprocessor_config.json",
    "processor_config.json",
    "tokenizer_config.json",
    "added_tokens.json",
    "special_tokens_map.json",
    "tokenizer.json",
    "vocab.json",
)
"""In the order of download, which ends with those that show it to be complete."""
_ADAPTER = "adapter_config.json"
_WEIGHTS = ("model.safetensors", "pytorch_model.bin")
"""The first is preferred. Either may be in shards, which an index lists."""


@dataclass(frozen=True)
class Checkpoint:
    name: Path
    """As the user gave it: a folder, or `hf:NAME`."""
    folder: Path
    revision: str | None = None
    """The commit, for a model from the hub."""

    def __str__(self) -> str:
        return self.name.as_posix()

    def read(self, file: str) -> dict[str, Any]:
        """One of its JSON files; empty if it has none of that name."""
        path = self.folder / file
        try:
            content = json.loads(path.read_bytes()) if path.is_file() else {}
        except ValueError, RecursionError:
            content = None
        if not isinstance(content, dict):
            raise InputError(f"{path}: is damaged. Copy or download the model again.")
        return content

    @cached_property
    def config(self) -> dict[str, Any]:
        return self.read("config.json")

    @cached_property
    def front_end(self) -> dict[str, Any]:
        """The settings of its feature extractor, from either place where they are saved."""
        newer = self.read("processor_config.json").get("feature_extractor")
        return newer or self.read("preprocessor_config.json")

    @cached_property
    def weights(self) -> list[Path]:
        """Downloads them if need be."""
        refusals = []
        if self.revision and not _weights_in(self.folder):
            for whole in _WEIGHTS:
                refusals += self.fetch(whole, f"{whole}.index.json")
                for shard in _shards(self.folder, whole):
                    refusals += self.fetch(shard)
                if _weights_in(self.folder):
                    break
        if files := _weights_in(self.folder):
            return files
        if refusals:
            raise InputError(
                f"{self}: the hub refused to send {refusals[0]}. For a gated model, accept its "
                "terms on its page and run `hf auth login`. Otherwise, check your proxy or mirror."
            )
        raise InputError(
            f"{self}: has no {' or '.join(_WEIGHTS)}, or lacks one of its shards. Give a whole "
            "model, as `save_pretrained` writes it."
        )

    @cached_property
    def weights_hash(self) -> str:
        """SHA-256 of the file of weights, or of its shards' hashes."""
        hashes = [hash_of(file) for file in self.weights]
        return hashes[0] if len(hashes) == 1 else _digest(hashes)

    @cached_property
    def identity(self) -> str:
        """Stands for its content, and for the code that runs it, in a cache's key."""
        if self.revision:
            content = [self.revision]
        else:
            described = (self.folder / name for name in _DESCRIPTION)
            files = [*filter(Path.is_file, described), *sorted(self.folder.glob("adapter.*"))]
            content = [self.weights_hash, *map(hash_of, files)]
        return _digest([*content, *map(version, LIBRARIES)])

    def fetch(self, *choices: str) -> list[str]:
        """Downloads the first of these files that a model on the hub has, unless one is here.

        Returns those that the hub refused to send.
        """
        refused = []
        for file in choices:
            if self.revision and not any((self.folder / each).is_file() for each in choices):
                try:  # by name, since not every mirror can list its files
                    _download(self.name, self.revision, file)
                except _Absent as error:
                    refused += [file] * isinstance(error, _Refused)
        return refused


def is_hub_name(model: Path | str) -> bool:
    return str(model).startswith(_HUB)


def is_pretrained(model: Path | str) -> bool:
    return is_hub_name(model) or any(Path(model, f).is_file() for f in ("config.json", _ADAPTER))


def open_checkpoint(model: Path | str) -> Checkpoint:
    """`model` is a folder, `hf:NAME` or `hf:NAME@REVISION`."""
    model = Path(model)
    if not is_pretrained(model):
        raise InputError(
            f"{model}: is not a folder with a config.json. Give a Transformers model's folder, "
            "or a name such as hf:openai/whisper-small."
        )
    if not all(map(find_spec, LIBRARIES)):
        raise missing_extra("neural", model.as_posix())
    checkpoint = _from_hub(model) if is_hub_name(model) else Checkpoint(model, model.absolute())
    if not checkpoint.config and (adapter := checkpoint.read(_ADAPTER)):
        raise InputError(
            f"{checkpoint}: is a LoRA adapter for {adapter.get('base_model_name_or_path')}, not a "
            "whole model. Merge them with PEFT's merge_and_unload(), and give the folder that "
            "save_pretrained() then writes."
        )
    if "model_type" not in checkpoint.config and (
        "suppress_ids" in checkpoint.config or (checkpoint.folder / "model.bin").is_file()
    ):
        raise InputError(
            f"{checkpoint}: is a CTranslate2 model, as faster-whisper uses. Give the Transformers "
            "model that it was converted from, such as hf:openai/whisper-small."
        )
    return checkpoint


def _from_hub(model: Path) -> Checkpoint:
    try:
        folder = _download(model, None, "config.json").parent  # named by its commit
    except _Absent:
        folder = _download(model, None, _ADAPTER).parent
    checkpoint = Checkpoint(model, folder, folder.name)
    try:
        for file in () if _is_described(folder) else _DESCRIPTION:
            checkpoint.fetch(file)
    except InputError:  # an encoder has no tokeniser, and must work offline all the same
        if not (checkpoint.front_end and _weights_in(folder)):
            raise
    return checkpoint


@contextmanager
def naming_memory() -> Iterator[None]:
    """torch and ONNX Runtime raise errors of other types when memory runs out."""
    try:
        yield
    except Exception as error:
        if _OUT_OF_MEMORY.search(str(error)):
            raise MemoryError(str(error).partition("\n")[0]) from None
        raise


@contextmanager
def reading(checkpoint: Checkpoint) -> Iterator[None]:
    """Turns the many ways in which loading can fail into one."""
    try:
        with naming_memory():
            yield
    except MemoryError, InputError:
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(
            f"{checkpoint}: cannot be loaded ({reason:.200}). Copy or download it again. "
            "segmul runs no code that comes with a model."
        ) from None


def _is_described(folder: Path) -> bool:
    """Another program may have cached only the files that it needed."""
    needed = [["*processor_config.json"], ["vocab.json", "tokenizer.json"]]
    return all(any(any(folder.glob(name)) for name in either) for either in needed)


def _shards(folder: Path, whole: str) -> list[str]:
    index = Checkpoint(folder, folder).read(f"{whole}.index.json")
    return sorted(set(index.get("weight_map", {}).values()))


def _weights_in(folder: Path) -> list[Path]:
    for whole in _WEIGHTS:
        files = [folder / name for name in _shards(folder, whole) or [whole]]
        if all(file.is_file() for file in files):
            return files
    return []


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


class _Absent(InputError):
    pass


class _Refused(_Absent):
    pass


def _download(model: Path, revision: str | None, file: str) -> Path:
    """The one place that touches the network. A cached file needs none."""
    from huggingface_hub import errors, hf_hub_download, try_to_load_from_cache

    name, _, asked = model.as_posix().removeprefix(_HUB).partition("@")
    revision = revision or asked or None
    try:
        kept = try_to_load_from_cache(name, file, revision=revision)
        return Path(
            kept if isinstance(kept, str) else hf_hub_download(name, file, revision=revision)
        )
    except errors.HFValidationError:
        fault = "is not a model's name. One looks like hf:openai/whisper-small."
    except errors.RevisionNotFoundError:
        fault = f"has no revision '{asked}'. Check it on the model's page."
    except Exception as error:  # what the hub's HTTP client raises changes with its version
        response = getattr(error.__cause__ or error, "response", getattr(error, "response", None))
        if (status := getattr(response, "status_code", None)) in (401, 403, 404):
            raise (_Absent if status == 404 else _Refused)(
                f"{model.as_posix()}: the Hugging Face hub has no such model, or none open to you. "
                "Check the name; for a private or gated model, run `hf auth login`."
            ) from None
        reason = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
        fault = (
            f"is not on this machine, and could not be downloaded ({reason}). Check the "
            "network and HF_HUB_OFFLINE, or give a folder that holds the model."
        )
    raise InputError(f"{model.as_posix()}: {fault}")
