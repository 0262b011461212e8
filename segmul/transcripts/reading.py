"""Transcript files from any recogniser, read as mappings from utterance id to text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path

from segmul.errors import InputError, examples, nearest, setting, warn
from segmul.files.paths import PathLike
from segmul.files.reading import read_lines
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.files.writing import write_lines
from segmul.transcripts.columns import header_of, is_known, lacks_text
from segmul.transcripts.entry import Entry, Source, TimedWord, plain_id, with_ids
from segmul.transcripts.kinds import PARSERS, SUFFIXES, transcript_format
from segmul.transcripts.marks import COLOUR_CODE
from segmul.transcripts.shapes import Verdict
from segmul.transcripts.timed import words_by_segment

_NAME_THE_FORMAT = f"name the format with {setting('ref_format')} or {setting('hyp_format')}"
_LINE_OF = {
    "plain": "only words",
    "kaldi": "an id, then words",
    "trn": "words, then an id in brackets",
    "sphinx": "words, then an id and a score in brackets",
    "tsv": "an id and words, in two columns",
    "ctm": "a timed word on each line",
    "stm": "a timed segment on each line",
}
_TOO_MANY_FOR_CHANCE = 50
_FOLDERS_AND_SUFFIX = re.compile(rf"^.*[/\\]|(?:{'|'.join(map(re.escape, AUDIO_SUFFIXES))}|\.raw)$")
_LINES_TO_JUDGE_BY = 20
_GARBLED = {
    r"\\u[0-9a-f]{4}|(?:\\x[89a-f][0-9a-f]){2}": "has escapes in place of letters",
    "(?:á[º»]|à[¸-»])[\x80-¿]|á[€ž\x80\x9e]|[ä-é][\x80-¿]{2}": "is UTF-8 that was read as Latin-1",
}
_SLACK_SECONDS = 0.25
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
    rival: str | None = None
    """Another format that fits the file, where `format` is a guess."""

    @property
    def is_whole(self) -> bool:
        """Whether its entries are the timed pieces of one recording, and so one utterance."""
        return self.format == "subtitles" or are_pieces(self.entries)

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
    """Read a file in any of the formats of docs/scoring.md.

    `format` is detected unless given, and the expected `ids` help with that. `is_hypothesis`
    takes the recognised text from a file that also holds the reference.
    """
    format = SUFFIXES.get(format or "", format)
    if format is not None and format not in PARSERS:
        raise InputError(f"unknown transcript format '{format}'. {nearest(format, PARSERS)}")
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder. Give the file that holds the transcripts.")
    # Colour codes may stand around an id, too.
    lines = [COLOUR_CODE.sub("", line) if "\x1b" in line else line for line in read_lines(path)]
    if not format and str(path).endswith((".csv", ".tsv")) and lacks_text(lines):
        raise no_text(f"{path}:1")
    chosen, rival, is_tied = Verdict(format) if format else transcript_format(lines, str(path), ids)
    if rival and is_tied:
        raise _ambiguous(str(path), chosen, rival)
    try:
        entries = with_ids(list(PARSERS[chosen](Source(lines, str(path), is_hypothesis, ids))))
        texts = _texts_by_id(entries, str(path))
    except InputError as fault:
        is_sure = format or chosen in ("json", "subtitles") or header_of(lines)
        doubt = "" if is_sure else f" If the file is not {chosen}, {_NAME_THE_FORMAT}."
        raise InputError(fault.args[0] + doubt) from None
    if rival:
        warn(f"{path}: read as {chosen}, which is a guess. If it is {rival}, {_NAME_THE_FORMAT}.")
    _warn_of_garbled_text(entries, str(path))
    if chosen == "subtitles" or are_pieces(entries):  # two people's cues never fall alike
        texts = {"1": " ".join(texts.values())}
    return Transcripts(texts, str(path), chosen, format is None, entries, rival)


def read_hypotheses(
    path: PathLike, references: Transcripts, format: str | None = None, *, may_lack: bool = False
) -> dict[str, str]:
    """A hypothesis for each of the references, under the same ids. With `may_lack`, for some."""
    ids = references.texts if references.has_ids else ()
    hypotheses = read_transcripts(path, format, ids, is_hypothesis=True)
    _warn_of_a_wrong_column(references, hypotheses)
    if references.is_whole or hypotheses.is_whole:
        return _paired_whole(references, hypotheses)
    if not references.has_ids or not hypotheses.has_ids:
        return _paired_by_line(references, hypotheses)
    texts = _under_ids_of(references, hypotheses)
    if not texts.keys() <= references.texts.keys():
        texts = _cut_by_time(references, hypotheses) or texts
    if hypotheses.format == "ctm" and (silent := [i for i in references.texts if i not in texts]):
        texts = dict.fromkeys(silent, "") | texts
        if len(texts) == len(references.texts):
            warn(f"{path}: no words for {examples(silent)}. They are scored as empty hypotheses.")
    if guess := next((side for side in (references, hypotheses) if side.rival), None):
        _require_borne_out(guess, not texts.keys().isdisjoint(references.texts))
    if not (may_lack and texts and texts.keys() <= references.texts.keys()):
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


def _warn_of_garbled_text(entries: Sequence[Entry], name: str) -> None:
    for shape, fault in _GARBLED.items():
        garbled = (e for e in entries[:_LINES_TO_JUDGE_BY] if re.search(shape, e.text or ""))
        if entry := next(garbled, None):
            warn(
                f"{name}:{entry.line}: the text {fault}, so its words count as errors. Write the "
                "file again, as plain UTF-8."
            )


def _warn_of_a_wrong_column(references: Transcripts, hypotheses: Transcripts) -> None:
    """A table may repeat the references, beside hypotheses under a name that we do not know."""
    rows = [e for e in hypotheses.entries[:_LINES_TO_JUDGE_BY] if e.cells and e.text]
    if not rows or set(hypotheses.texts.values()) != set(references.texts.values()):
        return
    for name in (name for name in rows[0].cells or () if not is_known(name)):
        pairs = [(str(row.text), (row.cells or {}).get(name)) for row in rows]
        alike = [SequenceMatcher(None, a[:200], b[:200]) for a, b in pairs if isinstance(b, str)]
        if 2 * sum(each.ratio() > 0.5 for each in alike) >= len(rows):
            warn(
                f"{hypotheses.name}: the text that is scored equals the references. If the "
                f"hypotheses are in '{name}', rename that to 'hypothesis'."
            )
            return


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


def bare_name(name: str | None) -> str:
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
        ids = {bare_name(name): utterance for utterance, name in known.items()}
        for given in theirs:
            renamed = {ids.get(bare_name(given.get(i)), i): text for i, text in texts.items()}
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
        segments.setdefault((bare_name(entry.audio), bare_name(entry.channel)), []).append(entry)
    words: dict[tuple[str, str], list[TimedWord]] = {}
    channels: dict[tuple[str, str], str] = {}
    for entry in hypotheses.entries:
        recording, channel = bare_name(entry.audio or entry.id), bare_name(entry.channel)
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


def _ambiguous(name: str, format: str, rival: str) -> InputError:
    return InputError(
        f"{name}: the format is ambiguous: it may be {format} ({_LINE_OF[format]}) or {rival} "
        f"({_LINE_OF[rival]}). Please {_NAME_THE_FORMAT}."
    )


def _require_borne_out(side: Transcripts, has_partners: bool) -> None:
    """Ids that were guessed are ids only if the other side has them too."""
    if side.rival and not has_partners:
        raise _ambiguous(side.name, side.format, side.rival)


def are_pieces(entries: Sequence[Entry]) -> bool:
    """As in Whisper's tables: times that run on, and no ids."""
    are_timed = all(e.id is None and e.audio is None and e.end is not None for e in entries)
    return bool(entries) and are_timed and all(a.start < (b.end or 0) for a, b in pairwise(entries))


