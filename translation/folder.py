"""A translator's folder: Moses' two tables, an ARPA model, a word list, and a card."""

import json
import zlib
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lmbuild.segment.lexicon import SPECIAL_WORDS, Lexicon
from lmbuild.text.languages import get_language, language_codes
from segmul.errors import InputError, refuse_newer
from segmul.files.paths import PathLike
from segmul.files.reading import read_blocks, read_lines, read_text
from segmul.files.writing import write_lines, write_text
from segmul.runtime.workers import ALL_CORES, Workers
from translation.cuts import Cutter
from translation.features import NAMES
from translation.language_model import LanguageModel
from translation.search import WIDEST_WINDOW
from translation.table import PhraseTable
from translation.tokens import SourceReader
from translation.translator import Translator

VERSION = 1
CARD, LANGUAGE_MODEL = "translator.json", "target.arpa"
_PHRASES, _REORDERINGS, _WORDS = "phrase-table.txt", "reordering-table.txt", "source-words.txt"
_FILES = (_PHRASES, _REORDERINGS, LANGUAGE_MODEL, _WORDS)


class _Card(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    version: Annotated[int, Field(ge=1)]
    lang: str
    segmented: bool
    window: Annotated[int, Field(ge=0, le=WIDEST_WINDOW)]
    capital: bool
    weights: dict[str, Annotated[float, Field(gt=-1e6, lt=1e6)]]
    checksums: dict[str, int]


def save_translator(translator: Translator, folder: Path) -> None:
    """The language model must be in `folder` already."""
    write_lines(folder / _PHRASES, translator.table.phrases)
    write_lines(folder / _REORDERINGS, translator.table.reorderings)
    cutter = translator.cutter
    counted = list(zip(cutter.lexicon.words, cutter.counts.tolist(), strict=True)) if cutter else []
    write_lines(folder / _WORDS, (f"{word}\t{n}" for word, n in counted[len(SPECIAL_WORDS) :]))
    card = _Card(
        version=VERSION,
        lang=translator.reader.language.code,
        segmented=translator.reader.segmented,
        window=translator.window,
        capital=translator.capital,
        weights=dict(zip(NAMES, translator.weights.tolist(), strict=True)),
        checksums={name: _checksum(folder / name) for name in _FILES},
    )
    write_text(folder / CARD, f"{card.model_dump_json(indent=2)}\n")


def load_translator(folder: PathLike, *, workers: Workers = ALL_CORES) -> Translator:
    """The translator that `train_translator` wrote to `folder`.

    >>> load_translator("translator").translate(["คนซื้อรถใหม่"])
    ['The man buys the new car.']
    """
    folder = Path(folder)
    card = _read_card(folder)
    for name in _FILES:
        if not (folder / name).is_file():
            raise _damaged(folder / name, "is missing")
        if _checksum(folder / name) != card.checksums[name]:
            raise _damaged(folder / name, "has been changed or cut short")
    language, cutter = get_language(card.lang), None
    if counts := dict(line.split("\t") for line in read_lines(folder / _WORDS)):
        lexicon = Lexicon.from_words(counts, language)
        cutter = Cutter(lexicon, np.array([int(counts.get(word, 0)) for word in lexicon.words]))
    table = PhraseTable(
        list(read_lines(folder / _PHRASES)),
        list(read_lines(folder / _REORDERINGS)),
        LanguageModel.read(folder / LANGUAGE_MODEL, workers),
    )
    weights = np.array([card.weights[name] for name in NAMES])
    reader = SourceReader(language, card.segmented)
    return Translator(reader, cutter, table, weights, card.window, card.capital)


def _read_card(folder: Path) -> _Card:
    path = folder / CARD
    if not path.is_file():
        fault = f"holds no {CARD}" if folder.is_dir() else "is not a folder"
        raise InputError(f"{folder}: {fault}. Give the folder that train-translator wrote.")
    text = read_text(path)
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"is not JSON ({error})") from None
    refuse_newer(path, values.get("version") if isinstance(values, dict) else None, VERSION)
    try:
        card = _Card.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    if {*card.weights, *card.checksums} != {*NAMES, *_FILES} or card.lang not in language_codes():
        raise _damaged(path, "does not name the language, weights and files of a translator")
    return card


def _checksum(path: Path) -> int:
    """Of the text, so that other line ends or a byte-order mark do no harm."""
    checksum = 0
    for block in read_blocks(path):
        checksum = zlib.crc32(block.data, checksum)
    return checksum


def _damaged(path: Path, fault: str) -> InputError:
    return InputError(f"{path}: {fault}. The model is damaged: copy or train it again.")
