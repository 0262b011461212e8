"""The manual's `sh` and `python` examples run, page by page, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted(ROOT.glob("docs/**/*.md"))
HOW_TOS = sorted(ROOT.glob("docs/how-to/*.md"))
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text("utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def run(kind, code, folder):
    command = ["bash", "-e"] if kind == "sh" else [sys.executable]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*command, "-c", code],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    assert "error:" not in done.stderr, f"{code}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p not in HOW_TOS and EXAMPLE.search(text_of(p))], ids=name_of
)
def test_examples_run(page, demo_data, tmp_path):
    folder = shutil.copytree(demo_data, tmp_path / "data")
    for kind, code in EXAMPLE.findall(text_of(page)):
        run(kind, code, folder)


GET_DATA = "segmul demo --data-only -o .\n"


@pytest.fixture(scope="module")
def after_first_step(tmp_path_factory):
    """Every how-to starts with the same command in an empty folder, so it runs once for all."""
    folder = tmp_path_factory.mktemp("empty")
    run("sh", GET_DATA, folder)
    assert [path.name for path in folder.iterdir()] == ["data"]
    return folder


@pytest.mark.parametrize("page", HOW_TOS, ids=name_of)
def test_a_how_to_runs_in_one_shell(page, after_first_step, tmp_path):
    script = "".join(code for _, code in EXAMPLE.findall(text_of(page)))
    assert script.startswith(GET_DATA)
    run("sh", script, shutil.copytree(after_first_step, tmp_path / "start"))


def test_help_lists_every_command_once(segmul):
    listed = re.findall(r"^  ([a-z-]+)  +[A-Z]", segmul("--help").out.split("exit.")[1], re.M)
    files = (ROOT / "recipes/cli/commands").glob("[a-z]*.py")
    assert sorted(listed) == sorted(file.stem.replace("_", "-") for file in files)


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_of_results_is_in_their_table():
    listed = re.findall(r"\]\((results/[^)#]*)", text_of(ROOT / "docs/results.md"))
    assert set(listed) == {f"results/{page.name}" for page in ROOT.glob("docs/results/*.md")}
