"""An outside translator, run as a program, and the BLEU of what it writes."""

import shutil
import subprocess
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, model_validator

from eval.bleu import Metric
from eval.exhibits import Cell, Table
from recipes.runner.section import InputPath, Section
from segmul.errors import InputError, missing_extra
from segmul.transcripts.reading import Transcripts, read_hypotheses

Inputs = tuple[Sequence[str], Sequence[str] | None]
"""A system's sentences as written and, if there was speech, as recognised."""


class Translator(Section):
    command: Annotated[list[str], Field(min_length=1)]
    """A program and its arguments, run in the recipe's folder. It writes a line for each line
    that it reads. `{system}` in an argument stands for the system's name."""
    references: InputPath
    """The right translations."""
    _folder: Path = Path()

    @model_validator(mode="after")
    def _can_run(self, info: ValidationInfo) -> Self:
        self._folder = (info.context or {}).get("folder", self._folder)
        if find_spec("sacrebleu") is None:
            raise missing_extra("bleu", "BLEU")
        if self._program() is None:
            raise ValueError(
                f"no program '{self.command[0]}' was found. Give the program and each argument as "
                "separate items of the list: no shell is used"
            )
        return self

    def right_translations(self, source: Transcripts) -> dict[str, str]:
        """By the ids of `source`. Without ids there, the lines are paired in order."""
        format = "plain" if source.format == "plain" else None
        return read_hypotheses(self.references, source, format)

    def translate(self, lines: Sequence[str], system: str) -> list[str]:
        arguments = [argument.replace("{system}", system) for argument in self.command[1:]]
        done = subprocess.run(
            [str(self._program()), *arguments],
            input="".join(" ".join(line.split()) + "\n" for line in lines).encode(),
            capture_output=True,
            cwd=self._folder,
            check=False,
        )
        place = f"the translator {self.command[0]}"
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())[-300:]
            raise InputError(
                f"{place} failed with status {done.returncode}: {said or 'no message'}"
            )
        try:
            translations = [line.decode("utf-8-sig") for line in done.stdout.splitlines()]
        except UnicodeDecodeError:
            raise InputError(f"{place} did not write UTF-8. Set its output encoding.") from None
        if len(translations) != len(lines):
            raise InputError(
                f"{place} wrote {len(translations)} lines for {len(lines)}. It must write one "
                "for each, even an empty one, and nothing else."
            )
        return translations

    def table(self, systems: Mapping[str, Inputs], references: Sequence[str]) -> Table:
        bleu = Metric("BLEU", references)
        rows: list[list[Cell]] = []
        for name, (written, heard) in systems.items():
            scores = [
                bleu.score(bleu.counts(self.translate(lines, name))) if lines else None
                for lines in (heard, written)
            ]
            rows.append([name, *scores])
        return Table(
            title="Translation (table 2)",
            columns=["System", "Speech-to-text BLEU", "Text-to-text BLEU"],
            rows=rows,
            note=f"On {len(references)} sentences, by sacreBLEU ({bleu.signature}).",
        )

    def _program(self) -> str | None:
        name = self.command[0]
        return shutil.which(name if Path(name).name == name else self._folder.absolute() / name)
