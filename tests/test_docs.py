"""The code in the README and the docs runs, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cirq_zxmix
from cirq_zxmix.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *ROOT.glob("examples/*/*.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.split()[0].endswith("cirq-zxmix")]


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_the_python_runs(page, folder):
    (folder / "page.py").write_text("\n".join(blocks(page, "python")))
    runpy.run_path("page.py", run_name="__main__")


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=name)
def test_the_commands_run(page, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    for arguments in commands(page):
        assert main(arguments) == 0, arguments


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text())
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_names_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in cirq_zxmix.__all__ if f"`{name}" not in text] == []
