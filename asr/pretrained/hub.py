"""The one place that touches the network: files of models named `hf:NAME` or `hf:NAME@REVISION`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from segmul.errors import InputError, missing_extra

PREFIX = "hf:"


def is_hub_name(model: Path | str) -> bool:
    return str(model).startswith(PREFIX)


def fetch(
    model: Path, revision: str | None, patterns: Sequence[str], suffices: Callable[[Path], bool]
) -> Path:
    """The folder with the files that match. If the cached one `suffices`, nothing is asked."""
    try:
        from huggingface_hub import errors, snapshot_download
    except ImportError:
        raise missing_extra("neural", model.as_posix()) from None
    name, _, asked = model.as_posix().removeprefix(PREFIX).partition("@")

    def snapshot(offline: bool) -> Path:
        folder = snapshot_download(
            name,
            revision=revision or asked or None,
            allow_patterns=list(patterns),
            local_files_only=offline,
        )
        return Path(folder)

    with suppress(OSError, ValueError):
        if suffices(folder := snapshot(offline=True)):
            return folder
    try:
        return snapshot(offline=False)
    except errors.HFValidationError:
        fault = "is not a model's name. One looks like hf:openai/whisper-small."
    except errors.RevisionNotFoundError:
        fault = f"has no revision '{asked}'. Check it on the model's page."
    except Exception as error:  # what the hub's HTTP client raises changes with its version
        response = getattr(error.__cause__ or error, "response", getattr(error, "response", None))
        if getattr(response, "status_code", None) in (401, 403, 404):
            fault = (
                "the Hugging Face hub has no such model, or none open to you. Check the name; "
                "for a private or gated model, run `hf auth login`."
            )
        else:
            reason = str(error.__cause__ or error).strip().partition("\n")[0].rstrip(".")
            fault = (
                f"is not on this machine, and could not be downloaded ({reason}). Check the "
                "network and HF_HUB_OFFLINE, or give a folder that holds the model."
            )
    raise InputError(f"{model.as_posix()}: {fault}")
