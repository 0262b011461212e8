"""The tables that compare systems and language models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Entry, Margin, Standings
from eval.results import Group, LanguageModel, Results

_MARGIN_COLUMNS = [
    Column("Difference", 1, "signed"),
    Column("Its interval", 1, "signed"),
    Column("p", style="p"),
]


@dataclass(frozen=True)
class _Row:
    name: str
    model: LanguageModel | None
    entry: Entry | None = None


def systems_sheet(results: Results, standings: Standings) -> Sheet:
    rows = [_system_row(results, entry) for entry in standings.entries]
    title = f"Systems on {standings.test_set.name}"
    return _comparison(results, title, standings.test_set.note, rows, standings)


def group_sheets(results: Results, group: Group, every: Sequence[Standings]) -> Iterator[Sheet]:
    """The group on each test set where it has systems, or else its language models alone."""
    found = [(standings, _group_rows(results, group, standings)) for standings in every]
    found = [(standings, rows) for standings, rows in found if any(row.entry for row in rows)]
    for standings, rows in found:
        title = f"{group.title}, on {standings.test_set.name}" if len(every) > 1 else group.title
        yield _comparison(results, title, group.note, rows, standings)
    if not found and (rows := _group_rows(results, group, None)):
        yield _comparison(results, group.title, group.note, rows, None)


def models_sheet(results: Results) -> Sheet:
    models = results.language_models
    orders = range(max(len(model.ngrams) for model in models))
    columns = [
        Column("Language model"),
        *(Column(f"{order + 1}-grams") for order in orders),
        Column("Trigram hits %"),
        Column("Word perplexity"),
        Column("Unit perplexity", 2),
        Column("OOV %", 2),
        Column("Words"),
        Column("Units"),
        Column("Sentences"),
        Column("Note"),
    ]
    rows: list[list[Value]] = [
        [
            model.name,
            *(model.ngrams[order] if order < len(model.ngrams) else None for order in orders),
            model.scores.trigram_hits,
            model.scores.perplexity,
            model.scores.unit_perplexity,
            model.scores.oov_rate,
            model.scores.words or None,
            model.scores.units or None,
            model.scores.sentences or None,
            model.note,
        ]
        for model in models
    ]
    note = ""
    if any(model.scores.unit_perplexity for model in models):
        note = (
            "On held-out text, whose size is given. Word perplexity and hits hold for one "
            f"segmentation and vocabulary only; unit perplexity, per {results.unit}, compares any "
            "two models."
        )
    return Sheet("Language models", columns, rows, note).without_empty_columns()


def details_sheet(standings: Standings) -> Sheet:
    columns = [
        *map(Column, ["System", "Acoustic model", "Language model"]),
        *map(Column, ["Substitutions", "Deletions", "Insertions"]),
        Column("Real-time factor", 3),
        Column("Settings"),
    ]
    rows: list[list[Value]] = [
        [
            entry.system.name,
            entry.system.acoustic_model,
            entry.system.language_model,
            entry.score.edits.substitutions,
            entry.score.edits.deletions,
            entry.score.edits.insertions,
            entry.system.real_time_factor,
            ", ".join(
                f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"
                for key, value in entry.system.settings.items()
                if value not in (None, "")
            ),
        ]
        for entry in standings.entries
    ]
    test = standings.test_set
    length = standings.baseline.score.edits.reference_length
    note = f"Over {length:,} {standings.unit}s in {len(test.utterances):,} utterances."
    return Sheet(f"Edits and settings on {test.name}", columns, rows, note).without_empty_columns()


def grid_sheet(standings: Standings) -> Sheet | None:
    """Language models down and acoustic models across, if there are several of each."""
    grid: dict[str, dict[str, Entry]] = {}
    for entry in standings.entries:
        system = entry.system
        if system.acoustic_model and system.language_model:
            way = "" if system.scoring == "decoded" else f" ({system.scoring})"
            grid.setdefault(system.acoustic_model, {}).setdefault(
                system.language_model + way, entry
            )
    names = list(dict.fromkeys(name for column in grid.values() for name in column))
    if len(grid) < 2 or len(names) < 2:
        return None
    columns = [Column("Language model")]
    rows: list[list[Value]] = [[name] for name in names]
    for acoustic_model, entries in grid.items():
        columns += [
            Column(f"{acoustic_model}: {rate_header(standings.unit)}"),
            *_MARGIN_COLUMNS[::2],
        ]
        reference = entries.get(standings.baseline.system.language_model)
        margins = standings.margins([*entries.values()], reference or next(iter(entries.values())))
        for name, row in zip(names, rows, strict=True):
            cell = entries.get(name)
            row.append(cell.score.error_rate if cell else None)
            row += _margin_values(margins.get(cell) if cell else None)[::2]
    note = (
        "Each difference is from the language model that has none, with the same acoustic model; "
        "p is adjusted within the column."
    )
    title = f"Acoustic by language models on {standings.test_set.name}"
    return Sheet(title, columns, rows, note).without_empty_columns()


def transcripts_sheet(standings: Standings) -> Sheet:
    headers = ["System", "Id", "Speaker", "Reference", "Hypothesis", "Length", "Errors"]
    rows: list[list[Value]] = [
        [
            *(entry.system.name, said.id, said.speaker, said.reference),
            *(entry.system.hypotheses[said.id], heard.edits.reference_length, heard.edits.errors),
        ]
        for entry in standings.entries
        for said, heard in zip(standings.test_set.utterances, entry.score.utterances, strict=True)
    ]
    return Sheet(f"Utterances of {standings.test_set.name}", list(map(Column, headers)), rows)


def _system_row(results: Results, entry: Entry) -> _Row:
    models = (m for m in results.language_models if m.name == entry.system.language_model)
    return _Row(entry.system.name, next(models, None), entry)


def _group_rows(results: Results, group: Group, standings: Standings | None) -> list[_Row]:
    entries = standings.entries if standings else []
    models = {model.name: model for model in results.language_models}
    rows = []
    for name in group.rows:
        found = [entry for entry in entries if entry.system.name == name]
        found = found or [entry for entry in entries if entry.system.language_model == name]
        rows += [_system_row(results, entry) for entry in found]
        if not found and name in models:
            rows.append(_Row(name, models[name]))
    return rows


def _comparison(
    results: Results, title: str, note: str, rows: list[_Row], standings: Standings | None
) -> Sheet:
    entries = [row.entry for row in rows if row.entry]
    margins: dict[Entry, Margin] = {}
    tags: dict[int, list[str]] = {}
    if standings and len(entries) > 1:
        reference = standings.baseline if standings.baseline in entries else entries[0]
        margins = standings.margins(entries, reference)
        tied = [entry for entry in entries if entry.system.name in standings.ranking.tied]
        firsts = tied or [min(entries, key=standings.ranked.index)]
        first = "tied" if len(firsts) > 1 else "best"
        for tag, entry in [("baseline", reference), *((first, entry) for entry in firsts)]:
            tags.setdefault([row.entry for row in rows].index(entry), []).append(tag)
        note += f" Differences are from {reference.system.name}, in points; intervals are 95%."
        if len(margins) > 1:
            note += f" p is adjusted for {len(margins)} comparisons, and the intervals are not."
    if entries and results.synthetic:
        note += " The speech is synthetic."
    columns = [
        Column("System" if entries else "Language model"),
        Column("Trigrams"),
        Column("Hits %"),
        Column("Word ppl"),
        Column("Unit ppl", 2),
        Column(rate_header(standings.unit if standings else results.unit)),
        Column("Interval"),
        *_MARGIN_COLUMNS,
        Column("Note"),
    ]
    values = [_comparison_values(row, margins) for row in rows]
    return Sheet(title, columns, values, note.strip(), tags).without_empty_columns()


def _comparison_values(row: _Row, margins: dict[Entry, Margin]) -> list[Value]:
    model = row.model or LanguageModel(name="")
    entry = row.entry
    notes = [model.note]
    if entry:
        notes += ["" if entry.system.scoring == "decoded" else entry.system.scoring]
        notes += [entry.system.note]
    return [
        row.name,
        model.ngrams[2] if len(model.ngrams) > 2 else None,
        model.scores.trigram_hits,
        model.scores.perplexity,
        model.scores.unit_perplexity,
        entry.score.error_rate if entry else None,
        entry.score.interval if entry else None,
        *_margin_values(margins.get(entry) if entry else None),
        "; ".join(dict.fromkeys(filter(None, notes))),
    ]


def _margin_values(margin: Margin | None) -> list[Value]:
    if margin is None:
        return [None] * len(_MARGIN_COLUMNS)
    return [margin.comparison.difference, margin.comparison.interval, margin.adjusted_p]
