$schema: https://json-schema.org/draft/2020-12/schema
title: The configuration of patrees. config/README.md explains each key.
# A `verbatim` set of keys goes to a user's code, with its nulls and its numbered keys.
# A study also takes each column role and option of the library: see study/config/schema.py.

$defs:
  name: &name
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$(?!\\n)"
    description: up to 64 letters, digits, - and _, starting with a letter or a digit
  text: &text { type: string, minLength: 1 }
  texts: &texts { type: array, items: *text }
  columns: { <<: *text, type: [string, array], minItems: 1, uniqueItems: true, items: *text }
  trials: &trials { type: integer, minimum: 1, maximum: 1000000 }
  seed: &seed { type: integer, minimum: 0, maximum: 4294967295 }
  sizes: &sizes { type: array, minItems: 1, items: { type: integer, minimum: 2, maximum: 100000000 } }
  methods: &methods { type: array, minItems: 1, items: *text }
  protocols: &protocols { type: array, minItems: 1, items: { enum: [pool, fresh, fresh_40n] } }
  source: &source
    type: [string, object]
    minLength: 1
    additionalProperties: false
    dependentRequired: { url: [sha256], sha256: [url], file: [url], git_blob: [url], files: [loader], params: [loader] }
    properties: &download
      url: { type: array, minItems: 1, items: { type: string, pattern: "^https?://", description: an http or https address } }
      sha256: { type: string, pattern: "^[0-9a-fA-F]{64}$", description: 64 hexadecimal digits }
      git_blob: { type: string, pattern: "^[0-9a-f]{40}$", description: 40 lower-case hexadecimal digits }
      file: { type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$", description: "a file's name, of letters, digits, ., - and _" }

type: object
additionalProperties: false
required: [seed, chunk_size, run, studies]
properties:
  seed: *seed
  trials: *trials
  chunk_size: *trials
  mirror: { type: string }
  targets: *texts
  failed: { type: object, additionalProperties: *text }
  run: *texts
  skip: { type: array, items: { type: string } }
  demo:
    type: object
    additionalProperties: false
    properties:
      run: *texts
      trials: { <<: *trials, type: [integer, object], additionalProperties: *trials }
      chunk_size: *trials
  leaderboard:
    type: object
    additionalProperties: false
    properties:
      studies: { <<: *texts, minItems: 1 }
      untouched: *texts
      methods: *methods
      n: *sizes
      against: *text
      max_rows: { type: integer, minimum: 6 }
      features: { type: object, additionalProperties: *texts }
  plugins:
    type: object
    propertyNames: *name
    additionalProperties:
      type: [string, object]
      minLength: 1
      additionalProperties: false
      required: [function]
      properties: { function: *text, title: *text, colour: *text }
  compare_with: *text
  figure_titles: { type: boolean }
  style: *text
  figure_width: { type: number, minimum: 2, maximum: 30 }
  studies:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        data:
          <<: *source
          properties:
            <<: *download
            files: { type: array, items: { <<: *source, required: [url] } }
            loader: *text
            params: { type: object, verbatim: true }
            bundled: { enum: [diabetes, breast_cancer] }
        id: *text
        labels_from: { <<: *source, required: [url] }
        separator: *text
        encoding: *text
        sheet: *text
        decimal: { enum: [".", ","] }
        rename: { type: object, additionalProperties: *text }
        predictor:
          type: object
          additionalProperties: false
          properties:
            model: *text
            task: { enum: [classification, regression] }
            input: { enum: [array, table] }
            train_fraction: { type: number, minimum: 0, exclusiveMaximum: 1 }
            seed: *seed
            features: { type: array, minItems: 1, items: *text }
            params: { type: object, verbatim: true }
        prediction: { <<: *text, type: [string, array, object], minItems: 1, uniqueItems: true, items: *text, minProperties: 1, additionalProperties: *text }
        predictions: { <<: *texts, minItems: 1 }
        predicted: { type: object, minProperties: 1, additionalProperties: { <<: *text, type: [string, "null"] } }
        expression: *text
        total: { type: boolean }
        formula: *text
        q: { type: [number, array], minItems: 1, items: { type: number } }
        baseline: *text
        term: { <<: *text, type: [string, array], minItems: 1, items: *text }
        shrink: { type: boolean }
        simultaneous: { type: boolean }
        expected: { type: number }
        generator:
          type: object
          required: [name]
          properties: { name: *text }
        # Each is merged into the study, and the result is checked as a study.
        variants: { type: array, minItems: 1, items: { type: object } }
        labelling: { enum: [random, scattered, chosen] }
        unlabelled_rows: { type: integer, minimum: 1, maximum: 10000000 }
        prediction_noise: { type: number, minimum: 0, maximum: 1000000 }
        prediction_bias: { type: number, minimum: -1000000, maximum: 1000000 }
        selection:
          type: object
          additionalProperties: false
          required: [column, strength]
          properties: { column: *text, strength: { type: number, minimum: -100, maximum: 100 } }
        n: *sizes
        trials: *trials
        protocols: *protocols
        methods: *methods
        alpha: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
        population: { enum: [infinite, finite] }
        title: *text
        unit: *text
        figure: *name
        show: *methods
        x: *text
        measures: { type: array, minItems: 1, uniqueItems: true, items: { enum: [width, relative_width, calibrated_width, coverage, rmse, bias, seconds] } }
        against: *text
        plot: { enum: [width_and_coverage, coverage_bound, variance, rates] }
        audit:
          type: object
          additionalProperties: false
          properties: { protocols: *protocols, methods: *methods }
        paper: { enum: [figure, check] }
