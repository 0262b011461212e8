"""Making a model smaller: by relative entropy, or by what a segmenter needs of it."""
