"""From what subtitles show to what was said. Many show a word in several cues."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from segmul.errors import warn

_FLASH_SECONDS = 0.05  # too short to read; YouTube's last 0.01
_PAUSE_SECONDS = 0.5


@dataclass
class Cue:
    line: int
    start: float
    end: float
    lines: list[str]
    """Without markup."""
    tags: tuple[int, ...]
    """Where in the text each tag stood, and then the text's length."""
    recording: int
    """Files are sometimes joined, and then the times begin again."""

    @property
    def text(self) -> str:
        return " ".join(self.lines)

    @property
    def highlights(self) -> bool:
        return any(0 < place < self.tags[-1] for place in self.tags)

    @property
    def is_flash(self) -> bool:
        return 0 < self.end - self.start <= _FLASH_SECONDS

    def follows(self, other: Cue) -> bool:
        return other.start <= self.start <= other.end + _PAUSE_SECONDS


def said_once(cues: Sequence[Cue], name: str) -> list[Cue]:
    """The cues that have words, without those that only stay on the screen."""
    ordered = list(_without_redrawn(sorted(cues, key=lambda cue: (cue.recording, cue.start))))
    if _are_rolling(ordered):
        warn(f"{name}: the captions roll, each repeating the last. Every line is read once.")
        ordered = _unrolled(ordered)
    return [cue for cue in ordered if cue.lines]


def _without_redrawn(cues: Sequence[Cue]) -> Iterator[Cue]:
    """A text is drawn again in another layer, or with its next word highlighted."""
    shown = lit = None
    for cue in cues:
        if shown and cue.lines == shown.lines and _is_redrawn(cue, shown, lit):
            shown.end = max(shown.end, cue.end)
        else:
            shown, lit = cue, None
            yield cue
        lit = cue if cue.highlights else lit


def _is_redrawn(cue: Cue, shown: Cue, lit: Cue | None) -> bool:
    if shown.start <= cue.start and 2 * (shown.end - cue.start) > cue.end - cue.start > 0:
        return True
    if lit and len(cue.tags) > 1:
        return cue.tags > lit.tags  # a highlight that goes back shows a sentence said twice
    return cue.follows(shown) and (cue.highlights or lit is not None)


def _carried(before: Cue, cue: Cue) -> int:
    """How many characters at the start of `cue` were the last lines of the cue `before`."""
    text = cue.text
    is_repeated = cue.follows(before) and before.text.endswith(text)
    if is_repeated and cue.is_flash:
        return len(text)
    for first in range(max(0, len(before.lines) - 4), len(before.lines)):
        tail = " ".join(before.lines[first:])
        if len(tail) < len(text) and text.startswith(tail):
            return len(tail)
    return len(text) if is_repeated else 0


def _are_rolling(cues: Sequence[Cue]) -> bool:
    """People repeat themselves too, but not in every other cue."""
    pairs = [(a, b) for a, b in pairwise(cues) if a.lines and b.lines and b.follows(a)]
    signs = scrolled = 0
    for before, cue in pairs:
        carried = _carried(before, cue)
        if carried and (carried < len(cue.text) or cue.is_flash or before.lines[1:] == cue.lines):
            signs += 1
            scrolled += cue.is_flash or cue.lines[0] in before.lines
    if 2 * signs < len(pairs) or 4 * signs < sum(bool(cue.lines) for cue in cues) - 1:
        return False
    return scrolled > 0 or signs > 1


def _unrolled(cues: Sequence[Cue]) -> list[Cue]:
    said = [replace(cues[0], lines=list(cues[0].lines))]
    may_grow = True
    for before, cue in pairwise(cues):
        carried, lines = _carried(before, cue), list(cue.lines)
        while lines and carried >= len(lines[0]):
            carried -= len(lines.pop(0)) + 1
        if lines and carried > 0:  # a line that is typed word by word
            lines[0] = lines[0][carried:]
            if may_grow and said[-1].lines:
                said[-1].lines[-1] += lines.pop(0)
                said[-1].end = cue.end
        may_grow = not cue.is_flash
        if lines:
            said.append(replace(cue, lines=[line.strip() for line in lines]))
    return said
