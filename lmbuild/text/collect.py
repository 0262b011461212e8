"""Saved pages and text files to a clean corpus (Le and others 2008, section 2.1)."""

import hashlib
import json
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from lmbuild.text.detect import Lang, language_of
from lmbuild.text.languages import get_language
from lmbuild.text.sentences import split_sentences
from segmul.errors import InputError, examples, missing_extra, warn
from segmul.files.encodings import codec_name
from segmul.files.paths import PathLike, Sources, encoded
from segmul.files.reading import list_files, read_text
from segmul.files.writing import atomic_file
from segmul.runtime.workers import ALL_CORES, Workers

RECORD_VERSION = 1

_FILES_WORTH_PROCESSES = 100
_PAGE_NAME = re.compile(r"\.[sx]?html?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_PAGE_START = re.compile(r"\s*<(!doctype html|!--|\?xml|html|head|body|meta)", re.IGNORECASE)
_ASSET_NAME = re.compile(
    r"\.(avif|css|download|eot|gif|ico|jpe?g|m?js|json|jsonl|map|mp[34]|[ot]tf|png|svg|web[mp]|woff2?)$",
    re.IGNORECASE,
)
_CHARSET = re.compile(
    r"<(?:meta[^>]{0,200}charset|\?xml[^>]{0,50}encoding) ?= ?[\"']?([\w-]+)", re.I
)
# Between Latin letters it parts syllables, and the extractor would delete it.
_ZERO_WIDTH_GAP = re.compile(
    "(?<=[A-Za-zÀ-ͯḀ-ỿ;])(?:\u200b|&#8203;|&#x200b;|&ZeroWidthSpace;)+(?=[A-Za-zÀ-ɏḀ-ỿ&])", re.I
)


@dataclass(frozen=True)
class Document:
    source: str
    title: str = ""
    sentences: list[str] = field(default_factory=list)
    fault: str = ""


@dataclass
class CollectReport:
    documents: int = 0
    sentences: int = 0
    repeated_sentences: int = 0
    repeated_documents: int = 0
    assets: int = 0
    """Pictures, scripts and the like, which were not opened."""


def collect(
    sources: Sources,
    output: PathLike | None,
    lang: Lang = None,
    *,
    records: PathLike | None = None,
    workers: Workers = ALL_CORES,
) -> CollectReport:
    """Write each distinct sentence once to `output`, and each document as JSON to `records`."""
    if lang is not None:
        get_language(lang)
    outputs = {Path(path).resolve() for path in (output, records) if path}
    found = [file for file in list_files(sources) if file.resolve() not in outputs]
    files = [file for file in found if not _ASSET_NAME.search(file.name)]
    report = CollectReport(assets=len(found) - len(files))
    if len(files) >= _FILES_WORTH_PROCESSES and Path("-") not in files:
        documents = workers.map_isolated(_read_document, files, "Extracting")
    else:
        documents = workers.track(map(_read_document, files), "Extracting", len(files))
    with ExitStack() as stack:
        plain = stack.enter_context(atomic_file(output))
        structured = stack.enter_context(atomic_file(records)) if records else None
        for document in _without_repeats(documents, lang, report):
            plain.write("".join(f"{sentence}\n" for sentence in document.sentences).encode())
            if structured:
                structured.write(_record(document))
    return report


def _without_repeats(
    documents: Iterator[Document], lang: Lang, report: CollectReport
) -> Iterator[Document]:
    seen: set[bytes] = set()
    faults, empty = [], []
    for document in documents:
        fresh = []
        language = language_of(document.sentences, lang, "a page")
        for sentence in document.sentences:
            key = hashlib.blake2b(language.normalize(sentence).encode(), digest_size=12).digest()
            if key not in seen:
                seen.add(key)
                fresh.append(sentence)
        report.sentences += len(fresh)
        report.repeated_sentences += len(document.sentences) - len(fresh)
        if fresh:
            report.documents += 1
            yield replace(document, sentences=fresh)
        elif document.sentences:
            report.repeated_documents += 1
        elif document.fault:
            faults.append(document)
        else:
            empty.append(document.source)
    if not report.documents:
        remedy = "no text was found. Give saved HTML pages or text files, other than the output."
        raise InputError(faults[0].fault if faults else remedy)
    if faults:
        names = examples([document.source for document in faults])
        warn(f"left out what could not be read: {names}. The first: {faults[0].fault}")
    if empty:
        warn(f"found no text in {examples(empty)}.")


def _record(document: Document) -> bytes:
    fields = {
        "version": RECORD_VERSION,
        "source": document.source,
        "title": document.title,
        "sentences": document.sentences,
    }
    # A file's name need not be valid Unicode.
    return f"{json.dumps(fields, ensure_ascii=False)}\n".encode(errors="replace")


def _read_document(path: Path) -> Document:
    try:
        text = read_text(encoded(path, _declared_encoding(path)))
    except InputError as error:
        return Document(str(path), fault=str(error))
    title, text = "", _ZERO_WIDTH_GAP.sub(" ", text)
    if _PAGE_NAME.search(path.name) or _PAGE_START.match(text):
        title, text = _main_text(text)
    lines = unicodedata.normalize("NFC", text).split("\n")
    sentences = (sentence for line in lines for sentence in split_sentences(line))
    return Document(str(path), title, [s for s in sentences if any(map(str.isalpha, s))])


def _declared_encoding(path: Path) -> str | None:
    """What a page says of itself. Reading heeds it only if the page is not valid UTF-8."""
    if not path.is_file():
        return None
    found = _CHARSET.search(read_text(encoded(path, "latin-1")), 0, 20_000)
    try:
        codec = codec_name(found[1] if found else "utf-8")
    except InputError:
        return None
    if codec == "iso8859-1":  # browsers read it as its superset, and pages rely on that
        return "cp1252"
    return None if codec.startswith(("utf", "ascii")) else codec


def _main_text(page: str) -> tuple[str, str]:
    """The title, and the article's paragraphs without menus, comments and footers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about downloading, which is not used
            import trafilatura
    except ImportError:
        raise missing_extra("collect", "Reading HTML") from None

    tree = trafilatura.load_html(page)
    if tree is None:
        tree = trafilatura.load_html(f"<html><body>{page}</body></html>")
    if tree is None:
        return "", ""
    title = " ".join((tree.findtext(".//title") or "").split())
    options = trafilatura.settings.Extractor(comments=False, tables=False)
    usual_size, options.min_extracted_size = options.min_extracted_size, 1
    text = trafilatura.extract(tree, options=options) or ""
    # Its rescue of short pages brings back menus and splits sentences at links, so it must pay.
    if len(text) < usual_size:
        options.min_extracted_size = usual_size
        rescued = trafilatura.extract(tree, options=options) or ""
        text = rescued if len(rescued) > len(text) + usual_size else text or rescued
    return unicodedata.normalize("NFC", title), re.sub(r"(?m)^- ", "", text)
