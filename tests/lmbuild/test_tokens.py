import random

import pytest

from lmbuild.text.tokens import TokenTable, intern_block
from segmul.files.reading import read_blocks


@pytest.mark.parametrize("size", [37, 1000, 1 << 20])
def test_ids_follow_first_appearance_for_any_blocks(tmp_path, size):
    rng = random.Random(size)
    words = ["".join(rng.choices("abế", k=rng.randint(1, 20))) for _ in range(3000)]
    lines = [rng.choices(words, k=rng.randint(0, 9)) for _ in range(1000)]
    path = tmp_path / "text"
    path.write_text("".join(rng.choice([" ", " \t"]).join(line) + "\n" for line in lines), "utf-8")
    table, found = TokenTable(), []
    for tokens, listing in map(intern_block, read_blocks(path, size=size)):
        ids = table.add(listing)[0][tokens.ids]
        spans = zip(tokens.offsets, tokens.offsets[1:], strict=False)
        found += [ids[start:end].tolist() for start, end in spans]
    spellings = table.spellings()
    assert spellings == list(dict.fromkeys(word for line in lines for word in line))
    assert [[spellings[token] for token in line] for line in found] == lines