def _paired_whole(references: Transcripts, hypotheses: Transcripts) -> dict[str, str]:
    """Where one side, or each, is subtitles."""
    spoken = [name for name, text in references.texts.items() if text.strip()]
    if references.is_whole or len(references.texts) == 1 or len(spoken) == 1:
        if hypotheses.has_ids and len(hypotheses.texts) > 1:
            warn(
                f"{references.name}: subtitles are scored whole, so the {len(hypotheses.texts)} "
                f"utterances of {hypotheses.name} are joined in their order."
            )
        whole = " ".join(filter(None, hypotheses.texts.values()))
        return dict.fromkeys(references.texts, "") | {(spoken or [*references.texts])[0]: whole}
    if hypotheses.format != "subtitles":  # whose times are for reading, and not those of speech
        if texts := _pieces_by_segment(references.entries, hypotheses.entries):
            return texts
        if len(hypotheses.entries) == len(references.texts):
            warn(f"{hypotheses.name}: has no ids, so it is paired with {references.name} in order.")
            pieces = (str(entry.text) for entry in hypotheses.entries)
            return dict(zip(references.texts, pieces, strict=True))
    raise InputError(
        f"{hypotheses.name}: subtitles are scored whole, as one utterance, and {references.name} "
        f"has {len(references.texts)}. Give CTM or JSON lines, or put its text on one line."
    )


def _pieces_by_segment(segments: Sequence[Entry], pieces: Sequence[Entry]) -> dict[str, str] | None:
    """For the segments of one recording, unless a piece runs from one into the next."""
    if len({(each.audio, each.channel) for each in segments}) != 1 or not segments[0].audio:
        return None
    words = []
    for piece in pieces:
        end = piece.end or piece.start
        shared = (min(end, each.end or end) - max(piece.start, each.start) for each in segments)
        if sum(seconds > _SLACK_SECONDS for seconds in shared) > 1:
            return None
        words.append(TimedWord(piece.start, (piece.start + end) / 2, str(piece.text)))
    return words_by_segment(segments, words)


def _paired_by_line(references: Transcripts, hypotheses: Transcripts) -> dict[str, str]:
    plain, other = sorted((references, hypotheses), key=lambda side: side.has_ids)
    if other.has_ids:
        _require_borne_out(other, False)
        may_have_ids = plain.detected and plain.format == "plain"
        if may_have_ids and not other.texts.keys().isdisjoint(_first_words(plain)):
            raise _ambiguous(plain.name, "kaldi", "plain")
        if plain.detected and len(plain.texts) >= len(other.texts) > (not may_have_ids):
            warn(f"{plain.name}: has no utterance ids, so it is paired with {other.name} in order.")
    elif all(x.detected and x.format == "plain" for x in (plain, other)) and _share_ids(
        plain, other
    ):
        raise _ambiguous(references.name, "kaldi", "plain")
    lines = list(hypotheses.texts.values())
    wanted = len(references.texts)
    if len(lines) > wanted and not "".join(lines[wanted:]).strip():
        del lines[wanted:]
    unmatched = "".join([*references.texts.values()][len(lines) :])
    if hypotheses.format != "ctm" and not unmatched.strip():  # CTM hides which lines are silent
        lines += [""] * (wanted - len(lines))
    if not lines and wanted:
        raise InputError(f"{hypotheses.name}: holds no transcript. Check that it was written.")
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
