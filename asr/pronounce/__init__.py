"""Pronunciations: dictionary files, and rules that make them."""
