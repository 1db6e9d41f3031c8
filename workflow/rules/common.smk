"""What the rules share: the environment, and the plan's answers as input functions."""

import json

from patrees.study.config import layout
from patrees.study.config.scope import Scope
from patrees.study.config.settings import ENTRY_SUFFIX
from patrees.study.runtime.command import Command
from patrees.study.runtime.fingerprint import code_version, estimators_digest

# The Snakefile itself imports patrees, so the environment must exist before a run does.
# Make it from environment.yml; --sdm conda then runs every job in it.
# Otherwise the rules cite that file, since a name would make Snakemake call conda regardless.
ENVIRONMENT = "patrees" if uses_conda() else str(layout.workflow_root() / "environment.yml")


wildcard_constraints:
    study=rf"[\w-]+(?:{ENTRY_SUFFIX})?",
    figure=r"[\w-]+",
    file=r"[\w.-]+",
    part="main|audit",
    start=r"\d+",
    stop=r"\d+",
    # Empty, unless the file is a plug-in's or serves only some of a study's variants.
    tag=r"(?:\.[\w-]+)*",


def as_json(settings):
    """Return a job's slice of the config, as a parameter."""
    return lambda wildcards: json.dumps(settings(wildcards), default=str)


def version_of(stage, settings=lambda wildcards: {}):
    """Return a parameter that reruns a job when its code, a user's code or a library has changed."""
    return lambda wildcards: code_version(stage, settings(wildcards))


def read_facts(name, tag):
    return checkpoints.prepare.get(study=name, tag=tag).output.facts


command = Command(plan, is_asked, read_facts)
scope = command.scope


def for_each_study(files, chosen):
    """Return an input function for each study, so that one whose table fails holds up no other."""

    def inputs_of(study):
        # The targets chose these studies.
        confirm_targets(asked)
        return files(chosen, study)

    return [lambda wildcards, study=study: inputs_of(study) for study in chosen.studies]


def study(wildcards):
    return plan.study_or_entry(wildcards.study)


def summary_to_verify(wildcards):
    """Given no settings, verify judges the last run as it stands."""
    confirm_targets(asked)
    settings = config_keys_of_command() - {"mirror"}
    is_alone = len(asked) == 1 and is_asked("verify")
    return [] if is_alone and not settings and layout.has_summary() else layout.SUMMARY


def memory(base_mb, per_input_mb):
    """Tables are compressed on disk, so they take many times their size in memory."""
    return lambda wildcards, input, attempt: int(attempt * (base_mb + per_input_mb * input.size_mb))


def minutes(base, per_input_mb):
    return lambda wildcards, input, attempt: int(attempt * (base + per_input_mb * input.size_mb))


def trial_minutes(wildcards, input, attempt):
    trials = int(wildcards.stop) - int(wildcards.start)
    return int(attempt * (5 + trials * (0.02 + 0.03 * input.size_mb)))
