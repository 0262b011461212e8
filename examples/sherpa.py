"""sherpa-onnx as a Python function. Copy this file into a transducer model's folder, and run:

    pip install sherpa-onnx
    segmul evaluate test.tsv zipformer=python:MODEL/sherpa.py:transcribe

For another kind of model, call another of `OfflineRecognizer`'s `from_...` methods.
"""

from pathlib import Path

import sherpa_onnx
import soundfile

FOLDER = Path(__file__).parent


def network(part):
    """The smallest file of that part, which is the int8 one if there are two."""
    files = list(FOLDER.glob(f"{part}*.onnx"))
    if not files:
        raise FileNotFoundError(f"{FOLDER} has no {part}*.onnx")
    return str(min(files, key=lambda file: file.stat().st_size))


# This runs once, so its time is not counted against any clip.
recogniser = sherpa_onnx.OfflineRecognizer.from_transducer(
    network("encoder"), network("decoder"), network("joiner"), str(FOLDER / "tokens.txt")
)


def transcribe(audio):
    samples, rate = soundfile.read(audio, dtype="float32")
    stream = recogniser.create_stream()
    stream.accept_waveform(rate, samples)
    recogniser.decode_stream(stream)
    return stream.result.text
