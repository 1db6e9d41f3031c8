"""Write one zip from which the run can be repeated. It names the data, and never holds it."""

import json
import platform
import sys
import zipfile
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

import yaml

from patrees.core.errors import listing
from patrees.files import replacing
from patrees.study.archive.code import UserFiles
from patrees.study.archive.comparison import DATA_LIST
from patrees.study.config import layout
from patrees.study.config.addresses import without_secrets
from patrees.study.config.settings import Spec
from patrees.study.runtime.fingerprint import numbers_digest
from patrees.study.runtime.imports import top_level
from patrees.study.runtime.outcomes import log_note
from patrees.study.simulation.summaries import load_table

# Results go here and not under results/, where a repeat would take them for its own finished work.
_ARCHIVED = "archived"
_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "sklearn", "xgboost", "formulaic"),
    *("matplotlib", "snakemake"),
)
_README = Path(__file__).parents[1] / "archive" / "readme.md"


def run(spec: Spec, inputs: list[Path], outputs: list[Path]) -> None:
    config, code = without_secrets(spec["config"]) | {"compare_with": _ARCHIVED}, UserFiles()
    # A table's length may have decided its count of trials.
    for name, trials in load_table(layout.SUMMARY).groupby("study")["trials"].max().items():
        if name in config["run"]:
            config["studies"][name]["trials"] = trials
    code.relocate(config)
    sources = list(
        {json.dumps(each): each for each in _sources(without_secrets(spec["tables"]))}.values()
    )
    readme = _README.read_text(encoding="utf-8").format(
        targets="all leaderboard" if "leaderboard" in config else "all",
        version=f"{metadata.version('patrees')} (with the estimators' hash {numbers_digest()})",
        python=platform.python_version(),
        archived=_ARCHIVED,
        data_list=DATA_LIST,
        data=_about_data(sources),
        absent=_about_absent_modules(code.imported),
    )
    texts = {
        "README.md": readme,
        "config.yaml": yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        "requirements.txt": "".join(_requirements([*_LIBRARIES, *code.imported])),
        f"{_ARCHIVED}/{DATA_LIST}": json.dumps(sources, indent=2, ensure_ascii=False) + "\n",
    }
    results = Path(layout.ARCHIVE).parent
    files = code.files | {
        f"{_ARCHIVED}/{path.relative_to(results).as_posix()}": path
        for path in inputs
        if path.is_relative_to(results)
    }
    with (
        replacing(outputs[0]) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        for name, text in texts.items():
            archive.writestr(name, text)
        for name, path in files.items():
            archive.write(path, name)


def _sources(tables: list[list]) -> Iterator[Spec]:
    """Yield each study's files. `tables` has its name, its facts' file and its config's sources."""
    for study, facts_file, sources in tables:
        facts = json.loads(Path(facts_file).read_text(encoding="utf-8"))
        for source, read in zip(sources, facts.get("files") or [facts], strict=False):
            where = {"path": source} if isinstance(source, str) else {"url": source["url"]}
            yield {"study": study, "file": read["file"], **where, "sha256": read["sha256"]}


def _about_data(sources: list[Spec]) -> str:
    local = {each["path"]: each["sha256"] for each in sources if "path" in each}
    lines = ["The archive holds no data."]
    if any("url" in each for each in sources):
        lines.append("The command fetches the downloads, or takes them from `PATREES_MIRROR`.")
        lines.append("An address that needs a password or a query must be given those again.")
    if local:
        lines.append("First put these files in place, or correct their paths in the config:\n")
        lines += [
            f"    {sha256}  {json.dumps(path, ensure_ascii=False)}"
            for path, sha256 in local.items()
        ]
    return "\n".join(lines)


def _about_absent_modules(modules: Iterable[str]) -> str:
    """Name the imported modules that are no installed library, and so cannot be pinned."""
    known = {*metadata.packages_distributions(), *sys.stdlib_module_names, "patrees", ""}
    if not (absent := sorted(set(map(top_level, modules)) - known)):
        return ""
    note = (
        f"The archive lacks {listing(absent)}, which is imported but is no installed library. To "
        "have a file of code archived, name it as file.py:function."
    )
    log_note(note)
    return f"\n\n{note}"


def _requirements(modules: Iterable[str]) -> list[str]:
    """Return a line that pins each installed library behind these modules."""
    by_module = metadata.packages_distributions()
    names = {name for module in modules for name in by_module.get(top_level(module), [])}
    pins = [f"{name}=={metadata.version(name)}\n" for name in sorted(names - {"patrees"})]
    # The small build of xgboost exists only for Linux and Windows.
    return [pin.replace("xgboost-cpu==", "xgboost==") for pin in pins]
