# A checkpoint, because only the table says whether it gets trials or estimates.
checkpoint prepare:
    """Read and check the columns that a study uses."""
    input:
        sources=lambda wildcards: layout.source_files(study(wildcards), wildcards.tag),
    output:
        table=layout.PREPARED,
        facts=layout.FACTS,
    log:
        "results/logs/prepare/{study}{tag}.log",
    params:
        settings=as_json(prepare_settings),
        code=version_of("prepare", prepare_settings),
    resources:
        mem_mb=memory(1000, 60),
        runtime=minutes(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job prepare'
        " --input {input.sources:q} --output {output.table:q} {output.facts:q}"
        " --settings {params.settings:q} --log {log:q}"


# No study's name, which is also a rule's, can start with an underscore.
rule _describe:
    """Note how good a study's predictions are, and what its table would be warned of."""
    input:
        tables=lambda wildcards: layout.table_files(study(wildcards)),
    output:
        description=layout.DESCRIPTION,
    log:
        "results/logs/describe/{study}.log",
    params:
        settings=as_json(description_settings),
        code=version_of("describe", description_settings),
    resources:
        mem_mb=memory(1000, 150),
        runtime=minutes(5, 0.2),
    conda:
        ENVIRONMENT
    shell:
        '"$PATREES_PYTHON" -P -m patrees.study.runtime.job describe'
        " --input {input.tables:q} --output {output.description:q}"
        " --settings {params.settings:q} --log {log:q}"
