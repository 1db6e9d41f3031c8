rule _pack_archive:
    """Put all that is needed to repeat the run into one file."""
    localrule: True
    input:
        for_each_study(Scope.report_files, scope()),
        for_each_study(Scope.numbers_files, scope()),
        for_each_study(Scope.trial_files, scope()),
        for_each_study(ranked_trial_files, command.board()) if command.ranks else [],
        layout.leaderboard_files(plan.board.figure) if command.ranks else [],
        [layout.SUMMARY, layout.TIMINGS, layout.CLAIMS, layout.REPORT],
    output:
        archive=layout.ARCHIVE,
    log:
        "results/logs/archive.log",
    params:
        # The input makes this wait for the tables, whose length can decide the count of trials.
        settings=lambda wildcards, input: json.dumps(command.archive_settings()),
        code=version_of("archive"),
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job archive'
        " --input {input:q} --output {output.archive:q}"
        " --settings {params.settings:q} --log {log:q}"


# A user's study of this name keeps its target.
if layout.ARCHIVE_TARGET not in plan.targets:

    rule archive:
        """One zip to hand in with a paper."""
        input:
            layout.ARCHIVE,
