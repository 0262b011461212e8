"""Bytes as users saved them, to UTF-8: encodings by their usual names, and a guess from bytes."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from segmul.errors import InputError, setting

_CODE_PAGE = re.compile(r"(?:windows|win|dos|ms|cp|ibm)[-_ ]?(\d{3,5})")
_OTHER_NAMES = {"unicode": "utf-16", "ucs-2": "utf-16", "ucs2": "utf-16", "cn-big5": "big5"}
# Files that go by a standard's name hold its vendors' additions too, such as curly quotes.
_SUPERSETS = {
    **dict.fromkeys(("tis-620", "iso8859-11"), "cp874"),
    **dict.fromkeys(("gb2312", "gbk"), "gb18030"),
    "big5": "cp950",
}
_NOT_IN_PYTHON = re.compile("tcvn|viscii|vni|vps|abc|limon")

# Common letters in their usual order. On a few words, this tells more than statistics do.
_USUAL_BYTES = {
    "cp1258": rb"(?:[\0-\x7f\x85\x91-\x97\xa0]|[\xc0-\xfd]{1,4}+(?![\xa1-\xff]))++",
    "tis-620": rb"(?:[\0-\x7f\x85\x91-\x97\xa0\xcf\xe6\xf0-\xf9]"
    rb"|(?<![A-Za-z])[\xe0-\xe4]{0,2}[\xa1\xa2\xa4\xa6-\xce][\xd1\xd4-\xd9\xe7\xed]?[\xe8-\xec]?"
    rb"[\xd2\xd3\xe5]?\xd0?)++",
    "gb18030": rb"(?:[\0-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])++",
    "big5": rb"(?:[\0-\x7f]|[\xa1\xa2\xa4-\xc6][\x40-\x7e\xa1-\xfe])++",
}
_WIDE = ("utf-16-le", "utf-16-be")
_SAMPLE_BYTES = 1 << 14


def codec_name(encoding: str) -> str:
    """Python's codec for `encoding`."""
    label = encoding.strip().lower().removeprefix("x-")
    page = _CODE_PAGE.fullmatch(label)
    for name in (_OTHER_NAMES.get(label, label), *([f"cp{page[1]}"] if page else [])):
        with suppress(LookupError, ValueError):
            "a".encode(name)  # refuses codecs that are not for text
            codec = codecs.lookup(name).name
            return _SUPERSETS.get(codec, codec)
    remedy = "Usual ones are cp1258, tis-620, gb18030, big5 and utf-16-le."
    if _NOT_IN_PYTHON.match(label):
        remedy = "Convert the file to UTF-8 first, with iconv or UniKey's toolkit."
    raise InputError(f"unknown encoding '{encoding}'. {remedy}")


def likely_encoding(data: bytes) -> str | None:
    """Which of the older encodings of our languages `data` is in. It may end in mid-character."""
    from charset_normalizer import from_bytes

    sample = data[:_SAMPLE_BYTES]
    if wide := wide_encoding(sample):
        return wide
    if len(data) > _SAMPLE_BYTES:
        sample = sample[: sample.rfind(b"\n") + 1] or sample
    usual = [name for name, shape in _USUAL_BYTES.items() if re.fullmatch(shape, sample)]
    names = {codec_name(name): name for name in usual or [*_USUAL_BYTES, *_WIDE]}
    best = from_bytes(sample, cp_isolation=list(names), preemptive_behaviour=False).best()
    return names.get(codec_name(best.encoding)) if best else next(iter(usual), None)


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the high bytes of line ends, ASCII, Thai and Khmer."""
    head = data[:_SAMPLE_BYTES]
    units = [head[at : at + 2] for at in range(0, len(head), 2)]
    little, big = units.count(b"\n\0"), units.count(b"\0\n")
    if little == big:
        little, big = (len(re.findall(b"[\0\x0e\x17]", head[at::2])) for at in (1, 0))
        if 4 * abs(little - big) <= len(units):
            return None
    return _WIDE[big > little]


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
            if 4 * data.count(b"\0") <= data.count(b"\n") and _starts_as_utf8(chunk):
                raise InputError(f"{name}:{line}: holds NUL bytes amid UTF-8 text. Remove them.")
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
