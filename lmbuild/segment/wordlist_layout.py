"""Where the words stand in a list: among headings, numbers, tags, phones and other columns."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

_NUMBER = r"\"?[-+]?\d+(?:[.,]\d+)*+(?:[eE][-+]?\d+)?%?\"?"
_UNSPACED = "\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff\u3400-\u9fff"
# Parts of speech, as jieba, VnCoreNLP and Universal Dependencies spell them.
_TAG = (
    r"(?:[a-z]|n[grstwxz]|nrt|nrfg|[av][dgn]|[bdmrtyz]g|u[djlvz]|eng|[ACELMNPRTVX]|N[bcpuy]|NN"
    r"|ADJ|ADP|ADV|AUX|[CS]CONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|VERB)"
)

_IS_NUMBER = re.compile(_NUMBER).fullmatch
_IN_OUR_SCRIPTS = re.compile(f"[{_UNSPACED}àáâèéêìíòóôùúýăđơưẠ-ỹ]", re.IGNORECASE).search
_LEADING_NUMBER = re.compile(rf"^(?:{_NUMBER}[\s,;]+|\(?\d+[.)、:．]\s*(?!\d))(?=\S)")
_ITEM_NUMBER = re.compile(r"^\d+(?:[.)]\s+|、)(?=\D)")
_COUNT_OR_TAG = re.compile(
    rf"(?:[\s|]|(?<!\d)[,;:]){_NUMBER}(?:\s+{_TAG})?$|\s\({_NUMBER}\)$"
    rf"|(?<=[\u3400-\u9fff])\s+(?=[a-z]){_TAG}$|(?<=[\u0e01-\u17ff])\s+[nv]$"
)
_ENDINGS = tuple(
    map(
        re.compile,
        [
            r"(?<=\S) \S+ \[.*\] /.*",  # CC-CEDICT
            rf"\s{_NUMBER}\s+[A-Za-z]+$",
            rf"(?<=[{_UNSPACED}])(?:\(\d+\))?\s+[!-~À-ͯ].*",  # tags, counts or phones
            rf"^\S*[^\sA-Z]\S*?(?P<rest>(?:\s+{_NUMBER})?(?:\s+[A-Z][A-Z\d_]{{0,4}}){{2,}})$",
            r"^\S+(?P<rest>(?:\s+[!-~]{1,3}){2,}\s+[!-~]{1,3})$",  # phones in lower case
            rf"(?<!\b[a-z])\s{_TAG}$",
            r"/[A-Za-z\d]+$",  # Hunspell's flags, or a tag
        ],
    )
)
_ENGLISH_HEADING = re.compile(
    r"(?:head)?words?|word[ _]?list|tokens?|terms?|entry|entries|lemma|vocab(?:ulary)?|text|form"
)
_HEADING = re.compile(
    rf"{_ENGLISH_HEADING.pattern}|(?:mục )?từ(?: vựng| ngữ)?"
    r"|คำ(?:ศัพท์)?|ศัพท์|ពាក្យ|[单單]?[词詞][语語条條汇彙]?"
)
_OTHER_HEADING = re.compile(
    r"counts?|freq(?:uency)?|tag|pos|id|no\.?|rank|stt|tần (?:số|suất)|số (?:lần|lượng)"
    r"|(?:từ )?loại|nghĩa"
    r"|ลำดับ(?:ที่)?|ความถี่|จำนวน|ល\.រ|ចំនួន|序[号號]|[词詞][频頻性]|[频頻][率次]|拼音"
)
_TOTAL = re.compile(
    r"(?:(?:grand )?total|sum|tổng(?: cộng| số)?|cộng|รวม(?:ทั้ง(?:หมด|สิ้น))?|សរុប|[合总總共][计計])"
    r"(?P<colon>\s*[:：].*)?"
)
_LINES_ABOVE_A_TABLE = 5
_LINES_THAT_TELL_THE_LAYOUT = 200


def word_column(lines: list[str]) -> list[str]:
    """The word of each line that has one. No line is blank."""
    if _is_total(lines):
        lines = lines[:-1]
    if delimiter := _delimiter(lines):
        words = _column([_cells(line, delimiter) for line in lines])
    else:
        words = _without_neighbours(_below_title(list(map(str.strip, lines))))
    return list(filter(None, words))


def _delimiter(lines: list[str]) -> str | None:
    sample = _sample(lines)
    shares = {mark: sum(mark in line.lstrip() for line in sample) for mark in "\t|;,，"}
    commonest = "\t" if 2 * shares["\t"] > len(sample) else max(shares, key=shares.__getitem__)
    if 2 * shares[commonest] > len(sample):
        return commonest
    return "\t" if any("\t" in line.lstrip() for line in lines) else None


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line and not line.count('"') % 2 and "\r" not in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _column(rows: list[list[str]]) -> list[str]:
    place = None
    for at, row in enumerate(rows[:_LINES_ABOVE_A_TABLE]):
        if (place := _heading(row, rows[at + 1 :], is_first=not at)) is not None:
            rows = rows[at + 1 :]
            break
    if place is None:
        place = _likeliest(rows)
        if len(rows) > 1 and _names_numbers(rows[0], rows[1:]):  # a heading in other words
            rows = rows[1:]
    words = [(row[place] if place < len(row) else row[-1]).strip() for row in rows]
    if all(len(row) > 1 for row in rows):
        return _without_leading_numbers(words)
    return _without_neighbours(words)


def _heading(row: list[str], below: list[list[str]], is_first: bool) -> int | None:
    """Which cell calls its column the words. `từ<TAB>7` is a word and its count."""
    names = [_plain(cell) for cell in row]
    found = [at for at, name in enumerate(names) if _HEADING.fullmatch(name)]
    if not found or any(map(_IS_NUMBER, names)):
        return None
    is_foreign = is_first and names[found[0]].isascii() and _holds_our_scripts(map("".join, below))
    is_sure = is_foreign or any(map(_OTHER_HEADING.fullmatch, names)) or _names_numbers(row, below)
    return found[0] if is_sure else None


def _names_numbers(row: list[str], below: list[list[str]]) -> bool:
    columns = zip_longest(*_sample(below), fillvalue="")
    return len(row) > 1 and any(
        cell.strip() and not _IS_NUMBER(cell.strip()) and all(_IS_NUMBER(c.strip()) for c in cells)
        for cell, cells in zip(row, columns, strict=False)
    )


def _likeliest(rows: list[list[str]]) -> int:
    """The first column that is not of numbers, ids or tags."""
    columns = dict(enumerate(zip_longest(*_sample(rows), fillvalue="")))
    worded = {
        at: cells
        for at, cells in columns.items()
        if _most(lambda cell: any(map(str.isalpha, cell)) and not _IS_NUMBER(cell.strip()), cells)
    }
    variety = max((len(set(cells)) for cells in worded.values()), default=0)
    varied = [at for at, cells in worded.items() if 2 * len(set(cells)) > variety]
    ours = [at for at in varied if _holds_our_scripts(worded[at][len(rows) > 2 :])]
    return (ours or varied or [0])[0]


def _below_title(lines: list[str]) -> list[str]:
    """Hunspell's lists begin with their length."""
    first = _plain(lines[0]) if lines else ""
    names = first.split()
    is_title = _ENGLISH_HEADING.fullmatch(first) and _holds_our_scripts(_sample(lines))
    is_heading = any(map(_HEADING.fullmatch, names)) and any(
        name.isascii() and _OTHER_HEADING.fullmatch(name) for name in names
    )
    is_length = first.isdecimal() and len(lines) > 1 and not _IS_NUMBER(lines[1])
    is_length = is_length and len(lines) / 2 <= float(first) <= 2 * len(lines)
    return lines[1:] if is_title or is_heading or is_length else lines


