"""The one way text is read: files, compressed files, folders and standard input (`-`)."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from segmul.errors import InputError
from segmul.files.encodings import to_utf8
from segmul.files.paths import PathLike, Sources, all_encoded, check_input, encoding_of
from segmul.files.signatures import HEAD_BYTES, binary_kind

MAX_LINE_BYTES = 64 << 20
BLOCK_BYTES = 1 << 20
_LEAST_READ = 1 << 16  # enough to tell the encoding, however small the blocks
_SYSTEM_FILES = {"Thumbs.db", "desktop.ini", "__MACOSX"}


@dataclass(frozen=True)
class Block:
    """Whole lines of one file as valid UTF-8, each ending in LF."""

    data: bytes
    name: str
    first_line: int

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def list_files(sources: Sources) -> list[Path]:
    """The files that `sources` name. A folder gives its visible files, sorted, at any depth."""
    files: list[Path] = []
    for path in all_encoded(sources, None):
        if path.is_dir():
            found = [p for p in sorted(path.rglob("*")) if p.is_file() and _is_visible(p, path)]
            if not found:
                raise InputError(f"{path}: the folder holds no files. Check the path.")
            files += found
        elif path.exists() or str(path) == "-":
            files.append(path)
        else:
            raise InputError(f"{path}: no such file or folder. Check the path.")
    return files


def read_blocks(
    sources: Sources, size: int = BLOCK_BYTES, validate: bool = True
) -> Iterator[Block]:
    """Blocks of about `size` bytes, with line ends made LF and byte-order marks removed.

    Blocks that go straight to `tokens.intern_block` need not `validate`: it does that, and faster.
    """
    for path in list_files(sources):
        check_input(path)
        name = "standard input" if str(path) == "-" else str(path)
        chunks = to_utf8(
            _read_chunks(path, max(size, _LEAST_READ)), name, encoding_of(path), validate
        )
        yield from _cut_at_lines(_plain_line_ends(chunks), name, size)


def read_lines(sources: Sources) -> Iterator[str]:
    """Every line, empty ones too, without its line end."""
    for block in read_blocks(sources):
        yield from block.lines()


def read_text(path: PathLike) -> str:
    return b"".join(block.data for block in read_blocks(path)).decode()


def _is_visible(path: Path, root: Path) -> bool:
    parts = path.relative_to(root).parts
    return not any(part.startswith(".") or part in _SYSTEM_FILES for part in parts)


def _read_chunks(path: Path, size: int) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            stream = _decompressed(raw, path)
            chunk = stream.read(size)
            if kind := binary_kind(chunk[:HEAD_BYTES]):
                raise InputError(
                    f"{path}: is {kind}, not text. Check the path, or unpack it or save it as "
                    "text; gzip, bzip2 and xz files are read as they are."
                )
            while chunk:
                yield chunk
                chunk = stream.read(size)
    except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path}: the compressed file is damaged or cut short ({error}). Copy it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror or error}). Check the file and its rights."
        ) from None


def _decompressed(raw: IO[bytes], path: Path) -> IO[bytes] | io.BufferedIOBase:
    if not hasattr(raw, "peek"):
        raw = io.BufferedReader(cast(io.RawIOBase, raw))
    head = cast(io.BufferedReader, raw).peek(10)
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if head.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(raw)
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.BZ2File(raw)
    return raw


def _plain_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # Marks also stand inside files that were joined with `cat`.
        yield chunk.replace(codecs.BOM_UTF8, b"") if b"\xef" in chunk else chunk


def _cut_at_lines(chunks: Iterator[bytes], name: str, size: int) -> Iterator[Block]:
    line = 1
    held: list[bytes] = []
    held_bytes = 0
    for chunk in chunks:
        for start in range(0, len(chunk), size):
            piece = chunk[start : start + size]
            if end := piece.rfind(b"\n") + 1:
                data = b"".join([*held, memoryview(piece)[:end]])
                yield Block(data, name, line)
                line += len(data) - len(data.replace(b"\n", b""))  # much faster than `count`
                held, held_bytes = [], 0
            held.append(piece[end:])
            held_bytes += len(piece) - end
            if held_bytes > MAX_LINE_BYTES:
                raise InputError(
                    f"{name}:{line}: the line is longer than {MAX_LINE_BYTES >> 20} MB. "
                    "Put one sentence on each line."
                )
    if held_bytes:
        yield Block(b"".join([*held, b"\n"]), name, line)
