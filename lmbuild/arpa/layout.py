"""The layout of an ARPA file: a header of counts, a section for each order, and an end mark."""

import re
from collections.abc import Iterator
from pathlib import Path

from segmul.errors import InputError
from segmul.files.paths import PathLike, as_path
from segmul.files.reading import Block, read_blocks
from segmul.transcripts.kinds import ARPA, IARPA, evident_kind, wrong_kind

MAX_ORDER = 20

_COUNT = re.compile(r"ngram\s+([0-9]{1,9})\s*=\s*([0-9]{1,18})")
_BINARY_MARKS = {b"mmap lm ": "KenLM", b"Trie Language": "Sphinx", b"Darpa Trigram": "Sphinx"}
_HEAD_BYTES = 4096
_MOST_HEADER_LINES = 100
_END = "\\end\\"
_IRREGULAR = "irregular headings"


def entry_blocks(
    path: PathLike, promised: list[int], quirks: set[str]
) -> Iterator[tuple[int, Block]]:
    """Runs of entries with their order. Fills `promised` with the header's counts."""
    return _pieces(_blocks(as_path(path), quirks), str(path), promised, quirks)


def declared_counts(path: Path) -> list[int]:
    """The n-grams of each order, by the header alone."""
    promised: list[int] = []
    _read_header(_runs(_blocks(path, set())), str(path), promised, set())
    return promised


def _blocks(path: Path, quirks: set[str]) -> Iterator[Block]:
    """The file as plain text, noting if its bytes on disk are anything else."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the language model's ARPA file.")
    if not path.exists() and str(path) != "-":
        raise InputError(f"{path}: no such language model file. Check the path.")
    head = b""
    if path.is_file():
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    for mark, tool in _BINARY_MARKS.items():
        if mark in head[:24]:
            raise InputError(f"{path}: a binary {tool} model. Give the ARPA file it was made from.")
    size, plain_head = 0, b""
    for block in read_blocks(path):
        size += len(block.data)
        plain_head += block.data[: _HEAD_BYTES - len(plain_head)]
        yield block
    named_compressed = path.suffix.lower() in (".gz", ".bz2", ".z")  # which pocketsphinx believes
    if not head or head != plain_head or size != path.stat().st_size or named_compressed:
        quirks.add("not a plain UTF-8 file with LF line ends")


def _runs(blocks: Iterator[Block]) -> Iterator[tuple[bool, Block]]:
    """Each line that starts with a backslash, marked True, and the runs of lines between."""
    for block in blocks:
        data, line = block.data, block.first_line
        done = searched = 0
        while (found := data.find(b"\\", searched)) >= 0:
            start, searched = data.rfind(b"\n", 0, found) + 1, data.index(b"\n", found) + 1
            if not data[start:found].strip():
                yield False, Block(data[done:start], block.name, line)
                line += data.count(b"\n", done, start)
                yield True, Block(data[start:searched], block.name, line)
                line, done = line + 1, searched
        yield False, Block(data[done:], block.name, line)


def _pieces(
    blocks: Iterator[Block], name: str, promised: list[int], quirks: set[str]
) -> Iterator[tuple[int, Block]]:
    runs = _runs(blocks)
    mark = _read_header(runs, name, promised, quirks)
    for order in range(1, len(promised) + 2):
        found = mark.data.decode().strip()
        wanted = f"\\{order}-grams:" if order <= len(promised) else _END
        if found != wanted and (found != _END or any(promised[order - 1 :])):
            if wanted.startswith(found) and not any(run.data for _, run in runs):
                raise _cut_short(name, f"the line {wanted}")
            raise InputError(
                f"{name}:{mark.first_line}: found {found[:40]} where the header, which lists "
                f"{len(promised)} order(s), calls for {wanted}. Correct its 'ngram' lines."
            )
        if mark.data != f"{wanted}\n".encode():
            quirks.add(_IRREGULAR)
        if found == _END:
            break
        for is_mark, run in runs:
            if is_mark:
                mark = run
                break
            yield order, run
        else:
            raise _cut_short(name, f"the {order}-grams, with no {_END} line")
    for _, run in runs:
        if run.data.strip():
            quirks.add(f"text after {_END}")


def _read_header(
    runs: Iterator[tuple[bool, Block]], name: str, promised: list[int], quirks: set[str]
) -> Block:
    """Reads up to the first section's title, which it returns."""
    kind = None
    for _, start in runs:
        if start.data.strip() == b"\\data\\":
            break
        if start.data.strip(b"\n"):
            kind = kind or evident_kind(start.lines())
            if kind == IARPA:  # laid out as ARPA is, but its probabilities are not yet interpolated
                raise wrong_kind(name, kind, ARPA)
            quirks.add("text before \\data\\")
    else:
        if kind:
            raise wrong_kind(name, kind, ARPA)
        raise InputError(f"{name}: not an ARPA model, for it has no \\data\\ line. Check the path.")
    lines = start.lines()
    for is_mark, run in runs:
        if is_mark:
            break
        lines += run.lines()[: _MOST_HEADER_LINES - len(lines)]
    else:
        raise _cut_short(name, "the header")
    for number, line in enumerate(lines[1:], start.first_line + 1):
        if line.strip():
            promised.append(_count(line, len(promised) + 1, f"{name}:{number}"))
    if not promised:
        raise InputError(f"{name}:{start.first_line}: no 'ngram 1=COUNT' line follows. Add it.")
    counts = [f"ngram {order}={count}" for order, count in enumerate(promised, 1)]
    if lines != ["\\data\\", *counts, ""]:
        quirks.add(_IRREGULAR)
    return run


def _count(line: str, order: int, place: str) -> int:
    match = _COUNT.fullmatch(line.strip())
    if not match or int(match[1]) != order:
        raise InputError(
            f"{place}: expected 'ngram {order}=COUNT' and found {line[:40]!r}. Correct the header."
        )
    if order > MAX_ORDER:
        raise InputError(f"{place}: the order is over the limit of {MAX_ORDER}. Use a lower one.")
    return int(match[2])


def _cut_short(name: str, place: str) -> InputError:
    return InputError(f"{name}: the file is cut short in {place}. Copy or build it again.")
