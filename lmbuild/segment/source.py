"""Where the `segment` command's model comes from: a word list, gold text or a saved segmenter."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lmbuild.segment.text import Model, SegmentSettings
from lmbuild.segment.trained_file import load_segmenter, save_segmenter
from lmbuild.segment.training import train_segmenter
from lmbuild.segment.wordlist import read_lexicon, read_words
from segmul.errors import InputError, setting
from segmul.files.reading import list_files
from segmul.runtime.workers import Workers
from segmul.transcripts.sentences import read_sentences


@dataclass(frozen=True)
class ModelSource:
    lang: str | None
    words: Path | None
    train: Path | None
    save: Path | None
    segmenter: Path | None

    def __post_init__(self) -> None:
        if not (self.words or self.train or self.segmenter):
            raise InputError(
                f"nothing to segment by. Give {setting('words')}, {setting('train')} or "
                f"{setting('segmenter')}."
            )
        if self.segmenter and (self.words or self.train):
            raise InputError(
                f"a saved {setting('segmenter')} has its own words. Leave out {setting('words')} "
                f"and {setting('train')}."
            )
        if self.save and not self.train:
            raise InputError(
                f"{setting('save')} keeps what {setting('train')} learns. Give {setting('train')}, "
                "or leave it out."
            )

    def check_use(self, text: Sequence[Path], settings: SegmentSettings) -> None:
        """Refuse now what would otherwise fail after the training."""
        if not text and not self.save:
            raise InputError("no text to segment. Give a file, or - for standard input.")
        if self.train or self.segmenter:
            settings.check_for_trained_model()
        list_files(text)

    def load(self, workers: Workers) -> Model:
        if self.segmenter:
            return load_segmenter(self.segmenter, self.lang)
        if self.train:
            words = read_words(self.words) if self.words else []
            gold = read_sentences(self.train)
            model = train_segmenter(gold, self.lang, words, workers)
            if self.save:
                save_segmenter(model, self.save)
            return model
        assert self.words
        return read_lexicon(self.words, self.lang)
