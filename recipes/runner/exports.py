"""The models and hypotheses of a run, under the names that its recipe gave them."""

import os
import re
import shutil
from pathlib import Path

from eval.results import Results
from lmbuild.unit_scorer.mixture import SUFFIX, read_parts, write_mixture
from recipes.runner.experiment import Experiment
from segmul.files.writing import listed_folder
from segmul.transcripts.reading import write_trn


def export(experiment: Experiment, results: Results, folder: Path) -> None:
    """Models are links into the cache, since they can be large."""
    with listed_folder(folder / "models") as draft:
        for name, arpa in experiment.language_models.by_name.items():
            if arpa.path.parent != arpa.stage.folder:
                continue
            if arpa.by_units:
                write_mixture(_free_name(draft, name, SUFFIX), read_parts(arpa.path))
            else:
                _link(_free_name(draft, name, ".arpa"), arpa.path)
        for name, acoustic in experiment.acoustic_models.items():
            if acoustic.stage:
                _link(_free_name(draft, name, ""), Path(acoustic.path))
    with listed_folder(folder / "hypotheses") as draft:
        for row in results.systems:
            path = _free_name(draft, f"{row.name}.{row.test_set}", ".trn")
            write_trn(path, row.hypotheses.items())


def _free_name(folder: Path, name: str, suffix: str) -> Path:
    stem = re.sub(r"[^\w+.-]+", "_", name)[:60].strip("._") or "model"
    while os.path.lexists(folder / f"{stem}{suffix}"):
        stem += "_"
    return folder / f"{stem}{suffix}"


def _link(link: Path, target: Path) -> None:
    try:
        link.symlink_to(os.path.relpath(target.resolve(), link.parent), target.is_dir())
    except OSError, ValueError:  # not every file system has links
        if target.is_dir():
            shutil.copytree(target, link)
        else:
            shutil.copyfile(target, link)
