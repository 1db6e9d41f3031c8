# A short run that needs no download:  ./run demo
# With Snakemake itself:  snakemake --cores 2 --configfile config/demo.yaml

targets: [demo]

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

# The paper uses none of these.
studies:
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
