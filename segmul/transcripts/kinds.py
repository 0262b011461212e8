"""The one place that tells what a text file is.

The evidence counts in this order: a signature or a header, the suffix, a shape that all the lines
have, and last a guess. A suffix that the lines contradict is no evidence.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence

from segmul.errors import InputError
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.transcripts.columns import header_of
from segmul.transcripts.entry import FENCE, Entry, Source
from segmul.transcripts.ids import Likeness, are_surely_ids, likeness, most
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
    JSON_START,
    first_delimiter,
    parse_fleurs,
    parse_json,
    parse_table,
)
from segmul.transcripts.shapes import (
    Verdict,
    in_last_brackets,
    line_format,
    timed_format,
    trn_or_sphinx,
)
from segmul.transcripts.subtitles import are_subtitles, parse_subtitles
from segmul.transcripts.timed import CTM_ALTERNATIVE, CTM_LINE, STM_LINE, parse_ctm, parse_stm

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
SUFFIXES = {
    **{format: format for format in ("trn", "stm", "ctm", "tsv", "json")},
    **dict.fromkeys(("srt", "vtt", "ass", "ssa", "sbv", "lrc"), "subtitles"),
    **{"jsonl": "json", "ndjson": "json", "csv": "tsv"},
}
"""The format that each names."""

_BY_THEIR_TOP = {
    IARPA: r"\A(?:iARPA|qARPA|Q?blmtI?)\b",
    ARPA: r"^\\data\\\nngram +1 *=",
    LATTICE: r"^(?:N|NODES)=\s*\d+\s+(?:L|LINKS)=\s*\d+",
    WEB_PAGE: r"(?i:\A(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)?<(?:!doctype html|html)[\s>])",
    "subtitles in XML": r"(?i:\A(?:<\?xml[^>]*>\s*)?<(?:tt|sami|timedtext|transcript)[\s>])",
    "an XML document": r"\A<\?xml ",
    "a Praat TextGrid": r'\AFile type = "ooTextFile',
    "an HTK master label file": r"\A#!MLF!#",
    "a confusion network": r"^numaligns \d+$",
    "subtitles that count frames": r"\A\{\d+\}\{\d+\}.*\n\{\d+\}\{|\AScenarist_SCC",
    "a treebank (CoNLL-U)": r"^1\t(?:[^\t\n]+\t){8}[^\t\n]+\n2\t(?:[^\t\n]+\t){5}[\d_]+\t",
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
    **dict.fromkeys(
        ("subtitles in XML", "subtitles that count frames"), "Convert them to SubRip or WebVTT."
    ),
    IARPA: "Convert it with IRSTLM: compile-lm --text=yes IN OUT.arpa",
}
_TRANSCRIPT_FORMATS = {
    "json": "JSON",
    "subtitles": "subtitles",
    "stm": "an STM transcript",
    "ctm": "a CTM transcript",
    "fleurs": "a FLEURS table",
}
_ID_CELL = re.compile(r'"?[A-Za-z\d_-]+"?[,;](?! )')
_SUFFIX = re.compile(r"\.(\w+)(?:\.(?:gz|bz2|xz|txt|filt))*$")


def evident_kind(lines: Sequence[str], name: str = "") -> str | None:
    """A format of transcripts that no plain text resembles, or the description of another kind."""
    verdict = _evident(lines[:TOP_LINES], name)
    is_evident = verdict and not verdict.rival and verdict.format not in ("tsv", "trn", "sphinx")
    return verdict.format if verdict and is_evident else None


def require_plain(name: object, lines: Sequence[str], wanted: str) -> None:
    """Refuses a file that is evidently something other than `wanted`, such as "a word list"."""
    if kind := evident_kind(lines, str(name)):
        raise wrong_kind(name, kind, wanted)


def wrong_kind(name: object, kind: str, wanted: str) -> InputError:
    remedy = _REMEDIES.get(kind, "Check the path, or convert the file.")
    return InputError(f"{name}: is {_TRANSCRIPT_FORMATS.get(kind, kind)}, not {wanted}. {remedy}")


def transcript_format(lines: Sequence[str], name: str, ids: Collection[str] = ()) -> Verdict:
    """Its format is a key of `PARSERS`. `ids`, those of the other side, settle close cases."""
    verdict = _evident(lines, name, ids)
    if verdict and verdict.format not in PARSERS:
        raise wrong_kind(name, verdict.format, "a transcript")
    if verdict and not verdict.rival:
        return verdict
    if not (filled := _filled(lines)):
        return Verdict("plain")
    by_ids = line_format(filled, ids)
    if _named_format(name) == "tsv" and by_ids.format in ("tsv", "plain"):
        is_table = by_ids.format == "tsv" or all(_ID_CELL.match(line) for line in filled)
        return Verdict("tsv", None if by_ids.format == "tsv" else "plain") if is_table else by_ids
    is_rivalled = by_ids.format == "kaldi" or by_ids.rival or by_ids.format == "plain"
    return verdict if verdict and is_rivalled and verdict.format != "kaldi" else by_ids


def text_format(lines: Sequence[str], name: str) -> str:
    """As `transcript_format`, where sentences are expected: only clear signs tell otherwise."""
    verdict = _evident(lines, name)
    if verdict and verdict.format not in PARSERS:
        raise wrong_kind(name, verdict.format, "text with a sentence on each line")
    if verdict and not verdict.rival:
        return verdict.format
    filled = _filled(lines)
    if verdict and verdict.format != "kaldi" and not verdict.is_tied:
        return verdict.format
    if len(filled) < 2:
        return "plain"
    held = [SPHINX_SCORE.sub("", text) for text in in_last_brackets(filled)]
    if len(held) == len(filled) and are_surely_ids(held):
        return "trn"
    mark = first_delimiter(filled)
    cells = [line.partition(mark)[0].strip('" ') for line in filled if mark in line]
    if mark == "\t" and are_surely_ids([line.rpartition(mark)[2] for line in filled]):
        return "tsv"
    are_numbers = mark in "\t|" and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    is_kaldi = are_surely_ids([line.split()[0] for line in filled])
    strays = len(filled) - len(cells)  # a title or a broken line, which the parser names
    may_stray = 0 if is_kaldi and mark == "\t" else max(len(filled) // 10, len(cells) > 1)
    if strays <= may_stray and (are_numbers or are_surely_ids(cells)):
        return "tsv"
    return "kaldi" if is_kaldi else "plain"


def _evident(lines: Sequence[str], name: str, ids: Collection[str] = ()) -> Verdict | None:
    """By all the evidence but the place of the ids."""
    if not (filled := _filled(lines[:TOP_LINES]) or _filled(lines)[:TOP_LINES]):
        return None
    named = _named_format(name)
    top = [line[:1000] for line in filled]
    if kind := _by_signature(lines, top, named):
        return Verdict(kind)
    if header_of(lines):
        return Verdict("tsv")
    if most(bool(FLEURS_LINE.fullmatch(line)) for line in filled):
        return Verdict("fleurs")
    if named and _bears_out(named, filled):
        return Verdict(trn_or_sphinx(in_last_brackets(filled), ids) if named == "trn" else named)
    if verdict := timed_format(filled):
        return verdict
    for kind, shape in _BY_EVERY_LINE.items():
        if all(len(line) < 1000 and re.fullmatch(shape, line) for line in filled):
            return Verdict(kind)
    return None


def _named_format(name: str) -> str | None:
    suffix = _SUFFIX.search(name.lower())
    return SUFFIXES.get(suffix[1]) if suffix else None


def _by_signature(lines: Sequence[str], top: Sequence[str], named: str | None) -> str | None:
    text = "\n".join(top)
    if _is_json(lines[:TOP_LINES], top, named == "json"):
        return "json"
    if are_subtitles(top, named == "subtitles"):
        held = in_last_brackets(top)
        if len(held) < len(top) or likeness(held) < Likeness.SURE:
            return "subtitles"
    return next((k for k, mark in _BY_THEIR_TOP.items() if re.search(mark, text, re.M)), None)


def _is_json(lines: Sequence[str], top: Sequence[str], is_named_so: bool) -> bool:
    """Prose may stand above it, if the name, a code fence or the other lines vouch for it."""
    first = next((at for at, line in enumerate(top) if line.startswith(("{", "["))), None)
    if first is None or not JSON_START.match("\n".join(top[first:])):
        return False
    if is_named_so or all(line.startswith(("#", "//")) for line in top[:first]):
        return True
    return most(bool(JSON_START.match(line)) for line in top) or (
        first < 5 and any(map(FENCE.fullmatch, lines[:10]))
    )


def _bears_out(format: str, lines: Sequence[str]) -> bool:
    """Whether most lines are in the format. Its parser names the others."""
    if format == "trn":
        held = [parts[1] for parts in map(split_trn, lines) if parts]
        is_damaged = 2 * len(held) >= len(lines) and likeness(held) >= Likeness.LIKELY
        return len(held) == len(lines) or is_damaged
    if format == "ctm":
        return most(bool(CTM_LINE.fullmatch(x) or CTM_ALTERNATIVE.fullmatch(x)) for x in lines)
    return format == "stm" and most(bool(STM_LINE.fullmatch(line)) for line in lines)


def _filled(lines: Sequence[str]) -> list[str]:
    return [line for _, line in Source(lines, "").filled(quietly=True)]
