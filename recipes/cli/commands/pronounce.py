from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli.options import Lang, Output, with_encoding


@with_encoding
def command(
    words: Annotated[Path, Argument(metavar="LIST", help="A word on each line.")],
    lang: Lang = None,
    dialect: Annotated[str, Option(help="Vietnamese: northern, southern or written.")] = "northern",
    known: Annotated[
        Path | None,
        Option(
            "--dict", metavar="DIC", help="Use these pronunciations, and learn the rest from them."
        ),
    ] = None,
    output: Output = None,
) -> None:
    """Write a pronunciation dictionary for a word list."""
    from asr.pronounce.dictionary import read_dictionary, write_dictionary
    from asr.pronounce.g2p import guess_pronunciations
    from asr.pronounce.g2p_tones import attach_tones
    from asr.pronounce.pronouncer import Pronouncer
    from lmbuild.segment.lexicon import SPECIAL_WORDS
    from lmbuild.segment.wordlist import read_lexicon
    from segmul.errors import examples, warn

    lexicon = read_lexicon(words, lang)
    pronouncer = Pronouncer.usual(lexicon.language.code, dialect)
    wanted = lexicon.words[len(SPECIAL_WORDS) :]
    if known is None:
        dictionary, missing = pronouncer.dictionary(wanted)
    else:
        listed = attach_tones(read_dictionary(known))
        dictionary, missing = guess_pronunciations(wanted, listed, lexicon.language)
    if missing:
        warn(f"{words}: no pronunciation for {examples(missing)}. Add them to the output yourself.")
    write_dictionary(output, dictionary)
