import csv
import json
import random
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eval.exhibits import Figure, Series, Table
from eval.report import write_report
from eval.report.answer import speech_answer, text_answer
from eval.report.contents import gather
from eval.report.formats import to_csv, to_latex, to_markdown
from eval.report.mistakes import syllable_error
from eval.report.sheet import Column, Sheet
from eval.report.standings import all_standings, growth_needed
from eval.results import Group, Results, load_results
from eval.significance import holm, paired_p_value
from segmul.errors import InputError
from segmul.files.writing import LISTING
from tests.eval.runs import heard, model, run, speech_set, system

VERSION_1 = Path(__file__).with_name("results-v1.json")


def answer(results):
    return speech_answer(all_standings(results)[0])


def sheet(results, title):
    """The rows by their first cell, and each row's values by header."""
    [found] = [sheet for sheet in gather(results).sheets if sheet.title.startswith(title)]
    headers = [column.header for column in found.columns]
    return {row[0]: dict(zip(headers, row, strict=True)) for row in found.rows}


def with_fewer_errors(count, others=0):
    """The second system mends one error in each of `count` utterances; the others mend none."""
    results = heard([("a b c d", "a b c x")] * 20)
    [base] = results.systems
    mended = base.hypotheses | {f"u{at}": "a b c d" for at in range(count)}
    systems = [base, base.model_copy(update={"name": "new", "hypotheses": mended})]
    systems += [base.model_copy(update={"name": f"same {at}"}) for at in range(others)]
    return results.model_copy(update={"systems": systems})


def test_a_real_gain_is_called_real():
    assert answer(with_fewer_errors(16)).sentence == (
        "new is best, at 5.0% syllable error rate on test: 20.0 points better than the baseline, "
        "only, and that is more than noise (p < 0.001)."
    )


def test_a_winner_named_after_the_preset_is_not_said_to_be_best():
    results = with_fewer_errors(16)
    results.systems[1] = results.systems[1].model_copy(update={"name": "best"})
    assert answer(results).sentence.startswith("best comes first, at 5.0%")


def test_the_same_gain_could_be_noise_when_it_is_the_best_of_many():
    assert answer(with_fewer_errors(7)).verdict == "real"
    among_many = answer(with_fewer_errors(7, others=9))
    assert among_many.verdict == "noise"
    assert "allowing for 10 comparisons" in among_many.sentence
    # (2.807 + 0.842)² × 7 / 7² = 1.9
    assert "about 38 utterances, 1.9 times the 20 here" in among_many.detail
    # (2.807 + 0.842) × √7 of 80 syllables; 7 of 20 utterances are 11 at most
    assert "detect a margin of 12 points" in among_many.detail
    assert "new and only differ by at most 13.8 points" in among_many.detail


def test_a_test_set_too_small_for_any_finding_is_called_so():
    def on(size):
        results = heard([("a b c d", "x y z w")] * size)
        [base] = results.systems
        right = {"name": "new", "hypotheses": dict.fromkeys(base.hypotheses, "a b c d")}
        return answer(results.model_copy(update={"systems": [base, base.model_copy(update=right)]}))

    assert "With fewer than 6 utterances, no margin" in on(5).detail
    assert "can detect" not in on(5).detail
    assert on(6).verdict == "real"


def test_a_gain_that_few_of_many_speakers_share_could_be_noise():
    def verdict(speaker_of):
        results = heard([("a b c d", "a b c x")] * 200)
        [base], [test] = results.systems, results.test_sets
        mended = base.hypotheses | {f"u{at}": "a b c d" for at in range(20)}
        said = [
            u.model_copy(update={"speaker": speaker_of(int(u.id[1:]))}) for u in test.utterances
        ]
        changes = {
            "systems": [base, base.model_copy(update={"name": "new", "hypotheses": mended})],
            "test_sets": [test.model_copy(update={"utterances": said})],
        }
        return answer(results.model_copy(update=changes))

    assert verdict(lambda at: "").verdict == verdict(lambda at: f"s{at % 20}").verdict == "real"
    two_of_twenty = verdict(lambda at: f"s{at // 10}")
    assert two_of_twenty.verdict == "noise" and "by speaker" in two_of_twenty.sentence


def test_two_test_sets_together_confirm_what_neither_can():
    one = with_fewer_errors(4)
    again = [each.model_copy(update={"test_set": "other"}) for each in one.systems]
    tests = [*one.test_sets, one.test_sets[0].model_copy(update={"name": "other"})]
    both = one.model_copy(update={"systems": one.systems + again, "test_sets": tests})
    answers = gather(both).answers
    assert [each.verdict for each in answers] == ["noise", "noise", "real"]
    assert answers[-1].sentence.startswith("Over all 2 test sets, new is 5.00 points better")


