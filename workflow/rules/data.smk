rule download:
    """Fetch a file, and check its hash."""
    localrule: True
    output:
        # The hash fixes a download, so one that is here outlives a change of its sources or code.
        update(layout.DOWNLOAD),
    log:
        "results/logs/download/{study}/{file}.log",
    params:
        settings=settings(lambda w: study(w).download_settings(w.file)),
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        job("download")


# A checkpoint, because only the table says whether it gets trials or estimates.
checkpoint prepare:
    """Read and check the columns that a study uses."""
    input:
        lambda w: layout.source_files(study(w), w.tag),
    output:
        table=layout.PREPARED,
        facts=layout.FACTS,
    log:
        "results/logs/prepare/{study}{tag}.log",
    params:
        settings=settings(lambda w: study(w).prepare_settings(w.tag)),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 60),
        runtime=by_size(5, 0.05),
    conda:
        ENVIRONMENT
    shell:
        job("prepare")


rule predict:
    """Fit a model on some labelled rows, and predict the others."""
    input:
        lambda w: layout.training_file(study(w), w.tag),
    output:
        layout.PREDICTED,
    log:
        "results/logs/predict/{study}{tag}.log",
    params:
        settings=settings(lambda w: study(w).predict_settings(w.tag)),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 500),
        runtime=by_size(10, 3),
    conda:
        ENVIRONMENT
    shell:
        job("predict")


rule describe:
    """Note how good a study's predictions are, and what its table would be warned of."""
    input:
        lambda w: layout.table_files(study(w)),
    output:
        layout.DESCRIPTION,
    log:
        "results/logs/describe/{study}.log",
    params:
        settings=settings(lambda w: study(w).description_settings()),
        code=NUMBERS,
    resources:
        mem_mb=by_size(1000, 150),
        runtime=by_size(5, 0.2),
    conda:
        ENVIRONMENT
    shell:
        job("describe")
