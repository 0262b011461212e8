"""What a transcript holds besides speech.

Marks of noise and silence, markup and pronunciation numbers; and sclite's marks in a reference:
alternatives, `{ a / b / @ }`, and words that may be left out.
"""

import re
from collections.abc import Container
from dataclasses import dataclass

_SOUNDS = (
    r"music|applause|laugh(?:s|ter|ing)?|noise|silence|coughs?|breath|sighs?|inaudible|"
    r"(?:background|vocal|door|mouth|lip|clears?|dead|no|foreign|soft|upbeat|blank|people|audience)"
    r" [a-z]+|[a-z]+ (?:noises?|music|playing|laughs|laughing|laughter|sounds?|speech)"
    r"|(?:âm )?nhạc(?: nền)?|(?:tiếng )?(?:ồn|cười|ho|vỗ tay|động|nhạc)|im lặng|không rõ"
    r"|音[乐樂]|掌[声聲]|笑[声聲]?|噪[音声聲]|咳嗽|[静靜]音"
    r"|(?:เสียง)?(?:ดนตรี|เพลง|หัวเราะ|ปรบมือ|รบกวน|ไอ)|តន្ត្រី|សើច"
)
COLOUR_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\(B)")
_INSIDE_A_WORD = re.compile(
    rf"{COLOUR_CODE.pattern}"
    r"|</?(?i:[abiu]|c(?:\.[\w.]+)?|em|strong|font|span|mark|su[bp])(?: [\w-]+=[^<>]{0,500})?>"
)
_MARK = re.compile(
    r"<(?!(?i:unk)>)(?:[!-;=?-~]{1,40}|[A-Za-z]\w{0,20} (?:/|[\w-]+=[^<>]{0,500}))>"
    r"|\[(?![0-9]+\])[!-Z\\^-~]{1,40}\]"
    rf"|[<\[](?i:{_SOUNDS})[>\]]"
    r"|\+\+[^\s+]{1,40}\+\+"
    r"|(?<!\S)(?:-N|-pau-|!?SIL|!(?:sil|NULL|SENT_START|SENT_END|ENTER|EXIT))(?!\S)"
    r"|(?<=[^\s\d])\([2-9]\)(?!\S)"
)
SIGNS_OF_A_MARK = (
    *("<", "[", "++", "-N", "-pau-", "SIL", "!sil", "!NULL", "!SENT", "!ENTER", "!EXIT"),
    *(f"({digit})" for digit in range(2, 10)),
)
"""Every mark holds one of these."""
_SIGN = re.compile("|".join(map(re.escape, SIGNS_OF_A_MARK)))

# Only in transcripts: running text uses these shapes for other things.
_WHOLE_TOKEN = re.compile(
    r"sil|SPN|spn|NSN|%(?i:hesitation)"
    r"|(?P<bracketed><(?!unk>)[^\W\d][^<>]{0,19}>|\[[^\W\d][^\[\]]{0,19}\])"
)
SPEAKER = r"(?i:speaker|spk|người nói|说话人|說話人|发言人|ผู้พูด)[ _]?(?:\d{1,3}|[A-Z?]|(?i:turn))"
SPEAKER_LABEL = rf"[(\[]{SPEAKER}[)\]]:?|(?<!\S){SPEAKER} ?[:：](?!\d)"
_ASIDE = re.compile(
    rf"{SPEAKER_LABEL}|\[[\d:.,]+s? ?--?> ?[\d:.,]+s?\]|"
    rf"(?<!\{{)[(（【{{*]\s?(?i:{_SOUNDS})\s?[)）】}}*]|\[ (?i:{_SOUNDS}) \]|\{{[A-Z]{{2,20}}\}}"
    r"|^language \w+<asr_text>"  # Qwen3-ASR's
    r"|\\[rnt]|\{\\[^{}]*\}"  # escapes, as of line ends and in subtitles
)
_BRACKETED_WORD = re.compile(r"\[[^\W\d_][^\[\]]{0,39}\]|<[^<> ]{1,20}>")
_KNOWN_MARK = re.compile(
    rf"\[(?i:{_SOUNDS}|sil|spn|nsn|unk|fil|pad|cls|sep|mask|speech|unintelligible|.*[_/:0-9-].*)\]"
    rf"|<(?i:{_SOUNDS})>|<[!-~]*>|\[[A-Z ]+\]"
)
_VARIANT = re.compile(r"(?<=\S)\([0-9]{1,3}\)$")
_WORD_GAP = re.compile("<space>|<SPACE>")
_ANY_SIGN = re.compile(r"[<\[(（【{*\\:：|+!%]|-[Np]|S(?:IL|PN)|s(?:il|pn)|NSN")
"""A transcript without any of these is all speech."""


