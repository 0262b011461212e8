"""A made-up spoken language, quick to make and to learn: each letter is a chord."""

import numpy as np
import soundfile

RATE = 16000
CHORDS = {
    "a": (800, 1200),
    "i": (300, 2400),
    "u": (350, 700),
    "m": (250, 1600),
    "s": (4500, 6000),
    "k": (1900, 3200),
}
WORDS = ["ma", "mi", "su", "kai", "aks", "u", "sim", "kum"]


def speak(words, random, shift=1.0):
    def pause():
        return np.zeros(random.integers(1200, 2400))

    pieces = [pause()]
    for word in words:
        for letter in word:
            seconds = np.arange(random.integers(1000, 2000)) / RATE
            hertz = np.array(CHORDS[letter]) * shift * random.uniform(0.97, 1.03)
            pieces.append(np.sin(2 * np.pi * np.outer(seconds, hertz)).sum(axis=1))
        if random.random() < 0.3:
            pieces.append(pause())
    samples = np.concatenate([*pieces, pause()])
    return (4000 * samples + random.normal(0, 100, len(samples))).astype(np.int16)


def write_corpus(folder, count, seed, shift=1.0):
    """The manifest's path, and the transcripts by id."""
    folder.mkdir()
    random = np.random.default_rng(seed)
    texts = {}
    for number in range(count):
        words = random.permutation(WORDS)[:4]
        while any(a[-1] == b[0] for a, b in zip(words, words[1:], strict=False)):  # noqa: RUF007
            words = random.permutation(WORDS)[:4]
        texts[f"u{number}"] = " ".join(words)
        soundfile.write(folder / f"u{number}.wav", speak(words, random, shift), RATE)
    rows = "".join(f"{name}\t{name}.wav\t{text}\n" for name, text in texts.items())
    (folder / "corpus.tsv").write_text(f"id\taudio\ttext\n{rows}")
    return folder / "corpus.tsv", texts


def write_language_model(path):
    unigrams = "".join(f"-1\t{word}\t0\n" for word in ["<s>", "</s>", *WORDS])
    path.write_text(
        f"\\data\\\nngram 1={len(WORDS) + 2}\nngram 2=1\n\n\\1-grams:\n{unigrams}\n"
        "\\2-grams:\n-1\t<s> ma\n\n\\end\\\n"
    )
    return path
