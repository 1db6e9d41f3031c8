"""Which jobs rerun when a module is edited."""

import shutil

import pytest

from patrees.study.runtime import fingerprint


@pytest.mark.parametrize(
    ("module", "moves_numbers"),
    [
        ("methods/paq/method.py", True),
        ("paper/populations.py", True),
        ("study/stages/trials.py", True),
        ("results/drawing/style.py", False),
        ("study/report/page.html", False),
        ("study/stages/draw.py", False),
    ],
)
def test_editing_what_draws_reruns_no_trial(tmp_path, monkeypatch, module, moves_numbers):
    numbers, drawing = fingerprint.numbers_digest(), fingerprint.drawing_version()
    copy = tmp_path / "patrees"
    shutil.copytree(fingerprint._PACKAGE, copy, ignore=lambda *_: ["__pycache__"])
    (copy / module).write_text((copy / module).read_text(encoding="utf-8") + "#", encoding="utf-8")
    monkeypatch.setattr(fingerprint, "_PACKAGE", copy)
    assert (fingerprint.numbers_digest.__wrapped__() != numbers) == moves_numbers
    assert fingerprint.drawing_version.__wrapped__() != drawing


def test_two_functions_of_one_name_in_one_library_have_two_versions():
    versions = map(fingerprint.user_version, ["numpy.ma:mean", "numpy.matlib:mean"])
    assert len(set(versions)) == 2
