from collections import Counter
from typing import Annotated

from typer import Option

from recipes.cli import console


def command(
    clean: Annotated[
        bool, Option("--clean", help="Empty it. Do so only when no other command is running.")
    ] = False,
) -> None:
    """Show or empty the cache."""
    from segmul.runtime.cache import MAX_BYTES, entries, remove, user_folder

    if clean:
        held = entries()
        for entry in held:
            remove(entry)
        console.note(f"Removed {_megabytes(sum(entry.size for entry in held))}.")
    sizes: Counter[str] = Counter()
    for entry in entries():
        sizes[entry.kind] += entry.size
    print(f"{user_folder()}: {_megabytes(sizes.total())}, of a budget of {_megabytes(MAX_BYTES)}")
    for kind, size in sizes.most_common():
        print(f"{_megabytes(size):>12}  {kind}")


def _megabytes(size: int) -> str:
    return f"{size / 2**20:,.1f} MB"
