"""A CTC model, loaded."""

import numpy as np

from asr.ctc.alphabet import read_alphabet
from asr.fusion.job import Encoding
from asr.pretrained.checkpoint import Checkpoint
from asr.pretrained.loading import load_front_end, load_network
from asr.recogniser import Samples


class Network:
    def __init__(self, checkpoint: Checkpoint, device: str, spoken: str | None = None) -> None:
        self._device, self.alphabet = device, read_alphabet(checkpoint, spoken)
        options = {}
        if adapter := self.alphabet.adapter:
            checkpoint.fetch(f"adapter.{adapter}.safetensors", f"adapter.{adapter}.bin")
            options = {"target_lang": adapter, "ignore_mismatched_sizes": True}
        self._network = load_network(checkpoint, "AutoModelForCTC", device, **options)
        self._front_end = load_front_end(checkpoint)

    def encode(self, samples: Samples) -> Encoding:
        """Log probabilities by frame and token. A clip goes alone, so needs no padding or mask."""
        front_end, sound = self._front_end, samples.astype(np.float32) / 32768
        inputs = front_end(sound, sampling_rate=front_end.sampling_rate, return_tensors="pt")
        logits = self._network(inputs[self._network.main_input_name].to(self._device)).logits
        encoding: Encoding = logits[0].log_softmax(-1).half().cpu().numpy()
        return encoding
