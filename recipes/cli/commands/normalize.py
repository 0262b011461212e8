from pathlib import Path
from typing import Annotated

from typer import Argument

from recipes.cli.options import Encoding, Lang, Output


def command(
    text: Annotated[list[Path], Argument(help="Files or folders; - is standard input.")],
    lang: Lang = "vi",
    output: Output = None,
    encoding: Encoding = None,
) -> None:
    """Give text its one spelling, a line out for each line in."""
    from lmbuild.text.languages import get_language
    from lmbuild.text.reading import read_lines
    from lmbuild.text.writing import write_lines

    write_lines(output, map(get_language(lang).normalize, read_lines(text, encoding)))
