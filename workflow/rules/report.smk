rule report:
    localrule: True
    input:
        lambda wildcards: scope().report_files(),
    output:
        "results/report.html",
        "results/claims.csv",
    log:
        "results/logs/report.log",
    params:
        spec=lambda wildcards: job_spec("report", scope().report_settings()),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        JOB


rule verify:
    localrule: True
    input:
        Path(workflow.basedir, "reference", "summary.csv"),
        summary_to_verify,
    log:
        "results/logs/verify.log",
    params:
        spec=lambda wildcards: job_spec("verify", {}),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        JOB
