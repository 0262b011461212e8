"""Hypotheses as sclite reads them: `words (id)`."""

from collections.abc import Iterable

from lmbuild.text.reading import PathLike
from lmbuild.text.writing import write_lines


def write_trn(path: PathLike | None, hypotheses: Iterable[tuple[str, str]]) -> None:
    write_lines(path, (f"{text} ({name})".lstrip() for name, text in hypotheses))
