rule draw:
    input:
        lambda wildcards: scope().figure_source(wildcards.figure),
    output:
        layout.FIGURE_FILES,
    log:
        "results/logs/draw/{figure}.log",
    params:
        spec=lambda wildcards: job_spec("draw", plan.figure_settings(wildcards.figure)),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        JOB
