"""sclite's marks in a reference: alternatives, `{ a / b / @ }`, and words that may be left out."""

import re
from dataclasses import dataclass

_DEEPEST = 20
_NOTHING = re.compile(r"(?<!\S)@(?!\S)")
_OPTIONAL = re.compile(r"(?<![^\s{/])\(([^(){}/]+)\)(?![^\s}/])")
# A slash between digits belongs to a date or a fraction.
_MARK = re.compile(r"(\{\([^(){}]+\)\}|[{}]|(?<!\d)/|/(?!\d))")


@dataclass(frozen=True)
class Choice:
    """Any one of `options` is right. An empty one adds nothing to the reference's length."""

    options: tuple[tuple["Part", ...], ...]


@dataclass(frozen=True)
class Omissible:
    """Words that count as hits when a hypothesis leaves them out, as with `sclite -D`."""

    text: str


Part = str | Choice | Omissible


def mark_optional(text: str) -> str:
    """STM's `(word)` as `{(word)}`, since brackets are only punctuation in other references."""
    return _OPTIONAL.sub(r"{(\1)}", text)


def reference_parts(text: str) -> tuple[Part, ...]:
    """The plain stretches of `text`, and its marks. Braces that do not pair up are text."""
    if "{" not in text:
        return (text,)
    open_choices: list[list[list[Part]]] = [[[]]]
    for piece in filter(None, _MARK.split(text)):
        is_inside = len(open_choices) > 1
        if piece == "{":
            open_choices.append([[]])
        elif piece == "/" and is_inside:
            open_choices[-1].append([])
        elif piece == "}" and is_inside:
            options = open_choices.pop()
            choice = Choice(tuple(map(_joined, options)))
            open_choices[-1][-1] += [choice] if len(options) > 1 else [" ", *options[0], " "]
        elif piece.startswith("{("):
            open_choices[-1][-1].append(Omissible(piece[2:-2]))
        else:
            open_choices[-1][-1].append(_NOTHING.sub("", piece) if is_inside else piece)
        if len(open_choices) > _DEEPEST:
            break
    return _joined(open_choices[0][0]) if len(open_choices) == 1 else (text,)


def usual_wording(text: str) -> str:
    """With the first of each choice, and every optional word."""
    return " ".join(_wording(reference_parts(text)).split()) if "{" in text else text


def _wording(parts: tuple[Part, ...]) -> str:
    def said(part: Part) -> str:
        if isinstance(part, Choice):
            return _wording(part.options[0])
        return part if isinstance(part, str) else part.text

    return " ".join(map(said, parts))


def _joined(parts: list[Part]) -> tuple[Part, ...]:
    joined: list[Part] = []
    for part in parts:
        if joined and isinstance(part, str) and isinstance(joined[-1], str):
            joined[-1] += part
        else:
            joined.append(part)
    return tuple(part for part in joined if not isinstance(part, str) or part.strip())
