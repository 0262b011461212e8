"""Bytes as users saved them, to UTF-8."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from segmul.encodings import codec_name, likely_encoding, wide_encoding
from segmul.errors import InputError, setting

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_SHOWN_CHARACTERS = 30


def to_utf8(
    chunks: Iterator[bytes], name: str, encoding: str | None, validate: bool = True
) -> Iterator[bytes]:
    """Recode a stream as valid UTF-8, whole characters at a time.

    A byte-order mark decides, then valid UTF-8, and only then `encoding`. So one `encoding`
    can serve a command whose files are partly legacy and partly not.
    """
    legacy = codec_name(encoding) if encoding else None
    first = next(chunks, b"")
    codec = next((codec for mark, codec in _MARKS if first.startswith(mark)), None)
    if legacy and legacy.startswith(("utf-16", "utf-32")):
        if codec is None and not _is_plainly_utf8(first):
            codec = (wide_encoding(first) or "utf-16-le") if legacy == "utf-16" else legacy
        legacy = None
    if codec is None and first and 4 * len(_CONTROL.findall(first, 0, 400)) >= len(first[:400]):
        # Thai in UTF-16 is valid UTF-8 as well: ASCII and control characters in turn.
        raise InputError(f"{name}:1: is not text, or is UTF-16 without a mark. {_advice(first)}")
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
        if codec == "cp1258":  # which keeps tones apart from their vowels, unlike file names
            text = unicodedata.normalize("NFC", text)
        unchanged = codec in (None, "utf-8") and whole_before and not decoder.getstate()[0]
        data = chunk if unchanged else text.encode()
        if (nul := data.find(b"\0")) >= 0:
            line += data.count(b"\n", 0, nul)
            raise InputError(
                f"{name}:{line}: holds NUL bytes, so it is not a text file, or is UTF-16 without "
                f"a byte-order mark. {_advice(chunk if wide_encoding(chunk) else b'')}"
            )
        line += data.count(b"\n")
        yield data


def _is_plainly_utf8(chunk: bytes) -> bool:
    """A few Chinese characters in UTF-16 may look like ASCII, but seldom with a break in it."""
    if _CONTROL.search(chunk):
        return False
    if chunk.isascii():
        return len(chunk) % 2 == 1 or b"\n" in chunk or b" " in chunk
    return _starts_as_utf8(chunk)


def _starts_as_utf8(chunk: bytes) -> bool:
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(chunk).isascii()
    except UnicodeDecodeError:
        return False


def _not_decodable(name: str, line: int, error: UnicodeError, codec: str | None) -> InputError:
    fault = f"not valid {(codec or 'utf-8').upper()}"
    if not isinstance(error, UnicodeDecodeError):
        return InputError(f"{name}:{line}: {fault}. {_advice(b'')}")
    data = bytes(error.object)
    line += data.count(b"\n", 0, error.start)
    place = f"{name}:{line}: {fault} (byte 0x{data[error.start]:02X})."
    text = data.decode(error.encoding, "replace") if codec in (None, "utf-8") else ""
    if len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd"):
        return InputError(
            f"{place} Other text in the file is, so this line is damaged, or comes from a file in "
            "another encoding. Correct or remove it."
        )
    start = 0 if b"\0" in data else data.rfind(b"\n", 0, error.start) + 1
    return InputError(f"{place} {_advice(data[start:], codec)}")


def _advice(data: bytes, tried: str | None = None) -> str:
    likely = likely_encoding(data) if data else None
    if likely is None or codec_name(likely) == tried:
        return f"Save the file as UTF-8, or name its encoding with {setting('encoding')}."
    text = data[: 8 * _SHOWN_CHARACTERS].decode(codec_name(likely), "ignore")
    shown = "".join(filter(str.isprintable, " ".join(text.split())))[:_SHOWN_CHARACTERS]
    return (
        f"Save the file as UTF-8, or pass {setting('encoding')} {likely} if it should read "
        f"'{unicodedata.normalize('NFC', shown)}'."
    )
