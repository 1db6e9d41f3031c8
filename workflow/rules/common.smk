"""What the rules share: how a job is started, and the config's answers as input functions."""

from pathlib import Path

from patrees.study.archive.config import archive_settings
from patrees.study.config.products import Products
from patrees.study.config.settings import ENTRY_SUFFIX
from patrees.study.runtime import supervision
from patrees.study.runtime.fingerprint import drawing_version, numbers_version, user_versions
from patrees.study.runtime.settings_files import settings_file
from patrees.tables.folders import part_files

USES_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)
# The Snakefile itself imports patrees, so the environment must exist before a run does.
# Make it from environment.yml; --sdm conda then runs every job in it.
# Otherwise the rules cite that file, since a name would make Snakemake call conda regardless.
ENVIRONMENT = "patrees" if USES_CONDA else str(layout.workflow_root() / "environment.yml")
supervision.export_to_jobs(pipeline.mirror, uses_conda=USES_CONDA)

# A job reruns when the code that it runs has changed, since that code's version is a parameter.
NUMBERS, DRAWING = numbers_version(), drawing_version()


wildcard_constraints:
    study=rf"[\w-]+(?:{ENTRY_SUFFIX})?",
    figure=r"[\w-]+",
    file=r"[\w.-]+",
    part="main|audit",
    start=r"\d+",
    stop=r"\d+",
    # Empty, unless the file serves only some of a study's variants.
    tag=r"(?:\.\w+)?",


def job(stage):
    """Return the command that calls `run` in src/patrees/study/stages/<stage>.py."""
    return (
        f'"$PATREES_PYTHON" -P -m patrees.study.runtime.job {stage}'
        " --input {input:q} --output {output:q} --settings {params.settings:q} --log {log:q}"
    )


def settings(slice_of):
    """Return the parameter that names a job's slice of the config, and any user's code in it."""

    def file_name(wildcards):
        own = slice_of(wildcards)
        return settings_file(own | {"user_code": user_versions(own)})

    return file_name


def study(wildcards):
    return pipeline.study(wildcards.study)


products = Products(pipeline, lambda name, tag: checkpoints.prepare.get(study=name, tag=tag).output.facts)


def for_each(studies, files):
    """Return an input function for each study, so that one whose table fails holds up no other."""
    return [lambda wildcards, each=each: files(each) for each in studies]


def own_files(target):
    """Return the figures and tables of a target's studies, without the summary or the report."""

    def files(each):
        has_audit = target.has_report and each.get("audit")
        return products.own(each, ["main", "audit"] if has_audit else ["main"])

    return for_each(pipeline.running(target.studies), files)


def everything():
    studies = pipeline.studies if layout.SUMMARY in pipeline.products else []
    return [*for_each(studies, products.own), *pipeline.products]


def reported_files():
    """Return what the report reads: the summary, the leaderboard or both, with their studies."""
    files = []
    if layout.SUMMARY in pipeline.products:
        files += [layout.SUMMARY, layout.TIMINGS, *for_each(pipeline.studies, products.reported)]
    if layout.LEADERBOARD in pipeline.products:
        files += layout.leaderboard_files(pipeline.board.figure)
        files += for_each(pipeline.entries, products.ranked)
    return files


def main_summary(wildcards):
    """The main part's summary clears the study's folder of trials, so the audit comes after it."""
    is_audit = wildcards.part == "audit"
    return products.numbers(study(wildcards), "main") if is_audit else []


def summary_to_verify():
    """Given no settings, verify judges the last run as it stands."""
    is_bare = not config.keys() - {"mirror"}
    return [] if is_bare and Path(layout.SUMMARY).exists() else layout.SUMMARY


def size_mb(paths):
    """Return the size of these files, and of the files in any folder among them."""
    paths = list(map(Path, paths))
    files = [file for path in paths for file in (part_files(path) if path.is_dir() else [path])]
    return sum(file.stat().st_size for file in files) / 2**20


def by_size(base, per_input_mb):
    """Return a resource that grows with a job's input, and with each of its attempts.

    Tables are compressed on disk, so they take many times their size in memory.
    """
    return lambda wildcards, input, attempt: int(attempt * (base + per_input_mb * size_mb(input)))


def trial_minutes(wildcards, input, attempt):
    trials = int(wildcards.stop) - int(wildcards.start)
    each_trial = 0.02 * len(study(wildcards).variants) + 0.03 * size_mb(input)
    return int(attempt * (5 + trials * each_trial))