def without_marks(text: str) -> str:
    """Without noise marks, a recogniser's control tags, HTML tags and colour codes.

    `<unk>` stands for a word, and stays.
    """
    if not _SIGN.search(text):
        return text
    return _MARK.sub(" ", _INSIDE_A_WORD.sub("", text))


def spoken_tokens(text: str, words: Container[str] = ()) -> list[str]:
    """The tokens of a transcript that were said. One of `words` is speech, however it looks."""
    if not _ANY_SIGN.search(text):
        return text.split()
    tokens = _joined_letters(text).split()
    kept = {at: token for at, token in enumerate(tokens) if token in words}
    said, start = [], 0
    for end in [*kept, len(tokens)]:
        between = without_marks(_ASIDE.sub(" ", " ".join(tokens[start:end])))
        said += [without_variant(token) for token in between.split() if not _is_silence(token)]
        said += tokens[end : end + 1]
        start = end + 1
    return said


def joined_pieces(text: str) -> str:
    """A tokeniser's output as words: SentencePiece's `▁hôm ▁n ay`, and BPE's `hôm n@@ ay`."""
    if text.lstrip().startswith("▁"):
        return text.replace(" ", "").replace("▁", " ")
    return text.replace("@@ ", "")


def doubtful_marks(text: str) -> list[str]:
    """What `spoken_tokens` drops for its brackets alone, though it may be a word that was said."""
    unknown = [mark for mark in _BRACKETED_WORD.findall(text) if not _KNOWN_MARK.fullmatch(mark)]
    kept = " ".join(spoken_tokens(text)) if unknown else ""
    return [mark for mark in unknown if mark not in kept]


def without_variant(word: str) -> str:
    """`word(2)` is a dictionary's second pronunciation of `word`."""
    return _VARIANT.sub("", word) if word.endswith(")") else word


def _is_silence(token: str) -> bool:
    found = _WHOLE_TOKEN.fullmatch(token)
    return found is not None and not (found["bracketed"] and token != token.lower())


def _joined_letters(text: str) -> str:
    """Some recognisers write a space after each letter, and `<space>` or `|` between words."""
    words = _WORD_GAP.split(text)
    if len(words) == 1 and " | " in text and max(map(len, text.split())) == 1:
        words = text.split("|")
    if len(words) == 1:
        return text
    letters = [without_marks(word).split() for word in words]
    return " ".join(
        ("" if max(map(len, each), default=1) == 1 else " ").join(each) for each in letters
    )


_DEEPEST = 20
_NOTHING = re.compile(r"(?<!\S)@(?!\S)")
_OPTIONAL = re.compile(r"(?<![^\s{/])\(([^(){}/]+)\)(?![^\s}/])")
# A slash between digits belongs to a date or a fraction.
_BRACE_OR_SLASH = re.compile(r"(\{\([^(){}]+\)\}|[{}]|(?<!\d)/|/(?!\d))")


@dataclass(frozen=True)
class Choice:
    """Any one of `options` is right. An empty one adds nothing to the reference's length."""

    options: tuple[tuple[Part, ...], ...]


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
    for piece in filter(None, _BRACE_OR_SLASH.split(text)):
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
