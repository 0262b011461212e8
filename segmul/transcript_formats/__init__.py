"""A parser for each format that transcripts come in. `segmul.file_kinds` tells which is which."""

from collections.abc import Callable, Iterator

from segmul.transcript_formats import lines, records, timed
from segmul.transcript_formats.entry import Entry, Source

PARSERS: dict[str, Callable[[Source], Iterator[Entry]]] = {
    "trn": lines.parse_trn,
    "sphinx": lines.parse_sphinx,
    "kaldi": lines.parse_kaldi,
    "tsv": records.parse_table,
    "json": records.parse_json,
    "fleurs": records.parse_fleurs,
    "stm": timed.parse_stm,
    "ctm": timed.parse_ctm,
    "subtitles": timed.parse_subtitles,
    "plain": lines.parse_plain,
}
