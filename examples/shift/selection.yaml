# From the top of the checkout:  ./run --configfile examples/shift/selection.yaml
run: [selection]
studies:
  selection:
    title: Mean score, when high predictions are more often labelled
    data: examples/reviews.csv
    outcome: true_score
    prediction: model_score
    features: [topic, length]
    methods: [ppi++, auto]
    n: [200]
    trials: 300
    selection: { column: model_score, strength: 0 }
    x: selection.strength
    variants:
      - { selection: { strength: 0 } }
      - { selection: { strength: 1.5 } }
      - { selection: { strength: 3 } }
      - { selection: { strength: 0 }, shift: covariate }
      - { selection: { strength: 1.5 }, shift: covariate }
      - { selection: { strength: 3 }, shift: covariate }
