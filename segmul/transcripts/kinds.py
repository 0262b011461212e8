"""The one place that tells what a text file is, from its lines. Its name is only a hint."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from segmul.errors import InputError
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.transcripts.columns import header_of
from segmul.transcripts.entry import Entry, Source
from segmul.transcripts.lines import (
    SPHINX_SCORE,
    parse_kaldi,
    parse_plain,
    parse_sphinx,
    parse_trn,
    split_trn,
)
from segmul.transcripts.records import (
    FLEURS_LINE,
    first_delimiter,
    parse_fleurs,
    parse_json,
    parse_table,
)
from segmul.transcripts.timed import (
    CTM_LINE,
    CUE_TIMES,
    STM_LINE,
    parse_ctm,
    parse_stm,
    parse_subtitles,
)

TOP_LINES = 200
"""As many as tell a file's kind."""

ARPA, IARPA = "an ARPA language model", "a language model in one of IRSTLM's own formats"
LATTICE = "an HTK lattice"
WEB_PAGE = "a web page"
PARSERS: dict[str, Callable[[Source], Iterator[Entry]]] = {
    "trn": parse_trn,
    "sphinx": parse_sphinx,
    "kaldi": parse_kaldi,
    "tsv": parse_table,
    "json": parse_json,
    "fleurs": parse_fleurs,
    "stm": parse_stm,
    "ctm": parse_ctm,
    "subtitles": parse_subtitles,
    "plain": parse_plain,
}
UNSURE = "unsure"
"""The first word of each line may be an id, or part of the text."""

_BY_THEIR_TOP = {
    IARPA: r"\A(?:iARPA|qARPA|Q?blmtI?)\b",
    ARPA: r"^\\data\\\nngram +1 *=",
    LATTICE: r"^(?:N|NODES)=\s*\d+\s+(?:L|LINKS)=\s*\d+",
    WEB_PAGE: r"(?i:\A(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)?<(?:!doctype html|html)[\s>])",
    "an XML document": r"\A<\?xml ",
    "a Praat TextGrid": r'\AFile type = "ooTextFile',
    "an HTK master label file": r"\A#!MLF!#",
    "a confusion network": r"^numaligns \d+$",
    "subtitles in SubStation Alpha's format": r"\A\[Script Info\]$",
    "a list of speakers' turns (RTTM)": r"\A(?:SPEAKER|SPKR-INFO) \S+ \S+ .*<NA>",
    "a CHAT transcript": r"\A@(?:UTF8|Begin)$",
    "a Git LFS pointer to a file that was not fetched": r"\Aversion https://git-lfs",
}
_BY_EVERY_LINE = {
    "a list of audio files": rf"(?:\S+\s+)?[^\s|,;]+(?i:{'|'.join(map(re.escape, AUDIO_SUFFIXES))})"
    r"|\S+\s+\S+\.ark:\d+\S*|\S+\s+\S*(?:sox|ffmpeg|flac|sph2pipe) .*\|",
    "a Kaldi segments file": r"[!-~]+\s+[!-~]+\s+\d+\.\d+\s+\d+\.\d+",
}
_REMEDIES = {
    WEB_PAGE: "`segmul collect` takes the text out of web pages.",
    IARPA: "Convert it with IRSTLM: compile-lm --text=yes IN OUT.arpa",
}
_TRANSCRIPT_FORMATS = {
    "json": "JSON",
    "subtitles": "subtitles",
    "stm": "an STM transcript",
    "ctm": "a CTM transcript",
    "fleurs": "a FLEURS table",
}
_JSON = re.compile(r"""(?:\[\s*)?\{\s*(?:"[^"\n]*"|'\w+')\s*:|\[\s*"[^"\n]*"\s*(?:,\s*"|\]\Z)""")
_SECOND_PRONUNCIATION = re.compile(r"\S\([2-9]\)$")
_LATIN_NAME = re.compile(r"[!-~À-ɏḀ-ỿ]+")
_ID_PREFIX = re.compile(r"utt|[A-Za-z]+[-_]")
_NUMBER = re.compile(r"[\d.,:/%]+")
_UNLIKE_A_WORD = re.compile(r"[A-Za-z][!-~]*\d[!-~]*|\d+[-_]\d+[-_][!-~]+|[\da-f-]{16,}")


