"""The one place that touches the network: files of models named `hf:NAME` or `hf:NAME@REVISION`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from segmul.errors import InputError, missing_extra

PREFIX = "hf:"
_ANCHOR = "config.json"


def is_hub_name(model: Path | str) -> bool:
    return str(model).startswith(PREFIX)


def snapshot(model: Path) -> Path:
    """The folder of the model's files, named by their commit. A cached one needs no network."""
    return _download(model, None, _ANCHOR).parent


def fetch(model: Path, revision: str, files: Sequence[str]) -> None:
    """Downloads those that the model has. By name, since not every mirror can list its files."""
    for file in files:
        with suppress(_Absent):
            _download(model, revision, file)


class _Absent(InputError):
    pass


def _download(model: Path, revision: str | None, file: str) -> Path:
    try:
        from huggingface_hub import errors, hf_hub_download, try_to_load_from_cache
    except ImportError:
        raise missing_extra("neural", model.as_posix()) from None
    name, _, asked = model.as_posix().removeprefix(PREFIX).partition("@")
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
        if getattr(response, "status_code", None) in (401, 403, 404):
            raise _Absent(
                f"{model.as_posix()}: the Hugging Face hub has no such model, or none open to you. "
                "Check the name; for a private or gated model, run `hf auth login`."
            ) from None
        reason = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
        fault = (
            f"is not on this machine, and could not be downloaded ({reason}). Check the "
            "network and HF_HUB_OFFLINE, or give a folder that holds the model."
        )
    raise InputError(f"{model.as_posix()}: {fault}")
