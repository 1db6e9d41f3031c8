"""Reproduce "Prediction-Augmented Trees for Reliable Statistical Inference". See README.md."""

from pathlib import Path

from snakemake.utils import min_version

from patrees.study import supervision
from patrees.study.plan import load_plan

min_version("9.11")


configfile: Path(workflow.basedir, "config", "config.yaml")


plan = load_plan(config, workflow.basedir)
run_guard = supervision.RunGuard()
supervision.export_to_jobs(plan.mirror)


include: "workflow/rules/common.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/predict.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/draw.smk"
include: "workflow/rules/report.smk"


onstart:
    run_guard.enter()


onerror:
    run_guard.explain_failures()


rule all:
    default_target: True
    input:
        scope_files,
        "results/report.html",


rule figures:
    input:
        scope_files,


rule demo:
    input:
        scope_files,
        "results/report.html",