def evident_kind(lines: Sequence[str], name: str = "") -> str | None:
    """A format of transcripts that no plain text resembles, or the description of another kind."""
    filled = _filled(lines[:TOP_LINES])
    top = "\n".join(line[:1000] for line in filled)
    if not filled:
        return None
    if _JSON.match(top):
        return "json"
    if top.startswith("WEBVTT") or any(map(CUE_TIMES.match, filled[:3])):
        return "subtitles"
    for kind, mark in _BY_THEIR_TOP.items():
        if re.search(mark, top, re.MULTILINE):
            return kind
    if header_of(lines):
        return None
    if _most(bool(FLEURS_LINE.fullmatch(line)) for line in filled):
        return "fleurs"
    if _is_stm(filled, name):
        return "stm"
    if _is_ctm(filled) and not all(map(_ends_in_id, filled)):
        return "ctm"
    for kind, shape in _BY_EVERY_LINE.items():
        if all(len(line) < 1000 and re.fullmatch(shape, line) for line in filled):
            return kind
    return None


def require_plain(name: object, lines: Sequence[str], wanted: str) -> None:
    """Refuses a file that is evidently something other than `wanted`, such as "a word list"."""
    if kind := evident_kind(lines, str(name)):
        raise wrong_kind(name, kind, wanted)


def wrong_kind(name: object, kind: str, wanted: str) -> InputError:
    remedy = _REMEDIES.get(kind, "Check the path, or convert the file.")
    return InputError(f"{name}: is {_TRANSCRIPT_FORMATS.get(kind, kind)}, not {wanted}. {remedy}")


def transcript_format(lines: Sequence[str], name: str, ids: Collection[str] = ()) -> str:
    """A key of `PARSERS`, or UNSURE. `ids`, those of the other side, settle close cases."""
    if kind := evident_kind(lines, name):
        if kind not in _TRANSCRIPT_FORMATS:
            raise wrong_kind(name, kind, "a transcript")
        return kind
    filled = _filled(lines)
    if not filled:
        return "plain"
    if header_of(lines):
        return "tsv"
    first_words = [line.split()[0] for line in filled]
    starts_with_known_id = _most(word in ids for word in first_words)
    if _most(map(_ends_in_id, filled)) and not starts_with_known_id:
        return "sphinx" if _has_scores(filled, ids) else "trn"
    if _is_table(filled, ids):
        return "tsv"
    if starts_with_known_id or _are_ids(first_words):
        return "kaldi"
    return UNSURE if len(filled) > 1 and _most(map(_holds_digit, first_words)) else "plain"


def text_format(lines: Sequence[str], name: str) -> str:
    """As `transcript_format`, where sentences are expected: only clear signs tell otherwise."""
    if kind := evident_kind(lines, name):
        if kind not in _TRANSCRIPT_FORMATS:
            raise wrong_kind(name, kind, "text with a sentence on each line")
        return kind
    if header_of(lines):
        return "tsv"
    filled = _filled(lines)
    if len(filled) < 2:
        return "plain"
    if all(map(_ends_in_id, filled)):
        names = [SPHINX_SCORE.sub("", held) for held in _in_last_brackets(filled)]
        return "trn" if _are_surely_ids(names) else "plain"
    mark = first_delimiter(filled)
    cells = [line.partition(mark)[0].strip('" ') for line in filled if mark in line]
    are_numbers = mark in "\t|" and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    if 10 * len(cells) >= 9 * len(filled) and (are_numbers or _are_surely_ids(cells)):
        return "tsv"
    return "kaldi" if _are_surely_ids([line.split()[0] for line in filled]) else "plain"


def _filled(lines: Sequence[str]) -> list[str]:
    return [line for _, line in Source(lines, "").filled()]


def _most(votes: Iterable[bool]) -> bool:
    cast = list(votes)
    return 2 * sum(cast) >= len(cast)


