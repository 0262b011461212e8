"""The formats that transcripts come in: how each is told from the others, and parsed."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from operator import itemgetter

from segmul.errors import InputError, setting
from segmul.table import Header, find_header, parse_rows

Entry = tuple[int, str, str]
"""A line number, an utterance id and its text."""

NAME_THE_FORMAT = f"name the format with {setting('ref_format')} or {setting('hyp_format')}"

_ID_COLUMNS = ["id", "utt_id", "utterance_id", "uttid", "utt", "key", "file", "filename"]
_TEXT_COLUMNS = ["hypothesis", "hyp", "text", "transcript", "transcription", "sentence", "ref"]
_TIME = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_CTM_LINE = re.compile(rf"(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")
_LAST_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))+)\)$")  # Windows names a copy `clip (1)`
_SPHINX_SCORE = re.compile(r"\s-?\d+$")
_SECOND_PRONUNCIATION = re.compile(r"\w\([2-9]\)$")
_LATIN_NAME = re.compile(r"[!-~À-ɏḀ-ỿ]+")
_ID_PREFIX = re.compile(r"utt|[A-Za-z]+[-_]")
_NUMBER = re.compile(r"[\d.,:/%]+")


def detect_format(lines: Sequence[str], name: str, ids: Collection[str] = ()) -> str:
    """The format of `lines`. `ids`, those of the file that they go with, settle close cases."""
    filled = [line for _, line in _filled(lines)]
    if not filled:
        return "plain"
    if _header(lines):
        return "tsv"
    if _is_ctm(filled):
        return "ctm"
    first_words = [line.split()[0] for line in filled]
    starts_with_known_id = _most(word in ids for word in first_words)
    if _most(map(_ends_in_id, filled)) and not starts_with_known_id:
        return "sphinx" if _has_scores(filled, ids) else "trn"
    if _most("\t" in line for line in filled) and all("\t" in x or " " not in x for x in filled):
        return "tsv"
    if starts_with_known_id or _are_ids(first_words):
        return "kaldi"
    if len(filled) > 1 and _most(map(_holds_digit, first_words)):
        raise unsure_of_ids(name)
    return "plain"


def unsure_of_ids(name: str) -> InputError:
    return InputError(
        f"{name}: the first word of each line may be an utterance id or part of the text. Please "
        f"{NAME_THE_FORMAT}: kaldi for ids, plain for text."
    )


def _filled(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if (text := line.strip()) and not text.startswith(";;"):
            yield number, text


def _most(votes: Iterable[bool]) -> bool:
    cast = list(votes)
    return 2 * sum(cast) >= len(cast)


def _header(lines: Sequence[str]) -> Header | None:
    header = find_header(lines, _ID_COLUMNS + _TEXT_COLUMNS)
    names = set(header.names if header else ())
    return header if names & set(_ID_COLUMNS) and names & set(_TEXT_COLUMNS) else None


def _is_ctm(lines: list[str]) -> bool:
    matches = [match for line in lines if (match := _CTM_LINE.fullmatch(line))]
    if 2 * len(matches) <= len(lines):
        return False
    # Spoken digits in Kaldi's format have the same shape, but neither fractions nor words.
    return any("." in match[3] + match[4] for match in matches) or all(
        len(match[2]) == 1 and not match[5].isdigit() for match in matches
    )


def _ends_in_id(line: str) -> bool:
    return bool(_LAST_BRACKETS.search(line)) and not _SECOND_PRONUNCIATION.search(line[-4:])


def _has_scores(lines: list[str], ids: Collection[str]) -> bool:
    """Whether brackets hold `id score`, and not an id such as `clip 12`."""
    held = [match[1].strip() for line in lines if (match := _LAST_BRACKETS.search(line))]
    named = [_SPHINX_SCORE.sub("", text) for text in held if text not in ids]
    scored = _most(bool(_SPHINX_SCORE.search(text)) and text not in ids for text in held)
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
    return prefix is not None and all(word.startswith(prefix[0]) for word in words)


def split_trn(line: str) -> tuple[str, str] | None:
    """The words and the id of `words (id)`, or None if no id ends the line."""
    match = _LAST_BRACKETS.search(line)
    return (line[: match.start()].strip(), match[1].strip()) if match and match[1].strip() else None


def _parse_trn(lines: Sequence[str], name: str) -> Iterator[Entry]:
    for number, line in _filled(lines):
        if not (parts := split_trn(line)):
            raise InputError(
                f"{name}:{number}: no (id) ends the line, as trn requires. Add it, or "
                f"{NAME_THE_FORMAT}."
            )
        yield number, parts[1], parts[0]


def _parse_sphinx(lines: Sequence[str], name: str) -> Iterator[Entry]:
    """`words (id score)`."""
    for number, utterance, text in _parse_trn(lines, name):
        yield number, _SPHINX_SCORE.sub("", utterance).strip(), text


def _parse_kaldi(lines: Sequence[str], name: str) -> Iterator[Entry]:
    for number, line in _filled(lines):
        utterance, *text = line.split(maxsplit=1)
        yield number, utterance, "".join(text)


def _parse_ctm(lines: Sequence[str], name: str) -> Iterator[Entry]:
    """`id channel start duration word [confidence]`, in any order."""
    words: dict[str, list[tuple[float, str]]] = {}
    first_seen: dict[str, tuple[int, str]] = {}
    for number, line in _filled(lines):
        if not (match := _CTM_LINE.fullmatch(line)):
            raise InputError(
                f"{name}:{number}: a CTM line holds an id, a channel, a start, a duration and a "
                f"word. Correct it, or {NAME_THE_FORMAT}."
            )
        utterance, channel, start, _, word = match.groups()
        if first_seen.setdefault(utterance, (number, channel))[1] != channel:
            raise InputError(
                f"{name}:{number}: '{utterance}' has two channels. Give each an id of its own."
            )
        words.setdefault(utterance, []).append((float(start), word))
    for utterance, timed in words.items():
        text = " ".join(word for _, word in sorted(timed, key=itemgetter(0)))
        yield first_seen[utterance][0], utterance, text


def _parse_tsv(lines: Sequence[str], name: str) -> Iterator[Entry]:
    """A table that names its id and text columns, or just those two columns with no header."""
    if header := _header(lines):
        id_column = next(column for column in _ID_COLUMNS if column in header.names)
        text_column = next(column for column in _TEXT_COLUMNS if column in header.names)
        for row in parse_rows(lines, header, name):
            yield row.line, row.cells[id_column], row.cells[text_column]
        return
    for number, _ in _filled(lines):
        utterance, *text = lines[number - 1].rstrip().split("\t")
        if len(text) > 1:
            raise InputError(
                f"{name}:{number}: {len(text) + 1} columns and no header. Add a first line that "
                f"calls two of them id and text, or {NAME_THE_FORMAT}."
            )
        yield number, utterance.strip().strip('"'), "".join(text)


def _parse_plain(lines: Sequence[str], name: str) -> Iterator[Entry]:
    for number, line in enumerate(lines, 1):
        yield number, str(number), line


PARSERS: dict[str, Callable[[Sequence[str], str], Iterator[Entry]]] = {
    "trn": _parse_trn,
    "sphinx": _parse_sphinx,
    "kaldi": _parse_kaldi,
    "ctm": _parse_ctm,
    "tsv": _parse_tsv,
    "plain": _parse_plain,
}
