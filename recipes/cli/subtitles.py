"""The options of commands that write subtitles."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from segmul.transcripts.layout import SubtitleLayout


MaxLineWidth = Annotated[
    int | None,
    Option(
        "--max-line-width",
        metavar="N",
        help="Characters in a subtitle's line.  [default: by the script]",
    ),
]
MaxLineCount = Annotated[
    int | None, Option("--max-line-count", metavar="N", help="Lines in a subtitle.  [default: 2]")
]
MinDuration = Annotated[
    float | None,
    Option("--min-duration", metavar="S", help="Shortest subtitle, in seconds.  [default: 0.83]"),
]
MaxDuration = Annotated[
    float | None,
    Option("--max-duration", metavar="S", help="Longest subtitle, in seconds.  [default: 7]"),
]


def layout(**limits: Any) -> SubtitleLayout:
    from segmul.transcripts.layout import SubtitleLayout

    return SubtitleLayout(**{name: value for name, value in limits.items() if value is not None})
