rule report:
    """Judge the paper's claims, and put the run on one page."""
    localrule: True
    input:
        reported_files(),
    output:
        layout.REPORT,
        report(layout.CLAIMS, caption="../report/claims.rst", category="Tables"),
    log:
        "results/logs/report.log",
    params:
        settings=settings(lambda w: pipeline.report_settings()),
        code=DRAWING,
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        job("report")


rule archive:
    """Put all that is needed to repeat the run into one zip."""
    localrule: True
    input:
        reported_files(),
        layout.REPORT,
        layout.CLAIMS,
    output:
        layout.ARCHIVE,
    log:
        "results/logs/archive.log",
    params:
        settings=settings(lambda w: archive_settings(pipeline)),
        code=DRAWING,
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        job("archive")


rule verify:
    """Compare the summary with the reference."""
    localrule: True
    input:
        str(layout.workflow_root() / "reference" / "summary.csv"),
        summary_to_verify(),
        # An archive's estimates and leaderboard are compared too, once the report has them.
        layout.REPORT if "compare_with" in pipeline.config else [],
    # Even where it needs no job it waits for any others, since it asks for every core there is.
    priority: -1
    threads: 4096
    log:
        "results/logs/verify.log",
    params:
        settings=settings(lambda w: {"compare_with": pipeline.config.get("compare_with")}),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        job("verify")
