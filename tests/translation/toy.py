"""A made-up language pair: Thai words in random order, whose adjectives English puts first."""

import random

NOUNS = {"บ้าน": "house", "น้ำ": "water", "ข้าว": "rice", "รถ": "car", "คน": "man", "โค": "ox"}
NOUNS |= {"ไมโครซอฟต์": "Microsoft", "ตา": "eye", "ซอ": "fiddle"}
VERBS = {"กิน": "eats", "ซื้อ": "buys", "ชอบ": "likes"}
ADJECTIVES = {"ดี": "good", "ใหม่": "new", "ใหญ่": "big"}
WORDS = [word for word in [*NOUNS, *VERBS, *ADJECTIVES] if word != "ไมโครซอฟต์"]


def pairs(count, seed=0):
    """Each is the source's words, and the target's line."""
    chance = random.Random(seed)

    def thing():
        noun, adjective = chance.choice([*NOUNS]), chance.choice([*ADJECTIVES])
        if chance.random() < 0.5:
            return [noun], f"the {NOUNS[noun]}"
        return [noun, adjective], f"the {ADJECTIVES[adjective]} {NOUNS[noun]}"

    made = []
    for _ in range(count):
        (subject, first), verb, (other, second) = thing(), chance.choice([*VERBS]), thing()
        made.append(([*subject, verb, *other], f"T{first[1:]} {VERBS[verb]} {second}."))
    return made


def write_lines(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path


def write_pairs(folder, name, made, gap=""):
    source = write_lines(folder / f"{name}.th", (gap.join(words) for words, _ in made))
    return source, write_lines(folder / f"{name}.en", (line for _, line in made))
