import json

import pytest

from lmbuild.text.detect import language_of
from recipes.runner.loading import load_recipe
from segmul.errors import SegmulWarning

TEXTS = {"vi": "tôi đi học", "th": "ไป ตลาด", "km": "ខ្ញុំ ទៅ ផ្សារ", "zh": "我 爱 北京"}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *((text, code) for code, text in TEXTS.items()),
        ("我用 iPhone and iPad Pro", "zh"),
        ("Bắc Kinh (北京) là thủ đô", "vi"),
        ("toi di hoc", "vi"),
        ("12", "vi"),
        ("привет мир", "generic"),
    ],
)
def test_the_script_tells_the_language(text, code):
    assert language_of([text]).code == code


@pytest.mark.parametrize(("given", "found"), [("vi", "zh"), ("th", "km"), ("zh", "vi")])
def test_a_language_that_contradicts_the_text_is_named(given, found):
    with pytest.warns(SegmulWarning, match=f"script of '{found}', but `lang` is '{given}'"):
        assert language_of([TEXTS[found]], given).code == given


@pytest.mark.filterwarnings("error")
def test_generic_and_ascii_contradict_nothing():
    assert language_of([TEXTS["th"]], "generic").code == "generic"
    assert language_of(["ok"], "zh").code == "zh"


@pytest.mark.parametrize("code", ["th", "km", "zh"])
def test_commands_and_recipes_need_no_language(segmul, tmp_path, code):
    words, text, spaced = (tmp_path / name for name in ("words.txt", "text.txt", "a.hyp"))
    words.write_text(TEXTS[code].replace(" ", "\n"), "utf-8")
    text.write_text(TEXTS[code].replace(" ", ""), "utf-8")
    spaced.write_text(TEXTS[code], "utf-8")
    assert json.loads(segmul("score", text, spaced, "--json").out)["error_rate"] == 0
    assert f"script of '{code}', but --lang" in segmul("score", text, spaced, "--lang", "vi").err
    assert segmul("segment", text, "--words", words).out.strip() == TEXTS[code]
    segmul("build", text, "--words", words, "-o", tmp_path / "lm.arpa")
    measured = segmul("perplexity", tmp_path / "lm.arpa", text, "--json")
    assert json.loads(measured.out)["oov_rate"] == 0
    segmul("init", tmp_path)
    assert f'lang = "{code}"' in (tmp_path / "recipe.toml").read_text()
    assert load_recipe(tmp_path / "recipe.toml", ["lang="], {})[0].lang == code
