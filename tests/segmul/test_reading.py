import bz2
import gzip
import io
import lzma
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from segmul.errors import InputError
from segmul.files import reading
from segmul.files.encodings import to_utf8
from segmul.files.paths import encoded
from segmul.files.reading import read_blocks, read_lines
from segmul.files.table import find_header, parse_rows

LINES = ["Hà Nội", "", "ภาษาไทย 北京"]


def read_table(path, known):
    lines = list(read_lines(path))
    return parse_rows(lines, find_header(lines, known), path.name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
def test_files_read_alike_however_saved(tmp_path, encoding, end, pack):
    (tmp_path / "text").write_bytes(pack(end.join(LINES).encode(encoding)))
    assert list(read_lines(tmp_path / "text")) == LINES


@given(st.text("aộ北\r\n "), st.integers(1, 9), st.sampled_from(["utf-8", "utf-16"]))
def test_blocks_do_not_change_the_lines(tmp_path, monkeypatch, text, size, encoding):
    monkeypatch.setattr(reading, "_LEAST_READ", 4)
    (tmp_path / "text").write_bytes(text.encode(encoding))
    expected = text.splitlines()
    blocks = list(read_blocks(tmp_path / "text", size=size))
    assert [line for block in blocks for line in block.lines()] == expected
    assert all(block.lines()[0] == expected[block.first_line - 1] for block in blocks)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Viê\u0323t Nam", "cp1258"), ("ภาษาไทย", "tis-620"), ("我爱北京", "gb18030")],
)
def test_legacy_encodings_need_the_flag(segmul, tmp_path, text, encoding):
    (tmp_path / "old.txt").write_bytes(f"abc\n{text}\n".encode(encoding))
    (tmp_path / "new.txt").write_text(unicodedata.normalize("NFC", f"abc\n{text}\n"), "utf-8")
    refused = segmul("normalize", tmp_path / "old.txt")
    assert (refused.code, refused.out) == (2, "")
    assert "old.txt:2: not valid UTF-8" in refused.err
    assert "--encoding" in refused.err
    both = segmul("normalize", tmp_path, "--encoding", encoding)
    assert both.out == segmul("normalize", tmp_path / "new.txt").out * 2


@pytest.mark.parametrize(
    ("text", "codec", "advice"),
    [
        ("這裡是臺北", "big5", "big5"),
        ("今天天氣很好，我們去學校\n", "big5", "big5"),
        ("这里是北京", "gbk", "gb18030"),
        ("“ไปตลาด”\n", "cp874", "tis-620"),
        ("tôi đi ho\u0323c\n", "cp1258", "cp1258"),
        ("ภาษาไทย", "utf-16-le", "utf-16-le"),
        ("ភាសាខ្មែរ", "utf-16-be", "utf-16-be"),
        ("这里\n一起\n", "utf-16-be", "utf-16-be"),
    ],
)
def test_the_advice_comes_from_the_bytes_and_works(tmp_path, text, codec, advice):
    (tmp_path / "text").write_bytes(text.encode(codec))
    with pytest.raises(InputError, match=f"`encoding` {advice} if"):
        list(read_lines(tmp_path / "text"))
    expected = unicodedata.normalize("NFC", text).splitlines()
    assert list(read_lines(encoded(tmp_path / "text", advice))) == expected


@pytest.mark.parametrize(
    ("text", "codec", "flag"),
    [
        ("ภาษาไทย", "utf-16-le", "utf-16"),
        ("ภาษาไทย", "utf-16-be", "UTF-16"),
        ("你好", "utf-16-le", "utf-16le"),
        ("ภาษาไทย", "utf-8", "utf-16-le"),
        ("ab c", "utf-8", "utf-16-le"),
        *(("ไทย…", "cp874", flag) for flag in ("windows-874", "dos-874", "x-windows-874")),
        *(("朱镕基", "gbk", flag) for flag in ("gb2312", "x-gbk")),
    ],
)
def test_the_flag_is_obeyed_under_any_usual_name(tmp_path, text, codec, flag):
    (tmp_path / "text").write_bytes(text.encode(codec))
    assert list(read_lines(encoded(tmp_path / "text", flag))) == [text]


def test_legacy_text_after_a_long_ascii_start():
    chunks = iter([b"plain\n", "ไทย\n".encode("tis-620")])
    assert b"".join(to_utf8(chunks, "x", "tis-620")).decode() == "plain\nไทย\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("abc".encode("utf-16-le"), "UTF-16 without"),
        (gzip.compress(b"a b c\n" * 100, mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04....", "archive"),
        (gzip.compress(b"a.txt".ljust(257, b"\0") + b"ustar\0", mtime=0), "archive"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\0\0\0 ftypM4A ", "is audio"),
        ("ไปตลาด\nไป".encode()[:-1] + b"\n", ":2: .* this line is damaged"),
    ],
    ids=["utf-16", "gzip", "zip", "tar", "pdf", "m4a", "cut"],
)
def test_unreadable_files_name_the_cause(tmp_path, data, message):
    (tmp_path / "text").write_bytes(data)
    with pytest.raises(InputError, match=message):
        list(read_lines(tmp_path / "text"))


def test_a_line_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_LINE_BYTES", 100)
    (tmp_path / "text").write_text("a\n" + "b" * 500)
    with pytest.raises(InputError, match="text:2: the line is longer"):
        list(read_blocks(tmp_path / "text", size=10))


def test_folders_and_standard_input(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    for name in ("b.txt", "sub/c.txt", "a.txt", ".DS_Store"):
        (tmp_path / name).write_text(name)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"piped"))))
    assert list(read_lines([tmp_path, "-"])) == ["a.txt", "b.txt", "sub/c.txt", "piped"]


@pytest.mark.parametrize(
    "text",
    [
        'id\ttext\nu1\tsay "a, b"\nu2\t\n',
        'My corpus;;\n\nID;Text;\nu1;"say ""a, b""";\n;;\nu2\n',
        '"text","id"\n"say ""a, b""","u1"\n,u2\n',
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text):
    (tmp_path / "table").write_text(text)
    rows = [row.cells for row in read_table(tmp_path / "table", ["id", "text"])]
    assert rows == [{"id": "u1", "text": 'say "a, b"'}, {"id": "u2", "text": ""}]


def test_a_bare_quote_swallows_no_row(tmp_path):
    (tmp_path / "table").write_text('id\ttext\nu1\t"open\nu2\tclose"\nu3\t"two\nlines"\n')
    rows = read_table(tmp_path / "table", ["id", "text"])
    assert [row.cells["text"] for row in rows] == ['"open', 'close"', "two\nlines"]


def test_a_row_with_too_many_cells_is_refused(tmp_path):
    (tmp_path / "table").write_text("id,text\nu1,one, two\n")
    with pytest.raises(InputError, match="table:2: 3 cells under 2 columns"):
        read_table(tmp_path / "table", ["id", "text"])
