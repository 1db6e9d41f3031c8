"""The pipeline's stages, from a config to the report. Not public."""
