import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from eval.earlier_normalisers import NORMALISER, is_read_otherwise
from eval.gate import Baseline, Tolerances, check
from eval.report.findings import conclusion
from tests.eval.runs import heard, model, run

HERE = Path(__file__).parent


def made(errors=10, reference="a", audio_hash="a1", **scores):
    """A run whose error rate is half of `errors`, in percent."""
    pairs = [(reference, "x" if at < errors else reference) for at in range(200)]
    results = heard(pairs, language_models=[model("lm", **scores)])
    test = results.test_sets[0].model_copy(update={"audio_hash": audio_hash})
    return results.model_copy(update={"test_sets": [test]})


@pytest.mark.parametrize(
    ("change", "statuses"),
    [
        ({}, {}),
        ({"errors": 11, "perplexity": 101, "hits": 39.5}, {}),
        ({"errors": 12}, {"error rate": "worse"}),
        ({"errors": 8, "hits": 41}, {"error rate": "better", "trigram hits": "better"}),
        ({"perplexity": 101.1}, {"word perplexity": "worse", "unit perplexity": "worse"}),
        ({"hits": 39.4}, {"trigram hits": "worse"}),
        ({"hits": None}, {"trigram hits": "missing"}),
        ({"reference": "b"}, {"error rate": "changed"}),
        ({"audio_hash": "a2"}, {}),
        ({"audio_hash": "a2", "errors": 30}, {"error rate": "changed"}),
        (
            {"text_hash": "t2"},
            dict.fromkeys(["word perplexity", "unit perplexity", "trigram hits"], "changed"),
        ),
    ],
)
def test_each_figure_is_judged(change, statuses):
    findings = check(made(**change), Baseline.of(made()), Tolerances())
    assert {f.measure: f.status for f in findings if f.status != "ok"} == statuses


@pytest.fixture
def gate(segmul, tmp_path):
    def check_run(results, *flags):
        results.save(tmp_path / "run" / "results.json")
        return segmul("check", tmp_path / "run", "--baseline", tmp_path / "cơ sở.json", *flags)

    return check_run


def test_a_baseline_is_written_held_and_updated(gate):
    missing = gate(made())
    assert missing.code == 2 and "--update" in missing.err
    assert gate(made(), "--update").code == 0
    failed = gate(made(errors=20))
    assert failed.code == 1
    assert (
        "only on test: error rate 5.00 -> 10.00 (up 5.00 points; the tolerance is 0.5" in failed.out
    )
    assert gate(made(errors=20), "--ser-tolerance", "5").code == 0
    assert gate(made(errors=20), "--ser-tolerance", "nan").code == 2
    assert gate(made(errors=20), "--update").code == gate(made(errors=20)).code == 0


def test_a_changed_test_set_fails_but_is_not_called_a_regression(gate):
    gate(made(), "--update")
    done = gate(made(errors=50, reference="b"))
    assert done.code == 1
    assert "references have changed" in done.out and "worse" not in done.out


def test_a_missing_system_fails_and_a_new_one_does_not(gate):
    gate(run({"a": 0.2, "b": 0.2}), "--update")
    assert gate(run({"a": 0.2, "b": 0.2, "c": 0.9})).code == 0
    done = gate(run({"a": 0.2}))
    assert done.code == 1 and "missing: b on test" in done.out