def _is_stm(lines: list[str], name: str) -> bool:
    matches = [match for line in lines if (match := STM_LINE.fullmatch(line))]
    if 2 * len(matches) <= len(lines):
        return False
    if ".stm" in name.lower()[-8:]:
        return True
    if _most(re.fullmatch(r"\d*\.\d+", match[3]) is not None for match in matches):
        return False  # a CTM of spoken digits
    has_channels = all(match[2].isascii() and len(match[2]) == 1 for match in matches)
    has_fractions = any("." in match[4] + match[5] for match in matches)
    has_speakers = not any(match[3].isdigit() for match in matches)
    has_names = all(_holds_digit(match[1] + match[3]) for match in matches)
    if has_channels:
        return has_fractions or (has_speakers and (has_names or len(matches) > 1))
    return has_fractions and has_names and len(matches) > 1


def _is_ctm(lines: list[str]) -> bool:
    matches = [match for line in lines if (match := CTM_LINE.fullmatch(line))]
    if 2 * len(matches) <= len(lines):
        return False
    # Spoken digits in Kaldi's format have the same shape, but neither fractions nor words.
    has_channels = all(match[2].isascii() and len(match[2]) == 1 for match in matches)
    if any("." in match[3] + match[4] for match in matches):
        return has_channels or (len(lines) > 1 and len({match[2] for match in matches}) <= 2)
    return has_channels and not any(match[5].isdigit() for match in matches)


def _is_table(lines: list[str], ids: Collection[str]) -> bool:
    """Whether a delimiter parts an id from the text."""
    mark = first_delimiter(lines)
    if mark == "\t":
        return _most(mark in x for x in lines) and all(mark in x or " " not in x for x in lines)
    lines = [line for line in lines if line.strip(f" {mark}")]
    cells = [line.partition(mark)[0].strip('" ') for line in lines]
    if not lines or not _most(mark in line for line in lines):
        return False
    if _most(cell in ids for cell in cells) or _are_ids(cells):
        return True
    if all(cell.lower().endswith(AUDIO_SUFFIXES) for cell in cells):
        return True
    # Segmented Thai has bars too, but no Latin name before them.
    are_names = all(" " not in c and (c.isascii() or any(map(str.isdigit, c))) for c in cells)
    return mark == "|" and are_names and all(line.count(mark) <= 1 for line in lines)


def _ends_in_id(line: str) -> bool:
    return split_trn(line) is not None and not _SECOND_PRONUNCIATION.search(line[-4:])


def _in_last_brackets(lines: list[str]) -> list[str]:
    return [parts[1] for parts in map(split_trn, lines) if parts]


def _has_scores(lines: list[str], ids: Collection[str]) -> bool:
    """Whether brackets hold `id score`, and not an id such as `clip 12`."""
    held = _in_last_brackets(lines)
    named = [SPHINX_SCORE.sub("", text) for text in held if text not in ids]
    scored = _most(bool(SPHINX_SCORE.search(text)) and text not in ids for text in held)
    return scored and (len(set(named)) == len(named) or _most(" -" in text for text in held))


def _holds_digit(word: str) -> bool:
    return bool(_LATIN_NAME.fullmatch(word)) and any(map(str.isdigit, word))


def _are_ids(words: list[str]) -> bool:
    if all(_holds_digit(word) and not _NUMBER.fullmatch(word) for word in words):
        return True
    if len(words) == 1 or len(set(words)) < len(words):
        return False
    if all(word.isdigit() for word in words):
        counted = [str(number) for number in range(len(words) + 1)]
        padded = len(set(map(len, words))) == 1 and len(words[0]) > 2 and min(words)[0] == "0"
        return padded or (len(words) > 2 and words in (counted[:-1], counted[1:]))
    prefix = _ID_PREFIX.match(words[0])
    return prefix is not None and all(w.startswith(prefix[0]) and " " not in w for w in words)


def _are_surely_ids(words: list[str]) -> bool:
    """A few sentences may start with the likes of U23 and F1, but then not with the same letter."""
    are_alike = len(words) >= 10 or len({word[:1] for word in words}) == 1
    are_distinct = len(set(words)) == len(words)
    return are_alike and are_distinct and all(map(_UNLIKE_A_WORD.fullmatch, words))
