"""Which jobs rerun when a module is edited."""

import shutil

import pytest

from patrees.study.runtime import fingerprint
from support.runs import make_plan


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("methods/paq/nearest.py", {"paq"}),
        ("methods/part/kernel.py", {"paq", "wine", "wine audit"}),
        ("methods/auto/kernel.py", {"wine audit"}),
        ("results/drawing/style.py", {"draw"}),
        ("study/report/page.html", {"report"}),
        ("study/stages/predict.py", {"predict"}),
        ("tables/delimited.py", {"prepare"}),
        ("cli/arguments.py", set()),
    ],
)
def test_an_edit_reaches_only_what_depends_on_it(tmp_path, monkeypatch, module, expected):
    plan = make_plan()
    wine = plan.study("wine")
    jobs = {
        "prepare": ("prepare", wine.prepare_settings()),
        "predict": ("predict", wine.predict_settings()),
        "wine": ("trials", wine.trial_settings("main", 0, 1)),
        "wine audit": ("trials", wine.trial_settings("audit", 0, 1)),
        "paq": ("trials", plan.study("paq").trial_settings("main", 0, 1)),
        "draw": ("draw", {}),
        "report": ("report", {}),
    }
    before = {name: fingerprint.code_version(*job) for name, job in jobs.items()}
    shutil.copytree(
        fingerprint._SOURCE / "patrees", tmp_path / "patrees", ignore=lambda *_: ["__pycache__"]
    )
    with (tmp_path / "patrees" / module).open("a") as file:
        file.write("# edited\n")
    monkeypatch.setattr(fingerprint, "_SOURCE", tmp_path)
    uncached = fingerprint._version_of_patrees.__wrapped__
    monkeypatch.setattr(fingerprint, "_version_of_patrees", uncached)
    assert {
        name for name, job in jobs.items() if fingerprint.code_version(*job) != before[name]
    } == expected
