"""What long recordings add to a few minutes of clips: with rough text, and with no text."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import PositiveFloat, PositiveInt

from asr.align.aligner import CLIPS, align
from asr.corpus import Utterance, read_corpus
from asr.decode import decode
from asr.sphinx.recogniser import Sphinx
from asr.train.selection import count_within, draw_order
from asr.train.settings import TrainSettings
from asr.train.trainer import train
from eval.error_rate import Score, compare, score
from eval.exhibits import Cell, Outcome, Table
from lmbuild.build_settings import BuildSettings
from recipes.runner.acoustic_models import Acoustic, brought, plan_training
from recipes.runner.language_models import Builder, training_text
from recipes.runner.plan import Plan
from recipes.runner.recognition import plan_decoding
from recipes.runner.section import InputPath, InputPaths, ModelPath, Section
from recipes.runner.speech import Corpus, checked_seconds, corpus_of, read_speech
from recipes.studies._rough_recordings import write_rough_recordings
from segmul.errors import InputError
from segmul.runtime.cache import Stage

_FEW, _ALL = "A few clips", "All the clips"


class Settings(Section):
    text: InputPaths
    sentences: PositiveInt | None = None
    words: InputPath | None = None
    train: InputPath
    minutes: PositiveFloat = 10
    """Of `train` that stay clips. The rest become long recordings."""
    preset: str = "pretrained"
    encoder: ModelPath | None = None
    labeller: ModelPath | None = None
    """Transcribes the recordings, for the row without their text."""
    test: InputPath


def plan_study(settings: Settings, plan: Plan) -> Stage:
    lang, workers = plan.recipe.lang, plan.workers
    whole = read_speech(plan, settings.train, "train", "train")
    test = read_speech(plan, settings.test, "test", "test")
    few, rest = _split(whole, settings.minutes)
    how = TrainSettings(lang=lang, preset=settings.preset, encoder=settings.encoder)
    building = BuildSettings(lang, settings.words, preset="best")
    text = training_text(plan, settings.text, settings.sentences)
    lm = Builder(plan).built("the language model", text, building)
    seed = plan_training(plan, _FEW.lower(), corpus_of(plan, few, "clips", "train"), how)

    def join(folder: Path) -> None:
        write_rough_recordings(folder, rest, [clip.text or "" for clip in few])

    talks = plan.add("speech", "join the other clips", [whole.identity, settings.minutes], join)

    def trained(name: str, inputs: list[object], find: Callable[[Path], object]) -> Acoustic:
        """`find` writes a table of more clips into the folder that it is given."""
        found = plan.add("clips", f"find clips {name}", [talks, *inputs], find)

        def make(folder: Path) -> object:
            more = read_corpus(found.folder / "found" / CLIPS)
            return {"seconds": train(few + more, folder / "model", how, workers=workers).seconds}

        stage = plan.add("am", f"train {name}", [seed.stage, found], make)
        return Acoustic(name, Sphinx, stage.folder / "model", stage)

    def aligned(folder: Path) -> object:
        return str(align(talks.folder, None, seed.path, folder / "found", workers=workers))

    models = {
        _FEW: seed,
        "And recordings with rough text": trained("with rough text", [seed.stage], aligned),
    }
    if name := settings.labeller:
        identity = brought(plan, "the labeller", name, None).identity

        def labelled(folder: Path) -> None:
            recordings = [Utterance(path.stem, path) for path in sorted(talks.folder.glob("*.wav"))]
            found = decode(recordings, name, lm.path, lang=lang, workers=workers)
            found.write_clips(folder / "found" / CLIPS)

        models["And recordings with no text"] = trained(
            "with no text", [identity, lm.stage], labelled
        )
    models[_ALL] = plan_training(plan, _ALL.lower(), whole, how)
    decodes = {
        row: plan_decoding(plan, replace(model, name=f"'{row}'"), lm, test)
        for row, model in models.items()
    }

    def make(_: Path) -> Outcome:
        scores = {
            r: score(test.references, d.facts["hypotheses"], lang) for r, d in decodes.items()
        }
        return Outcome(exhibits=[_table(models, scores)])

    inputs = [[*decodes.items()], test.identity]
    return plan.add("study", "compare the training sets", inputs, make)


def _split(corpus: Corpus, minutes: float) -> tuple[list[Utterance], list[Utterance]]:
    """As `train --minutes` draws them."""
    clips = sorted(corpus.utterances, key=draw_order)
    count = count_within(minutes, checked_seconds(clips))
    if count >= len(clips):
        raise InputError(f"minutes is {minutes:g}, which leaves no speech to join. Give fewer.")
    return clips[:count], clips[count:]


def _table(models: Mapping[str, Acoustic], scores: Mapping[str, Score]) -> Table:
    worst, best = scores[_FEW].edits.errors, scores[_ALL].edits.errors
    rows: list[list[Cell]] = []
    for row, found in scores.items():
        stage = models[row].stage
        assert stage
        share = 100 * (worst - found.edits.errors) / (worst - best) if worst > best else None
        p_value = None if row == _ALL else f"{compare(found, scores[_ALL]).p_value:.2g}"
        rows.append([row, stage.facts["seconds"] / 60, found.error_rate, share, p_value])
    return Table(
        title="Training on long recordings",
        columns=["Training speech", "Minutes used", "Error rate", "Gap closed", "p"],
        rows=rows,
        decimals=1,
        note="In percent. The gap is between the first row and the last, and p is against the "
        "last. In the rough text, a tenth of the sentences are dropped, a tenth added and a "
        "tenth reworded.",
    )
