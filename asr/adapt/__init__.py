"""Models carried over to a new speaker (`adapter`) or a new language (`bootstrap`)."""
