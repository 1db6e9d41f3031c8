# The paper: six data sets, nine figures and the checks of its theory.
# README.md, beside this file, explains every key.
# To change something, put it in a file of your own:  ./run --configfile mine.yaml

seed: 0
chunk_size: 500

run:
  - coverage_bound
  - forest
  - galaxies
  - wine
  - housing
  - alphafold
  - census
  - paq
  - paq_noise
  - partition_example
  - regression_coverage
  - paq_rates

studies:
  # The paper's nine figures.

  coverage_bound:
    title: PART's coverage and the theorem's bound
    paper: figure
    figure: fig1_coverage_bound
    plot: coverage_bound
    generator: { name: step }
    n: [100, 200, 500, 1000, 2000, 5000]
    methods:
      - part(depth=1, interval=paper)
      - part(depth=2, interval=paper)
      - part(depth=3, interval=paper)

  forest:
    title: Share of Amazon parcels deforested
    unit: proportion
    paper: figure
    figure: fig2_forest
    data:
      file: forest.npz
      sha256: 9708f3be14850a55d03f88dad235c87b4a3b6c6e8cb81173cc580de8f7386ade
      url:
        - https://zenodo.org/records/8397451/files/forest.npz?download=1
        - https://drive.google.com/uc?export=download&id=1Vqi1wSmVnWh_2lLQuDwrhkGcipvoWBc0
        - https://raw.githubusercontent.com/NUDTPingLuo/Fed_PPI/ad4edc502cbb3b9eb0869b0baa1c160b859a19e1/data/forest.npz
    outcome: Y
    prediction: Yhat
    expected: 0.15162907
    n: [50, 100, 200, 300, 400, 500]
    protocols: [pool]
    methods:
      - ppi++
      - part(depth=0, interval=paper)
      - part(depth=1, interval=paper)
      - part(depth=2, interval=paper)
      - part(depth=3, interval=paper)
    audit: &audit
      protocols: [pool, fresh, fresh_40n]
      methods:
        - classical
        - ppi
        - part(depth=1, interval=full)
        - part(depth=2, interval=full)
        - auto

  galaxies:
    title: Share of galaxies that are spiral
    unit: proportion
    paper: figure
    figure: fig3_galaxies
    data:
      file: galaxies.npz
      sha256: 7be1d40a049f524fc51e150281541359a47c5eca80343dfac5b1c457fd7eae99
      url:
        - https://zenodo.org/records/8397451/files/galaxies.npz?download=1
        - https://drive.google.com/uc?export=download&id=1pDLQesPhbH5fSZW1m4aWC-wnJWnp1rGV
        - https://raw.githubusercontent.com/NUDTPingLuo/Fed_PPI/ad4edc502cbb3b9eb0869b0baa1c160b859a19e1/data/galaxies.npz
    outcome: Y
    prediction: Yhat
    expected: 0.25927253
    n: [50, 100, 200, 300, 500, 1000]
    protocols: [pool]
    methods: &paper_methods
      - ppi++
      - part(depth=1, interval=paper)
      - part(depth=2, interval=paper)
    audit: *audit

  wine:
    title: Mean quality of red Vinho Verde wine
    unit: quality points
    paper: figure
    figure: fig4_wine
    data:
      file: winequality-red.csv
      sha256: 4a402cf041b025d4566d954c3b9ba8635a3a8a01e039005d97d6a710278cf05e
      url:
        - https://archive.ics.uci.edu/ml/machine-learning-databases/wine-quality/winequality-red.csv
        - https://raw.githubusercontent.com/zygmuntz/wine-quality/5896f43e4ef7f64ac83a8e85a93fcc03293c0347/winequality/winequality-red.csv
    outcome: quality
    predictor: { model: random_forest, task: classification, train_fraction: 0.2 }
    features:
      - fixed acidity
      - volatile acidity
      - citric acid
      - residual sugar
      - chlorides
      - free sulfur dioxide
      - total sulfur dioxide
      - density
      - pH
      - sulphates
      - alcohol
    n: [50, 100, 200, 300, 400, 500]
    protocols: [pool]
    methods: *paper_methods
    audit: *audit

  housing:
    title: Mean house value of California block groups
    unit: US dollars
    paper: figure
    figure: fig5_housing
    data:
      file: housing.csv
      sha256: 8a3727f4cf54ac1a327f69b1d5b4db54c5834ea81c6e4efc0d163300022a685e
      url:
        - https://raw.githubusercontent.com/ageron/handson-ml2/1e2115277b50f6c584cd668fa30e3af309a5b136/datasets/housing/housing.csv
        - https://raw.githubusercontent.com/ageron/data/d3caa456a6abc23c3090887c0c27172046f17a90/housing/housing.csv
    outcome: median_house_value
    predictor: { model: random_forest, task: regression, train_fraction: 0.2 }
    features:
      - longitude
      - latitude
      - housing_median_age
      - total_rooms
      - total_bedrooms
      - population
      - households
      - median_income
      - ocean_proximity
    n: [100, 200, 500, 1000, 1500, 2000]
    protocols: [pool]
    methods: *paper_methods
    audit: *audit

  alphafold:
    title: Odds ratio of disorder, phosphorylated or not
    unit: odds ratio
    paper: figure
    figure: fig6_alphafold
    data:
      file: alphafold.npz
      sha256: 93f680d2f0d48844b96c4495efec1a3a84e8dd572ba3f17c4f07401ad20534f9
      url:
        - https://zenodo.org/records/8397451/files/alphafold.npz?download=1
        - https://drive.google.com/uc?export=download&id=1lOhdSJEcFbZmcIoqmlLxo3LgLG1KqPho
        - https://raw.githubusercontent.com/NUDTPingLuo/Fed_PPI/ad4edc502cbb3b9eb0869b0baa1c160b859a19e1/data/alphafold.npz
    outcome: Y
    prediction: Yhat
    estimand: odds_ratio
    group: phosphorylated
    expected: 2.1308747
    n: [200, 400, 800, 1500, 2000, 3000]
    protocols: [pool]
    methods: *paper_methods
    audit: *audit

  census:
    title: Coefficient of sex in a regression of income
    unit: US dollars
    paper: figure
    figure: fig7_census
    data:
      file: census_income.npz
      sha256: 07db91fc27b7275763e9071768ed8125ec44640dcd49b9be6bae3e2335afcfb4
      git_blob: a02b8e5bc65be198c63bd8796772f21c2e1e3bcd
      url:
        - https://zenodo.org/records/8397451/files/census_income.npz?download=1
        - https://drive.google.com/uc?export=download&id=15dZeWw-RTw17-MieG4y1ILTZlreJOmBS
        - https://raw.githubusercontent.com/NUDTPingLuo/Fed_PPI/ad4edc502cbb3b9eb0869b0baa1c160b859a19e1/data/census_income.npz
        - https://raw.githubusercontent.com/YS-stat/PPCI/40db0e28a6a15701c491bc0f69cf9029c1f9e5de/PPCI/census_income_data/data/census_income.npz
    rename: { X_0: age, X_1: sex }
    outcome: Y
    prediction: Yhat
    estimand: regression
    formula: Y ~ age + sex - 1
    term: sex
    expected: -2426.93030568
    n: [100, 200, 500, 1000, 1500, 2000]
    protocols: [pool]
    methods: *paper_methods
    audit: *audit

  paq:
    title: PAQ on a smooth residual without noise
    paper: figure
    figure: fig8_paq
    generator: { name: sine }
    alpha: 0.1
    n: [20, 50, 100, 200, 300, 500]
    methods:
      - ppi++
      - part(depth=2, interval=full)
      - paq(degree=1, interval=paper)
    audit:
      methods:
        - part(depth=2, interval=paper)
        - paq(degree=1, interval=full)

  paq_noise:
    title: PAQ with noisy labels
    paper: figure
    figure: fig9_paq_noise
    generator: { name: sine }
    measures: [width, coverage]
    variants: [{ noise: 0 }, { noise: 0.1 }, { noise: 0.2 }, { noise: 0.5 }, { noise: 1 }]
    alpha: 0.1
    n: [20, 50, 100, 200, 300, 500]
    methods: ["paq(degree=1, interval=paper)"]
    audit:
      methods: ["paq(degree=1, interval=full)"]

  # Checks of the paper's theory.

  partition_example:
    title: The partition example
    paper: check
    plot: variance
    generator: { name: two_cells }
    n: [100, 200, 500, 1000]
    methods: [ppi, partition]

  regression_coverage:
    title: PART's interval for a slope as the labels grow
    paper: check
    generator: { name: bent_line }
    measures: [width, coverage]
    n: [100, 200, 400, 800, 1600, 3200]
    methods:
      - part(depth=1, interval=paper)
      - part(depth=1, interval=full)
      - part_printed(depth=1)

  paq_rates:
    title: PAQ's bias and variance as the labels grow
    paper: check
    plot: rates
    generator: { name: quadrature }
    # The rates are asymptotic. With fewer than some 30 labels to an axis they are shallower.
    variants:
      - { dimensions: 1, degree: 1, n: [200, 400, 800, 1600, 3200], methods: [paq(degree=1)] }
      - { dimensions: 1, degree: 2, n: [100, 200, 400, 800, 1600], methods: [paq(degree=2)] }
      - { dimensions: 1, degree: 3, n: [100, 200, 400, 800, 1600], methods: [paq(degree=3)] }
      - { dimensions: 2, degree: 1, n: [1024, 4096, 16384], methods: [paq(degree=1)] }
      - { dimensions: 2, degree: 2, n: [1024, 4096, 16384], methods: [paq(degree=2)] }
