"""Small back-off models, written and scored without any of segmul's code."""

import random


def random_ngrams(words, order, seed=0):
    """{n-gram: (log10 probability, back-off)}, with every prefix and suffix."""
    generator = random.Random(seed)
    ngrams = {(word,) for word in ("<s>", "</s>", *words)}
    for _ in range(40):
        line = ("<s>", *generator.choices(words, k=generator.randint(1, 5)), "</s>")
        ngrams |= {line[at : at + n] for n in range(2, order + 1) for at in range(len(line))}
    return {
        ngram: (
            -99 if ngram == ("<s>",) else round(-generator.uniform(0.1, 2), 4),
            0
            if len(ngram) == order or ngram[-1] == "</s>"
            else round(generator.uniform(-1, 0.2), 4),
        )
        for ngram in sorted(ngrams)
    }


def word_loop(words):
    """Every word equally likely after any other."""
    unigrams = {(word,): (-1.2, 0) for word in ("</s>", *words)}
    return {("<s>",): (-99, 0), **unigrams, ("<s>", "</s>"): (-3, 0)}


def write_arpa(path, ngrams):
    orders = range(1, max(map(len, ngrams)) + 1)
    lines = ["\\data\\", *(f"ngram {n}={sum(len(g) == n for g in ngrams)}" for n in orders)]
    for n in orders:
        lines += ["", f"\\{n}-grams:"]
        for ngram, (logprob, backoff) in ngrams.items():
            if len(ngram) == n:
                lines.append(f"{logprob}\t{' '.join(ngram)}" + (f"\t{backoff}" if backoff else ""))
    path.write_text("\n".join([*lines, "", "\\end\\", ""]), "utf-8")
    return path


def logprob(ngrams, ngram):
    if ngram in ngrams:
        return ngrams[ngram][0]
    return ngrams.get(ngram[:-1], (0, 0))[1] + logprob(ngrams, ngram[1:])


def sentence_logprob(ngrams, words):
    line = ("<s>", *words, "</s>")
    return sum(logprob(ngrams, line[:end]) for end in range(2, len(line) + 1))
