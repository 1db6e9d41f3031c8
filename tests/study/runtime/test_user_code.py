import os
import pickle
import py_compile
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from patrees import InputError
from patrees.study.runtime.user_code import load, source_file


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))
    return path


def test_a_module_is_named_in_two_ways():
    assert load("fractions.Fraction") is load("fractions:Fraction") is Fraction
    assert source_file("fractions.Fraction") is None


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("beside.py", "from beside import value"),
        ("package/__init__.py", "from package import value"),
        ("plain_folder/inner.py", "from plain_folder import inner; value = inner.value"),
    ],
)
def test_namesakes_stay_apart(module, line):
    for folder in ("my one", "my two"):
        write(f"{folder}/code.py", line)
        write(f"{folder}/{module}", f"value = {folder!r}")
    for folder in ("my one", "my two", "my one"):
        assert load(f"{folder}/code.py:value") == folder
        assert source_file(f"{folder}/code.py:value") == Path(folder, "code.py").resolve()


@pytest.mark.parametrize("edited", ["mine.py", "beside.py", "parts/inner.py"])
def test_an_edit_of_the_same_size_and_time_is_seen(edited):
    files = {
        "mine.py": "import beside, parts.inner\nvalue = 1 + beside.value + parts.inner.value",
        "beside.py": "value = 1",
        "parts/inner.py": "value = 1",
    }
    for name, text in files.items():
        py_compile.compile(write(name, text))
    assert value_in_a_job("mine.py:value") == 3
    write(edited, files[edited].replace("1", "2"))
    assert value_in_a_job("mine.py:value") == 4


def value_in_a_job(reference):
    """Each job is a fresh process."""
    script = f"from patrees.study.runtime.user_code import load; print(load({reference!r}))"
    return int(subprocess.check_output([sys.executable, "-P", "-c", script]))


def test_files_in_one_folder_share_what_they_import_and_leave_the_import_system_alone():
    finders = list(sys.meta_path)
    write("shared_model.py", "model = object()")
    for name in ("first.py", "second.py"):
        write(name, "from shared_model import model")
    assert load("first.py:model") is load("second.py:model")
    assert sys.meta_path == finders


def test_a_file_named_like_a_library_in_use_does_not_unload_it():
    for folder in ("one", "two"):
        write(f"{folder}/code.py", "from fractions import Fraction")
        write(f"{folder}/fractions.py", "Fraction = None")
        assert load(f"{folder}/code.py:Fraction") is Fraction


def test_a_dataclass_survives_pickling():
    write(
        "mine.py",
        "from __future__ import annotations\nimport dataclasses\n"
        "@dataclasses.dataclass\nclass Point:\n    x: int",
    )
    assert pickle.loads(pickle.dumps(load("mine.py:Point")(3))) == load("mine.py:Point")(3)


@pytest.mark.parametrize(
    ("reference", "text", "message"),
    [
        ("mien.py:table", "", "no file 'mien.py'.*Did you mean 'mine.py'"),
        ("mine.py:tabel", "table = 1", "has no 'tabel'. Did you mean 'table'"),
        ("mine.py:table", "\n1 / 0", "at line 2: ZeroDivisionError"),
        ("mine.py:table", "def table(:", "SyntaxError.*line 1"),
        ("mine.py:table", "raise SystemExit(0)", "SystemExit"),
        ("mine.py:table", "import not_installed", "No module named 'not_installed'"),
        ("mine.py", "", "must have the form"),
        ("table", "", "must have the form"),
        ("json.decodr.X", "", "no module 'json.decodr'. Did you mean 'decoder'"),
        ("fractions.Fractoin", "", "Did you mean 'Fraction'"),
    ],
)
def test_a_mistake_is_explained_each_time(reference, text, message):
    write("mine.py", text)
    for _ in range(2):
        with pytest.raises(InputError, match=message):
            load(reference)
