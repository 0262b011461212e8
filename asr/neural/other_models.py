"""Any other speech-to-text checkpoint, run by Transformers' own processor and network.

A CTC model's output goes to our search. Any other writes its tokens with `generate`, which a word
model joins as a logits processor.
"""

import inspect
import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asr.corpus.audio import Samples
from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.neural.ctc.alphabet import SPACE, Alphabet
from asr.neural.ctc.recogniser import Ctc, searched
from asr.neural.encoder import Encoder
from asr.neural.hypotheses import Hypothesis, timed_words
from asr.neural.recogniser import Neural
from asr.neural.settings import FusionSettings
from asr.neural.whisper.recogniser import Whisper
from asr.neural.whisper.vocabulary import token_bytes
from asr.recogniser import Clip, Recognition
from segmul.errors import InputError, setting, warn
from segmul.runtime.workers import Workers

_CLASS = re.compile(
    r"\w+For(CTC|RNNT|TDT|ConditionalGeneration|SpeechToText)|SpeechEncoderDecoderModel"
)
_MORE_FILES = (
    ("chat_template.jinja", "chat_template.json"),
    (
        "tokenizer.json",
        "merges.txt",
        "tokenizer.model",
        "sentencepiece.bpe.model",
        "spm_char.model",
    ),
)
"""Beyond what Whisper needs. Of each group, one is enough."""
_BYTE, _SPECIAL = re.compile("<0x([0-9A-F]{2})>"), re.compile(r"<.+>|\[.+\]")
_TOKENS_A_SECOND, _STEPS_A_SECOND, _SPARE_TOKENS = 45, 1000, 24
_CUT = "ran past the token limit, so they may hold a loop or lack words"


class _WholeNetwork(Encoder):
    def network(self) -> Any:
        from asr.neural.loading import load_network

        return load_network(
            self.checkpoint, self.checkpoint.config["architectures"][0], self.device
        )


