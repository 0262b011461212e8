import math
import random
import zlib
from itertools import product

import numpy as np
import pytest

from asr.pronounce.dictionary import read_dictionary
from asr.pronounce.g2p import guess_pronunciations
from asr.pronounce.g2p_align import align
from asr.pronounce.g2p_search import EDGE, best_tokens, estimate
from asr.pronounce.g2p_tones import attach_tones


def by_rule(word):
    """A spelling with a digraph, a double sound, a silent letter and a sound set by context."""
    spoken = word.removesuffix("e").replace("ci", "si").replace("c", "k").replace("x", "ks")
    return tuple(spoken.replace("th", "θ"))


def made_up_words(count, seed):
    chance = random.Random(seed)
    syllables = [onset + vowel for onset in ["t", "th", "c", "x", "m", "s"] for vowel in "aeio"]
    return sorted(
        {"".join(chance.choices(syllables, k=chance.randint(2, 4))) for _ in range(count)}
    )


def test_it_learns_the_rules_behind_a_dictionary():
    dictionary = {word: [by_rule(word)] for word in made_up_words(800, seed=1)}
    unseen = [word for word in made_up_words(200, seed=2) if word not in dictionary]
    guessed, missing = guess_pronunciations(unseen, dictionary, "generic")
    assert missing == []
    assert sum(guessed[word] == [by_rule(word)] for word in unseen) >= 0.97 * len(unseen) > 100


def test_known_words_keep_their_variants_and_strange_letters_are_reported():
    dictionary = {"MA": [("M", "A"), ("M", "AH")], "TO": [("T", "O")], "<sil>": [("SIL",)]}
    guessed, missing = guess_pronunciations(["ma", "mo", "is", "?", "42"], dictionary, "generic")
    assert guessed == {"ma": dictionary["MA"], "mo": [("M", "O")]}
    assert missing == ["is", "?", "42"]


def test_a_character_may_stand_for_a_whole_syllable():
    sounds = {"光": "g u a ng 1", "明": "m i ng 2", "天": "t i a n 1"}
    words = ["光", "明", "天", "明天", "光明"]
    dictionary = {word: [tuple(" ".join(map(sounds.get, word)).split())] for word in words}
    guessed, _ = guess_pronunciations(["天光"], dictionary, "zh")
    assert " ".join(guessed["天光"][0]) == "t i a n 1 g u a ng 1"


def test_alignment_keeps_every_letter_and_phone():
    entries = [(word, by_rule(word)) for word in made_up_words(200, seed=3)] + [
        ("w", (*"dabalju",))
    ]
    for (word, phones), graphones in zip(entries, align(entries), strict=True):
        assert "".join(letter for letter, _ in graphones) == word
        assert sum((chunk for _, chunk in graphones), ()) == phones


def log_probability(model, tokens):
    arcs = {key: state for state, key in enumerate(model.keys.tolist())}
    state, total = EDGE + 1, 0.0
    for token in tokens:
        while state * model.tokens + token not in arcs:
            total, state = total + model.backoff[state], model.shorter[state]
        state = arcs[state * model.tokens + token]
        total += model.logprob[state]
    return total


@pytest.mark.parametrize("seed", range(5))
def test_the_model_is_normalised_and_the_search_finds_its_best_path(seed):
    chance = random.Random(seed)
    words = [chance.choices(range(1, 5), k=chance.randint(1, 9)) for _ in range(60)]
    model = estimate(words, 5)
    for word in words[:10]:
        following = [log_probability(model, [*word, token]) for token in range(5)]
        assert np.logaddexp.reduce(following) == pytest.approx(log_probability(model, word))
        choices = [*(chance.choice([(1, 3), (3, 5)]) for _ in range(4)), (EDGE, EDGE + 1)]
        best = max(log_probability(model, path) for path in product(*(range(*c) for c in choices)))
        assert math.isclose(log_probability(model, best_tokens(model, np.array(choices))), best)


@pytest.mark.parametrize(
    ("written", "attached"),
    [
        ("k l ɔː ŋ ˧ n aː ˥˩", "k l ɔː3 ŋ n aː51"),
        ("r i a̯ n ˩˩˦", "r i114 a̯ n"),
        ("m ³⁵ s", "m35 s"),
        ("HH AH0 L OW1", "HH AH0 L OW1"),
    ],
)
def test_tones_move_onto_their_vowels(written, attached):
    assert attach_tones({"w": [tuple(written.split())]}) == {"w": [tuple(attached.split())]}


@pytest.mark.parametrize(("lang", "least_right"), [("th", 0.72), ("km", 0.6)])
def test_most_held_out_real_words_come_out_right(corpora, lang, least_right):
    dictionary = attach_tones(read_dictionary(corpora / lang / "pron.tsv"))
    held = {w: dictionary.pop(w) for w in [*dictionary] if zlib.crc32(w.encode()) % 10 == 1}
    guessed, _ = guess_pronunciations(held, dictionary, lang)
    assert sum(found[0] in held[word] for word, found in guessed.items()) > least_right * len(held)
