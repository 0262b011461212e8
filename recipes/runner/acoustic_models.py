"""The stages that train acoustic models, and the checks on those brought from elsewhere."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from asr.corpus.audio import check_audio
from asr.decode import open_recogniser
from asr.external.recogniser import External
from asr.neural.recogniser import Neural
from asr.recogniser import Recogniser
from asr.sphinx.recogniser import Sphinx
from asr.sphinx_files import load_model
from asr.train.settings import TrainSettings
from asr.train.trainer import check_phones, train, usable_encoder
from recipes.runner.plan import Plan, require_distinct, require_known
from recipes.runner.recipe import AcousticModel, Decode
from recipes.runner.speech import Corpora, Corpus, checked_seconds, read_speech
from segmul.errors import InputError, warnings_about
from segmul.runtime.cache import Stage, code_hash

_FOLDER = "model"


@dataclass(frozen=True)
class Acoustic:
    """A recogniser that may be still to train."""

    name: str
    kind: type[Recogniser]
    path: Path | str
    made_from: object
    """The stage that trains it, or the identity of one that was brought."""
    dictionary: Path | None = None
    search: Mapping[str, Any] | None = None
    """The settings that the recipe gives."""
    tune: str = "once"
    lang: str | None = None
    """If it is not the recipe's."""
    directory: Path | None = None

    @property
    def stage(self) -> Stage | None:
        return self.made_from if isinstance(self.made_from, Stage) else None

    @property
    def settings(self) -> Any:
        """A recipe is exact unless it says otherwise, so that its stored baselines hold."""
        usual = {"exact": True} if issubclass(self.kind, Neural) else {}
        return self.kind.settings_type(**usual | dict(self.search or {}))

    @property
    def identity(self) -> object:
        return self.made_from, code_hash(self.kind.__module__), [*map(version, self.kind.libraries)]

    def open(self, plan: Plan) -> Recogniser:
        lang = self.lang or plan.recipe.lang
        return _placed(
            self.kind(str(self.path), dictionary=self.dictionary, lang=lang), self.directory
        )


def _placed(recogniser: Recogniser, directory: Path | None) -> Recogniser:
    if directory and isinstance(recogniser, External):
        recogniser.directory = directory
    return recogniser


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
            if entry.path:
                heard = [corpora.dev, *corpora.tests] if entry.score else []
                model = brought(plan, entry.name, entry.path, entry.dictionary, *heard)
            else:
                model = _trained(plan, entry, corpora, models)
            models[entry.name] = with_search(plan, entry.decode, model)
    return models


def brought(
    plan: Plan,
    name: str,
    path: Path | str,
    dictionary: Path | None,
    *heard: Corpus | None,
    lang: str | None = None,
    directory: Path | None = None,
) -> Acoustic:
    """A model from elsewhere, checked against the speech that it will hear."""
    recogniser = _placed(open_recogniser(path, dictionary, lang or plan.recipe.lang), directory)
    for corpus in filter(None, heard):
        with warnings_about(f"{name} on {corpus.name}"):
            check_audio(corpus.utterances, recogniser.sample_rate, longest=math.inf)
    if any(heard):
        recogniser.check()
    kind, identity = type(recogniser), recogniser.identity
    return Acoustic(name, kind, path, identity, dictionary, lang=lang, directory=directory)


def plan_training(
    plan: Plan, name: str, corpus: Corpus, settings: TrainSettings, source_identity: object = None
) -> Acoustic:
    def make(folder: Path) -> object:
        report = train(corpus.utterances, folder / _FOLDER, settings, workers=plan.workers)
        return {**asdict(report), "note": str(report)}

    inputs = [corpus.identity, replace(settings, source=None, encoder=None), source_identity]
    if encoder := usable_encoder(settings):
        inputs.append(encoder.checkpoint.identity)
    stage = plan.add("am", f"train {name}", inputs, make)
    if not stage.done:
        checked_seconds(corpus.utterances)
        check_phones(corpus.utterances, settings)
    return Acoustic(name, Sphinx, stage.folder / _FOLDER, stage)


def with_search(plan: Plan, own: Decode, model: Acoustic) -> Acoustic:
    """Of the recipe's own `[decode]`, a model takes the settings that its kind has."""
    known = [field.name for field in fields(model.kind.settings_type)]
    for key in own.settings:
        require_known(key, known, f"setting of a {model.kind.kind} recogniser")
    given = {**plan.recipe.decode.settings, **own.settings}
    search = {key: given[key] for key in known if key in given}
    model.kind.settings_type(**search)
    chooser = own if "tune" in own.model_fields_set else plan.recipe.decode
    return replace(model, search=search, tune=chooser.tune)


def _trained(
    plan: Plan, entry: AcousticModel, corpora: Corpora, earlier: dict[str, Acoustic]
) -> Acoustic:
    corpus = read_speech(plan, entry.corpus, entry.name, "train") if entry.corpus else corpora.train
    if corpus is None:
        raise InputError("there is no speech to train it on. Give train under [speech], or a path.")
    source, source_identity = _source(plan, entry.source, earlier)
    given = {"lang": plan.recipe.lang, "encoder": entry.encoder, **entry.settings}
    settings = TrainSettings(**given, dictionary=entry.dictionary, source=source)
    return plan_training(plan, entry.name, corpus, settings, source_identity)


def _source(
    plan: Plan, name: str | None, earlier: dict[str, Acoustic]
) -> tuple[Path | None, object]:
    if name is None:
        return None, None
    folder = plan.path.absolute().parent / name
    if name not in earlier and folder.is_dir():
        return load_model(folder).path, folder
    require_known(name, earlier, "folder or earlier acoustic model")
    return Path(earlier[name].path), earlier[name].made_from
