"""A Whisper model, loaded."""

import numpy as np
import torch

from asr.fusion.job import Encoding
from asr.pretrained.checkpoint import Checkpoint
from asr.pretrained.loading import load_front_end, load_network
from asr.recogniser import Samples
from asr.whisper.decoder import Decoder
from asr.whisper.vocabulary import read_vocabulary


class Network:
    def __init__(self, checkpoint: Checkpoint, device: str, spoken: str | None = None) -> None:
        whole = load_network(checkpoint, "WhisperForConditionalGeneration", device)
        self.device, self.vocabulary = device, read_vocabulary(checkpoint)
        self._front_end, self._encoder = load_front_end(checkpoint), whole.model.encoder
        heads = checkpoint.read("generation_config.json").get("alignment_heads")
        self.decoder = Decoder(whole, heads or [])
        self.suppressed = torch.tensor(self.vocabulary.suppressed, device=device)

    def encode(self, samples: Samples) -> Encoding:
        rate = self._front_end.sampling_rate
        sound = samples.astype(np.float32) / 32768
        mels = self._front_end(sound, sampling_rate=rate, return_tensors="pt").input_features
        frames = self._encoder(mels.to(self.device)).last_hidden_state[0]
        encoding: Encoding = frames.half().cpu().numpy()
        return encoding
