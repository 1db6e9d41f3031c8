# The defaults and the catalogue of studies. README.md, beside this file, explains every key.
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

demo:
  run:
    - coverage_bound
    - paq
    - paq_noise
    - partition_example
    - regression_coverage
    - paq_rates
    - breast_cancer
    - diabetes
    - judge
  # The costliest studies get fewer trials, and each study is one job.
  trials: { default: 500, coverage_bound: 200, paq_noise: 200, paq_rates: 100, judge: 250 }
  chunk_size: 500

# Unless you give these lists, the studies in `run` and the plug-ins are added to them.
leaderboard:
  studies:
    [forest, galaxies, wine, housing, alphafold, census, genes, tree_cover, house_prices,
     disability, galaxy_types, arena, moral_machine, summeval, politeness, open_qa, films]
  # No constant of any method was set on these, so the report also ranks on them apart.
  untouched: [politeness, open_qa, films]
  methods:
    - classical
    - ppi
    - ppi++
    - part(depth=1, interval=paper)
    - part(depth=2, interval=paper)
    - part(depth=1, interval=full)
    - part(depth=2, interval=full)
    - part(depth=cv)
    - stratified
    - reppi
    - cross-ppi
    - ppboot
    - auto
  n: [50, 100, 300, 1000]
  max_rows: 20000
  # These two studies ask other questions, and have no features of their own.
  features:
    alphafold: [phosphorylated, ubiquitinated, acetylated]
    census: [age, sex]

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

  # Real data beyond the paper. Each runs only when `run` names it; docs/data.md describes them.

  genes:
    title: Mean expression driven by a promoter sequence
    unit: expression level
    data:
      file: gene_expression.npz
      sha256: 72565d2d88ed6a16331b3423da5dee036e97f2220fad054eb139ced1942e3303
      url: https://raw.githubusercontent.com/NUDTPingLuo/Fed_PPI/ad4edc502cbb3b9eb0869b0baa1c160b859a19e1/data/gene_expression.npz
    outcome: Y
    prediction: Yhat
    expected: 6.76813796
    n: [50, 100, 200, 500, 1000]

  tree_cover:
    title: Mean tree cover of points on a map
    unit: percent
    data:
      loader: "patrees.study.data.loaders:tree_cover"
      files:
        - file: TreecoverFormatted.RData
          sha256: 3d13a70a8acf819ceecacb44c17fc85cf53dff79b1945d3d2f7ad744a42d1eaa
          url: https://raw.githubusercontent.com/DanKluger/Predict-Then-Debias_Bootstrap/f4adf2d3682619ae0a067d6eaf1077c85134db67/Datasets/TreecoverFormatted.RData
    outcome: Treecover
    prediction: Treecover_predicted
    features: [Population_predicted, Elevation]
    cluster: ClusterIDs
    expected: 26.5715631
    n: [20, 50, 100, 200]

  house_prices:
    title: Mean house price of cells on a map
    unit: log price
    data:
      loader: "patrees.study.data.loaders:house_prices"
      files:
        - file: HousingPriceFormattedWithProxyHP.RData
          sha256: fff3b27a5b991c25adb6e11f323f07a808f8a36d3a0717b370b097fba117b117
          url: https://raw.githubusercontent.com/DanKluger/Predict-Then-Debias_Bootstrap/f4adf2d3682619ae0a067d6eaf1077c85134db67/UpdatedExperimentsJune2026/Datasets/HousingPriceFormattedWithProxyHP.RData
    outcome: HousingPrice
    prediction: HousingPrice_predicted
    features: [Nightlights_predicted, RoadLength_predicted, Income]
    expected: 4.71543443
    n: [50, 100, 200, 500, 1000]

  disability:
    title: Share of adults with a disability
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:disability"
      files:
        - file: CensusStratIncomeFormatted.RData
          sha256: 51310398a42dae3eca98145d5987c22902f6b05ab19fa1dde2e7c5d1affbacf2
          url: https://raw.githubusercontent.com/DanKluger/Predict-Then-Debias_Bootstrap/f4adf2d3682619ae0a067d6eaf1077c85134db67/Datasets/CensusStratIncomeFormatted.RData
    outcome: Disability
    prediction: Disability_predicted
    features: [Income, Age, StrataIDs]
    expected: 0.09279967
    n: [100, 200, 500, 1000, 2000]

  galaxy_types:
    title: Share of galaxies of the three spiral types
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:galaxy_types"
      files:
        - file: galaxy_test_prediction.csv
          sha256: 72f6269ee10cce2fdfc56ef6e02ce54f8055f8ff6a579ae37fa1671cf7be83ae
          url: https://raw.githubusercontent.com/listar2000/prediction-powered-adaptive-shrinkage/e33e3318ec1ce03bf759773cd6e5e9e39de68f0e/data/galaxy/galaxy_test_prediction.csv
    outcome: spiral
    prediction: spiral_predicted
    features: [pred_label, WVT_BIN]
    expected: 0.52395566
    n: [50, 100, 200, 500, 1000]

  arena:
    title: Win rate in votes between two chat models
    unit: proportion
    data:
      file: clean_summary.csv
      sha256: eccffad86a54cdcfcec6b9b6ca9f6b72a3645433fd627e480689d345f3ca791d
      url: https://raw.githubusercontent.com/listar2000/prediction-powered-adaptive-shrinkage/e33e3318ec1ce03bf759773cd6e5e9e39de68f0e/data/lmarena/clean_data/clean_summary.csv
    outcome: winner
    prediction: prediction
    features: [model_a, model_b]
    expected: 0.44863881
    n: [100, 200, 500, 1000, 2000]

  moral_machine:
    title: Share of a dilemma's sides that are saved
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:moral_machine"
      files:
        - file: 5_SurveySampleLLM_ppipy.csv.gz
          sha256: 0ae27b87594309ea1390837597b10878ea3c75eeaacc2ac2e29f98c44ff212f3
          url: https://raw.githubusercontent.com/aangelopoulos/ppi_py/2b7fa2f0f02ef9de448a155fce1e42e00f18c347/examples/5_SurveySampleLLM_ppipy.csv.gz
    outcome: Saved
    prediction: gpt4turbo_wp_Saved
    features: [Intervention, NumberOfCharacters]
    cluster: UserID
    # Each participant saves exactly half of the sides, so whole clusters would have no error.
    labelling: scattered
    expected: 0.5
    n: [100, 200, 500, 1000, 2000]

  summeval:
    title: Mean coherence of news summaries, judged by experts
    unit: score from 1 to 5
    data:
      loader: "patrees.study.data.loaders:summeval"
      files:
        - file: human_annotations.json
          sha256: 2e641f502678ea8c7344ed137bca58a12525bfcf69bc068e580b236ce2b17519
          url: https://raw.githubusercontent.com/nitaytech/AltTest/18428b1f4f34ac61c4978bc180263b90111e7337/data/summeval/human_annotations.json
        - file: llm_annotations.json
          sha256: a6200543db890e4691eca3620ad6f1627fc7a22fee5a0139bc9805e388fb1d90
          url: https://raw.githubusercontent.com/nitaytech/AltTest/18428b1f4f34ac61c4978bc180263b90111e7337/data/summeval/llm_annotations.json
    outcome: coherence
    prediction: coherence_gpt-4o
    features: [system]
    cluster: article
    expected: 3.4125
    n: [10, 15, 25, 40]

  politeness:
    title: Share of requests that are polite
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:politeness"
      files:
        - file: politeness_dataset.csv
          sha256: 559d6d5446946e4bd99900c730dd2c4c14f3ae26346f092cf0e4e2d9232e961c
          url: https://raw.githubusercontent.com/kristinagligoric/cdi-tutorial/1bcf3e0433de168293a712ed7aca2fc32a2959e7/data/politeness_dataset.csv
    outcome: polite
    prediction: polite_predicted
    text: Text
    expected: 0.5
    n: [100, 300, 1000]

  open_qa:
    title: Share of answers to questions that are acceptable
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:open_qa"
      files:
        - file: NQ301_human.tsv
          sha256: 45ea9fa6106eb3a094efef41de12ce5b0bc88522cf310bcdf99277d4d297890e
          url: https://raw.githubusercontent.com/ehsk/OpenQA-eval/8b9317d0f0c92b52e1c71c0168dff74b5f76a5f4/data/NQ301_human.tsv
        - file: NQ301_gpt-4.tsv
          sha256: 90ac9b7d868726908802d42d8f846b2f61e8bda557c352d8188a8965d9437ac6
          url: https://raw.githubusercontent.com/ehsk/OpenQA-eval/8b9317d0f0c92b52e1c71c0168dff74b5f76a5f4/data/NQ301_gpt-4.tsv
    outcome: acceptable
    prediction: acceptable_predicted
    cluster: id
    expected: 0.54765101
    n: [20, 50, 100]

  films:
    title: Share of film reviews that are positive
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:films"
      files:
        - file: imdb_test_set_original_labels.npy
          sha256: f489eda3b18f3cdb66877809ca0768ac99facebbdad57114e4162b02c08169c4
          url: https://raw.githubusercontent.com/cleanlab/label-errors/6d5d6b31a13216290afc40e5c6319399c4d15c06/original_test_labels/imdb_test_set_original_labels.npy
        - file: imdb_test_set_pyx.npy
          sha256: 0ff95c853bbe5060a8321a534d2bacadee32974f87810791df37d594765e3fa7
          url: https://raw.githubusercontent.com/cleanlab/label-errors/6d5d6b31a13216290afc40e5c6319399c4d15c06/cross_validated_predicted_probabilities/imdb_test_set_pyx.npy
    outcome: positive
    prediction: positive_predicted
    expected: 0.5
    n: [50, 100, 200, 500, 1000]

  spam:
    title: Share of text messages that are spam
    unit: proportion
    data:
      loader: "patrees.study.data.loaders:spam"
      files:
        - file: sms.tsv
          sha256: 7d039a24a6083ed9ef0f806ebad56bbb976e3aeb8de05669173bfdc4996c239d
          url: https://raw.githubusercontent.com/justmarkham/pycon-2016-tutorial/5339710562cc46c4a32a369d63f1e8751a18a54e/data/sms.tsv
    outcome: spam
    text: message
    expected: 0.13401507
    n: [100, 300, 1000]

  # For ./run demo. The paper uses none of these.

  breast_cancer:
    title: Share of breast tumours that are malignant
    unit: proportion
    data: { bundled: breast_cancer }
    outcome: malignant
    predictor: { model: random_forest, task: classification, train_fraction: 0.2 }
    n: [50, 100, 150]
    # The paper's general claims are judged on these if none of its own data sets was run.
    audit:
      protocols: [pool, fresh_40n]
      methods:
        - ppi
        - part(depth=0, interval=paper)
        - part(depth=1, interval=paper)
        - part(depth=2, interval=paper)

  diabetes:
    title: Mean progression of diabetes after a year
    unit: progression score
    data: { bundled: diabetes }
    outcome: progression
    predictor: { model: random_forest, train_fraction: 0.2 }
    features: [age, sex, bmi, bp, s1, s2, s3, s4, s5, s6]
    n: [30, 50, 100]

  judge:
    title: A simulated model grader, biased by topic
    unit: score
    generator: { name: judge }
    n: [50, 100, 200, 500]
