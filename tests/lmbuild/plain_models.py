"""Back-off models as dictionaries from n-gram to (log10 probability, log10 back-off)."""

import itertools
import math
import random

from segmul.files.reading import read_lines


def logprob(model, history, word):
    if (*history, word) in model:
        return model[(*history, word)][0]
    if not history:
        return -math.inf
    return model.get(history, (0, 0))[1] + logprob(model, history[1:], word)


def vocabulary(model):
    return [gram[0] for gram in model if len(gram) == 1]


def histories(model, longest):
    words = [word for word in vocabulary(model) if word != "</s>"]
    return [h for n in range(longest + 1) for h in itertools.product(words, repeat=n)]


def total(model, history):
    return sum(10 ** logprob(model, history, w) for w in vocabulary(model) if w != "<s>")


def with_backoffs(model):
    model = {gram: (value[0], 0) for gram, value in model.items()}
    for history in sorted({gram[:-1] for gram in model} - {()}, key=len):
        listed = [gram[-1] for gram in model if gram[:-1] == history]
        own, lower = (
            1 - sum(10 ** logprob(model, h, w) for w in listed) for h in (history, history[1:])
        )
        model[history] = (model[history][0], math.log10(own / lower))
    return model


def random_model(seed, order=3, words="abcd"):
    """Normalised, with every prefix and suffix."""
    draw = random.Random(seed)
    model = {("<s>",): (-99, 0)}
    for n in range(order):
        for history in [g for g in [(), *model] if len(g) == n and "</s>" not in g]:
            possible = [w for w in (*words, "</s>") if not n or (*history[1:], w) in model]
            if n:
                possible = draw.sample(possible, min(len(possible), draw.randrange(len(words) + 1)))
            masses = [draw.uniform(0.1, 1) for _ in possible]
            whole = sum(masses) + (draw.uniform(0.1, 1) if n else 0)
            for word, mass in zip(possible, masses, strict=True):
                model[(*history, word)] = (math.log10(mass / whole), 0)
    return with_backoffs(model)


def arpa_text(model):
    sections = [[g for g in model if len(g) == n + 1] for n in range(max(map(len, model)))]
    lines = ["\\data\\", *(f"ngram {n}={len(grams)}" for n, grams in enumerate(sections, 1))]
    for n, grams in enumerate(sections, 1):
        lines += ["", f"\\{n}-grams:"]
        for gram in grams:
            value, backoff = model[gram]
            lines.append(f"{value:.7f}\t{' '.join(gram)}" + (f"\t{backoff:.7f}" if backoff else ""))
    return "\n".join([*lines, "", "\\end\\", ""])


def save(model, path):
    path.write_text(arpa_text(model), encoding="utf-8")
    return path


def load(path):
    rows = (line.split("\t") for line in read_lines(path) if "\t" in line)
    return {tuple(row[1].split()): (float(row[0]), float((*row, 0)[2])) for row in rows}


def is_closed(model):
    return all(gram[1:] in model and gram[:-1] in model for gram in model if len(gram) > 1)
