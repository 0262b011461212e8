"""Bytes as users saved them, to UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import chain

from segmul.errors import InputError, setting

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def to_utf8(
    chunks: Iterator[bytes], name: str, encoding: str | None, validate: bool = True
) -> Iterator[bytes]:
    """Recode a stream as valid UTF-8, whole characters at a time.

    A byte-order mark decides, then valid UTF-8, and only then `encoding`. So one `encoding`
    can serve a command whose files are partly legacy and partly not.
    """
    legacy = _codec_name(encoding) if encoding else None
    first = next(chunks, b"")
    codec = next((codec for mark, codec in _MARKS if first.startswith(mark)), None)
    if codec is None and legacy and legacy.startswith(("utf-16", "utf-32")) and b"\0" in first:
        codec = legacy
    if not validate and (codec or legacy or "utf-8") == "utf-8":
        return _with_whole_marks(chain([first], chunks))
    return _recoded(chain([first], chunks), name, codec, legacy)


def check_utf8(data: bytes, name: str, first_line: int) -> None:
    """For text that was passed through without validation."""
    list(_recoded(iter([data]), name, None, None, first_line))


def _with_whole_marks(chunks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""
    for chunk in chunks:
        data = held + chunk
        held = next((part for part in (b"\xef", b"\xef\xbb") if data.endswith(part)), b"")
        yield data.removesuffix(held)
    yield held


def _recoded(
    chunks: Iterator[bytes], name: str, codec: str | None, legacy: str | None, line: int = 1
) -> Iterator[bytes]:
    undecided = codec is None and legacy is not None
    decoder = codecs.getincrementaldecoder(codec or "utf-8")()
    for chunk in chain(chunks, [b""]):
        whole_before = not decoder.getstate()[0]
        if undecided and legacy and not chunk.isascii():
            undecided = False
            if not _starts_as_utf8(chunk):
                codec, decoder = legacy, codecs.getincrementaldecoder(legacy)()
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            raise _not_decodable(name, line, error, codec) from None
        unchanged = codec in (None, "utf-8") and whole_before and not decoder.getstate()[0]
        data = chunk if unchanged else text.encode()
        if (nul := data.find(b"\0")) >= 0:
            line += data.count(b"\n", 0, nul)
            raise InputError(
                f"{name}:{line}: holds NUL bytes, so it is not a text file, or is UTF-16 without "
                f"a byte-order mark. Save it as UTF-8, or pass {setting('encoding')} utf-16-le."
            )
        line += data.count(b"\n")
        yield data


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except LookupError:
        raise InputError(
            f"unknown encoding '{encoding}'. Usual ones are cp1258, tis-620 and gb18030."
        ) from None
    return codecs.lookup(encoding).name


def _starts_as_utf8(chunk: bytes) -> bool:
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(chunk).isascii()
    except UnicodeDecodeError:
        return False


def _not_decodable(name: str, line: int, error: UnicodeError, codec: str | None) -> InputError:
    byte = ""
    if isinstance(error, UnicodeDecodeError):
        line += bytes(error.object).count(b"\n", 0, error.start)
        byte = f" (byte 0x{error.object[error.start]:02X})"
    return InputError(
        f"{name}:{line}: not valid {(codec or 'utf-8').upper()}{byte}. Save the file as UTF-8, or "
        f"name its encoding with {setting('encoding')} (such as cp1258, tis-620, gb18030 or "
        "utf-16-le)."
    )
