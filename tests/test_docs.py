"""The docs' examples run, and print what the docs show."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from operator import attrgetter

import pytest
import yaml

import patrees
from support.real_data import ROOT
from support.runs import make_plan

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *(ROOT / f"{name}/README.md" for name in ("config", "data", "results")),
]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
        )
    ]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run_doctest(text):
    test = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted
    assert not failed


@pytest.mark.parametrize("block", blocks("pycon"))
def test_python_examples(block):
    run_doctest(block)


@pytest.mark.parametrize(
    "name", [*patrees.__all__, "Results.covariance", "Results.derive", "Results.test"]
)
def test_docstrings(name):
    run_doctest(attrgetter(name)(patrees).__doc__)


def test_every_interval_function_of_ppi_py_is_mapped():
    ppi_py = pytest.importorskip("ppi_py")
    page = (ROOT / "docs/ppi-py.md").read_text(encoding="utf-8")
    names = [name for name in dir(ppi_py) if name.endswith("_ci")]
    assert names
    assert not [name for name in names if f"`{name}`" not in page]


@pytest.mark.parametrize("block", blocks("console"))
def test_commands(block):
    """A block may hold several commands, and `...` stands for any output."""
    offline = os.environ | {"PATREES_MIRROR": "no-mirror"}
    for part in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, _, shown = part.partition("\n")
        printed = subprocess.check_output(
            [sys.executable, "-m", *shlex.split(command)], text=True, env=offline
        )
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("block", blocks("yaml"))
def test_configs(block, tmp_path):
    config = yaml.safe_load(block)
    for study in config["studies"].values():
        if "data" in study:
            (tmp_path / study["data"]).touch()
    assert [study.name for study in make_plan(**config).scope([], None).studies] == config["run"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for path, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]
