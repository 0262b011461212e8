"""The saved form of a trained segmenter: a NumPy archive of plain arrays, with no code in it."""

import io
import json
from pathlib import Path

import numpy as np

from lmbuild.segment.features import ROW, TAGS
from lmbuild.segment.lexicon import SPECIAL_WORDS, Lexicon
from lmbuild.segment.trained import LONGEST_WORD, TrainedModel
from lmbuild.text.encode import MARKS
from lmbuild.text.languages import get_language
from segmul.errors import InputError, refuse_newer, setting
from segmul.files.npz import read_npz
from segmul.files.paths import PathLike
from segmul.files.writing import atomic_file

FORMAT, VERSION = "segmul segmenter", 1


def save_segmenter(model: TrainedModel, path: PathLike) -> None:
    """Write the segmenter `model` to the file `path`.

    >>> save_segmenter(train_segmenter(["我 爱 北京"]), "zh.npz")
    >>> load_segmenter("zh.npz").language.code
    'zh'
    """
    familiarity = model.familiarity[len(SPECIAL_WORDS) :].tolist()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "language": model.language.code,
        "longest": model.longest,
        "vocabulary": model.vocabulary,
        "known": dict(zip(model.known.words[len(SPECIAL_WORDS) :], familiarity, strict=True)),
    }
    archive = io.BytesIO()
    np.savez_compressed(
        archive,
        header=np.frombuffer(json.dumps(header, ensure_ascii=False).encode(), np.uint8),
        weights=model.weights.reshape(-1, ROW)[:, :TAGS].astype(np.float16),
    )
    with atomic_file(path) as stream:
        stream.write(archive.getvalue())


def load_segmenter(path: PathLike, lang: str | None = None) -> TrainedModel:
    """The segmenter saved at `path`. With `lang`, one for another language is refused.

    >>> segment_lines(["Ngày mai có mưa"], load_segmenter("segmenter.npz"))
    ['ngày_mai có mưa']
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        archive = read_npz(Path(path))
        header = json.loads(archive["header"].tobytes())
        refuse_newer(path, header["version"], VERSION)
        saved = archive["weights"]
        rows, longest = len(saved), int(header["longest"])
        if header["format"] != FORMAT or rows.bit_count() != 1 or not 0 < longest <= LONGEST_WORD:
            raise ValueError
        weights = np.zeros((rows, ROW), np.float32)
        weights[:, :TAGS] = np.asarray_chkfinite(saved)
        language = get_language(header["language"])
        known = Lexicon.of(language, {word: word.split(" ") for word in header["known"]})
        if set(MARKS) & {symbol for word in header["known"] for symbol in word.split(" ")}:
            raise ValueError
        familiarity = np.array([header["known"].get(word, 0) for word in known.words], np.uint8)
        vocabulary = [*map(str, header["vocabulary"])]
    except InputError:
        raise
    except ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError:
        raise InputError(
            f"{path}: not a saved segmenter, or a damaged one. "
            "Make one with `segmul segment --train GOLD --save FILE`."
        ) from None
    if lang not in (None, language.code):
        raise InputError(
            f"{path}: was trained for '{language.code}', not '{lang}'. Give {setting('lang')} "
            f"{language.code}."
        )
    return TrainedModel(language, vocabulary, known, familiarity, longest, weights.reshape(-1))
