rule draw:
    """Draw one figure."""
    input:
        numbers=lambda wildcards: scope().figure_inputs(wildcards.figure),
    output:
        pdf=layout.FIGURE_FILES[0],
        png=report(
            layout.FIGURE_FILES[1],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        svg=layout.FIGURE_FILES[2],
    log:
        "results/logs/draw/{figure}.log",
    params:
        settings=as_json(figure_settings),
        code=version_of("draw", figure_settings),
        about=figure_settings,
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job draw'
        " --input {input.numbers:q} --output {output.pdf:q} {output.png:q} {output.svg:q}"
        " --settings {params.settings:q} --log {log:q}"


rule tabulate:
    """Write a figure's numbers as tables."""
    input:
        numbers=lambda wildcards: scope().figure_inputs(plan.table_figure(study(wildcards))),
    output:
        latex=layout.TABLE_FILES[0],
        markdown=layout.TABLE_FILES[1],
    log:
        "results/logs/tabulate/{study}.log",
    params:
        settings=as_json(table_settings),
        code=version_of("tabulate", table_settings),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job tabulate'
        " --input {input.numbers:q} --output {output.latex:q} {output.markdown:q}"
        " --settings {params.settings:q} --log {log:q}"
