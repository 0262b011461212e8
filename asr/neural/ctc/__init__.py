"""Models trained by connectionist temporal classification, such as wav2vec2."""
