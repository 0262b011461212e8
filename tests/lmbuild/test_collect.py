import gzip
import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmbuild.text.collect import collect
from lmbuild.text.sentences import split_sentences
from segmul.errors import InputError
from segmul.runtime.workers import Workers

pytest.importorskip("trafilatura")

RAIN = [
    "Mưa lớn kéo dài làm nhiều tuyến đường ở TP. Huế bị ngập từ sáng sớm.",
    "Người dân cần chú ý theo dõi dự báo thời tiết trong những ngày tới.",
    "Chính quyền địa phương đã đưa các gia đình ven sông đến nơi an toàn.",
    "Nước sông vẫn đang lên nhanh sau ba ngày mưa lớn trên diện rộng.",
]
RICE = [
    "Giá gạo trong nước tăng nhẹ so với tuần trước, theo các cửa hàng.",
    "Nông dân miền Tây đang vào mùa thu hoạch lúa với sản lượng cao.",
    "Các doanh nghiệp xuất khẩu cho biết nhu cầu vẫn còn rất lớn.",
    "Các chuyên gia dự báo thị trường sẽ ổn định trong tháng tới.",
]
SHARED = "Mời bạn đọc gửi ý kiến về bài viết này cho tòa soạn."


def page(sentences, title="Tin", charset="utf-8"):
    return f"""<!DOCTYPE html><html><head><meta charset="{charset}"><title>{title}</title>
    <script>var menu = "script";</script></head><body>
    <nav><ul><li><a href="/">menu</a></li><li><a href="/a">menu two</a></li></ul></nav>
    <article><p>{" ".join(sentences[:2])}</p><p>{" ".join(sentences[2:])}</p></article>
    <footer>footer</footer></body></html>"""


@pytest.fixture
def site(tmp_path):
    folder = tmp_path / "trang 'đã' lưu"
    (folder / "a_files").mkdir(parents=True)
    (folder / "a_files" / "logo.png").write_bytes(b"\x89PNG\0")
    (folder / "a.html").write_text(page([*RAIN, SHARED], "Mưa &amp; lũ"), "utf-8")
    (folder / "b.php?id=2").write_bytes(gzip.compress(page([*RICE, SHARED]).encode()))
    (folder / "c.txt").write_text(f"{RAIN[1].upper()}\n\n***\n{RICE[0]}", "utf-16")
    return folder


def test_pages_become_sentences_without_boilerplate_or_repeats(segmul, site, tmp_path):
    done = segmul("collect", site, "--records", tmp_path / "corpus.jsonl")
    assert done.out.splitlines() == [*RAIN, SHARED, *RICE]
    assert "3 repeated sentences, 1 documents with nothing new, and 1 pictures" in done.err
    first, second = map(json.loads, (tmp_path / "corpus.jsonl").read_bytes().splitlines())
    source = str(site / "a.html")
    assert first == {
        "version": 1,
        "source": source,
        "title": "Mưa & lũ",
        "sentences": [*RAIN, SHARED],
    }
    assert second["sentences"] == RICE


def test_a_short_page_keeps_its_sentences_whole(segmul, tmp_path):
    body = (
        "<nav><a href='/'>menu</a></nav><p>Giá <b>gạo</b> tăng <a href='a'>mạnh</a>\nhôm nay.</p>"
    )
    (tmp_path / "a.html").write_text(f"<html><body>{body}</body></html>", "utf-8")
    assert segmul("collect", tmp_path).out == "Giá gạo tăng mạnh hôm nay.\n"


def test_an_output_among_the_pages_is_not_collected(segmul, site):
    (site / "0.txt").write_text("Từ lần trước.", "utf-8")
    assert segmul("collect", site, "-o", site / "0.txt").code == 0
    assert (site / "0.txt").read_text("utf-8").splitlines() == [*RAIN, SHARED, *RICE]