def test_junit_markdown_and_json_tell_the_same(gate, tmp_path):
    gate(made(), "--update")
    files = "--junit", tmp_path / "gate.xml", "--markdown", tmp_path / "gate.md"
    done = gate(made(reference="b", hits=30), *files, "--json")
    suite = ElementTree.parse(tmp_path / "gate.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["4", "1", "1"]
    faults = {case.get("name"): fault.tag for case in suite for fault in case}
    assert faults == {"error rate": "error", "trigram hits": "failure"}
    assert "| WORSE   | lm " in (tmp_path / "gate.md").read_text("utf-8")
    assert json.loads(done.out)["passed"] is False


def test_any_name_gives_valid_xml(gate, tmp_path):
    gate(run({'<a & "b"\x01>': 0.2}), "--update", "--junit", tmp_path / "gate.xml")
    case = ElementTree.parse(tmp_path / "gate.xml").find(".//testcase")
    assert case.get("classname") == '<a & "b" > on test'


def test_nothing_to_check_is_not_a_pass(gate, tmp_path):
    assert "nothing to check" in gate(run({}), "--update").err
    Baseline(measurements=[]).save(tmp_path / "cơ sở.json")
    assert gate(made()).code == 2


def test_earlier_results_serve_as_a_baseline_and_are_never_overwritten(gate, tmp_path):
    made().save(tmp_path / "cơ sở.json")
    assert gate(made(errors=20), "--update").code == 2
    assert (gate(made()).code, gate(made(errors=20)).code) == (0, 1)


def test_a_version_1_baseline_opens(segmul):
    done = segmul("check", HERE / "results-v1.json", "--baseline", HERE / "baseline-v1.json")
    assert (done.code, done.out) == (0, "Passed: 8 of 8 results are within tolerance or better.\n")


def first_baseline(results, **values):
    """As the first release wrote it: with these figures, and no word of the normaliser."""
    return Baseline(
        measurements=[
            each.model_dump(exclude={"normaliser"})
            | {"value": values.get(each.measure, each.value)}
            for each in Baseline.of(results).measurements
        ]
    )


@pytest.mark.parametrize(
    ("lang", "reference", "hypothesis", "first_rate", "status"),
    [
        ("zh", "花了123元", "花了元", 25, "renormalised"),  # the figure was one unit, and is five
        ("zh", "29度", "二十九度", 150, "renormalised"),
        ("vi", "lạnh -3 độ", "lạnh ba độ", 0, "renormalised"),
        ("vi", "<v-noise> đi học", "<v-noise> đi họp", 25, "renormalised"),
        ("zh", "花了123元", "花元", 25, "worse"),
        ("vi", "đi học", "đi họp", 0, "worse"),
    ],
)
def test_a_corrected_normaliser_is_no_regression(lang, reference, hypothesis, first_rate, status):
    results = heard([(reference, hypothesis)], lang)
    baseline = first_baseline(results, **{"error rate": first_rate})
    (finding,) = check(results, baseline, Tolerances())
    assert (finding.status, finding.fails) == (status, status == "worse")
    assert ("corrected normaliser" in conclusion([finding])) == (status == "renormalised")


@pytest.mark.parametrize(("renormalised", "status"), [(True, "renormalised"), (False, "worse")])
def test_perplexity_is_excused_only_where_the_text_is_read_otherwise(renormalised, status):
    results = made().model_copy(update={"normaliser": NORMALISER, "renormalised": renormalised})
    baseline = first_baseline(results, **{"word perplexity": 50})
    assert {f.status for f in check(results, baseline, Tolerances())} == {"ok", status}
    current = [m.model_copy(update={"normaliser": NORMALISER}) for m in baseline.measurements]
    assert any(f.fails for f in check(results, Baseline(measurements=current), Tolerances()))


@pytest.mark.parametrize(
    ("lang", "reference", "hypothesis", "second_rate", "status"),
    [
        ("zh", "余额是-200元", "余额是200元", 0, "renormalised"),
        ("zh", "凌晨两点", "凌晨14:00", 0, "renormalised"),
        ("zh", "1.5万", "15000", 50, "renormalised"),
        ("th", "พันห้า", "1005", 0, "renormalised"),
        ("vi", "10²", "102", 0, "renormalised"),
        ("lo", "-5", "5", 0, "renormalised"),
        ("generic", "$5", "5%", 0, "renormalised"),
        ("zh", "余额是-200元", "金额是200元", 0, "worse"),
        ("zh", "余额1.5万", "金额15000", 100 / 3, "worse"),  # though the new rate is lower
    ],
)
def test_a_baseline_of_the_second_normaliser(lang, reference, hypothesis, second_rate, status):
    results = heard([(reference, hypothesis)], lang)
    then = {"normaliser": 2, "value": second_rate}
    baseline = Baseline(measurements=[Baseline.of(results).measurements[0].model_copy(update=then)])
    (finding,) = check(results, baseline, Tolerances())
    assert (finding.status, finding.fails) == (status, status == "worse")


def test_which_texts_are_read_otherwise():
    assert is_read_otherwise(["ราคา 100 บาท"], "th")
    assert is_read_otherwise(["ต่าง ๆ"], "th")
    assert not is_read_otherwise(["ไปตลาด"], "th")
    assert not is_read_otherwise(["ราคา 100 บาท ต่าง ๆ"], "th", 2)
    assert is_read_otherwise(["25 ຄົນ"], "lo", 2)
    assert not is_read_otherwise(["giá 100 đồng"], "vi")
