rule predict:
    input:
        layout.PREPARED,
    output:
        layout.PREDICTED,
    log:
        "results/logs/predict/{study}.log",
    params:
        spec=lambda wildcards: job_spec("predict", study(wildcards).predict_settings()),
    resources:
        mem_mb=memory(1000, 500),
        runtime=minutes(10, 3),
    conda:
        ENVIRONMENT
    shell:
        JOB
