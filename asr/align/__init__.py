"""From a long recording and its rough text to clips that can be trained on."""
