"""Transcript files from any recogniser, read as mappings from utterance id to text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from segmul.errors import InputError, examples, nearest, setting, warn
from segmul.files.paths import PathLike
from segmul.files.reading import read_lines
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.files.writing import write_lines
from segmul.transcripts.entry import Entry, Source, TimedWord, plain_id, with_ids
from segmul.transcripts.kinds import PARSERS, UNSURE, transcript_format
from segmul.transcripts.marks import COLOUR_CODE
from segmul.transcripts.timed import words_by_segment

_NAME_THE_FORMAT = f"name the format with {setting('ref_format')} or {setting('hyp_format')}"
_OTHER_NAMES = {"jsonl": "json", "csv": "tsv", "srt": "subtitles", "vtt": "subtitles"}
_TOO_MANY_FOR_CHANCE = 50
_FOLDERS_AND_SUFFIX = re.compile(rf"^.*[/\\]|(?:{'|'.join(map(re.escape, AUDIO_SUFFIXES))}|\.raw)$")
_SAME_CHANNEL = {"a": "1", "b": "2", "1": "a", "2": "b"}


@dataclass(frozen=True)
class Transcripts:
    """Text by utterance id, in the file's order. Where it has no ids, they are 1, 2, 3..."""

    texts: dict[str, str]
    name: str
    format: str
    detected: bool = False
    entries: Sequence[Entry] = field(default=(), repr=False)
    """All that the file says of each utterance, such as its recording and its times."""

    @property
    def has_ids(self) -> bool:
        return self.format != "plain" and all(entry.id is not None for entry in self.entries)


def read_transcripts(
    path: PathLike,
    format: str | None = None,
    ids: Collection[str] = (),
    *,
    is_hypothesis: bool = False,
) -> Transcripts:
    """Read a file in any of the formats of docs/files.md.

    `format` is detected unless given, and the expected `ids` help with that. `is_hypothesis`
    takes the recognised text from a file that also holds the reference.
    """
    format = _OTHER_NAMES.get(format or "", format)
    if format is not None and format not in PARSERS:
        raise InputError(f"unknown transcript format '{format}'. {nearest(format, PARSERS)}")
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder. Give the file that holds the transcripts.")
    lines = [COLOUR_CODE.sub("", line) for line in read_lines(path)]  # around an id, too
    chosen = format or transcript_format(lines, str(path), ids)
    if chosen == UNSURE:
        raise _unsure_of_ids(str(path))
    try:
        entries = with_ids(list(PARSERS[chosen](Source(lines, str(path), is_hypothesis))))
        texts = _texts_by_id(entries, str(path))
    except InputError as fault:
        doubt = "" if format else f" If the file is not {chosen}, {_NAME_THE_FORMAT}."
        raise InputError(fault.args[0] + doubt) from None
    if chosen == "subtitles":  # two people's cues never begin and end alike
        texts = {"1": " ".join(texts.values())}
    return Transcripts(texts, str(path), chosen, format is None, entries)


def read_hypotheses(
    path: PathLike, references: Transcripts, format: str | None = None
) -> dict[str, str]:
    """A hypothesis for each of the references, under the same ids."""
    ids = references.texts if references.has_ids else ()
    hypotheses = read_transcripts(path, format, ids, is_hypothesis=True)
    if not references.has_ids or not hypotheses.has_ids:
        return _paired_by_line(references, hypotheses)
    texts = _under_ids_of(references, hypotheses)
    if not texts.keys() <= references.texts.keys():
        texts = _cut_by_time(references, hypotheses) or texts
    if hypotheses.format == "ctm" and (silent := [i for i in references.texts if i not in texts]):
        texts = dict.fromkeys(silent, "") | texts
        if len(texts) == len(references.texts):
            warn(f"{path}: no words for {examples(silent)}. They are scored as empty hypotheses.")
    require_same_ids(references.texts, texts, str(path))
    return texts


def require_same_ids(
    references: Mapping[str, str], hypotheses: Mapping[str, str], place: str = "the hypotheses"
) -> None:
    faults = []
    if missing := [name for name in references if name not in hypotheses]:
        faults.append(f"no hypothesis for {examples(missing)}")
    if extra := [name for name in hypotheses if name not in references]:
        faults.append(f"no reference for {examples(extra)}")
    if faults:
        raise InputError(
            f"{place}: the ids differ from the references': {'; '.join(faults)}. "
            "Give every utterance a line on both sides, even an empty one."
        )


def write_trn(path: PathLike | None, hypotheses: Iterable[tuple[str, str]]) -> None:
    """As sclite reads them: `words (id)`."""
    write_lines(path, (f"{text} ({name})".lstrip() for name, text in hypotheses))


def no_text(place: str) -> InputError:
    return InputError(
        f"{place}: no 'text' column or key. Give that name to the one with the words."
    )