def test_answers_without_a_winner():
    losing = with_fewer_errors(16).model_copy(update={"baseline": "new"})
    assert "Nothing beats the baseline, new" in answer(losing).sentence
    assert "is 20.0 points worse" in answer(losing).sentence
    assert answer(with_fewer_errors(0)).sentence.endswith("new, ties with it.")
    assert answer(heard([("a b", "a")])).sentence.startswith("only has a 50.0% syllable")
    assert "no error rate" in answer(heard([("", "a")])).sentence


def test_a_text_only_run_answers_by_unit_perplexity():
    models = [model("lm_1", 100), model("lm_2", 104), model("expected", 97)]
    results = run({}, language_models=models, test_sets=[])
    assert (
        "expected is best, at a unit perplexity of 48.50: 3.0% lower"
        in text_answer(results).sentence
    )


def test_holm_on_a_worked_example():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])


def test_the_speech_asked_for_confirms_the_margin_four_times_in_five():
    differences = [-1] * 30 + [1] * 20 + [-2] * 6 + [2] * 5 + [0] * 39
    size = round(len(differences) * growth_needed(differences, tests=3))
    chance = np.random.default_rng(0)
    found = [
        paired_p_value(chance.choice(differences, size).tolist()) < 0.05 / 3 for _ in range(300)
    ]
    assert 0.7 < np.mean(found) < 0.88


def test_the_grid_compares_within_each_acoustic_model():
    test = speech_set()
    systems = [
        system(f"{am}/{lm}", test, rate, acoustic_model=am, language_model=lm)
        for am, rate in (("old", 0.5), ("new", 0.1))
        for lm in ("a", "b")
    ]
    results = run({"a": 0, "b": 0}, test, systems=systems)
    rates = {name: row["SER %"] for name, row in sheet(results, "Systems").items()}
    row = sheet(results, "Acoustic by")["b"]
    assert row["new: SER %"] == rates["new/b"]
    assert row["Difference"] == pytest.approx(rates["new/b"] - rates["new/a"])


def test_a_group_holds_its_rows_decoded_or_not():
    results = run(
        {"a": 0.5, "b": 0.3, "c": 0.1},
        language_models=[*map(model, "abcd")],
        groups=[Group(title="Table 4", rows=["b", "d", "c"])],
    )
    rows = sheet(results, "Table 4")
    assert list(rows) == ["b", "d", "c"]
    assert rows["d"]["SER %"] is None and rows["d"]["Hits %"] == 40
    assert rows["c"]["Difference"] == pytest.approx(rows["c"]["SER %"] - rows["b"]["SER %"])


@pytest.mark.parametrize(
    ("said", "taken_for", "kind"),
    [
        ("ma", "la", "onset only"),
        ("ăn", "bắn", "several parts"),
        ("hòa", "hà", "rhyme only"),
        ("quá", "quà", "tone only"),
        ("ma", "web", "other"),
        ("ma", "", "deleted"),
        ("", "ma", "inserted"),
    ],
)
def test_parts_of_a_syllable(said, taken_for, kind):
    assert syllable_error(said, taken_for) == kind


def test_where_the_errors_are():
    results = heard([("má ba", "mà ba"), ("má ba", "mà"), ("má la", "mà ma")])
    assert sheet(results, "Top confusions")["má"] == {"Said": "má", "Heard": "mà", "only": 3}
    shares = sheet(results, "Onset")["only"]
    assert [shares[f"{kind} %"] for kind in ("Tone only", "Onset only", "Deleted")] == [60, 20, 20]

    results = run({"a": 0.3})
    speakers = sheet(results, "Errors by speaker").values()
    overall = np.average(
        [s["a: SER %"] for s in speakers], weights=[s["Syllables"] for s in speakers]
    )
    assert overall == pytest.approx(sheet(results, "Systems")["a"]["SER %"])


