"""From audio and transcripts to Sphinx models, hypotheses and lattices."""
