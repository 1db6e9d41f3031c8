"""Real runs of the pipeline and the command line, and trials in this process."""

import os
import subprocess
import sys
from pathlib import Path

import yaml

from patrees.study.archive.config import archive_settings
from patrees.study.config import layout
from patrees.study.config.pipeline import Pipeline
from patrees.study.config.products import Products
from patrees.study.config.settings import sources_of
from patrees.study.runtime.settings_files import read_settings, settings_file
from patrees.study.simulation.summaries import load_table
from patrees.study.stages import (
    archive,
    combine,
    describe,
    download,
    draw,
    estimates,
    predict,
    prepare,
    report,
    tabulate,
    trials,
)
from patrees.study.stages.summarise import run as summarise_chunks
from patrees.study.stages.summarise import summarise
from patrees.study.stages.trials import trial_table
from support.real_data import ROOT


class Folder:
    """Unless a test gives another, the mirror is an empty folder, so nothing is contacted."""

    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True)
        self.environment = {"PATREES_MIRROR": str(path / "mirror")}

    def configure(self, studies, **settings):
        config = {"run": list(studies), "studies": studies} | settings
        (self.path / "mine.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")

    def start(self, *arguments, output=subprocess.PIPE):
        return subprocess.Popen(
            [sys.executable, "-m", "patrees", "reproduce", "--configfile", "mine.yaml", *arguments],
            cwd=self.path,
            env=os.environ | self.environment,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, status=0):
        process = self.start(*arguments)
        output, _ = process.communicate(timeout=280)
        assert process.returncode == status, output
        return output

    def read(self, name):
        return (self.path / "results" / name).read_text(encoding="utf-8")

    def table(self, name="summary.csv"):
        return load_table(self.path / "results" / name)

    def stamps(self, pattern):
        """When each matching file under results/ was written."""
        results = self.path / "results"
        return {str(p.relative_to(results)): p.stat().st_mtime_ns for p in results.glob(pattern)}


def make_plan(studies=None, **settings):
    return Pipeline({"studies": studies or {}} | settings)


def products_of(plan):
    return Products(plan, lambda name, tag: layout.FACTS.format(study=name, tag=tag))


def reference_summary():
    return load_table(ROOT / "reference" / "summary.csv")


def trial_spec(methods, n, trials, protocol="fresh", **settings):
    grid = [{"variant": "", "protocol": protocol, "n": n, "methods": methods}]
    grid[0]["generator"] = settings.get("generator")
    defaults = {"study": "test", "seed": 0, "alpha": 0.05, "population": "infinite", "start": 0}
    return defaults | {"stop": trials, "grid": grid} | settings


def run_in_process(plan, name):
    """A study's jobs up to its numbers, without Snakemake. Returns its summary or estimates."""
    study = plan.study(name)
    products = products_of(plan)
    for source in (each for variant in study.variants for each in sources_of(variant)):
        if isinstance(source, dict):
            file = Path(layout.DOWNLOAD.format(study=name, file=source["file"]))
            download.run(study.download_settings(source["file"]), [], [file])
    for tag in dict.fromkeys(study.prepared_tags):
        outputs = [
            Path(file.format(study=name, tag=tag)) for file in (layout.PREPARED, layout.FACTS)
        ]
        prepare.run(study.prepare_settings(tag), [], outputs)
    tables = list(map(Path, layout.table_files(study)))
    for tag, table in dict(zip(study.table_tags, tables, strict=True)).items():
        if table.parent.name == "predicted":
            predict.run(study.predict_settings(tag), [layout.training_file(study, tag)], [table])
    result = Path(products.numbers(study, "main"))
    if result.parent.name == "estimates":
        estimates.run(study.estimate_settings(), tables, [result])
        return load_table(result)
    chunks = list(map(Path, products.chunks(study, "main")))
    for chunk in chunks:
        start, stop = map(int, chunk.stem.split("-"))
        trials.run(study.trial_settings("main", start, stop), tables, [chunk])
    summarise_chunks(study.summary_settings(), chunks, [result])
    return load_table(result)


def report_in_process(plan):
    """Every job of a config whose studies have trials and no audit, without Snakemake."""
    products = products_of(plan)

    def job(stage, settings, inputs, *outputs):
        stage.run(
            read_settings(settings_file(settings)),
            list(map(Path, inputs)),
            list(map(Path, outputs)),
        )

    for study in plan.studies:
        run_in_process(plan, study.name)
        numbers, (figure,) = products.drawn_from(study, "main"), plan.figures_in(study, ["main"])
        files = [file.format(figure=figure) for file in layout.FIGURE_FILES]
        job(draw, plan.figure_settings(figure), numbers, *files)
        files = [
            file.format(study=study.name) for file in (*layout.TABLE_FILES, layout.DESCRIPTION)
        ]
        job(tabulate, plan.table_settings(study), numbers, *files[:2])
        if not study.is_simulated:
            job(describe, study.description_settings(), layout.table_files(study), files[2])
    summaries = [file for study in plan.studies for file in products.summary(study)]
    job(
        combine,
        plan.combine_settings(),
        summaries,
        layout.SUMMARY,
        layout.SUMMARY_STAMP,
        layout.TIMINGS,
    )
    job(report, plan.report_settings(), [], layout.REPORT, layout.CLAIMS)
    if layout.ARCHIVE in plan.products:
        files = [file for study in plan.studies for file in products.reported(study)]
        job(
            archive, archive_settings(plan), [*files, layout.SUMMARY, layout.REPORT], layout.ARCHIVE
        )


def measure(methods, n, trials, table=None, **settings):
    """The summary of quick trials, indexed by method and n."""
    spec = trial_spec(methods, n, trials, **settings)
    return summarise([trial_table(spec, table)], spec).set_index(["method", "n"])
