"""A paragraph to its sentences, by punctuation and script."""

import re
from collections.abc import Iterator

_CLOSERS = "\"'”’»)\\]」』）》"
_BREAK = re.compile(
    rf"(?P<sure>(?:[。！？។៕]|(?<=[\u4e00-\u9fff])[!?](?! ))(?<!។ល។)(?!ល។)[。！？!?{_CLOSERS}]*+) ?"
    rf"|(?P<stop>(?<![.!?…])[.!?…]++[{_CLOSERS}]*+) (?=[\"'“‘«(\[–—-]? ?(?P<next>\w))"
    r"|(?<=[ก-\u0e4e]) (?=[ก-ฮเ-ไ])"
)
# Initials, list numbers, and the titles and place words that come before a name.
_SHORT_FORM = re.compile(
    r"(?:(?<![^ .(])(?:[^\W\d_]|TP|Tp|TX|TT|TS|Ts|ThS|Ths|PGS|GS|BS|Bs|KS|LS|Mrs?|Ms|Dr|St|Prof)"
    r"|^\d{1,2}|^[IVX]{1,4})$"
)
_SHORTEST_THAI_SENTENCE = 60


def split_sentences(paragraph: str) -> Iterator[str]:
    """Thai marks no sentence ends, so there a space ends one that is long enough."""
    text = " ".join(paragraph.split())
    start = 0
    for mark in _BREAK.finditer(text):
        if mark["stop"]:
            ends = _is_full_stop(text[max(start, mark.start() - 8) : mark.start()], mark)
        else:
            ends = bool(mark["sure"]) or mark.start() - start >= _SHORTEST_THAI_SENTENCE
        if ends:
            yield text[start : mark.end()].rstrip()
            start = mark.end()
    if start < len(text):
        yield text[start:]


def _is_full_stop(before: str, mark: re.Match[str]) -> bool:
    if mark["next"].islower():
        return False
    if mark["stop"] != ".":
        return True
    short_form = _SHORT_FORM.search(before)
    # In Thai a dot is an abbreviation's; in Vietnamese, ý and ở are words.
    return not ("ก" <= before[-1:] <= "\u0e4e" or (short_form and not short_form[0].islower()))
