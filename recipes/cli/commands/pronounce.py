from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli.options import Encoding, Lang, Output


def command(
    words: Annotated[Path, Argument(metavar="LIST", help="A word on each line.")],
    lang: Lang = "vi",
    dialect: Annotated[str, Option(help="northern, southern or written.")] = "northern",
    output: Output = None,
    encoding: Encoding = None,
) -> None:
    """Write a Sphinx dictionary for a word list."""
    from asr.pronounce.dictionary import write_dictionary
    from asr.pronounce.pronouncer import Pronouncer
    from lmbuild.errors import examples, warn
    from lmbuild.segment.lexicon import read_words

    pronouncer = Pronouncer(lang, dialect)
    dictionary, missing = pronouncer.dictionary(read_words(words, lang, encoding).words)
    if missing:
        warn(f"{words}: no pronunciation for {examples(missing)}. Add them to the output yourself.")
    write_dictionary(output, dictionary)
