"""Which utterances a model is trained or adapted on, and why not the others."""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from asr.corpus import Utterance
from asr.corpus.audio import check_audio
from asr.train.baum_welch import Hmm
from asr.train.phones import PhoneSet
from asr.train.report import TrainReport
from asr.train.shards import Extractor, Recording, Speech, prepare_speech
from asr.train.transcripts import Transcripts
from asr.train.workspace import Workspace, open_workspace
from segmul.errors import InputError, examples, warn
from segmul.runtime.workers import Workers

MAX_SECONDS = 60
_LONG_TEXT = 300
SKIPPED = "skipped.tsv"
_TOO_LONG = f"longer than {MAX_SECONDS} seconds"


@dataclass(frozen=True)
class Selection:
    recordings: list[Recording]
    phones: PhoneSet
    extractor: Extractor
    skipped: dict[str, str]

    @contextmanager
    def prepared(
        self, output: Path, settings: object, workers: Workers
    ) -> Iterator[tuple[Speech, Workspace]]:
        """Computes the features, and adds to `skipped` what only the audio can tell."""
        files = (recording.utterance.audio.stat() for recording in self.recordings)
        stamps = [(file.st_size, file.st_mtime_ns) for file in files]
        inputs = (settings, self.phones, stamps, *self.recordings)
        with open_workspace(output, inputs) as workspace:
            speech, unusable = prepare_speech(
                self.recordings, self.phones, self.extractor, workspace.folder, workers
            )
            self.skipped.update(unusable)
            self._tell(speech.utterances)
            yield speech, workspace

    def write_skipped(self, folder: Path) -> None:
        if self.skipped:
            rows = [("id", "reason"), *sorted(self.skipped.items())]
            (folder / SKIPPED).write_text("".join(f"{a}\t{b}\n" for a, b in rows), "utf-8")

    def report(self, speech: Speech, hmm: Hmm) -> TrainReport:
        senones, gaussians = hmm.mixtures.weights.shape
        return TrainReport(
            speech.utterances,
            speech.frames / self.extractor.analysis.frate,
            self.skipped,
            len(self.phones),
            senones,
            gaussians,
            float(hmm.log_likelihood),
        )

    def _tell(self, used: int) -> None:
        reasons = examples([f"{name} ({reason})" for name, reason in self.skipped.items()], 3)
        has_long = _TOO_LONG in self.skipped.values()
        advice = " `segmul align` cuts a long recording into clips, by its text." * has_long
        if not used:
            check = " Check the language, the dictionary, and that the audio fits the transcripts."
            raise InputError(f"no utterance can be used: {reasons}.{advice or check}")
        if self.skipped:
            warn(
                f"{len(self.skipped)} of {used + len(self.skipped)} utterances are left out: "
                f"{reasons}. The model's {SKIPPED} lists them all.{advice}"
            )


def select(
    utterances: Sequence[Utterance],
    transcripts: Transcripts,
    phones: PhoneSet,
    extractor: Extractor,
    minutes: float | None = None,
) -> Selection:
    skipped = dict(transcripts.skipped)
    vocabulary = set().union(*transcripts.words.values())
    spoken = {word: phones.numbered(transcripts.dictionary[word]) for word in vocabulary}
    recordings = []
    # A long text nearly always has some word with no pronunciation, but its length comes first.
    utterances = [
        u for u in utterances if u.id in transcripts.words or len(u.text or "") > _LONG_TEXT
    ]
    lengths = check_audio(utterances, extractor.analysis.samprate, longest=math.inf)
    for utterance, seconds in zip(utterances, lengths, strict=True):
        if seconds > MAX_SECONDS:
            skipped[utterance.id] = _TOO_LONG
        elif utterance.id in skipped:
            continue
        elif foreign := [word for word in transcripts.words[utterance.id] if not spoken[word]]:
            skipped[utterance.id] = f"the model lacks a phone of {examples(foreign, 3)}"
        else:
            words = [spoken[word] for word in transcripts.words[utterance.id]]
            recordings.append(Recording(utterance, seconds, words))
    if minutes is not None:
        recordings.sort(key=lambda recording: draw_order(recording.utterance))
        del recordings[count_within(minutes, (recording.seconds for recording in recordings)) :]
    return Selection(recordings, phones, extractor, skipped)


def draw_order(utterance: Utterance) -> int:
    """A key for an order that looks random, so that a smaller draw is in a larger one."""
    return zlib.crc32(utterance.id.encode())


def count_within(minutes: float, lengths: Iterable[float]) -> int:
    """How many of the first clips fill so many minutes. It is one too many if they do not."""
    return sum(start < 60 * minutes for start in accumulate(lengths, initial=0.0))
