"""The whole path: pairs of files, a language model of their text, a decode, and the clips."""

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from asr.align.biased_lm import write_biased_lm
from asr.align.clips import Alignment, Phrase
from asr.align.outputs import LEFT_OUT_HEADER, Aligned, aligned
from asr.align.script import SENTENCE, Script, read_script_lines, script_of
from asr.align.speech import Speech, quiet_stretches, speech_of
from asr.corpus import Utterance
from asr.corpus.audio import audio_blocks, check_audio, with_channel
from asr.decode import open_recogniser, recognise
from asr.ensemble import takes_lm
from asr.neural.fusion import SIMPLIFIED
from asr.neural.recogniser import Neural
from asr.pronounce.dictionary import read_dictionary
from asr.recogniser import Recogniser
from asr.sphinx.recogniser import Sphinx
from asr.sphinx_files import load_model
from asr.train.transcripts import Speller
from lmbuild.text.detect import language_of
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.zh_scripts import either_script
from segmul.errors import InputError, examples, warn
from segmul.files.paths import PathLike, check_input, encoded
from segmul.files.reading import list_files
from segmul.files.signatures import is_audio
from segmul.files.writing import LISTING, check_replaceable, listed_folder, write_lines
from segmul.runtime.cache import SCRATCH, user_cache
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.clip_table import write_clip_table
from segmul.transcripts.entry import ids_from_paths
from segmul.transcripts.layout import SubtitleLayout
from segmul.transcripts.timed_text import TimedText, write_timed

CLIPS, LEFT_OUT, TIMED = "clips.tsv", "left-out.txt", "timed"
_TEXT_SUFFIXES = (".txt", ".srt", ".vtt", ".ass", ".ssa", ".sbv", ".lrc", ".lab", ".md")
_UNITS_AT_ONCE = 50_000
"""Recordings share a language model and a decode, up to so much text."""
_SPHINX_ESCAPE, _NEURAL_ESCAPE = 0.01, 0.001
_LANGUAGE_WEIGHTS, _USUAL_WEIGHT, _BONUS = {"zh": 0.35}, 0.5, 1.25
_SPHINX_SECONDS = 14.0
"""Sphinx normalises each clip as one voice, so it does better on clips as short as a sentence."""
_OTHER_WORDS = 3000
_LEAST_SHARE = 0.1
"""Of the shorter side. With less in clips, the rest matched by chance."""
_MOST_STRAYS = 20


@dataclass(frozen=True)
class AlignReport:
    clips: int
    kept_seconds: float
    audio_seconds: float
    kept_units: int
    untimed_units: int
    units: int

    def __str__(self) -> str:
        return (
            f"{self.clips} clips hold {self.kept_seconds / 60:.1f} of "
            f"{self.audio_seconds / 60:.1f} minutes and {self.kept_units / self.units:.0%} of the "
            f"text. The subtitles hold {1 - self.untimed_units / self.units:.0%} of it. "
            f"{LEFT_OUT} lists what is in no clip."
        )


class _Pair(NamedTuple):
    recording: Utterance
    text: Path
    script: Script


