"""Whisper, with a beam search of our own."""
