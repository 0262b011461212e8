"""Text for language models and segmenters: sentences, without the fields of their format."""

from collections.abc import Iterable, Iterator
from itertools import chain

from segmul.errors import warn
from segmul.files.encodings import check_utf8
from segmul.files.paths import Sources
from segmul.files.reading import BLOCK_BYTES, Block, list_files, read_blocks
from segmul.transcripts.columns import header_of
from segmul.transcripts.entry import Source
from segmul.transcripts.kinds import PARSERS, TOP_LINES, text_format
from segmul.transcripts.marks import COLOUR_CODE, usual_wording
from segmul.transcripts.reading import no_text
from segmul.transcripts.tagged import tag_mark, without_tags

_TOP_BYTES = 1 << 15


def sentence_blocks(
    sources: Sources, size: int = BLOCK_BYTES, validate: bool = True, keep_ids: bool = False
) -> Iterator[Block]:
    """As `read_blocks`, but a file of transcripts, such as JSON lines, gives just its text.

    `keep_ids` leaves lines that hold only an id besides their text as they are.
    """
    for path in list_files(sources):
        rest = read_blocks(path, size, validate)
        top = _top_blocks(rest)
        if not top:
            continue
        head = b"".join(block.data for block in top)[: 2 * _TOP_BYTES]
        lines = COLOUR_CODE.sub("", head.decode(errors="replace")).split("\n")
        lines = (lines[:-1] or lines)[:TOP_LINES]
        is_tagged = not keep_ids and tag_mark(lines) is not None
        format = "plain" if is_tagged else text_format(lines, top[0].name)
        has_bare_ids = format in ("kaldi", "trn", "tsv") and not header_of(lines)
        if (format == "plain" and not is_tagged) or (keep_ids and has_bare_ids):
            yield from chain(top, rest)
            continue
        if has_bare_ids:
            warn(f"{top[0].name}: its lines have ids, as in {format} files. They are left out.")
        yield from _text_alone(chain(top, rest), format, top[0].name, size)


def read_sentences(sources: Sources) -> Iterator[str]:
    """The lines of `sentence_blocks`."""
    for block in sentence_blocks(sources):
        yield from block.lines()


def _top_blocks(blocks: Iterator[Block]) -> list[Block]:
    top: list[Block] = []
    size = 0
    while size < _TOP_BYTES and (block := next(blocks, None)):
        top.append(block)
        size += len(block.data)
    return top


def _text_alone(blocks: Iterable[Block], format: str, name: str, size: int) -> Iterator[Block]:
    def lines() -> Iterator[str]:
        for block in blocks:
            check_utf8(block.data, name, block.first_line)
            yield from COLOUR_CODE.sub("", block.data.decode()).split("\n")[:-1]

    texts: list[bytes] = []
    held = first_line = 0
    source = Source(without_tags(lines(), name) if format == "plain" else lines(), name)
    for entry in PARSERS[format](source):
        if entry.text is None:
            raise no_text(f"{name}:{entry.line}")
        if entry.is_scored:
            first_line = first_line if texts else entry.line
            texts.append(f"{usual_wording(entry.text)}\n".encode())
            held += len(texts[-1])
        if held >= size:
            yield Block(b"".join(texts), name, first_line)
            texts, held = [], 0
    if texts:
        yield Block(b"".join(texts), name, first_line)
