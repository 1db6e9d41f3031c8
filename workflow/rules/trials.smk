rule trials:
    input:
        lambda wildcards: layout.table_files(study(wildcards)),
    output:
        layout.CHUNK,
    log:
        "results/logs/trials/{study}/{part}/{start}-{stop}.log",
    params:
        spec=lambda w: job_spec("trials", study(w).trial_settings(w.part, w.start, w.stop)),
    resources:
        mem_mb=memory(1000, 150),
        runtime=trial_minutes,
    conda:
        ENVIRONMENT
    shell:
        JOB


rule estimates:
    input:
        lambda wildcards: layout.table_files(study(wildcards)),
    output:
        layout.ESTIMATES,
    log:
        "results/logs/estimates/{study}.log",
    params:
        spec=lambda wildcards: job_spec("estimates", study(wildcards).estimate_settings()),
    resources:
        mem_mb=memory(1000, 150),
        runtime=minutes(5, 0.2),
    conda:
        ENVIRONMENT
    shell:
        JOB
