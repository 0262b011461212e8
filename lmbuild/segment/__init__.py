"""Cutting units into words: the word list, the lattice, its scores and its paths."""
