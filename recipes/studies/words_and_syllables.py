"""Hybrid vocabularies and the combination of lattices: figures 4 and 5 of Le et al. (2008)."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt

from eval.error_rate import Score, compare
from eval.exhibits import Cell, Figure, Outcome, Series, Table
from lmbuild.build_settings import BuildSettings
from recipes.runner.acoustic_models import brought
from recipes.runner.language_models import Builder, Text, plan_text
from recipes.runner.plan import Plan
from recipes.runner.recognition import plan_decoding
from recipes.runner.section import InputPath, InputPaths, Section
from recipes.runner.speech import read_speech
from recipes.studies._hybrids import Hybrids
from segmul.runtime.cache import Stage
from segmul.transcripts.sentences import read_sentences

_BEST, _WHOLE, _GRAPHEMES, _TABLE = "1-best", "Original", "By graphemes", "By table"


class Settings(Section):
    text: InputPaths
    sentences: PositiveInt | None = None
    words: InputPath
    add_units: NonNegativeInt = 0
    top_words: list[PositiveInt] = []
    """The hybrid vocabularies between the units alone and the whole list."""
    model: InputPath
    dictionary: InputPath | None = None
    beam: Annotated[float, Field(ge=1, le=100)] | None = None
    dev: InputPath
    test: InputPath


def plan_study(settings: Settings, plan: Plan) -> Stage:
    paths = {"dev": settings.dev, "test": settings.test}
    speech = {part: read_speech(plan, path, part, part) for part, path in paths.items()}
    model = brought(plan, "the model", settings.model, settings.dictionary, *speech.values())
    model = replace(model, search={"beam": settings.beam} if settings.beam else {})
    text = Text(tuple(settings.text))
    if most := settings.sentences:
        lines = islice(read_sentences(text.files), most)
        text = plan_text(plan, "prepare the text", [text.files, most], lines)
    how = BuildSettings(plan.recipe.lang, settings.words, add_units=settings.add_units)
    sizes = {f"V{size}": size for size in sorted({0, *settings.top_words})} | {"all words": None}
    builder, decodes = Builder(plan), {}
    for name, size in sizes.items():
        lm = builder.built(name, text, replace(how, top_words=size))
        for part in ["test"] if size else speech:  # only the two ends are tuned
            decodes[name, part] = plan_decoding(plan, model, lm, speech[part], keep_lattices=True)

    def make(_: Path) -> Outcome:
        hybrids = Hybrids(plan, speech, decodes)
        return Outcome(exhibits=[*_decomposition(hybrids), *_combination(hybrids)])

    inputs = [[*decodes.items()], [corpus.identity for corpus in speech.values()]]
    return plan.add("study", "combine words and syllables", inputs, make)


def _decomposition(hybrids: Hybrids) -> list[Table | Figure]:
    scores: dict[str, dict[str, Score]] = {}
    rows: list[list[Cell]] = []
    for name in hybrids.names:
        voting = hybrids.voting([hybrids.tuned_with(name)])
        found = scores[name] = {
            _BEST: hybrids.best(name, "test"),
            _WHOLE: hybrids.consensus([name], "test", replace(voting, decompose=False)),
            _GRAPHEMES: hybrids.consensus([name], "test", voting),
            _TABLE: hybrids.consensus([name], "test", replace(voting, table=True)),
        }
        p_values = (
            compare(found[_TABLE], found[_WHOLE]).p_value,
            compare(found[_BEST], scores[hybrids.names[0]][_BEST]).p_value,
        )
        rates = (each.error_rate for each in (*found.values(), hybrids.oracle(name)))
        rows.append([name, *rates, *(f"{p:.2g}" for p in p_values)])
    methods = [_BEST, _WHOLE, _GRAPHEMES, _TABLE]
    title = "Consensus on original and on decomposed lattices (figure 4)"
    series = [
        Series(name=method, x=hybrids.names, y=[scores[n][method].error_rate or 0 for n in scores])
        for method in methods
    ]
    return [
        Figure(
            kind="line", title=title, x_label="Vocabulary", y_label="Error rate (%)", series=series
        ),
        Table(
            title=title,
            columns=["Vocabulary", *methods, "Oracle", "p, table : original", "p, 1-best : V0"],
            rows=rows,
            note="Error rates on test, in percent. Vn has every unit and the n most frequent "
            f"words. The hybrids take the settings that were tuned for {hybrids.names[-1]}.",
        ),
    ]


def _combination(hybrids: Hybrids) -> list[Table | Figure]:
    ends = [hybrids.names[0], hybrids.names[-1]]
    joint = hybrids.voting(ends)
    votes = {
        **{f"{name}, consensus": ([name], hybrids.voting([name])) for name in ends},
        "Both, not normalised": (ends, replace(joint, normalize=False)),
        "Both, normalised": (ends, joint),
    }
    dev, test = (
        {f"{name}, 1-best": hybrids.best(name, part) for name in ends}
        | {row: hybrids.consensus(names, part, voting) for row, (names, voting) in votes.items()}
        for part in ("dev", "test")
    )
    baseline = min(list(test)[:2], key=lambda row: test[row].edits.errors)
    rows: list[list[Cell]] = []
    for row, result in test.items():
        against = compare(result, test[baseline])
        interval = "{:.2f} to {:.2f}".format(*against.interval) if against.interval else None
        tested: list[Cell] = [against.difference, interval, f"{against.p_value:.2g}"]
        rates = dev[row].error_rate, result.error_rate
        rows.append([row, *rates, *([None] * 3 if row == baseline else tested)])
    title = "Combining the unit and word systems (figure 5)"
    series = Series(name="Test", x=list(test), y=[each.error_rate or 0 for each in test.values()])
    return [
        Figure(kind="bar", title=title, x_label="", y_label="Error rate (%)", series=[series]),
        Table(
            title=title,
            columns=["System", "Dev", "Test", "Difference", "95% interval", "p"],
            rows=rows,
            note=f"Differences on test are from the better 1-best ({baseline}), in points. Tuned "
            f"on dev for the combination: {joint}.",
        ),
    ]
