import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from eval.exhibits import Table
from eval.report import write_report
from eval.results import Provenance, TestSet, Utterance
from tests.eval.chromium import chromium
from tests.eval.runs import heard, run, speech_set, system


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def show(tab, tmp_path):
    def open_report(results):
        write_report(results, tmp_path / "kết quả #1")
        tab.open(tmp_path / "kết quả #1" / "report.html")

    yield open_report
    assert tab.seen("Runtime.exceptionThrown") == []


def test_the_page_is_whole_without_a_network(tab, show):
    show(run({"a": 0.5, "b": 0.1, "c": 0.3}, synthetic=True))
    assert tab.texts(".answer.real p")[0].startswith("b is best")
    assert tab.texts(".tag.synthetic") == ["synthetic speech"]
    assert tab.run("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
    asked = [event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")]
    assert [url.rpartition("/")[2] for url in asked if not url.startswith("data:")] == [
        "report.html"
    ]
    assert tab.seen("Log.entryAdded") == []


def test_tables_sort_by_value_with_empty_cells_last(tab, show):
    rows = [["lm_10", 900], ["lm_2", None], ["lm_1", 10000], ["lm_5", -3.5]]
    show(run({}, exhibits=[Table(title="T", columns=["Name", "Size"], rows=rows)]))
    orders = []
    for column in (2, 2, 1):
        tab.click(f"#results th:nth-child({column}) button")
        orders.append(" ".join(tab.texts("#results td:first-child")).replace("lm_", ""))
    assert orders == ["5 10 1 2", "1 10 5 2", "1 2 5 10"]


def test_two_systems_are_aligned_worst_first_and_filtered(tab, show):
    results = heard([("trời mưa", "trời mưa"), ("học sinh đi học", "à học xinh đi"), ("ba", "ma")])
    [only] = results.systems
    other = {"name": "other", "hypotheses": only.hypotheses | {"u1": "học_sinh đi học rồi"}}
    show(results.model_copy(update={"systems": [only, only.model_copy(update=other)]}))
    assert tab.texts(".utterance b") == ["u1", "u2", "u0"]
    first = ".utterance:first-child"
    assert [tab.texts(f"{first} .slot > :nth-child({row})") for row in (1, 2, 3)] == [
        ["said", "", "học", "sinh", "đi", "học", ""],
        ["A: 3 errors", "à", "học", "xinh", "đi", "học", ""],
        ["B: 1 error", "", "học", "sinh", "đi", "học", "rồi"],
    ]
    marked = [tab.texts(f"{first} .{kind}") for kind in ("inserted", "substituted", "deleted")]
    assert marked == [["à", "rồi"], ["xinh"], ["học"]]
    for query, found in (("TRỜI m", ["u0"]), ("học xinh", ["u1"]), ("", ["u1", "u2", "u0"])):
        tab.enter("filter", query)
        assert tab.texts(".utterance b") == found
    tab.click("#differing")
    assert tab.texts("#tally") == ["1 of 3 utterances: B is better on 1 and worse on 0."]


def test_long_lists_come_a_page_at_a_time_for_each_test_set(tab, show):
    tests = [speech_set(30), speech_set(5, "other")]
    show(run({}, test_sets=tests, systems=[system("a", test, 0.2) for test in tests]))
    assert len(tab.texts(".utterance")) == 20
    tab.click("#more")
    assert len(tab.texts(".utterance")) == 30
    tab.enter("test-set", "other")
    assert len(tab.texts(".utterance")) == 5


def test_audio_is_a_click_away(tab, show, tmp_path):
    audio = tmp_path / 'tiếng "nói" 100% #1?.flac'
    soundfile.write(audio, np.zeros(32000), 16000)
    utterances = [
        Utterance(id=f"u{at}", reference="a", audio=str(path), start=0.5, seconds=1)
        for at, path in enumerate([audio, tmp_path / "gone.wav"])
    ]
    show(heard([("a", "a")] * 2, test_sets=[TestSet(name="test", utterances=utterances)]))
    play = """new Promise(done => {{
        for (const name of ["playing", "error"])
            player.addEventListener(name, () => setTimeout(done, 0, [name, player.currentTime]));
        document.querySelectorAll(".play")[{}].click();
    }})"""
    event, position = tab.run(play.format(0))
    assert event == "playing" and position >= 0.5
    tab.run(play.format(1))
    assert tab.texts(".unplayable") == ["cannot play ../gone.wav"]


def test_markup_in_any_field_stays_text(tab, show):
    markup = "</script><!--<script>document.title='run'</script><i onclick=\"x\">{{ 1 }}"
    test = TestSet(name=markup, utterances=[Utterance(id=markup, reference=markup, speaker=markup)])
    provenance = Provenance(versions={markup: markup}, settings={markup: markup})
    show(
        run(
            {markup: 0},
            test,
            title=markup,
            notes=[markup],
            warnings=[markup],
            provenance=provenance,
        )
    )
    assert tab.run("document.title") == markup
    assert tab.run("[document.scripts.length, document.querySelectorAll('i').length]") == [2, 0]
    assert (
        tab.texts(".written") == tab.texts("#system-a option") == tab.texts(".remark") == [markup]
    )


@pytest.mark.parametrize(
    ("language", "text"),
    [("vi", "những người Việt"), ("th", "น้ำที่บ้าน"), ("km", "ខ្ញុំស្រឡាញ់"), ("zh", "我爱北京")],
)
def test_each_script_is_drawn_in_a_font_that_has_it(tab, show, language, text):
    listing = ["fc-list", f":charset={ord(text[2]):x}", "family"]
    families = shutil.which("fc-list") and subprocess.check_output(listing, text=True)
    if not families:
        pytest.skip(f"no font for {language} is known")
    show(heard([(text, text)], language))
    assert "".join(tab.texts(".slot:not(.labels) > :first-child")) == text.lower().replace(" ", "")
    [font] = tab.fonts(".written")
    assert font["familyName"] in families.replace(",", "\n").splitlines()
