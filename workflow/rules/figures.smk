rule draw:
    """Draw one figure."""
    input:
        lambda w: products.figure_inputs(w.figure),
    output:
        layout.FIGURE_FILES[0],
        report(
            layout.FIGURE_FILES[1],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        layout.FIGURE_FILES[2],
    log:
        "results/logs/draw/{figure}.log",
    params:
        settings=settings(lambda w: pipeline.figure_settings(w.figure)),
        code=DRAWING,
        about=lambda w: pipeline.figure_settings(w.figure),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        job("draw")


rule tabulate:
    """Write a figure's numbers as tables."""
    input:
        lambda w: products.drawn_from(study(w), "main"),
    output:
        layout.TABLE_FILES,
    log:
        "results/logs/tabulate/{study}.log",
    params:
        settings=settings(lambda w: pipeline.table_settings(study(w))),
        code=DRAWING,
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        job("tabulate")


rule leaderboard:
    """Rank the methods over the real data sets, by their width at equal coverage."""
    localrule: True
    input:
        for_each(pipeline.entries, products.ranked),
    output:
        layout.leaderboard_files(pipeline.board.figure),
    log:
        "results/logs/leaderboard.log",
    params:
        settings=settings(lambda w: pipeline.rank_settings()),
        code=DRAWING,
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        job("rank")
