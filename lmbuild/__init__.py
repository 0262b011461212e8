"""From text and a word list to ARPA language models."""
