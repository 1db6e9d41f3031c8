# Local, because its inputs depend on the command's target, which a cluster job does not know.
rule summarise:
    """Reduce a study's trials to widths and coverages."""
    localrule: True
    input:
        chunks=lambda wildcards: scope().chunk_files(study(wildcards), wildcards.part),
    output:
        summary=layout.STUDY_SUMMARY,
        timings=layout.STUDY_TIMINGS,
    log:
        "results/logs/summarise/{study}.{part}.log",
    params:
        settings=as_json(summary_settings),
        code=version_of("summarise", summary_settings),
    resources:
        mem_mb=1000,
        runtime=minutes(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job summarise'
        " --input {input.chunks:q} --output {output.summary:q}"
        " --settings {params.settings:q} --log {log:q}"


rule combine:
    """Join the studies' summaries."""
    localrule: True
    input:
        for_each_study(Scope.summary_files, scope()),
        last_failure=lambda wildcards: layout.last_failure(),
    output:
        summary=report(layout.SUMMARY, caption="../report/summary.rst", category="Tables"),
        stamp=layout.SUMMARY_STAMP,
        timings=layout.TIMINGS,
    log:
        "results/logs/combine.log",
    params:
        settings=as_json(lambda wildcards: {"estimators": estimators_digest()}),
        code=version_of("combine"),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job combine'
        " --input {input:q} --output {output.summary:q} {output.stamp:q} {output.timings:q}"
        " --settings {params.settings:q} --log {log:q}"
