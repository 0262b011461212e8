"""How a translator reads its source language. Importing this loads no compiled code."""

from dataclasses import dataclass
from pathlib import Path

from lmbuild.text.languages import get_language
from segmul.errors import InputError, setting


@dataclass(frozen=True, kw_only=True)
class TranslatorSettings:
    lang: str | None = None
    """Of the source. By default, the one that its script tells."""
    words: Path | None = None
    """The word list whose segmentations are used. Without one, each unit is a word."""
    segmented: bool = False
    """The source is cut into words already, in training and whenever the model translates."""

    def __post_init__(self) -> None:
        if self.lang is not None:
            get_language(self.lang)
        if self.segmented and self.words:
            raise InputError(
                f"{setting('segmented')} text needs no {setting('words')}. Give one of them."
            )
