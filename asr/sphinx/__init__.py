"""The Sphinx recogniser: pocketsphinx behind the seam."""
