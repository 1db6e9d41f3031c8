"""All that the workflow needs from Snakemake and cannot get through a documented interface.

Nothing here has a fallback: if Snakemake changes, the run stops with an error.
tests/workflow/test_internals.py tries each answer against the installed version.
"""

import inspect

from snakemake.api import DAGApi
from snakemake.exceptions import WorkflowError

from patrees.study.runtime.graph import Job


def command_targets():
    """Return the targets on the command line. A command such as --list-rules has none.

    Snakemake tells `workflow` its targets only after reading the Snakefile, which is too late to
    refuse a wrong one or to shape the rules. So they are taken from the caller that is reading the
    file, and `confirm_targets` checks them once Snakemake has said what they are.
    """
    frame = inspect.currentframe()
    while frame := frame.f_back:
        if isinstance(caller := frame.f_locals.get("self"), DAGApi):
            return set(caller.dag_settings.targets)
    return set()


def confirm_targets(found):
    """Stop unless `command_targets` found the true targets. Call this from an input function."""
    targets = set(workflow.dag_settings.targets)
    if targets != found:
        raise WorkflowError(
            f"patrees could not learn the targets {sorted(targets)} from this version of "
            "Snakemake, and would run the wrong studies. Install the version that patrees's "
            "requirements.lock names, or use ./run."
        )


def rule_names():
    return [each.name for each in workflow.rules]


def uses_conda():
    return "conda" in map(str, workflow.deployment_settings.deployment_method)


def config_keys_of_command():
    """Return the keys that --config and --configfile set."""
    return set(workflow.config_settings.overwrite_config)


# These four answer only while the Snakefile is being read.


def is_imported():
    """Return whether another workflow has imported this one as a module."""
    return workflow.modifier.base_snakefile is not None


def importer_has_default_target():
    return workflow.default_target is not None


def importer_moves(path):
    """Return whether the importer's `prefix` or `replace_prefix` applies to this path."""
    return workflow.modifier.path_modifier.replace_prefix(path) != path


def importer_renaming():
    """Return the function from the name of a rule here to its name in the importer."""
    return workflow.modifier.modify_rulename


class SnakemakeJobGraph:
    """Snakemake's DAG as the `JobGraph` of study/runtime/graph.py."""

    def all_jobs(self):
        return [self._describe(job) for job in workflow.dag.jobs]

    def jobs_left(self):
        return [self._describe(job) for job in workflow.dag.needrun_jobs()]

    def was_idle(self):
        # A command such as --summary builds the DAG too, but makes no scheduler for it.
        if workflow.scheduler is None or workflow.dryrun:
            return False
        return not list(workflow.dag.needrun_jobs(exclude_finished=False))

    @staticmethod
    def _describe(job):
        return Job(
            number=job.jobid,
            wildcards=dict(job.wildcards.items()),
            outputs=[str(file) for file in job.output],
        )