def _without_neighbours(lines: list[str]) -> list[str]:
    """For lines whose fields are set apart by spaces, as syllables are."""
    lines = _without_leading_numbers(lines)
    if ending := next((ending for ending in _ENDINGS if _most(ending.search, lines)), None):
        found = zip(lines, map(ending.search, lines), strict=True)
        lines = [line[: end.start(end.lastindex or 0)] if end else line for line, end in found]
    return [line if line.isalpha() else _COUNT_OR_TAG.sub("", line).rstrip() for line in lines]


def _without_leading_numbers(lines: list[str]) -> list[str]:
    number = _LEADING_NUMBER if _most(_LEADING_NUMBER.search, lines) else _ITEM_NUMBER
    return [line if line[:1].isalpha() else number.sub("", line) for line in lines]


def _is_total(lines: list[str]) -> bool:
    """Whether the last line sums up the others. `tổng` and its like are words too."""
    if len(lines) < 2:
        return False
    last = _plain(lines[-1])
    label = _TOTAL.fullmatch(re.sub(rf"=sum.*|{_NUMBER}|[\t,，;|\"]", "", last).strip())
    if not label:
        return False
    if label["colon"] or "=sum" in last or (last.isascii() and _holds_our_scripts(_sample(lines))):
        return True
    counts = [re.findall(r"\d+", line)[-1:] for line in lines[:-1]]
    totals = {sum(int(count[0]) for count in counts if count), sum(map(bool, counts))}
    written = re.findall(r"\d+", re.sub(r"(?<=\d)[.,](?=\d{3}\b)", "", last))
    return len(written) == 1 and int(written[0]) in totals


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).lower().strip('"\xa0\t :')


def _holds_our_scripts(texts: Iterable[str]) -> bool:
    return any(_IN_OUR_SCRIPTS(unicodedata.normalize("NFC", text)) for text in texts)


def _sample[Item](items: Sequence[Item]) -> Sequence[Item]:
    return items[:: len(items) // _LINES_THAT_TELL_THE_LAYOUT + 1]


def _most(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    sample = _sample(texts)
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)
