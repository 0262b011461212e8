from typing import Annotated

from typer import Option

from recipes.cli.options import Lang, Output, Text, with_encoding


@with_encoding
def command(
    text: Text,
    lang: Lang = None,
    split: Annotated[bool, Option("--split", help="Put each sentence on its own line.")] = False,
    fold_scripts: Annotated[
        bool, Option("--fold-scripts", help="Write Traditional Chinese as Simplified.")
    ] = False,
    output: Output = None,
) -> None:
    """Normalise case, punctuation, numbers and Unicode."""
    from lmbuild.text.detect import with_language
    from lmbuild.text.languages.zh_scripts import to_simplified
    from lmbuild.text.sentences import split_sentences
    from segmul.files.writing import write_lines
    from segmul.transcripts.sentences import read_sentences

    lines, language = with_language(read_sentences(text), lang)
    if split:
        lines = (sentence for line in lines for sentence in split_sentences(line))
    lines = map(language.normalize, lines)
    write_lines(output, map(to_simplified, lines) if fold_scripts else lines)
