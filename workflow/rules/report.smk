rule report:
    """Judge the paper's claims, and put the run on one page."""
    localrule: True
    input:
        for_each_study(Scope.report_files, scope()) if command.reports_studies else [],
        summary=layout.SUMMARY if command.reports_studies else [],
        leaderboard=layout.leaderboard_files(plan.board.figure) if command.ranks else [],
    output:
        page=layout.REPORT,
        claims=report(layout.CLAIMS, caption="../report/claims.rst", category="Tables"),
    log:
        "results/logs/report.log",
    params:
        settings=as_json(report_settings),
        code=version_of("report", report_settings),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job report'
        " --input {input:q} --output {output.page:q} {output.claims:q}"
        " --settings {params.settings:q} --log {log:q}"


rule verify:
    """Compare the summary with the reference."""
    localrule: True
    input:
        reference=str(layout.workflow_root() / "reference" / "summary.csv"),
        summary=summary_to_verify,
        # An archive's estimates and leaderboard are compared too, once the report has them.
        report=layout.REPORT if "compare_with" in plan.config else [],
    log:
        "results/logs/verify.log",
    params:
        settings=as_json(verify_settings),
        code=version_of("verify"),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job verify'
        " --input {input.reference:q} {input.summary:q}"
        " --settings {params.settings:q} --log {log:q}"
