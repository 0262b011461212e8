"""Vietnamese pronunciation by rule: onset, glide, nucleus with its tone, and coda."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from asr.pronounce.dictionary import Phones
from lmbuild.text.languages.vi_syllable import Syllable

DIALECTS = ("northern", "southern", "written")
"""`written` keeps every contrast of the spelling, for speakers from several regions."""


def _table(text: str) -> dict[str, str]:
    return dict(entry.split(":") for entry in text.split())


_ONSETS = _table("""
    :Q b:B c:K ch:CH d:Z đ:D g:G gh:G gi:Z h:H k:K kh:KH l:L m:M n:N ng:NG ngh:NG nh:NH
    p:P ph:F q:K r:R s:SH t:T th:TH tr:TR v:V x:S
""")
_NUCLEI = _table("""
    a:AA ă:A â:AX e:EH ê:E i:I y:I o:OH oo:OH ô:O ôô:O ơ:ER u:U ư:UX
    ia:IE ya:IE iê:IE yê:IE ua:UO uô:UO ưa:UXE ươ:UXE
""")
_CODAS = _table(": c:KC ch:CHC m:MC n:NC ng:NGC nh:NHC p:PC t:TC i:JC y:JC o:WC u:WC")
_NORTHERN_ONSETS = {"R": "Z", "SH": "S", "TR": "CH"}
_NORTHERN_RHYMES = {("UX", "WC"): "I", ("UXE", "WC"): "IE"}

IPA = _table("""
    B:ɓ CH:c D:ɗ F:f G:ɣ H:h J:j K:k KH:x L:l M:m N:n NG:ŋ NH:ɲ P:p Q:ʔ R:r S:s SH:ʂ T:t TH:tʰ TR:ʈ
    V:v W:w Z:z AA:aː A:a AX:ə EH:ɛ E:e I:i OH:ɔ O:o ER:əː U:u UX:ɨ IE:iə UO:uə UXE:ɨə
    KC:k CHC:c MC:m NC:n NGC:ŋ NHC:ɲ PC:p TC:t JC:j WC:w
""")
"""By phone, without its tone digit. A final C marks a coda."""


@dataclass(frozen=True)
class Sounds:
    onset: str
    glide: str
    nucleus: str
    coda: str
    tone: int

    def phones(self) -> Phones:
        parts = (self.onset, self.glide, f"{self.nucleus}{self.tone}", self.coda)
        return tuple(filter(None, parts))


def sounds(syllable: Syllable, dialect: str) -> Sounds:
    nucleus, glide = _NUCLEI[syllable.nucleus], "W" if syllable.glide else ""
    if syllable.nucleus == "a" and syllable.coda in ("y", "u", "nh", "ch"):
        nucleus = "A"
    elif syllable.onset == "q" and syllable.rhyme == "uôc":  # quốc is said as quấc
        nucleus = "AX"
    written = Sounds(_ONSETS[syllable.onset], glide, nucleus, _CODAS[syllable.coda], syllable.tone)
    return _spoken(written, dialect)


def syllable_shapes(dialect: str) -> Iterator[Phones]:
    """Syllables that between them hold every phone and every pair of neighbouring phones."""
    for nucleus in set(_NUCLEI.values()):
        shapes = [Sounds("Q", "", nucleus, "", tone) for tone in range(1, 7)]
        shapes += [Sounds("Q", "", nucleus, coda, 1) for coda in _CODAS.values()]
        shapes += [Sounds(*start, nucleus, "", 1) for start in product(_ONSETS.values(), ("", "W"))]
        yield from (_spoken(shape, dialect).phones() for shape in shapes)


def _spoken(written: Sounds, dialect: str) -> Sounds:
    if dialect == "written":
        return written
    return _northern(written) if dialect == "northern" else _southern(written)


def _northern(written: Sounds) -> Sounds:
    return replace(
        written,
        onset=_NORTHERN_ONSETS.get(written.onset, written.onset),
        nucleus=_NORTHERN_RHYMES.get((written.nucleus, written.coda), written.nucleus),
    )


def _southern(written: Sounds) -> Sounds:
    onset, nucleus, coda = written.onset, written.nucleus, written.coda
    if onset == "Z":
        onset = "J"
    elif written.glide and onset in ("H", "K"):
        onset = "Q"
    if coda in ("NHC", "CHC") or (coda in ("NC", "TC") and nucleus in ("I", "E")):
        nucleus = {"I": "UX", "E": "ER"}.get(nucleus, nucleus)
        coda = "NC" if coda in ("NHC", "NC") else "TC"
    elif coda in ("NC", "TC") and nucleus not in ("OH", "O"):  # on and ong stay apart
        coda = "NGC" if coda == "NC" else "KC"
    elif nucleus == "A" and coda in ("JC", "WC"):
        nucleus = "AA"
    return Sounds(onset, written.glide, nucleus, coda, 4 if written.tone == 5 else written.tone)
