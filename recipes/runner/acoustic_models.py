"""The stages that train acoustic models, and the checks on those brought from elsewhere."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

from asr.corpus.audio import check_audio
from asr.pronounce.dictionary import read_dictionary
from asr.sphinx.settings import DecodeSettings
from asr.sphinx_files import load_model
from asr.train.settings import TrainSettings
from asr.train.trainer import check_phones, train
from recipes.runner.cache import Stage
from recipes.runner.plan import Plan, require_distinct, require_known
from recipes.runner.recipe import AcousticModel
from recipes.runner.speech import Corpora, SpeechReader
from segmul.errors import InputError, examples

_FOLDER = "model"


@dataclass(frozen=True)
class Acoustic:
    name: str
    path: Path
    stage: Stage | None
    """None for a model that was brought."""
    dictionary: Path | None
    settings: DecodeSettings
    tune: str

    @property
    def identity(self) -> object:
        return self.stage or self.path, self.dictionary


def plan_acoustic_models(plan: Plan, corpora: Corpora) -> dict[str, Acoustic]:
    """With training speech and no `[[am]]`, one model is trained with the default settings."""
    entries = plan.recipe.am or (
        [AcousticModel(name="am")] if corpora.train and corpora.tests else []
    )
    with plan.checking("am"):
        require_distinct(entry.name for entry in entries)
    models: dict[str, Acoustic] = {}
    for entry in entries:
        with plan.checking(f"am.{entry.name}"):
            settings = DecodeSettings(**{**plan.recipe.decode.settings, **entry.decode.settings})
            if entry.path:
                _check_brought(plan, entry.path, entry, corpora)
                stage, path, dictionary = None, entry.path, entry.dictionary
            else:
                stage = _plan_training(plan, entry, corpora, models)
                path, dictionary = stage.folder / _FOLDER, None
            chooser = entry if "tune" in entry.decode.model_fields_set else plan.recipe
            tune = chooser.decode.tune
            models[entry.name] = Acoustic(entry.name, path, stage, dictionary, settings, tune)
    return models


def _check_brought(plan: Plan, path: Path, entry: AcousticModel, corpora: Corpora) -> None:
    model = load_model(path)
    if not entry.score:
        return
    for corpus in filter(None, [corpora.dev, *corpora.tests]):
        check_audio(corpus.utterances, model.sample_rate)
    dictionary = entry.dictionary or model.dictionary
    if dictionary is None:
        if not (model.card and model.card.rules):
            raise InputError(f"{path} does not say how words are pronounced. Give its dictionary.")
        return
    words = read_dictionary(dictionary, plan.recipe.encoding)
    unknown = [word for word, (usual, *_) in words.items() if not set(usual) <= set(model.phones)]
    if 2 * len(unknown) > len(words):
        raise InputError(
            f"{dictionary}: most words use phones that {path} lacks ({examples(unknown)}). Give "
            "the dictionary that the model was trained with."
        )


def _plan_training(
    plan: Plan, entry: AcousticModel, corpora: Corpora, earlier: dict[str, Acoustic]
) -> Stage:
    corpus = corpora.train
    if entry.corpus:
        corpus = SpeechReader.of(plan).read(entry.corpus, entry.name, "train")
    if corpus is None:
        raise InputError("there is no speech to train it on. Give train under [speech], or a path.")
    source, source_identity = _source(plan, entry.source, earlier)
    given = {"lang": plan.recipe.lang, **entry.settings}
    settings = TrainSettings(**given, dictionary=entry.dictionary, source=source)

    def make(folder: Path) -> object:
        report = train(
            corpus.utterances,
            folder / _FOLDER,
            settings,
            encoding=plan.recipe.encoding,
            workers=plan.workers,
        )
        return {**asdict(report), "note": str(report)}

    inputs = [corpus.identity, replace(settings, source=None), source_identity]
    stage = plan.add("am", f"train {entry.name}", inputs, make)
    if not stage.done:
        check_phones(corpus.utterances, settings, plan.recipe.encoding)
    return stage


def _source(
    plan: Plan, name: str | None, earlier: dict[str, Acoustic]
) -> tuple[Path | None, object]:
    if name is None:
        return None, None
    folder = plan.path.absolute().parent / name
    if name not in earlier and folder.is_dir():
        return load_model(folder).path, folder
    require_known(name, earlier, "folder or earlier acoustic model")
    return earlier[name].path, earlier[name].identity
