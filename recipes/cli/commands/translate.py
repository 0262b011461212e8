from pathlib import Path
from typing import Annotated

from typer import Option

from recipes.cli import console
from recipes.cli.options import Jobs, Output, Text, with_encoding


@with_encoding
def command(
    text: Text,
    model: Annotated[Path, Option(metavar="DIR", help="The folder from train-translator.")],
    output: Output = None,
    jobs: Jobs = None,
) -> None:
    """Translate text, line by line."""
    from lmbuild.text.detect import with_language
    from segmul.files.reading import list_files
    from segmul.files.writing import write_lines
    from segmul.transcripts.sentences import read_sentences
    from translation import load_translator

    files = list_files(text)
    workers = console.workers(jobs)
    translator = load_translator(model, workers=workers)
    lines, _ = with_language(read_sentences(files), translator.reader.language.code, str(files[0]))
    write_lines(output, translator.translations(lines, workers))
