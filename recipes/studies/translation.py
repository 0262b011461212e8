"""What do a recogniser's errors cost a translator? Table 2 of Charoenpornsawat and Schultz."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from eval.exhibits import Outcome
from recipes.runner.plan import Plan
from recipes.runner.section import InputPath
from recipes.studies._translator import Translator
from segmul.errors import InputError
from segmul.runtime.cache import Stage
from segmul.transcripts.reading import read_hypotheses, read_transcripts


class Settings(Translator):
    source: InputPath
    """What was said, as a transcript file."""
    hypotheses: Annotated[dict[str, InputPath], Field(min_length=1)]
    """What each system recognised, by its name."""


def plan_study(settings: Settings, plan: Plan) -> Stage:
    source = read_transcripts(settings.source)
    if not source.texts:
        raise InputError(f"{settings.source}: holds no sentences. Give the transcripts.")

    def in_order(texts: dict[str, str]) -> list[str]:
        return [texts[name] for name in source.texts]

    references = in_order(settings.right_translations(source))
    systems = {
        name: (in_order(source.texts), in_order(read_hypotheses(path, source)))
        for name, path in settings.hypotheses.items()
    }

    def make(_: Path) -> Outcome:
        return Outcome(exhibits=[settings.table(systems, references)])

    return plan.add("study", "translate the hypotheses", [settings], make)
