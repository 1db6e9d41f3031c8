# From the top of the checkout:  ./run --configfile examples/reviews.yaml
run: [reviews, spot_checks]
studies:
  # Every row has its outcome, so this one gets trials.
  reviews:
    data: examples/reviews.csv
    outcome: true_score
    prediction: model_score
    features: [topic, length]

  # Most outcomes are blank, so this one gets its estimates.
  spot_checks:
    data: examples/spot_checks.csv
    outcome: true_score
    prediction: model_score
    features: [topic, length]
