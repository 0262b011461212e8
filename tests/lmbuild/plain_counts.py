"""Counting and smoothing by enumeration, with a dictionary from n-gram to count."""

import math
import random
from collections import Counter, defaultdict

from lmbuild.segment.lattice import COST_PER_NAT
from lmbuild.segment.segmenter import Segmenter
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.text.encode import Encoder
from segmul.files.reading import read_lines


def random_corpus(folder, seed, lines=40):
    """A text and a word list that cuts it in many ways. `x` is in no word."""
    draw = random.Random(seed)
    words = [*"abc", *(" ".join(draw.choices("abcd", k=draw.choice([2, 2, 3]))) for _ in range(14))]
    text = [draw.choices("abcdx,", [6, 5, 4, 2, 1, 1], k=draw.randrange(11)) for _ in range(lines)]
    (folder / "words.txt").write_text("\n".join(words))
    (folder / "text.txt").write_text("".join(" ".join(line) + "\n" for line in text))
    return folder / "text.txt", folder / "words.txt"


def all_paths(text, words):
    """For each line that has units, its paths as (nats, [(node, word), ...]), best first."""
    lexicon = read_lexicon(words, "generic")
    shard = Encoder(lexicon.language, lexicon.units).encode(read_lines(text))
    lattice = Segmenter.estimate(lexicon, [shard]).lattice(shard)

    def paths(node):
        for arc in range(lattice.first_arc[node], lattice.first_arc[node + 1]):
            word = lexicon.words[lattice.word[arc]]
            for cost, rest in [(0, [])] if word == "</s>" else paths(lattice.end[arc]):
                yield cost + int(lattice.cost[arc]), [(node, word), *rest]

    lines = [sorted(paths(start)) for start in lattice.first_node[:-1]]
    return [
        [(cost / COST_PER_NAT, [(-1, "<s>"), *path]) for cost, path in line]
        for line in lines
        if len(line[0][1]) > 1
    ]


def placed(path, order):
    return {tuple(path[i : i + n]) for n in range(1, order + 1) for i in range(len(path) - n + 1)}


def words_of(placed_ngram):
    return tuple(word for _, word in placed_ngram)


def nbest_counts(lines, nbest, order):
    found = (set().union(*(placed(path, order) for _, path in line[:nbest])) for line in lines)
    return Counter(words_of(gram) for line in found for gram in line)


def scheme_tables(lines, settings):
    """The one or two tables that are smoothed, and the n-grams that are cut off."""
    order = settings.order
    single, multiple = nbest_counts(lines, 1, order), nbest_counts(lines, settings.nbest, order)
    top = {gram: count for gram, count in multiple.items() if len(gram) == order}
    tables = {
        "nbest": [multiple],
        "boosted": [{gram: top.get(gram, count) for gram, count in single.items()}],
        "new": [top | single],
        "pooled": [single, multiple],
    }[settings.counts]
    combine = sum if settings.cutoff_after_pooling else max
    rare = {g for g in top if combine(table.get(g, 0) for table in tables) <= settings.cutoff}
    return tables, rare


def chances(lines, scale, order):
    """For each n-gram, the posterior of each place where it can stand."""
    found = defaultdict(list)
    for line in lines:
        total, posteriors = sum(math.exp(-scale * cost) for cost, _ in line), Counter()
        for cost, path in line:
            posteriors.update(dict.fromkeys(placed(path, order), math.exp(-scale * cost) / total))
        for gram, posterior in posteriors.items():
            found[words_of(gram)].append(posterior)
    return found


def read_counts(path):
    rows = (line.split("\t") for line in read_lines(path))
    return {tuple(words.split()): float(count) for words, count in rows}


def kneser_ney_counts(counts, order):
    """Each n-gram's events, as their chances. Lower orders have one for each word before them."""
    events = {g: list(c) for g, c in counts.items() if len(g) == order or g[0] == "<s>"}
    for length in range(order, 1, -1):
        for gram in [g for g in events if len(g) == length]:
            events.setdefault(gram[1:], []).append(max(events[gram]))
    del events[("<s>",)]
    return events


def kneser_ney_parts(counts, order):
    """Each n-gram's (count, discounted count), averaged over a threshold that decides events."""
    events, parts = kneser_ney_counts(counts, order), {}
    for length in range(1, order + 1):
        spread = {}
        for gram in (g for g in events if len(g) == length):
            ranked = [*sorted(events[gram], reverse=True), 0]
            spread[gram] = {c: ranked[c - 1] - ranked[c] for c in range(1, len(ranked))}
        n = [sum(of.get(c, 0) for of in spread.values()) for c in range(5)]
        found = [
            c - (c + 1) * n[1] / (n[1] + 2 * n[2]) * n[c + 1] / n[c]
            for c in (1, 2, 3)
            if all(n[1:4])
        ]
        taken = found if found and min(found) > 0 else [0.5, 1, 1.5]
        for gram, of in spread.items():
            left = sum(chance * (c - taken[min(c, 3) - 1]) for c, chance in of.items())
            best = min(max(events[gram]), 1)
            left -= (length == order) * 0.6 * math.sqrt(1 - best) * best * (1 - taken[0])
            parts[gram] = sum(events[gram]), left
    return parts


def kneser_ney(tables, order, vocabulary, rare=()):
    """log10 P of every n-gram that has a count. The tables map n-grams to their events' chances."""
    whole, left, totals, kept = Counter(), Counter(), Counter(), Counter()
    for table in tables:
        for gram, (count, discounted) in kneser_ney_parts(table, order).items():
            whole[gram] += count
            totals[gram[:-1]] += count
            left[gram] += discounted * (gram not in rare)
            kept[gram[:-1]] += discounted * (gram not in rare)

    def probability(gram):
        lower = probability(gram[1:]) if len(gram) > 1 else 1 / (len(vocabulary) - 1)
        total = totals[gram[:-1]]
        return (left[gram] + (total - kept[gram[:-1]]) * lower) / total if total else lower

    return {gram: math.log10(probability(gram)) for gram in whole}
