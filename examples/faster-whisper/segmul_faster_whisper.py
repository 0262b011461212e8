"""A plug-in. After `pip install .` here, name it as faster-whisper:small or faster-whisper:DIR."""

from pathlib import Path

from segmul import Recogniser, Recognition, Word


class FasterWhisper(Recogniser):
    kind, libraries, max_jobs = "faster-whisper", ("faster-whisper", "ctranslate2"), 1

    @property
    def identity(self):  # for the cache, in which a Path stands for its content
        folder = Path(self.model.partition(":")[2])
        return folder if folder.is_dir() else self.model, self.lang

    def load(self):
        from faster_whisper import WhisperModel

        self.whisper = WhisperModel(self.model.partition(":")[2], compute_type="int8")

    def recognise(self, clips):
        return [Recognition(list(self.words(clip.samples / 32768))) for clip in clips]

    def words(self, audio):
        lang = None if self.lang == "generic" else self.lang
        for part in self.whisper.transcribe(audio.astype("f"), lang, temperature=0)[0]:
            yield Word(part.text.strip(), part.start, part.end)
