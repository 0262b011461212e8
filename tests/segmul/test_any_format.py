"""Random transcripts, rich in what looks like ids and times, in every format: none is misread."""

import csv
import io
import json
import random
import warnings

import pytest

from segmul.errors import InputError, SegmulWarning
from segmul.transcripts.reading import read_hypotheses, read_transcripts

WORDS = [
    *["1", "2", "0", "12", "500", "000", "2024", "0.5", "1.5", "2.50", "1,5", "10:30", "-5", "3/4"],
    *["(a)", "(2)", "(cười)", "(năm 2024)", "[1]", "[b]", "(", ")", '"có"', '"', "6g", "U23", "A"],
    *["giá", "đồng", "đi,", "học;", "ไป", "ตลาด", "明天", "ខ្មែរ", "text", "id", "-->", "#", "b"],
]
IDS = [
    lambda n: f"u{n + 1}",
    lambda n: f"utt_{n:03}",
    lambda n: f"{n + 1:04}",
    lambda n: f"common_voice_th_{23665038 + 7 * n}",
    lambda n: f"103-1240-{n:04}",
    lambda n: str(n + 1),
    lambda n: "abcdefghijkl"[n],
]


def lines(line):
    return lambda texts, rng: "".join(f"{line(name, text)}\n" for name, text in texts.items())


def rows(texts, rng):
    extra = rng.sample(["audio", "speaker", "start end", "gender"], rng.randrange(5))
    columns = ["id", "text", *" ".join(extra).split()]
    rng.shuffle(columns)
    for at, (name, text) in enumerate(texts.items()):
        cells = {"id": name, "text": text, "audio": f"{name}.wav", "speaker": "1", "gender": "F"}
        cells |= {"start": 1.25 * at, "end": 1.25 * at + 1}
        yield {column: cells[column] for column in columns}


def table(delimiter):
    def write(texts, rng):
        records, out = list(rows(texts, rng)), io.StringIO()
        writer = csv.DictWriter(out, list(records[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(records)
        return out.getvalue()

    return write


def ctm(texts, rng):
    channel, confidence = rng.choice("1A"), rng.choice(["", " 0.93"])
    return "".join(
        f"{name} {channel} {0.3 * at:.2f} 0.25 {word}{confidence}\n"
        for name, text in texts.items()
        for at, word in enumerate(text.split())
    )


def stm(texts, rng):
    fields = f"{rng.choice('1A')} {rng.choice(['spk1', 'ann', '7'])} 0.00 {rng.random() * 9:.2f}"
    return "".join(f"{name} {fields} {text}\n" for name, text in texts.items())


def cues(top, mark, numbered):
    return lambda texts, rng: (
        top
        + "".join(
            f"{at + 1}\n" * numbered
            + f"00:00:{at:02}{mark}000 --> 00:00:{at:02}{mark}900\n{text}\n\n"
            for at, text in enumerate(texts.values())
        )
    )


WRITERS = {
    "trn": lines(lambda name, text: f"{text} ({name})"),
    "match": lines(lambda name, text: f"{text} ({name} -1234)"),
    "kaldi": lines(lambda name, text: f"{name} {text}"),
    "tab": lines(lambda name, text: f"{name}\t{text}"),
    "bar": lines(lambda name, text: f"{name}|{text}"),
    "plain": lines(lambda name, text: text),
    "tsv": table("\t"),
    "csv": table(","),
    "ssv": table(";"),
    "jsonl": lambda texts, rng: "\n".join(map(json.dumps, rows(texts, rng))),
    "json": lambda texts, rng: json.dumps(list(rows(texts, rng)), indent=1),
    "ctm": ctm,
    "stm": stm,
    "srt": cues("", ",", True),
    "vtt": cues("WEBVTT\n\n", ".", False),
}


def random_texts(rng):
    name, words = rng.choice(IDS), WORDS[: rng.choice([14, 27, len(WORDS), len(WORDS)])]
    count = rng.choice([1, 1, 2, 2, 3, 5, 12])
    return {
        name(at): rng.choice([" ", " ", "  "]).join(rng.choices(words, k=rng.randint(1, 7)))
        for at in range(count)
    }


def spoken(texts):
    """STM's optional words gain braces, and cells lose their outer quotes."""
    return [text.translate(dict.fromkeys(map(ord, '{}"'))).split() for text in texts]


def outcome(folder, format, seed, is_reference):
    """Pairs the file with the same texts in a format that is beyond doubt."""
    rng = random.Random(seed)
    texts = random_texts(rng)
    path, other = folder / f"file.{rng.choice([format, 'txt'])}", folder / "other.json"
    path.write_text(WRITERS[format](texts, rng), "utf-8", newline="")
    if format in ("srt", "vtt"):
        texts = {"u1": " ".join(texts.values())}
    has_ids = format not in ("plain", "srt", "vtt")
    records = [{"text": text} | ({"id": name} if has_ids else {}) for name, text in texts.items()]
    other.write_text(json.dumps(records), "utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SegmulWarning)
            references = read_transcripts(path if is_reference else other)
            hypotheses = read_hypotheses(other if is_reference else path, references)
    except InputError as fault:
        return "ambiguous" if "is ambiguous" in str(fault) else f"{fault}\n{path.read_text()}"
    sides = references.texts.values(), map(hypotheses.get, references.texts)
    is_whole = all(spoken(side) == spoken(texts.values()) for side in sides)
    return "whole" if is_whole else f"misread\n{path.read_text()}"


@pytest.mark.parametrize("is_reference", [True, False])
@pytest.mark.parametrize("format", WRITERS)
def test_a_transcript_is_read_whole_or_refused_as_ambiguous(tmp_path, format, is_reference):
    outcomes = [outcome(tmp_path, format, seed, is_reference) for seed in range(150)]
    assert set(outcomes) <= {"whole", "ambiguous"}
    if format in ("trn", "match", "kaldi", "tab", "bar", "plain", "ctm", "stm"):
        assert outcomes.count("whole") > len(outcomes) / 2
    else:
        assert "ambiguous" not in outcomes
