"""One module for each stage of the pipeline, each with a `run(spec, inputs, outputs)`."""
