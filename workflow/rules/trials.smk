rule trials:
    """Try the methods on a chunk of seeded draws, unless the store has those trials."""
    input:
        lambda w: layout.table_files(study(w)),
        main_summary,
    output:
        layout.CHUNK,
    log:
        "results/logs/trials/{study}/{part}/{start}-{stop}.log",
    params:
        settings=settings(lambda w: study(w).trial_settings(w.part, int(w.start), int(w.stop))),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 150),
        runtime=trial_minutes,
    conda:
        ENVIRONMENT
    shell:
        job("trials")


rule estimates:
    """Answer a table that has blank outcomes, by each method."""
    input:
        lambda w: layout.table_files(study(w)),
    output:
        layout.ESTIMATES,
    log:
        "results/logs/estimates/{study}.log",
    params:
        settings=settings(lambda w: study(w).estimate_settings()),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 150),
        runtime=by_size(5, 0.2),
    conda:
        ENVIRONMENT
    shell:
        job("estimates")


rule summarise:
    """Reduce a study's trials to widths and coverages."""
    localrule: True
    input:
        lambda w: products.chunks(study(w), w.part),
    output:
        layout.STUDY_SUMMARY,
        layout.STUDY_TIMINGS,
    # An audit's long jobs wait for it, and should not be left to the end.
    priority: 1
    log:
        "results/logs/summarise/{study}.{part}.log",
    params:
        settings=settings(lambda w: study(w).summary_settings()),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 2),
        runtime=by_size(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        job("summarise")


rule combine:
    """Join the studies' summaries."""
    localrule: True
    input:
        for_each(pipeline.studies, products.summary),
    output:
        report(layout.SUMMARY, caption="../report/summary.rst", category="Tables"),
        layout.SUMMARY_STAMP,
        layout.TIMINGS,
    log:
        "results/logs/combine.log",
    params:
        settings=settings(lambda w: pipeline.combine_settings()),
        code=NUMBERS,
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        job("combine")
