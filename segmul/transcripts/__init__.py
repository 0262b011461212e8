"""Transcript files. `kinds` tells the formats apart, and each has a parser."""
