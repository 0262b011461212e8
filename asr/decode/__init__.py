"""Decoding with pocketsphinx."""
