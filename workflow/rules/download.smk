rule download:
    localrule: True
    output:
        layout.DOWNLOAD,
    log:
        "results/logs/download/{study}/{file}.log",
    params:
        spec=lambda wildcards: job_spec("download", study(wildcards).download_settings()),
    conda:
        ENVIRONMENT
    shell:
        # The mirror is no parameter: the hash fixes the file, so another mirror changes nothing.
        "PATREES_MIRROR={plan.mirror:q} " + JOB
