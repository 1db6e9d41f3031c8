# From the checkout: conda env create -f environment.yml && conda activate patrees
name: patrees
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  # conda-forge lacks Snakemake. The libraries come from pip with it, so that this route
  # gets the same versions as ./run.
  - pip:
      - --constraint requirements.lock
      - --editable .[cluster]
