"""A phone's tone, or stress, is the number that ends its name: AA3 is AA with tone 3."""

import re

_TONED = re.compile(r"(?!U[0-9A-F]{4,6}$)(.*\D)(\d+)")  # U0E01 is a letter, by its code point


def split_tone(phone: str) -> tuple[str, str]:
    """The phone without its tone, and the tone, which may be empty."""
    found = _TONED.fullmatch(phone)
    return (found[1], found[2]) if found else (phone, "")
