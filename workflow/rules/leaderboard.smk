from patrees.study.config.board import ranked_trial_files, standing_files


rule calibrate_widths:
    """Reduce a data set's trials to its rows of the leaderboard."""
    localrule: True
    input:
        table=lambda wildcards: layout.table_files(study(wildcards)),
        chunks=lambda wildcards: command.board().chunk_files(study(wildcards), "main"),
    output:
        standing=layout.STANDING,
    log:
        "results/logs/calibrate_widths/{study}.log",
    params:
        settings=as_json(calibration_settings),
        code=version_of("calibrate"),
    resources:
        mem_mb=memory(2000, 0.5),
        runtime=minutes(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job calibrate'
        " --input {input.table:q} {input.chunks:q} --output {output.standing:q}"
        " --settings {params.settings:q} --log {log:q}"


rule rank_methods:
    """Join the data sets' rows, and draw the leaderboard."""
    localrule: True
    input:
        for_each_study(standing_files, command.board()),
        last_failure=lambda wildcards: layout.last_failure(),
    output:
        layout.leaderboard_files(plan.board.figure),
    log:
        "results/logs/rank_methods.log",
    params:
        settings=as_json(rank_settings),
        code=version_of("rank"),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job rank'
        " --input {input:q} --output {output:q}"
        " --settings {params.settings:q} --log {log:q}"
