"""Made-up runs: true references, damaged at a chosen rate."""

import random

from eval.results import LanguageModel, Results, System, TestSet, TextScores, Utterance

SYLLABLES = "học sinh trời mưa nắng nhiều người dân thành phố giá gạo tăng giảm ma má mà la"


def speech_set(count=60, name="test", seed=0):
    chance = random.Random(seed)
    utterances = [
        Utterance(
            id=f"u{number}",
            reference=" ".join(chance.choices(SYLLABLES.split(), k=chance.randint(6, 14))),
            speaker=f"s{number % 3}",
            seconds=3,
        )
        for number in range(count)
    ]
    return TestSet(name=name, utterances=utterances, audio_hash="a1")


def system(name, test, rate, **fields):
    chance = random.Random(name)

    def hear(unit):
        other = chance.choice(SYLLABLES.split())
        wrong = chance.choice([other, other, other, "", f"{unit} {other}"])
        return wrong if chance.random() < rate else unit

    heard = {u.id: " ".join(map(hear, u.reference.split())) for u in test.utterances}
    return System(name=name, test_set=test.name, hypotheses=heard, **fields)


def model(name, perplexity=100.0, hits=40.0, size=3000, text_hash="t1"):
    scores = TextScores(
        perplexity=perplexity,
        unit_perplexity=perplexity / 2,
        trigram_hits=hits,
        oov_rate=1.5,
        words=900,
        units=1200,
        sentences=60,
        text_hash=text_hash,
    )
    return LanguageModel(name=name, ngrams=[100, 2000, size], scores=scores)


def run(rates, test=None, **fields):
    """A system and a language model for each name in `rates`."""
    test = test or speech_set()
    made = {
        "title": "A made-up run",
        "language": "vi",
        "unit": "syllable",
        "test_sets": [test],
        "language_models": [model(name, 100 + at, 40, 3000 + at) for at, name in enumerate(rates)],
        "systems": [
            system(name, test, rate, acoustic_model="am", language_model=name)
            for name, rate in rates.items()
        ],
    }
    return Results(**made | fields)


def heard(pairs, language="vi", **fields):
    """A run of one system, from pairs of a reference and a hypothesis."""
    utterances = [Utterance(id=f"u{at}", reference=said) for at, (said, _) in enumerate(pairs)]
    hypotheses = {f"u{at}": hypothesis for at, (_, hypothesis) in enumerate(pairs)}
    only = System(name="only", test_set="test", hypotheses=hypotheses)
    test = TestSet(name="test", utterances=utterances)
    return run({}, test, **{"language": language, "systems": [only]} | fields)
