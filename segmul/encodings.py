"""Encodings by the names that people and browsers give them, and a guess from a file's bytes."""

import codecs
import re
from contextlib import suppress

from segmul.errors import InputError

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