def _texts_by_id(entries: Sequence[Entry], name: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    first_lines: dict[str, int] = {}
    for count, entry in enumerate(entries, 1):
        utterance, place = str(count) if entry.id is None else entry.id, f"{name}:{entry.line}"
        if entry.text is None:
            raise no_text(place)
        if not utterance:
            raise InputError(f"{place}: the id is empty. Give every utterance one.")
        if utterance in first_lines:
            raise InputError(
                f"{place}: the id '{utterance}' is also on line {first_lines[utterance]}. "
                "List it once."
            )
        first_lines[utterance] = entry.line
        if entry.is_scored:
            texts[utterance] = entry.text
    return texts


def _bare(name: str | None) -> str:
    """Recognisers often name an utterance by its audio file, and some change the case."""
    folded = unicodedata.normalize("NFC", name or "").casefold()
    return plain_id(_FOLDERS_AND_SUFFIX.sub("", folded))


def _under_ids_of(references: Transcripts, hypotheses: Transcripts) -> dict[str, str]:
    """By id or, failing that, by the name of a recording that is one utterance on both sides."""
    texts = hypotheses.texts
    if texts.keys() <= references.texts.keys():
        return texts
    ours, theirs = (
        [{name: name for name in side.texts}, _recordings(side)]
        for side in (references, hypotheses)
    )
    attempts = [texts]
    for known in ours:
        ids = {_bare(name): utterance for utterance, name in known.items()}
        for given in theirs:
            renamed = {ids.get(_bare(given.get(i)), i): text for i, text in texts.items()}
            if len(ids) == len(known) and len(renamed) == len(texts):
                attempts.append(renamed)
    return max(attempts, key=lambda attempt: len(attempt.keys() & references.texts.keys()))


def _recordings(side: Transcripts) -> dict[str, str]:
    counts = Counter(entry.audio for entry in side.entries)
    return {str(e.id): e.audio for e in side.entries if e.audio and counts[e.audio] == 1}


def _cut_by_time(references: Transcripts, hypotheses: Transcripts) -> dict[str, str] | None:
    """For words timed in whole recordings, of which the references are segments."""
    if any(entry.words is None for entry in hypotheses.entries):
        return None
    segments: dict[tuple[str, str], list[Entry]] = {}
    for entry in references.entries:
        segments.setdefault((_bare(entry.audio), _bare(entry.channel)), []).append(entry)
    words: dict[tuple[str, str], list[TimedWord]] = {}
    channels: dict[tuple[str, str], str] = {}
    for entry in hypotheses.entries:
        recording, channel = _bare(entry.audio or entry.id), _bare(entry.channel)
        place = f"{hypotheses.name}:{entry.line}"
        offered = [key[1] for key in segments if key[0] == recording] if not channel else []
        choices = [channel, _SAME_CHANNEL.get(channel, ""), "", *offered[: len(offered) == 1]]
        key = next(((recording, c) for c in choices if (recording, c) in segments), None)
        if key is None and references.format == "stm":
            raise InputError(
                f"{place}: {references.name} has no recording '{entry.audio}' with the channel "
                f"'{entry.channel or 1}'. Name them alike on both sides."
            )
        if (
            entry.id != entry.audio
            and channel
            and (not key or channels.get(key, channel) != channel)
        ):
            raise InputError(
                f"{place}: '{entry.audio}' has two channels. Give each an id of its own."
            )
        if key is None or len({segment.audio for segment in segments[key]}) > 1:
            return None
        channels[key] = channel
        words.setdefault(key, []).extend(entry.words or ())
    cuts = (words_by_segment(segments[key], timed) for key, timed in words.items())
    return {name: text for cut in cuts for name, text in cut.items()}


def _unsure_of_ids(name: str) -> InputError:
    return InputError(
        f"{name}: the first word of each line may be an utterance id or part of the text. Please "
        f"{_NAME_THE_FORMAT}: kaldi for ids, plain for text."
    )


def _paired_by_line(references: Transcripts, hypotheses: Transcripts) -> dict[str, str]:
    plain, other = sorted((references, hypotheses), key=lambda side: side.has_ids)
    for subtitles, rest in ((plain, other), (other, plain)):
        if subtitles.format == "subtitles" and sum(map(bool, rest.texts.values())) > 1:
            raise InputError(
                f"{subtitles.name}: subtitles are scored whole, as one utterance, and {rest.name} "
                f"has {len(rest.texts)}. Give CTM or JSON lines, or put its text on one line."
            )
    if other.has_ids:
        may_have_ids = plain.detected and plain.format == "plain"
        if may_have_ids and not other.texts.keys().isdisjoint(_first_words(plain)):
            raise _unsure_of_ids(plain.name)
        if plain.detected and len(plain.texts) >= len(other.texts) > (not may_have_ids):
            warn(f"{plain.name}: has no utterance ids, so it is paired with {other.name} in order.")
    elif all(x.detected and x.format == "plain" for x in (plain, other)) and _share_ids(
        plain, other
    ):
        raise _unsure_of_ids(references.name)
    lines = list(hypotheses.texts.values())
    wanted = len(references.texts)
    if len(lines) > wanted and not "".join(lines[wanted:]).strip():
        del lines[wanted:]
    unmatched = "".join([*references.texts.values()][len(lines) :])
    if hypotheses.format != "ctm" and not unmatched.strip():  # CTM hides which lines are silent
        lines += [""] * (wanted - len(lines))
    if len(lines) != wanted:
        raise InputError(
            f"{hypotheses.name}: has {len(lines)} lines, and {references.name} has {wanted}. "
            "Lines without ids are paired in order, so an empty hypothesis needs an empty line."
        )
    return dict(zip(references.texts, lines, strict=True))


def _share_ids(references: Transcripts, hypotheses: Transcripts) -> bool:
    """Whether the lines' first words behave like ids, although they look like words."""
    ours, theirs = _first_words(references), _first_words(hypotheses)
    if len(set(ours)) < len(ours) or sorted(ours) != sorted(theirs):
        return False
    return ours != theirs or len(ours) >= _TOO_MANY_FOR_CHANCE


def _first_words(transcripts: Transcripts) -> list[str]:
    return [text.split()[0] for text in transcripts.texts.values() if text.strip()]
