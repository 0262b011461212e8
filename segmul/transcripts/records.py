"""Formats with named fields: tables, JSON lines, and FLEURS, whose fields are known by place."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from segmul.errors import InputError, examples, refuse_newer
from segmul.files.table import Header, column_name, parse_rows, unquoted
from segmul.transcripts.columns import columns_by_role, header_of, lone_audio_header
from segmul.transcripts.entry import FENCE, Entry, Source, TimedWord, parse_seconds
from segmul.transcripts.ids import Likeness, likeness
from segmul.transcripts.lhotse import flat_records, is_lhotse
from segmul.transcripts.vendors import vendors_text

JSONL_VERSION = 1
FLEURS_LINE = re.compile(r"\d+\t([^\t]+\.wav)\t([^\t]*)\t[^\t]*\t[^\t]*\t\d+(?:\t\w*)?")
JSON_START = re.compile(
    r"""(?:\[\s*)?\{\s*(?:"[^"\n]*"|'\w+')\s*:|\[\s*"[^"\n]*"\s*(?:,\s*"|\]\Z)"""
)
_TOP_LINES = 200
_SECONDS = re.compile(r"\d{1,9}(?:\.\d*)?")
_SEGMENT_KEYS = ("segments", "transcription", "chunks")
_OUR_KEYS = {"version", "id", "audio", "start", "end", "text", "words"}
_NAME_OR_NUMBER = re.compile(r"[\d.:]+|[!-~]*[\d/_][!-~]*")
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")

Record = tuple[int, Mapping[str, Any]]
"""A line number, and values by name."""


def parse_table(source: Source) -> Iterator[Entry]:
    """A table that names its columns, or just ids and texts with no header."""
    rest = ("" if FENCE.fullmatch(line) else line for line in source.lines)
    top = list(islice(rest, _TOP_LINES))
    if header := header_of(top) or lone_audio_header(top):
        rows = parse_rows([*top, *rest], _with_an_id(header), source.name)
        # Whisper's tables, and whisper.cpp's, have no ids and count milliseconds.
        is_whispers = set(header.names) - {"speaker", ""} == {"start", "end", "text"}
        in_ms = is_whispers and all((r.cells["start"] + r.cells["end"]).isdecimal() for r in rows)
        in_ms = in_ms and any(len(row.cells["end"]) > 2 for row in rows[:1])
        return _entries(((row.line, row.cells) for row in rows), source, "column", in_ms)
    return _id_and_text(replace(source, lines=chain(top, rest)), top)


def first_delimiter(lines: Sequence[str]) -> str:
    """What ends the first cell of a table with no header."""
    filled = [line for line in lines if line.strip() and not line.startswith(";;")]
    if 2 * sum("\t" in line for line in filled) >= len(filled):
        return "\t"
    marks = [found[0] for line in filled if (found := re.search("[|,;]", line))]
    return max("\t|,;", key=marks.count)


def parse_fleurs(source: Source) -> Iterator[Entry]:
    """Its first column numbers the sentence, which several speakers read, so it is no id."""
    for number, line in source.filled():
        if not (match := FLEURS_LINE.fullmatch(line)):
            raise InputError(f"{source.name}:{number}: FLEURS has seven columns. Correct the line.")
        cells = dict(zip(["gender"], line.split("\t")[6:], strict=False))
        yield Entry(number, None, unquoted(match[2]), audio=match[1], cells=cells)


def parse_json(source: Source) -> Iterator[Entry]:
    """An object on each line, or one document: a list of objects, or an object keyed by id."""
    records = (x for line, value in _json_values(source) for x in _records_in(value, source, line))
    return _entries(records, source, "key")


def _with_an_id(header: Header) -> Header:
    """Beside the text, a first and only other column is the id, whatever it is called."""
    roles = columns_by_role(header.names)
    if sum(map(bool, header.names[1:])) == 1 and roles == {"text": header.names[1]}:
        return replace(header, names=["id", *header.names[1:]])
    return header


def _id_and_text(source: Source, top: Sequence[str]) -> Iterator[Entry]:
    mark = first_delimiter(top)
    # Commas and semicolons are also punctuation, so only cells that are no words show more columns.
    rows = [line.rstrip(f" {mark}").split(mark)[1:] for line in top if line.strip(f" {mark}")]
    has_more_columns = mark in "\t|" or any(
        all(len(row) > 1 and _NAME_OR_NUMBER.fullmatch(row[at].strip(' "')) for row in rows)
        for at in (0, -1)
    )
    pairs = [[*map(unquoted, line.split(mark))] for line in top if line.count(mark) == 1]
    first, second = (likeness([pair[at] for pair in pairs] or [""], source.ids) for at in (0, 1))
    is_reversed = mark == "\t" and second >= Likeness.LIKELY and second > first
    for number, line in source.filled(strip=" "):
        if not line.strip(f" \t{mark}"):
            continue
        utterance, _, text = line.partition(mark)
        if mark not in line and " " in line and mark == "\t":
            raise InputError(
                f"{source.name}:{number}: no tab parts an id from the text, as on the other lines. "
                "Add the id and a tab, or remove the line."
            )
        cells = [cell for cell in text.split(mark) if cell.strip()]
        if has_more_columns and len(cells) > 1:
            raise InputError(
                f"{source.name}:{number}: {len(cells) + 1} columns and no header. Add a first line "
                "that names them, among them id or audio, and text."
            )
        cells = [unquoted(utterance), unquoted(text.strip(f" {mark}"))]
        yield Entry(number, cells[is_reversed], cells[not is_reversed])


def json_objects(source: Source) -> Iterator[Mapping[str, Any]]:
    """As they are written, except that numbers stay text."""
    for _, value in _json_values(source):
        yield from (
            x for x in (value if isinstance(value, list) else [value]) if isinstance(x, dict)
        )


def _json_values(source: Source) -> Iterator[tuple[int, object]]:
    lines = _json_lines(source)
    for number, line in islice(lines, 1):
        try:
            first = _loaded(line, source.name, number)
        except InputError:
            document = "\n" * (number - 1) + line
            for later, text in lines:
                document += "\n" * (later - number) + text
                number = later
            yield from _document_values(document, source.name)
        else:
            yield number, first
    for number, line in lines:
        yield number, _loaded(line, source.name, number)


def _json_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Without comments, and without the prose above the JSON or below its code fence."""
    prose: list[int] = []
    is_inside = False
    for number, line in enumerate(map(str.strip, source.lines), 1):
        if line.startswith(("{", "[")):
            is_inside = True
        elif FENCE.fullmatch(line):
            is_inside = False
            continue
        elif not line or line.startswith(("#", "//", ";;")):
            continue
        if is_inside or '":' in line:
            yield number, line
        else:
            prose.append(number)
    source.pass_over(prose, "that are not JSON")


_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_LIST_OF_OBJECTS = re.compile(r"\[\s*\{")
_SPACE = re.compile(r"\s*")


def _document_values(document: str, name: str) -> Iterator[tuple[int, object]]:
    """Values that span lines, one or several, as `jq` writes them."""
    at, line, in_list = 0, 1, False
    while document[at : at + 1] or in_list:
        start = at + len(_SPACE.findall(document, at, at + 10_000)[0])
        line += document.count("\n", at, start)
        # A list of objects is taken apart here, so that each has its own line number.
        if document[start : start + 1] in (("]", ",") if in_list else ()):
            at, in_list = start + 1, document[start] == ","
            continue
        if not in_list and _LIST_OF_OBJECTS.match(document, start):
            at, in_list = start + 1, True
            continue
        try:
            value, at = _DECODER.raw_decode(document, start)
        except (json.JSONDecodeError, RecursionError) as error:
            raise _not_json(name, getattr(error, "lineno", line), error) from None
        yield line, [value] if in_list else value
        line += document.count("\n", start, at)


def _loaded(line: str, name: str, number: int) -> object:
    try:
        return _DECODER.decode(line.removesuffix(","))
    except (json.JSONDecodeError, RecursionError) as error:
        raise _not_json(name, number, error) from None


def _not_json(name: str, line: int, error: Exception) -> InputError:
    cause = getattr(error, "msg", "nested too deeply")
    return InputError(f"{name}:{line}: not valid JSON ({cause}). Write it again, with json.dumps.")


def _records_in(value: object, source: Source, line: int) -> Iterator[Record]:
    name = source.name
    if isinstance(value, dict):
        value = _segments_in(value) or _with_vendors_text(value, f"{name}:{line}")
    if isinstance(value, dict) and not {"id", "audio", "text"} & set(_roles_of(value)):
        lists = [held for held in value.values() if isinstance(held, list)]
        if len(lists) == 1:  # {"data": [...]}
            value = lists[0]
        elif all(isinstance(held, dict) for held in value.values()):
            value = [{"id": key, **held} for key, held in value.items()]
        elif all(isinstance(held, str) and not key.isalpha() for key, held in value.items()):
            has_ids = all(any(map(str.isdigit, key)) or "." in key for key in value)
            value = [{"id": key, "text": held} for key, held in value.items()] if has_ids else value
    for record in value if isinstance(value, list) else [value]:
        if not isinstance(record, dict):
            raise InputError(f'{name}:{line}: give an object for each utterance: {{"text": ...}}.')
        if record.keys() >= _OUR_KEYS and str(record["version"]).isdecimal():
            refuse_newer(name, int(record["version"][:9]), JSONL_VERSION)
        if is_lhotse(record):
            yield from ((line, x) for x in flat_records(record, f"{name}:{line}", source.ids))
        else:
            yield line, {column_name(key): held for key, held in record.items()}


def _segments_in(record: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """With the text of its segments, if it has no other, as from WhisperX and whisper.cpp."""
    key = next((key for key in _SEGMENT_KEYS if isinstance(record.get(key), list)), None)
    if key is None or _roles_of(record).get("text", key) != key:
        return None
    if not all(isinstance(x, dict) and isinstance(x.get("text"), str) for x in record[key]):
        return None
    if any(_roles_of(x).keys() & {"audio"} or "sid" in x for x in record[key]):
        return None
    rest = {name: held for name, held in record.items() if name != key}
    return rest | {"text": " ".join(segment["text"].strip() for segment in record[key])}


def _with_vendors_text(record: Mapping[str, Any], place: str) -> Mapping[str, Any]:
    """Their other keys, such as an `Offset` in ticks, do not mean what ours do."""
    if (text := vendors_text(record, place)) is None or "text" in (roles := _roles_of(record)):
        return record
    names = [roles[role] for role in ("id", "audio") if role in roles]
    return {key: held for key, held in record.items() if column_name(key) in names} | {"text": text}


def _roles_of(record: Mapping[str, object]) -> dict[str, str]:
    return columns_by_role(set(map(column_name, record)))


def _entries(
    records: Iterable[Record], source: Source, field: str, in_ms: bool = False
) -> Iterator[Entry]:
    columns: dict[str, str] | None = None
    known: Iterable[str] = ()
    for line, record in records:
        place = f"{source.name}:{line}"
        if columns is None or record.keys() != known:
            own, known = columns_by_role(record, source.is_hypothesis), record.keys()
            _require_columns(own, columns or own, record, f"{place}: no {{}} {field}")
            columns = own
        cells = {role: _cell(record[name], name, place) for role, name in columns.items()}
        for role in ("id", "audio"):
            if cells.get(role) == "" and (role == "id" or "id" not in cells):
                raise InputError(f"{place}: the {columns[role]} cell is empty. Fill it in.")
        scale = 1000 if in_ms or columns.get("start") == "start_ms" else 1
        start = parse_seconds(cells.get("start") or "0", place) / scale
        end = parse_seconds(cells["end"], place) / scale if cells.get("end") else None
        # Others only state the file's length, but NeMo reads no further than that.
        is_limited = columns.get("audio") == "audio_filepath" and not cells.get("start")
        if end is None and is_limited and _SECONDS.fullmatch(cells.get("duration", "")):
            end = float(cells["duration"]) or None
        elif end is None and cells.get("start") and cells.get("duration"):
            end = start + parse_seconds(cells["duration"], place)
        is_named_by_start = field == "column" and columns.get("start") == "start" and cells["start"]
        yield Entry(
            line,
            cells.get("id"),
            cells.get("text"),
            cells.get("audio"),
            cells.get("speaker") or None,
            start,
            end,
            _channel(record),
            words=_timed_words(record.get("words")),
            split=cells.get("split") or None,
            may_end_early=is_limited,
            id_suffix=f"-{cells['start']}" if is_named_by_start else "",
            cells=record,
        )


def _channel(record: Mapping[str, Any]) -> str | None:
    """Lhotse's, counted from 1 as in STM."""
    channel = str(record.get("channel"))
    is_lhotses = "duration" in record and "start" in record and "id" in record
    return str(int(channel[:3]) + 1) if is_lhotses and channel.isdecimal() else None


def _require_columns(
    own: dict[str, str], earlier: dict[str, str], record: Mapping[str, object], fault: str
) -> None:
    for role in ("text", "id", "audio"):
        if own.get(role) != earlier.get(role):
            lacking = earlier.get(role) if earlier.get(role) not in record else None
            which = "on this line" if lacking else "on the lines before this one"
            raise InputError(
                f"{fault.replace('{}', repr(lacking or own[role]))} {which}. Give every "
                "utterance the same ones."
            )
    if not own.keys() & {"text", "audio"}:
        raise InputError(
            f"{fault.replace('{}', repr('text'))} among {examples(record, 12)}. "
            "Give that name to the one with the words."
        )


def _cell(value: object, name: str, place: str) -> str:
    if isinstance(value, str) and value.isprintable():
        return value.strip()
    if isinstance(value, dict) and "path" in value:  # as Hugging Face's datasets hold audio
        value = value["path"]
    if isinstance(value, list) and all(isinstance(word, str) for word in value) and len(value) < 2:
        value = "".join(value)
    if value is None or value != value:  # pandas writes NaN for an empty cell
        return ""
    if isinstance(value, float):  # Infinity: other numbers stay text
        return str(value)
    if not isinstance(value, str) or _HALF_A_CHARACTER.search(value):
        raise InputError(f"{place}: '{name}' is not text. Give it as one string.")
    return value.replace("\r", " ").replace("\0", " ").strip()


def _timed_words(words: Any) -> list[TimedWord] | None:
    if isinstance(words, list):
        with suppress(TypeError, KeyError, ValueError):
            spans = [(float(word["start"]), float(word["end"]), word["word"]) for word in words]
            return [TimedWord(start, (start + end) / 2, str(text)) for start, end, text in spans]
    return None