def test_text_stays_text_in_every_table_format():
    rows = [
        ["=1+1", -0.5, (-1.0, 2.0)],
        ["<b>a|b</b> 5% & lm_1 _x_", None, None],
        ["[1]\\", 1234, None],
    ]
    table = Sheet("T", [Column("@Name"), Column("D", 1, "signed"), Column("I")], rows)
    assert list(csv.reader(to_csv(table).removeprefix("\ufeff").splitlines()))[:2] == [
        ["'@Name", "D", "I low", "I high"],
        ["'=1+1", "-0.5", "-1.0", "2.0"],
    ]
    assert r"| \<b>a\|b\</b> 5% & lm_1 \_x\_ |" in to_markdown(table)
    latex = to_latex(table)
    assert r"=1+1 & $-$0.5 & $-$1.0 to 2.0 \\" in latex
    assert r"5\% \& lm\_1 \_x\_ &" in latex
    assert r"{[}1{]}\textbackslash{} & +1,234" in latex


def test_a_transcript_that_looks_like_a_formula_stays_text(tmp_path):
    write_report(heard([("=SUM(A1) học", '-2+3,"x"\n@y')]), tmp_path)
    with (tmp_path / "tables" / "utterances-of-test.csv").open(encoding="utf-8-sig") as file:
        [row] = csv.DictReader(file)
    assert (row["Reference"], row["Hypothesis"]) == ("'=SUM(A1) học", '\'-2+3,"x"\n@y')


def test_a_study_has_its_tables_and_figures_in_any_script(tmp_path):
    series = [Series(name="ภาษา $a$", x=[1, 10], y=[0, 5]), Series(name="_中文", x=[1], y=[2])]
    figures = [
        Figure(
            kind=kind, title="../F", x_label="x", y_label="y", series=series, log_x=True, log_y=True
        )
        for kind in ("line", "bar")
    ]
    empty = Figure(kind="scatter", title="", x_label="", y_label="", series=[], log_y=True)
    table = Table(title="Sizes", columns=["Name", "N", "F"], rows=[["a", 12000, 0.125]], decimals=3)
    results = Results(title="S", language="th", unit="cluster", exhibits=[table, *figures, empty])
    write_report(results, tmp_path)
    assert "| a    | 12,000 | 0.125 |" in (tmp_path / "results.md").read_text("utf-8")
    for name in ("f.svg", "f-2.svg"):
        texts = set(ElementTree.parse(tmp_path / "figures" / name).getroot().itertext())
        assert {"ภาษา $a$", "_中文"} <= texts


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_version_1_run_is_redrawn_alike_and_old_tables_go(segmul, tmp_path):
    write_report(load_results(VERSION_1), tmp_path)
    first = contents(tmp_path)
    (tmp_path / "report.html").unlink()
    (tmp_path / "tables" / "stale.csv").touch()
    with (tmp_path / "tables" / LISTING).open("a") as listing:
        listing.write("stale.csv\n")
    done = segmul("report", tmp_path)
    assert done.code == 0 and done.out.startswith("lm_2 is best, at 0.0% syllable error rate")
    assert contents(tmp_path) == first
    assert {Path("results.md"), Path("tables/systems-on-test.tex")} < first.keys()


def test_the_users_own_tables_folder_is_left_alone(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "mine.csv").touch()
    with pytest.raises(InputError, match="holds other data"):
        write_report(heard([("a", "b")]), tmp_path)
    assert (tmp_path / "tables" / "mine.csv").exists()


def test_the_page_stays_light_with_forty_systems(tmp_path, monkeypatch):
    monkeypatch.setattr("eval.significance._RESAMPLES", 500)
    write_report(run({f"lm_{n}": 0.3 for n in range(40)}, speech_set(100)), tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 450_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade segmul"),
        (lambda text: text[:200], "cut short"),
        (lambda text: "[]", "not a segmul results file"),
        (lambda text: text.replace('"id": "u1"', '"id": "u9"'), "differ in u1, u9"),
        (lambda text: text.replace('"baseline": "lm_1"', '"baseline": "lm1"'), "mean 'lm_1'"),
    ],
)
def test_a_results_file_that_cannot_be_used_is_refused(segmul, tmp_path, change, message):
    (tmp_path / "results.json").write_text(change(VERSION_1.read_text("utf-8")), "utf-8")
    done = segmul("report", tmp_path)
    assert done.code == 2 and message in done.err


@given(st.randoms(use_true_random=False), st.sampled_from([None, -1, 0, 1e400, "", "x", [], {}]))
def test_damaged_results_are_refused_or_shown(tmp_path_factory, chance: random.Random, value):
    fields = node = json.loads(VERSION_1.read_bytes())
    while True:
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (node[key] and isinstance(node[key], dict | list) and chance.random() < 0.8):
            break
        node = node[key]
    node[key] = value
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(fields))
    try:
        results = load_results(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(map(to_markdown, gather(results).sheets))