@pytest.mark.parametrize(
    ("lang", "label", "codec", "sentence"),
    [
        ("th", "windows-874", "cp874", "วันนี้ฝนตกหนักในหลายพื้นที่ของภาคเหนือ"),
        ("th", "dos-874", "cp874", "วันนี้ฝนตกหนักในหลายพื้นที่ของภาคเหนือ"),
        ("zh", "x-gbk", "gbk", "今天北方很多地方下了大雨。"),
        ("zh", "GB2312", "gb18030", "今天北方很多地方下了大雨。"),
        ("zh", "gb2312", "utf-8", "今天北方很多地方下了大雨。"),
    ],
)
def test_a_page_is_read_in_its_real_encoding(segmul, tmp_path, lang, label, codec, sentence):
    text = f'<html><head><meta charset="{label}"></head><body><p>{sentence}</p></body></html>'
    (tmp_path / "a.htm").write_bytes(text.encode(codec))
    assert segmul("collect", tmp_path, "--lang", lang).out == f"{sentence}\n"


@pytest.mark.parametrize("gap", ["\u200b", "&#8203;"])
def test_a_zero_width_space_parts_syllables(segmul, tmp_path, gap):
    (tmp_path / "a.html").write_text(f"<p>Các em học{gap}sinh đã đến trường.</p>", "utf-8")
    assert segmul("collect", tmp_path).out == "Các em học sinh đã đến trường.\n"


def test_files_without_text_are_named(segmul, site):
    (site / "old.txt").write_bytes("Mưa to".encode("cp1258"))
    (site / "blank.html").write_text("")
    done = segmul("collect", site)
    assert done.code == 0
    assert "old.txt:1: not valid UTF-8" in done.err
    assert "found no text in" in done.err and "blank.html" in done.err
    assert segmul("collect", site / "old.txt").code == 2
    assert segmul("collect", site / "old.txt", "--encoding", "cp1258").out == "Mưa to\n"


def test_only_html_needs_the_extra(site, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "trafilatura", None)
    assert collect(site / "c.txt", tmp_path / "out.txt").sentences == 2
    with pytest.raises(InputError, match="'collect' extra"):
        collect(site, tmp_path / "more.txt")
    assert not (tmp_path / "more.txt").exists()


def test_many_files_keep_their_order(tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(120):
        (tmp_path / "in" / f"{number:03}.txt").write_text(f"Tin số {number // 2}.", "utf-8")
    collect(tmp_path / "in", tmp_path / "out.txt", workers=Workers(2))
    lines = (tmp_path / "out.txt").read_text("utf-8").splitlines()
    assert lines == [f"Tin số {number}." for number in range(60)]


@pytest.mark.parametrize(
    "marked",
    [
        "PGS.TS. Lê V. An ở TP. Huế.| Ông đồng ý.| Giá là 1.500 đồng.| 20 người mua.",
        "Bà hỏi: “Đi đâu?”| Không ai nói... rồi im lặng!| - Về thôi.",
        "1. Mở đầu",
        "他说：“下雨了。”|我们走吧！|好。",
        "ខ្ញុំទៅផ្សារ។| គាត់ទិញត្រី បន្លែ ។ល។ នៅទីនោះ។",
        "วันนี้ฝนตกหนักในหลายพื้นที่ของภาคเหนือ เมื่อ พ.ศ. 2560 ก็เคยเกิดเหตุการณ์เช่นนี้| ประชาชนควรระวัง",
    ],
)
def test_sentence_ends(marked):
    assert list(split_sentences(marked.replace("|", ""))) == [s.strip() for s in marked.split("|")]


@given(st.text("aA1 .!?…。។ល”(ก-\t"))
def test_splitting_loses_nothing_but_spaces(text):
    sentences = list(split_sentences(text))
    assert "".join(sentences).replace(" ", "") == "".join(text.split())
    assert all(sentence == sentence.strip() != "" for sentence in sentences)
