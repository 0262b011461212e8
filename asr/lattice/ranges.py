"""The weights that a search or a lattice may have. Importing this loads no compiled code."""

WEIGHT_RANGES = {"language_weight": (0.1, 100), "insertion_penalty": (-50, 50)}