class Transformers(Neural):
    kind = "transformers"
    defaults = Whisper.defaults

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        name = self.checkpoint.config["architectures"][0]
        self._is_ctc, self._is_transducer = name.endswith("CTC"), name.endswith(("RNNT", "TDT"))
        self.has_times = self._is_ctc
        for choices in _MORE_FILES:
            with suppress(InputError):  # offline; loading will name any file that it needs
                self.checkpoint.fetch(*choices)

    @classmethod
    def claims(cls, model: str) -> bool:
        if not is_pretrained(model) or Whisper.claims(model) or Ctc.claims(model):
            return False
        checkpoint = open_checkpoint(model)
        name = str((checkpoint.config.get("architectures") or [""])[0])
        return bool(_CLASS.fullmatch(name)) and "sampling_rate" in checkpoint.front_end

    @property
    def identity(self) -> object:
        files = (self.checkpoint.folder / name for group in _MORE_FILES for name in group)
        return super().identity, [file for file in files if file.is_file()]

    def check(self) -> None:
        self._checked_processor()

    def open_encoder(self, device: str, int8: bool) -> Encoder:
        return _WholeNetwork(self.checkpoint, device=device, int8=False)

    def prepare(
        self, lm: Path | None, settings: FusionSettings, lattices: bool, workers: Workers
    ) -> None:
        if self._is_transducer:
            if lm:
                warn(f"{self.checkpoint}: is a transducer, so it runs without {lm.name}.")
            if settings.hotwords:
                warn(f"{self.checkpoint}: is a transducer, so hotwords only set the spelling.")
            lm, settings = None, replace(settings, beam_size=1)
        elif self._is_ctc:
            settings = Ctc.with_defaults(settings, self.language)
        super().prepare(lm, replace(settings, exact=True), lattices, workers)
        if self._is_transducer:  # `generate` keeps its state in the network
            self.max_jobs = 1

    def load(self) -> None:
        self._processor, self._lock = self._checked_processor(), threading.Lock()
        super().load()
        size = self.network.config.get_text_config(decoder=True).vocab_size
        self._pieces = _pieces(self._processor.tokenizer, size)
        if self._is_ctc:
            config, pieces = self.network.config, self._pieces
            pieces[getattr(config, "blank_token_id", config.pad_token_id) or 0] = b""
            self._alphabet = Alphabet(tuple(pieces))
        else:  # or Transformers would warn of two limits on every clip
            self.network.generation_config.max_length = None

    def recognise(self, clips: Sequence[Clip]) -> list[Recognition]:
        from asr.neural.loading import inference

        with inference():
            return list(map(self._recognition, clips))

    def _recognition(self, clip: Clip) -> Recognition:
        with self._lock:  # a tokeniser serves one thread at a time
            inputs = self._inputs(self._processor, clip.samples).to(self.network.device)
        if not self._is_ctc:
            return self._generated(inputs, clip)
        log_probs = self.network(**inputs).logits[0].log_softmax(-1).cpu().numpy()
        return searched(self, self._alphabet, log_probs, clip)

    def _generated(self, inputs: Any, clip: Clip) -> Recognition:
        """It has no times, so the words share the clip by their lengths."""
        fault = None
        if self._is_transducer:
            steps = _SPARE_TOKENS + int(
                _STEPS_A_SECOND * clip.seconds
            )  # it stops at the last frame
            tokens = self.network.generate(**inputs, max_new_tokens=steps).sequences[0]
        else:
            options = self._search(clip.seconds)
            whole = self.network.generate(**inputs, **options)[0]
            prompt = inputs.get("input_ids", inputs.get("decoder_input_ids"))
            tokens = whole[1 if prompt is None else prompt.shape[1] :]
            fault = _CUT if len(tokens) >= options["max_new_tokens"] else None
        with self._lock:
            [text] = self._processor.batch_decode([tokens.tolist()], skip_special_tokens=True)
        text = getattr(self._processor, "extract_transcription", str)(text).strip()
        words = timed_words([(text.encode(), 0, clip.seconds)], self.language)
        return self.result([Hypothesis(words, 0.0, 0.0)], clip, fault)

    def _search(self, seconds: float) -> dict[str, Any]:
        """The arguments of `generate`."""
        from asr.neural.processor import FusionProcessor

        most = _SPARE_TOKENS + int(_TOKENS_A_SECOND * seconds)
        config = self.network.config.get_text_config(decoder=True)
        for name in ("max_target_positions", "max_position_embeddings"):
            most = min(most, getattr(config, name, 1 << 30) - _SPARE_TOKENS)
        beams = self.settings.beam_size or 1
        options = {"max_new_tokens": most, "num_beams": beams}
        options |= {"do_sample": False, "return_dict_in_generate": False}
        if not self.scorers():
            return options
        ends = np.ravel(self.network.generation_config.eos_token_id).tolist()
        fusion = FusionProcessor(self.scorers, self._pieces, ends)
        # The insertion bonus takes the place of dividing a score by its length.
        by_total = {"length_penalty": 0} if beams > 1 and self.word_model else {}
        return options | {"logits_processor": [fusion]} | by_total

    def _checked_processor(self) -> Any:
        from asr.neural.loading import load_processor

        processor = load_processor(self.checkpoint)
        try:
            self._inputs(processor, np.zeros(0, np.int16))
        except Exception as error:
            reason = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
            raise InputError(
                f"{self.checkpoint}: cannot be asked to transcribe, with {setting('lang')} "
                f"'{self.spoken or 'generic'}' ({reason:.200}). Give a language that it knows, or "
                "call it from a function of your own, as python:MODULE:FUNCTION."
            ) from None
        return processor

    def _inputs(self, processor: Any, samples: Samples) -> Any:
        """A clip is padded to half a second, since convolutions refuse a very short one."""
        padding = max(0, self.sample_rate // 2 - len(samples))
        audio = np.pad(samples, (0, padding)).astype(np.float32) / 32768
        request = getattr(processor, "apply_transcription_request", None)
        known = inspect.signature(request or processor).parameters
        names = ("language", "source_language") if self.spoken else ()
        language = {name: self.spoken for name in names if name in known}
        if request:
            return request(audio, **language).convert_to_tensors("pt")
        return processor(
            audio=audio, sampling_rate=self.sample_rate, return_tensors="pt", **language
        )


def _pieces(tokenizer: Any, size: int) -> list[bytes]:
    """What each token writes, in byte-level BPE, SentencePiece or plain letters."""
    ids, special = tokenizer.get_vocab(), set(tokenizer.all_special_tokens)
    delimiter = getattr(tokenizer, "word_delimiter_token", None)
    if "Ġ" in ids and "Ċ" in ids:  # how byte-level BPE shows a space and a line end
        return token_bytes({token: n for token, n in ids.items() if token not in special}, size)
    pieces = [b""] * size
    for token, number in ((token, number) for token, number in ids.items() if number < size):
        if token == delimiter:
            pieces[number] = SPACE
        elif byte := _BYTE.fullmatch(token):
            pieces[number] = bytes.fromhex(byte[1])
        elif token not in special and not _SPECIAL.fullmatch(token):
            pieces[number] = token.replace("▁", " ").encode()
    return pieces
