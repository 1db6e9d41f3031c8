# From the top of the checkout:  ./run archive --configfile examples/follow_up/config.yaml
plugins:
  binned: {function: "examples/follow_up/methods.py:binned", title: Binned}
  interpolated: {function: "examples/follow_up/methods.py:interpolated", title: Interpolated, colour: "#009e73"}
figure_titles: false
trials: 400
chunk_size: 400
run: [quality, unlabelled, run_times]
studies:
  quality: &common
    title: As the predictor gets noisier
    generator: {name: "examples/follow_up/population.py:draw"}
    outcome: y
    prediction: f
    unlabelled_rows: 2000
    methods: [ppi++, binned, interpolated]
    n: [100, 300]
    variants: [{noise: 0.1}, {noise: 0.3}, {noise: 0.6}, {noise: 1}]
    x: noise
  unlabelled:
    <<: *common
    title: As the unlabelled rows grow
    n: [100]
    variants: [{unlabelled_rows: 100}, {unlabelled_rows: 1000}, {unlabelled_rows: 10000}]
    x: unlabelled_rows
  run_times:
    <<: *common
    title: Run times
    methods: [ppi++, binned, interpolated, auto]
    n: [100, 300]
    variants: null
    x: null
    measures: [seconds, rmse, coverage]