def align(
    audio: PathLike,
    text: PathLike | None,
    model: PathLike,
    output: PathLike,
    *,
    lang: str | None = None,
    dictionary: PathLike | None = None,
    device: str | None = None,
    layout: SubtitleLayout | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> AlignReport:
    """Write to the folder `output` the clips of `audio` that say what `text` says.

    Either may be a folder, whose files are paired by name. Without `text`, it lies beside `audio`.
    """
    check_replaceable(output, LISTING)
    files = _paired_files(Path(audio), encoded(text or audio, encoding), text is None)
    lines = {path: read_script_lines(path) for path in files.values()}
    dictionary = encoded(dictionary, encoding)
    sample = [line for own in lines.values() for _, line in own]
    recogniser = _open(model, dictionary, lang, language_of(sample, name=str(text or audio)))
    language = language_of(sample, recogniser.lang or "generic", str(text or audio))
    pairs = [
        _Pair(Utterance(name, file.absolute()), path, script_of(lines.pop(path), language))
        for name, (file, path) in zip(ids_from_paths([*files]), files.items(), strict=True)
    ]
    if empty := [str(pair.text) for pair in pairs if not pair.script.units]:
        raise InputError(f"{examples(empty)}: holds no words. Give the text of the recording.")
    recordings = with_channel([pair.recording for pair in pairs], None)
    if len(pairs) > 1:  # so that the last file is not refused hours later
        check_audio(recordings, 1, longest=float("inf"))
    results: list[Aligned] = []
    strays: list[tuple[_Pair, Speech]] = []
    for group in _groups(pairs):
        decoded = _decode(group, recogniser, language, device, workers)
        for pair, found in zip(group, decoded, strict=True):
            blocks = audio_blocks(pair.recording, recogniser.sample_rate)
            speech = speech_of(found, language, quiet_stretches(blocks, recogniser.sample_rate))
            alignment = Alignment(speech, pair.script, language.code)
            if not (clips := _clips(alignment)):
                strays.append((pair, speech))
            results.append(aligned(alignment, found, clips))
    faults = [_fault(pair, speech, strays, language) for pair, speech in strays]
    if len(faults) == len(pairs):
        raise InputError(" ".join([*faults[:3], "Nothing was written."]))
    for fault in faults:
        warn(fault)
    _write(Path(output), results, layout)
    rows = [row for result in results for row in result.rows]
    return AlignReport(
        len(rows),
        sum(row.end - row.start for row in rows),
        sum(result.timed.end for result in results),
        sum(result.kept_units for result in results),
        sum(result.untimed_units for result in results),
        sum(len(pair.script.units) for pair in pairs),
    )


def _paired_files(audio: Path, text: Path, is_beside: bool) -> dict[Path, Path]:
    """`talk.txt` and `talk.vi.srt` both fit `talk.mp3`. Plain text is preferred."""
    recordings = [file for file in list_files(audio) if file == audio or is_audio(file)]
    if not recordings:
        raise InputError(f"{audio}: holds no audio. Give a recording, or a folder of them.")
    if not is_beside and not text.is_dir():
        if is_audio(text):
            raise InputError(f"{text}: is audio. Give the recording first, and then its text.")
        if len(recordings) > 1:
            raise InputError(
                f"{text}: is one text for {len(recordings)} recordings. Give a folder."
            )
        return {recordings[0]: list_files(text)[0]}
    texts = list_files(text) if text.is_dir() else sorted(text.parent.iterdir())
    named = defaultdict(list)
    for suffix in _TEXT_SUFFIXES:
        for file in (file for file in texts if file.suffix.lower() == suffix):
            for stem in {file.stem, Path(file.stem).stem}:
                named[stem].append(file)
    own_names = {file.stem for file in recordings}
    pairs: dict[Path, Path] = {}
    for file in recordings:
        fitting = [t for t in named[file.stem] if t.stem == file.stem or t.stem not in own_names]
        if len({each.parent for each in fitting}) > 1:
            fitting = [each for each in fitting if each.parent.name == file.parent.name]
        if fitting and fitting[0] not in pairs.values():
            check_input(fitting[0])
            pairs[file] = fitting[0]
    lacking = [str(file) for file in recordings if file not in pairs]
    if not pairs:
        raise InputError(
            f"{examples(lacking, 3)}: has no text of its name in "
            f"{text if text.is_dir() else text.parent}. Add one, such as {recordings[0].stem}.txt."
        )
    if lacking:
        warn(f"passed over recordings that have no text of their own: {examples(lacking)}.")
    spare = {file for own in named.values() for file in own} - set(pairs.values())
    if spare and audio.is_dir():
        warn(f"passed over texts that no recording needs: {examples(sorted(map(str, spare)))}.")
    return pairs


def _open(
    model: PathLike, dictionary: Path | None, lang: str | None, written: Language
) -> Recogniser:
    recogniser = open_recogniser(model, dictionary, lang)
    if not recogniser.has_times:
        raise _no_times(recogniser)
    if recogniser.lang is None and not recogniser.needs_lm:
        return open_recogniser(model, dictionary, written.code)
    return recogniser


def _no_times(recogniser: Recogniser) -> InputError:
    return InputError(
        f"{recogniser.model}: gives no times for its words. Give a Sphinx, Whisper or CTC model."
    )


def _groups(pairs: Sequence[_Pair]) -> Iterator[list[_Pair]]:
    group: list[_Pair] = []
    units = 0
    for pair in pairs:
        if group and units + len(pair.script.units) > _UNITS_AT_ONCE:
            yield group
            group, units = [], 0
        group.append(pair)
        units += len(pair.script.units)
    yield group


def _decode(
    pairs: Sequence[_Pair],
    recogniser: Recogniser,
    language: Language,
    device: str | None,
    workers: Workers,
) -> Sequence[TimedText]:
    """With a language model of the scripts, if the recogniser takes one."""
    with user_cache() as cache, tempfile.TemporaryDirectory("", SCRATCH, cache.folder) as scratch:
        path, scripts = Path(scratch, "script.arpa"), [pair.script for pair in pairs]
        settings: dict[str, object] = {"device": device}
        if isinstance(recogniser, Sphinx):
            recogniser.max_seconds = _SPHINX_SECONDS
            _write_sphinx_lm(recogniser, scripts, language, path)
        elif takes_lm(type(recogniser)):
            units, others = [script.units for script in scripts], ""
            if language.code == "zh":  # a model that prefers Simplified is asked in Simplified
                units, others = [[*map(either_script, own)] for own in units], SIMPLIFIED
            write_biased_lm(path, units, others, _NEURAL_ESCAPE)
        if isinstance(recogniser, Neural):
            weight = _LANGUAGE_WEIGHTS.get(language.code, _USUAL_WEIGHT)
            settings |= {"language_weight": weight, "insertion_penalty": -_BONUS}
        recordings, lm = [pair.recording for pair in pairs], path if path.exists() else None
        with warnings.catch_warnings():  # the list of what is left out has these
            warnings.filterwarnings("ignore", ".* of what may be speech got no text")
            found = recognise(recordings, recogniser, lm, settings, None, workers)
    texts = found.unless_all_failed(recogniser.model).texts
    if any(text.words and not text.words[-1].end for text in texts):
        raise _no_times(recogniser)
    return texts


def _write_sphinx_lm(
    recogniser: Sphinx, scripts: Sequence[Script], language: Language, lm: Path
) -> None:
    """Its dictionary's shortest words stand for speech that is not in the script."""
    model = load_model(recogniser.model)
    path = recogniser.dictionary or model.dictionary
    listed = read_dictionary(path) if path else {}
    has_rules = model.card and model.card.rules and not recogniser.dictionary
    speller = Speller(language.code, listed)
    texts = [
        script.units
        if has_rules
        else [
            word
            for first, stop in script.parts(0, len(script.units), SENTENCE)
            for word in speller.fewest_words(script.units[first:stop])
        ]
        for script in scripts
    ]
    others = sorted(listed, key=lambda word: len(listed[word][0]))[:_OTHER_WORDS]
    write_biased_lm(lm, texts, others, _SPHINX_ESCAPE)


def _clips(alignment: Alignment) -> list[Phrase]:
    """None, if so little matches that the text must be another recording's."""
    clips = alignment.clips()
    shorter = min(len(alignment.speech.units), len(alignment.script.units))
    kept = sum(clip.written[1] - clip.written[0] for clip in clips)
    return clips if kept >= _LEAST_SHARE * shorter else []


def _fault(
    pair: _Pair, speech: Speech, strays: Sequence[tuple[_Pair, Speech]], language: Language
) -> str:
    audio = pair.recording.audio
    if not speech.units:
        return f"{audio}: no speech was recognised in it. Check the recording and the model."
    for other, heard in strays[:_MOST_STRAYS]:
        if other is not pair and _clips(Alignment(heard, pair.script, language.code)):
            return (
                f"{pair.text}: belongs to another recording, {other.recording.audio.name}, and not "
                f"to {audio.name}. Rename it."
            )
    return (
        f"{pair.text}: seems to belong to another recording, since almost none of it was found in "
        f"{audio.name}. If it is the right text, check the language or give a better model."
    )


def _write(output: Path, results: Sequence[Aligned], layout: SubtitleLayout | None) -> None:
    with listed_folder(output) as draft:
        write_clip_table(draft / CLIPS, (row for result in results for row in result.rows))
        rows = (each.row(result.timed.id) for result in results for each in result.left_out)
        write_lines(draft / LEFT_OUT, [LEFT_OUT_HEADER, *rows])
        for timed in (result.timed for result in results if result.rows):
            for suffix in (".srt", ".ctm"):
                write_timed(draft / TIMED / f"{timed.id}{suffix}", [timed], layout)
