"""Where the errors are: by speaker, by word, and by the part of a Vietnamese syllable."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, chain

from icu4py.breakers import WordBreaker

from eval.groups import subgroups
from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Entry, Standings
from eval.results import Results
from lmbuild.text.languages.vi_syllable import parse_syllable

_MOST_CONFUSIONS, _MOST_SPEAKERS = 12, 30
_PARTS = ("onset", "rhyme", "tone")
_KINDS = (*(f"{part} only" for part in _PARTS), "several parts", "other", "deleted", "inserted")


def mistake_sheets(results: Results, standings: Standings) -> list[Sheet]:
    sheets = [] if "speaker" in results.by else [_by_speaker(standings)]
    sheets.append(_confusions(standings))
    if standings.language.code == "vi":
        sheets.append(_by_syllable_part(standings))
    return sheets


@lru_cache(maxsize=1 << 16)
def syllable_error(said: str, heard: str) -> str:
    """Which of `_KINDS` an error is, going by the spelling."""
    if not said or not heard:
        return "deleted" if said else "inserted"
    ours, theirs = parse_syllable(said), parse_syllable(heard)
    if ours is None or theirs is None:
        return "other"
    wrong = [part for part in _PARTS if getattr(ours, part) != getattr(theirs, part)]
    return f"{wrong[0]} only" if len(wrong) == 1 else "several parts"


def wrong_words(alignment: Sequence[tuple[str, str]], lang: str) -> Iterator[tuple[str, str]]:
    """In a script without spaces: each word of the reference that has an error, and what it became.

    An insertion between two words goes with the first of them if that is wrong, or else alone.
    """
    starts = _word_starts("".join([unit for unit, _ in alignment]), lang)
    said = heard = ""
    place = 0
    for unit, other in alignment:
        if place in starts and (unit or said == heard):
            if said != heard:
                yield said, heard
            said = heard = ""
        said, heard, place = said + unit, heard + other, place + len(unit)
    if said != heard:
        yield said, heard


@lru_cache(maxsize=1 << 15)
def _word_starts(text: str, lang: str) -> tuple[int, ...]:
    """By ICU's dictionaries. The end of the text is one too."""
    return tuple(accumulate(map(len, WordBreaker(text, lang)), initial=0))


def _errors(entry: Entry) -> Counter[tuple[str, str]]:
    pairs = Counter(chain.from_iterable(each.alignment for each in entry.score.utterances))
    return Counter({pair: count for pair, count in pairs.items() if pair[0] != pair[1]})


def _by_speaker(standings: Standings) -> Sheet:
    names = standings.ranking.names
    speakers = subgroups(standings.test_set.utterances, "speaker", standings.by_utterance, 0)
    rows: list[list[Value]] = [
        [each.name, each.utterances, each.length, *(each.rates[name] for name in names)]
        for each in sorted(speakers, key=lambda each: -(each.rates[names[0]] or 0))
    ]
    headers = ["Speaker", "Utterances", f"{standings.unit.capitalize()}s"]
    headers += [f"{name}: {rate_header(standings.unit)}" for name in names]
    title, columns = f"Errors by speaker on {standings.test_set.name}", [*map(Column, headers)]
    return Sheet(title, columns, rows if len(rows) > 1 else [], most_shown=_MOST_SPEAKERS)


def _confusions(standings: Standings) -> Sheet:
    language, counts = standings.language, []
    for entry in standings.ranked:
        system, utterances = entry.system, entry.score.utterances
        wrong = [u.alignment for u in utterances if u.edits.errors and u.id not in system.failures]
        words = wrong if language.joiner else (wrong_words(each, language.code) for each in wrong)
        counts.append(Counter(pair for pair in chain.from_iterable(words) if pair[0] != pair[1]))
    total: Counter[tuple[str, str]] = Counter()
    for count in counts:
        total.update(count)
    rows: list[list[Value]] = [
        [said or "(nothing)", heard or "(nothing)", *(count[said, heard] for count in counts)]
        for (said, heard), _ in total.most_common(_MOST_CONFUSIONS)
    ]
    headers = ["Said", "Heard", *standings.ranking.names]
    title = f"Top confusions on {standings.test_set.name}"
    return Sheet(title, list(map(Column, headers)), rows, "How often each error was made.")


def _by_syllable_part(standings: Standings) -> Sheet:
    rows: list[list[Value]] = []
    for entry in standings.ranked:
        kinds: Counter[str] = Counter()
        for pair, count in _errors(entry).items():
            kinds[syllable_error(*pair)] += count
        if total := kinds.total():
            rows.append([entry.system.name, total, *(100 * kinds[k] / total for k in _KINDS)])
    headers = ["System", "Errors", *(f"{kind.capitalize()} %" for kind in _KINDS)]
    note = (
        "Shares of each system's errors, by spelling: d for gi counts as an onset error even "
        "where the two sound alike. In other errors, one side is not a Vietnamese syllable."
    )
    title = f"Onset, rhyme and tone on {standings.test_set.name}"
    return Sheet(title, list(map(Column, headers)), rows, note)
