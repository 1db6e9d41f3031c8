# A checkpoint, because only the table says whether it gets trials or estimates.
checkpoint prepare:
    input:
        lambda wildcards: layout.source_files(study(wildcards)),
    output:
        table=layout.PREPARED,
        facts=layout.FACTS,
    log:
        "results/logs/prepare/{study}.log",
    params:
        spec=lambda wildcards: job_spec("prepare", study(wildcards).prepare_settings()),
    resources:
        mem_mb=memory(1000, 60),
        runtime=minutes(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        JOB
