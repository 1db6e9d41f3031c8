# Real data beyond the paper. Each runs only when it is named; docs/data.md describes them.

studies:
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
