"""The shipped profiles, named from a folder that is no checkout."""

import pytest

from patrees.cli.reproduce import snakemake_arguments
from support.real_data import ROOT


@pytest.mark.parametrize("option", ["--profile", "--workflow-profile"])
@pytest.mark.parametrize(
    "name", ["profiles/slurm", "./profiles/slurm/", "profiles/slurm/config.yaml"]
)
def test_each_spelling_finds_the_shipped_profile_unless_the_folder_has_its_own(
    tmp_path, monkeypatch, option, name
):
    monkeypatch.chdir(tmp_path)
    for given in ([option, name], [f"{option}={name}"]):
        assert snakemake_arguments(given)[-2:] == [option, str(ROOT / name)]
    (tmp_path / "profiles/slurm").mkdir(parents=True)
    (tmp_path / "profiles/slurm/config.yaml").touch()
    assert snakemake_arguments([f"{option}={name}"])[-2:] == [option, name]


def test_the_slurm_plugin_accepts_the_profile(folder):
    """scripts/check-lowest tries this on the lowest version that is declared."""
    folder.configure({}, run=["paq"])
    output = folder.run("--profile=profiles/slurm", "--dry-run")
    assert str(ROOT / "profiles/slurm") in output
    assert "rule trials" in output
