"""Pretrained networks in the layout of Transformers: Whisper and the wav2vec2 family."""
