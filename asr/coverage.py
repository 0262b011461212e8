"""Checks each result against the speech that it should cover, and decodes again what it skips."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from asr.recogniser import Clip, Recogniser, Recognition, Word
from asr.recording.vad import FRAME_SECONDS, in_frames, runs
from segmul.errors import InputError

NO_SPEECH = "get an empty hypothesis because the audio holds no speech"
_REACH_SECONDS = 0.25
"""How far a word's times may be off."""
_WORD_SECONDS, _LETTER_SECONDS = 0.5, 0.1
"""The longest that a word takes to say. One that is timed as longer hides skipped speech."""
_SHORTEST_MISS_SECONDS, _SHORTEST_TO_HALVE = 0.8, 4.0
_PAUSE_FRAMES = 4


@dataclass(frozen=True)
class Checked:
    """Of a part of an utterance. Times inside `result` count from `start`."""

    start: float
    """In the recording, like the times in `missed`."""
    result: Recognition
    missed: Sequence[tuple[float, float]] = ()
    """Where speech was detected and got no words."""


def recognise_speech(recogniser: Recogniser, clips: Sequence[Clip]) -> list[Checked]:
    """The recogniser gets only their speech."""
    groups = [[clip._between(*span) for span in clip._activity.stretches()] for clip in clips]
    parts = [part for group in groups for part in group]
    found = map(partial(_filled, recogniser), parts, _checked(recogniser, parts), strict=True)
    return [
        joined(clip.offset, list(islice(found, len(group))))
        for clip, group in zip(clips, groups, strict=True)
    ]


def joined(start: float, parts: Sequence[Checked]) -> Checked:
    """A part without words is no fault if another has some."""
    if not parts:
        return Checked(start, Recognition(fault=NO_SPEECH))
    if len(parts) == 1 and parts[0].start == start:
        return parts[0]
    results = [(part.start - start, part.result) for part in parts]
    words = [word.later(time) for time, result in results for word in result.words]
    lattice = None
    if lattices := [(time, result.lattice) for time, result in results if result.lattice]:
        from asr.lattice.alternatives import in_sequence

        lattice = in_sequence(lattices)
    failures = [result for _, result in results if result.failed]
    faulty = failures or [r for _, r in results if r.fault and (r.words or not words)]
    latencies = [result.latency for _, result in results if result.latency is not None]
    result = Recognition(
        words,
        lattice=lattice,
        fault=faulty[0].fault if faulty else None,
        failed=bool(failures),
        latency=sum(latencies) if latencies else None,
    )
    return Checked(start, result, [span for part in parts for span in part.missed])


def answers(recogniser: Recogniser, clips: Sequence[Clip]) -> Sequence[Recognition]:
    """A plug-in's exception costs only the clip that caused it. One of ours is a bug."""
    try:
        return recogniser.recognise(clips)
    except Exception as error:
        if isinstance(error, InputError | MemoryError) or recogniser.__module__.startswith("asr."):
            raise
        if len(clips) > 1:
            return [answer for clip in clips for answer in answers(recogniser, [clip])]
        return [Recognition(fault=f"got no answer, because of {error!r:.200}", failed=True)]


def batches(recogniser: Recogniser, clips: Iterable[Clip]) -> Iterator[list[Clip]]:
    batch: list[Clip] = []
    for clip in clips:
        seconds = clip.seconds + sum(each.seconds for each in batch)
        if batch and (len(batch) == recogniser.batch_size or seconds > recogniser.batch_seconds):
            yield batch
            batch = []
        batch.append(clip)
    if batch:
        yield batch


def _checked(recogniser: Recogniser, clips: Sequence[Clip]) -> list[Checked]:
    """A clip with missed speech is decoded again in halves, which are kept if they miss less."""
    results = (each for batch in batches(recogniser, clips) for each in answers(recogniser, batch))
    found = [
        Checked(clip.offset, _outside_pauses(clip, result), _missed(clip, result))
        for clip, result in zip(clips, results, strict=True)
    ]
    again = [
        at
        for at, clip in enumerate(clips)
        if found[at].missed and clip.seconds > _SHORTEST_TO_HALVE and not clip._activity.is_unsure
    ]
    groups = [clips[at]._halves() for at in again]
    halves = iter(
        _checked(recogniser, [half for group in groups for half in group]) if again else []
    )
    for at, group in zip(again, groups, strict=True):
        second = joined(clips[at].offset, list(islice(halves, len(group))))
        gain = _seconds_missed(found[at]) - _seconds_missed(second)
        if gain > _SHORTEST_MISS_SECONDS / 2 and not second.result.failed:
            found[at] = second
    return found


def _filled(recogniser: Recogniser, clip: Clip, found: Checked) -> Checked:
    """The last try: each stretch of speech that the words leave out is decoded by itself."""
    words = list(found.result.words)
    for start, end in found.missed if words else ():
        first, stop = (in_frames(time - clip.offset) for time in (start, end))
        reach = in_frames(_REACH_SECONDS)
        part = clip._between(max(first - reach, 0), min(stop + reach, len(clip._activity)))
        if not part._activity.is_unsure:
            [answer] = answers(recogniser, [part])
            words += [word.later(part.offset - clip.offset) for word in answer.words]
    if len(words) == len(found.result.words):
        return found
    result = replace(found.result, words=sorted(words, key=lambda word: word.start))
    if result.lattice:
        from asr.lattice.graph import single_path

        result = replace(result, lattice=single_path([w.text for w in result.words], clip.seconds))
    return Checked(found.start, _outside_pauses(clip, result), _missed(clip, result))


def _outside_pauses(clip: Clip, result: Recognition) -> Recognition:
    """Recognisers stretch words over pauses. Such a word keeps its longer side."""
    if not clip._detects:
        return result
    pauses = [
        span for span in runs(~clip._activity.is_speech) if span[1] - span[0] >= _PAUSE_FRAMES
    ]

    def trimmed(word: Word) -> Word:
        for start, end in ((first * FRAME_SECONDS, stop * FRAME_SECONDS) for first, stop in pauses):
            before, after = start - word.start, word.end - end
            if word.start < end and start < word.end and max(before, after) > 0:
                word = word._replace(end=start) if before > after else word._replace(start=end)
        return word

    return replace(result, words=[*map(trimmed, result.words)])


def _missed(clip: Clip, result: Recognition) -> list[tuple[float, float]]:
    has_no_times = result.words and not result.words[-1].end
    if not clip._detects or result.failed or has_no_times:
        return []
    is_speech = clip._activity.is_speech
    is_covered = np.zeros(len(is_speech), bool)
    for word in result.words:
        end = min(word.end, word.start + _WORD_SECONDS + _LETTER_SECONDS * len(word.text))
        first, stop = in_frames(word.start - _REACH_SECONDS), in_frames(end + _REACH_SECONDS)
        is_covered[max(first, 0) : stop + 1] = True
    missed = []
    for first, stop in runs(~is_covered):
        times = clip.offset + FRAME_SECONDS * (first + np.flatnonzero(is_speech[first:stop]))
        if len(times) >= (in_frames(_SHORTEST_MISS_SECONDS) if result.words else 1):
            spans = np.split(times, np.flatnonzero(np.diff(times) > 2 * _REACH_SECONDS) + 1)
            missed += [(float(span[0]), float(span[-1]) + FRAME_SECONDS) for span in spans]
    return missed


def _seconds_missed(found: Checked) -> float:
    return sum(end - start for start, end in found.missed)
