"""The one check on the version that each stored format of ours carries."""

from segmul.errors import InputError
from segmul.paths import PathLike


def refuse_newer(path: PathLike, found: object, newest: int) -> None:
    """Comes before any other check, since a later format may differ in every other way."""
    if isinstance(found, int | float) and found > newest:
        raise InputError(
            f"{path}: has version {found} of its format, and this segmul reads up to version "
            f"{newest}. Upgrade segmul."
        )
