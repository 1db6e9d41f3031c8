"""The docs' examples run, and print what the docs show."""

import dataclasses
import doctest
import inspect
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
from patrees.cli import main
from patrees.cli.arguments import _parser
from patrees.core import limits
from patrees.inputs.questions import QUESTIONS
from patrees.methods.registry import METHODS
from patrees.study.config import schema
from support.real_data import ROOT
from support.runs import make_plan

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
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


def table_in(page, heading):
    """The cells of the first table under a heading."""
    text = (ROOT / page).read_text(encoding="utf-8").split(f"\n## {heading}\n")[1]
    lines = re.search(r"(?m)(^\|.*\n)+", text)[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def names_in(rows):
    return {name for row in rows for name in re.findall(r"`([\w+-]+)", row[0])}


def test_the_reference_has_each_option_with_its_default():
    shown = {
        name.strip("`"): default for name, default, _ in table_in("docs/reference.md", "Options")
    }
    keywords = inspect.signature(patrees.mean).parameters.values()
    assert shown == {
        each.name: f"`{each.default!r}`".replace("'", '"')
        for each in keywords
        if each.name not in ("y", "prediction", "data", "by")
    }


def test_the_reference_has_each_question_field_method_and_limit():
    page = "docs/reference.md"
    assert names_in(table_in(page, "Questions")) == set(QUESTIONS)
    fields = {each.name for each in dataclasses.fields(patrees.Result) if each.name[0] != "_"}
    assert names_in(table_in(page, "Results")) == fields
    assert names_in(table_in(page, "Methods")) == set(METHODS)
    values = vars(limits) | {"MAX_TABLE_BYTES": limits.MAX_TABLE_BYTES / 2**30}
    shown = [float(row[1].replace(",", "")) for row in table_in(page, "Limits")]
    assert sorted(shown) == sorted(values[name] for name in values if name.startswith("MAX_"))


def test_each_flag_is_documented_and_each_documented_flag_exists():
    commands = _parser()._subparsers._group_actions[0].choices.values()
    flags = set(re.findall(r"--[a-z-]+", " ".join(each.format_usage() for each in commands)))
    shown = set(
        re.findall(r"--[a-z][a-z-]*", (ROOT / "docs/commands.md").read_text(encoding="utf-8"))
    )
    assert shown == flags | {"--help", "--version"}


def test_each_key_of_a_study_has_a_row():
    text = (ROOT / "config/README.md").read_text(encoding="utf-8")
    shown = names_in(re.findall(r"(?m)^\| (.*?) \|()", text))
    assert set(schema.of_study(schema.load())["properties"]) - shown == {"looks", "variants"}


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"({page.name})" not in index] == [
        "README.md"
    ]


def test_every_interval_function_of_ppi_py_is_mapped():
    ppi_py = pytest.importorskip("ppi_py")
    page = (ROOT / "docs/ppi-py.md").read_text(encoding="utf-8")
    names = [name for name in dir(ppi_py) if name.endswith("_ci")]
    assert names
    assert not [name for name in names if f"`{name}`" not in page]


@pytest.mark.parametrize("block", blocks("console"))
def test_commands(block, capsys):
    """A block may hold several commands, and `...` stands for any output."""
    offline = os.environ | {"PATREES_MIRROR": "no-mirror"}
    for part in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, _, shown = part.partition("\n")
        words = shlex.split(command)
        if words[:2] == ["patrees", "reproduce"]:
            printed = subprocess.check_output(
                [sys.executable, "-m", *words], text=True, env=offline
            )
        else:
            assert (words[0], main(words[1:])) == ("patrees", 0)
            printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("block", blocks("yaml"))
def test_configs(block, tmp_path):
    config = yaml.safe_load(block)
    for study in config["studies"].values():
        if "data" in study:
            (tmp_path / study["data"]).touch()
    assert [study.name for study in make_plan(**config).studies] == config["run"]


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


def test_the_architecture_names_every_folder_and_only_files_that_exist():
    text, source = (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), ROOT / "src/patrees"
    folders = {path.parent.name for path in source.glob("*/__init__.py")}
    assert folders <= names_in(table_in("docs/architecture.md", "Layout"))
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert (ROOT / name).exists() or any(source.rglob(name)), name
