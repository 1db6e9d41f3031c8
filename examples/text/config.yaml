# ./run --configfile examples/text/config.yaml, as in docs/tutorial-text.md. The table is simulated.
run: [words, tfidf]
studies:
  words: &tickets
    title: Share of tickets that ask for money back, from their words
    data: examples/text/tickets.csv
    outcome: refund
    text: message
    n: [100, 300]
  tfidf:
    <<: *tickets
    title: Share of tickets that ask for money back, with a trained model
    text: null
    predictor:
      model: examples/text/models.py:tfidf
      params: { column: message }
      input: table
      features: [message]
  # This one needs `pip install sentence-transformers`, and downloads a model.
  pretrained:
    <<: *tickets
    title: Share of tickets that ask for money back, with a pretrained model
    text: null
    predictor:
      model: examples/text/models.py:Resemblance
      params: { column: message, description: I want my money back. }
      input: table
      features: [message]
      train_fraction: 0
