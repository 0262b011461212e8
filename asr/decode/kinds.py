"""Finds the kinds of recogniser, and the one that a model belongs to."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from asr.pretrained.checkpoint import is_pretrained, open_checkpoint
from asr.recogniser import Recogniser
from asr.sphinx.recogniser import Sphinx
from segmul.errors import InputError

Kind = type[Recogniser[Any]]


def kinds() -> list[Kind]:
    for file in sorted(Path(__file__).parents[1].glob("*/recogniser.py")):
        import_module(f"asr.{file.parent.name}.recogniser")
    return [kind for kind in _descendants(Recogniser) if not inspect.isabstract(kind)]


def open_recogniser(
    model: Path, dictionary: Path | None = None, lang: str | None = None
) -> Recogniser[Any]:
    """What no kind claims is left to Sphinx, which says what it lacks."""
    kind = next((kind for kind in kinds() if kind.claims(model)), None)
    if kind is None and is_pretrained(model):
        found = open_checkpoint(model).config.get("model_type", "unnamed")
        raise InputError(
            f"{model}: is a {found} model that cannot recognise speech here. Give a Whisper model, "
            "or one of the wav2vec2 family that was fine-tuned with CTC."
        )
    return (kind or Sphinx)(model, dictionary, lang)


def _descendants(parent: type[Any]) -> Iterator[Kind]:
    for child in parent.__subclasses__():
        yield from (*_descendants(child), child)
