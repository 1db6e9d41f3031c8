"""The configs, result tables and results folders of each released commit stay of use."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml
from promises import further, pins, survey

FORMAT_1, FORMAT_2, FORMAT_3 = "76c703e", "8ef9737", "d5afde9"

FORMAT_1_KEYS = """
seed: 1
trials: 4
chunk_size: 2
mirror: mirror
run: [fitted, fetched, packaged, simulated, forest, wine]
skip: [wine]
demo: {run: [simulated], trials: 3}
studies:
  forest: {n: [50]}
  fitted:
    data: book.xlsx
    sheet: Sheet1
    decimal: "."
    rename: {score: y}
    outcome: y
    predictor:
      {model: xgboost, task: regression, train_fraction: 0.3, seed: 2, features: [x, w],
       params: {max_depth: 2}}
    features: [topic]
    estimand: regression
    formula: y ~ x + g
    term: x
    n: [30]
    trials: 5
    protocols: [pool]
    methods: [classical, auto]
    alpha: 0.1
    population: finite
    title: A title
    unit: points
    figure: a_figure
    plot: width_and_coverage
  fetched:
    data:
      url: ["http://127.0.0.1/table.csv"]
      sha256: 9708f3be14850a55d03f88dad235c87b4a3b6c6e8cb81173cc580de8f7386ade
      file: other.csv
    outcome: event
    prediction: event_f
    estimand: odds_ratio
    group: g
    audit: {methods: [ppi], protocols: [fresh]}
  packaged:
    data: {bundled: diabetes}
    outcome: progression
    predictor: {model: random_forest}
  simulated:
    generator: {name: sine, noise: 0.1}
    variants: [{noise: 0}, {noise: 1, n: [20], methods: [paq]}]
    plot: variance
    paper: check
"""


def test_a_config_with_every_key_of_format_1_is_planned(folder):
    pins.TABLES["all labelled"].to_excel(folder.path / "book.xlsx", index=False)
    (folder.path / "mine.yaml").write_text(FORMAT_1_KEYS, encoding="utf-8")
    plan = folder.run("--dry-run", "--verbose", "--cores", "1", "--config", "seed=2")
    for study in ("fitted", "fetched", "packaged", "simulated", "forest"):
        assert f"study={study}" in plan
    assert "study=wine" not in plan


FORMAT_2_KEYS = """
run: [joined, loaded, compared, ranked, pooled, quantiles, categories, covariates, plugged]
plugins: {mine: "code.py:mine"}
style: ggplot
figure_width: 5
demo: {run: [plugged], trials: {default: 3, plugged: 2}, chunk_size: 2}
leaderboard:
  studies: [plugged]
  methods: [auto, mine]
  n: [30]
  max_rows: 200
  features: {plugged: [w]}
studies:
  joined:
    data: rows.csv
    separator: "|"
    id: row
    labels_from: labels.csv
    outcome: score
    prediction: score_f
    label_probability: chance
  loaded:
    data:
      files:
        - table.csv
        - url: http://127.0.0.1/more.csv
          sha256: 9708f3be14850a55d03f88dad235c87b4a3b6c6e8cb81173cc580de8f7386ade
          git_blob: 9708f3be14850a55d03f88dad235c87b4a3b6c6e
      loader: code.py:load
    outcome: score
    predictor: {model: sklearn.linear_model.Ridge, features: [x], params: {alpha: 2}}
    variants: [{predictor: {train_fraction: 0.1}}, {features: [topic], alpha: 0.1}, {}]
  compared:
    {data: table.csv, outcome: score, prediction: score_f, estimand: difference, group: system,
     baseline: new, cluster: item, labelling: scattered, weights: weight, strata: region}
  ranked:
    {data: table.csv, outcome: score, predictions: [score_f, second_f], by: g, simultaneous: true}
  pooled:
    {data: table.csv, outcome: rating, prediction: [rating_f, score_f], by: site, shrink: true,
     bounds: [1, null]}
  quantiles:
    {data: table.csv, outcome: income, estimand: quantile, q: [0.5, 0.9], methods: [classical]}
  categories:
    {data: table.csv, outcome: kind, prediction: kind_f, estimand: shares, term: dog}
  covariates:
    {data: table.csv, formula: event ~ dose, family: logistic, predicted: {dose: dose_f}}
  plugged:
    {data: table.csv, outcome: event, prediction: event_f, expected: 0.47, show: [mine],
     methods: [ppi++, mine, reppi, cross-ppi, ppboot, stratified, part(depth=cv)],
     variants: [{labelling: random}, {labelling: chosen, methods: [ppi++]}]}
"""
USER_CODE = """
import pandas as pd

def load(*paths):
    return pd.read_csv("table.csv")

def mine(sample):
    return {"estimate": sample.y.mean(), "se": sample.y.std() / len(sample.y) ** 0.5}

def scaled(path, factor):
    return pd.read_csv(path).eval("score = score * @factor")

def draw(rng, rows, noise=1):
    f = rng.normal(size=rows)
    return pd.DataFrame({"y": f + noise * rng.normal(size=rows), "f": f}), 0

class Trained:
    def predict(self, table):
        return table["x"]
"""


def add_survey(folder):
    """A fully labelled table, one with blanks, and that one apart from its labels."""
    with_blanks = survey.ROWS_BY_CHANCE.rename_axis("row")
    survey.WHOLE.to_csv(folder.path / "table.csv", index=False)
    with_blanks.to_csv(folder.path / "blanks.csv")
    with_blanks.drop(columns="score").to_csv(folder.path / "rows.csv", sep="|")
    with_blanks["score"].dropna().to_csv(folder.path / "labels.csv", sep="|")
    (folder.path / "code.py").write_text(USER_CODE, encoding="utf-8")


def test_a_config_with_every_key_of_format_2_is_planned(folder):
    add_survey(folder)
    (folder.path / "mine.yaml").write_text(FORMAT_2_KEYS, encoding="utf-8")
    plan = folder.run("--dry-run", "--verbose", "--cores", "1")
    for study in yaml.safe_load(FORMAT_2_KEYS)["run"]:
        assert f"study={study}" in plan


FORMAT_3_KEYS = """
run: [ratio, classifier, votes, areas, words, degraded, selected, drawn, scaled, trained]
plugins: {mine: {function: "code.py:mine", title: Mine, colour: "#d55e00"}}
figure_titles: false
compare_with: archived
leaderboard: {against: classical, untouched: [films]}
studies:
  ratio:
    {data: table.csv, encoding: utf-8, expression: "mean(score) / mean(income)",
     predicted: {score: score_f, income: null}}
  classifier:
    {data: table.csv, outcome: event, classified: flagged, score: event_f, by: [g, topic],
     term: [a, art, f1]}
  votes:
    {data: table.csv, outcome: won, prediction: won_f, first: first, second: second, baseline: bee}
  areas:
    {data: table.csv, outcome: kind, prediction: kind_f, estimand: shares, total: true,
     strata: region, stratum_size: region_size}
  words: {data: table.csv, outcome: score, text: note}
  degraded:
    {data: table.csv, outcome: score, prediction: score_f, unlabelled_rows: 300,
     prediction_bias: 0.5, variants: [{prediction_noise: 0.1}, {prediction_noise: 1}],
     x: prediction_noise, measures: [rmse, bias, seconds], against: classical}
  selected:
    {data: table.csv, outcome: score, prediction: score_f, selection: {column: x, strength: 2},
     variants: [{}, {shift: covariate}]}
  drawn:
    {generator: {name: "code.py:draw", noise: 2}, outcome: y, prediction: f,
     protocols: [fresh, fresh_40n], methods: [mine]}
  scaled:
    data: {files: [table.csv], loader: "code.py:scaled", params: {factor: 2}}
    outcome: score
    prediction: score_f
  trained:
    data: table.csv
    outcome: score
    predictor: {model: "code.py:Trained", input: table, train_fraction: 0, features: ["x*"]}
"""


def test_a_config_with_every_key_of_format_3_is_planned(folder):
    add_survey(folder)
    further.extended(survey.WHOLE).to_csv(folder.path / "table.csv", index=False)
    (folder.path / "mine.yaml").write_text(FORMAT_3_KEYS, encoding="utf-8")
    plan = folder.run("--dry-run", "--verbose", "--cores", "1")
    for study in yaml.safe_load(FORMAT_3_KEYS)["run"]:
        assert f"study={study}" in plan


@pytest.fixture
def released(commit, tmp_path):
    """A checkout of a released commit."""
    command = ["git", "archive", "--format=zip", "-o", tmp_path / "released.zip", commit]
    top = Path(__file__).parents[2]
    if not shutil.which("git") or subprocess.run(command, cwd=top, capture_output=True).returncode:
        pytest.skip(f"This checkout's history lacks the released commit, {commit}.")
    shutil.unpack_archive(tmp_path / "released.zip", tmp_path / "released")
    return tmp_path / "released"


def running(released):
    """The environment in which the released code runs, compiled once for all of its jobs."""
    return {"PYTHONPATH": str(released / "src"), "PYTHONDONTWRITEBYTECODE": ""}


@pytest.mark.parametrize("commit", [FORMAT_1, FORMAT_2, FORMAT_3])
def test_a_copy_of_the_released_defaults_is_planned(released, folder):
    shutil.copy(released / "config/config.yaml", folder.path / "mine.yaml")
    assert "study=diabetes" in folder.run("demo", "--dry-run", "--verbose", "--cores", "1")


@pytest.mark.parametrize(
    ("commit", "name"),
    [
        (FORMAT_1, "summary.csv"),
        (FORMAT_2, "summary.csv"),
        (FORMAT_2, "leaderboard.csv"),
        (FORMAT_3, "summary.csv"),
        (FORMAT_3, "leaderboard.csv"),
    ],
)
def test_a_released_table_opens_whole(name, released, folder):
    shutil.copytree(released / "reference", folder.path / "results")
    opened, written = folder.table(name), pd.read_csv(released / "reference" / name)
    assert list(opened)[: written.shape[1]] == list(written)
    for column, values in written.items():
        assert list(opened[column][values.notna()]) == list(values.dropna())


def assert_keeps(after, before):
    """The same rows and values, and any new column after the old ones."""
    assert list(after)[: before.shape[1]] == list(before)
    pd.testing.assert_frame_equal(after[list(before)], before, rtol=1e-9)


@pytest.mark.skipif(pd.__version__.startswith("2."), reason="That release needs pandas 3.")
@pytest.mark.parametrize("commit", [FORMAT_1])
def test_a_results_folder_of_format_1_is_run_on_in_place(released, folder):
    pins.TABLES["all labelled"].to_csv(folder.path / "table.csv", index=False)
    study = {"data": "table.csv", "outcome": "score", "prediction": "score_f", "n": [30]}
    studies = {"mine": study | {"methods": ["ppi++"]}}
    current = folder.environment
    folder.environment = current | running(released)
    folder.configure(studies, trials=4)
    folder.run("--cores", "2", "--", "results/summary.csv")
    before = pd.read_csv(folder.path / "results/summary.csv")

    folder.environment = current
    folder.run()
    assert_keeps(pd.read_csv(folder.path / "results/summary.csv"), before)
    assert "mine" in folder.read("report.html")
    assert "<svg" in folder.read("figures/mine.svg")


@pytest.mark.parametrize("commit", [FORMAT_2])
def test_a_results_folder_of_format_2_is_run_on_in_place(released, folder):
    add_survey(folder)
    study = {"outcome": "score", "prediction": "score_f", "methods": ["ppi++"]}
    study |= {"cluster": "item", "strata": "region"}
    studies = {
        "tried": study | {"data": "table.csv", "estimand": "difference", "group": "g", "n": [30]},
        "estimated": study | {"data": "blanks.csv", "by": "g", "weights": "weight"},
    }
    board = {"studies": ["tried"], "methods": ["classical", "ppi++"], "n": [30]}
    folder.configure(studies, leaderboard=board, trials=40)
    tables = ["results/summary.csv", "results/leaderboard.csv", "results/estimates/estimated.csv"]

    current = folder.environment
    folder.environment = current | running(released)
    folder.run("--cores", "2", "--", "leaderboard", *tables)
    before = {name: pd.read_csv(folder.path / name) for name in tables}

    folder.environment = current
    folder.run("--cores", "2", "--", "leaderboard", "tried", *tables)
    for name in tables:
        after = pd.read_csv(folder.path / name)
        # That release had too few degrees of freedom for unequal clusters, which moves the ends.
        moved = before[name].filter(regex="width|lower|upper|p_value|coverage|effective_n").columns
        assert_keeps(after.assign(**before[name][moved]), before[name])
        for column in before[name].filter(regex="mean_width|lower|upper"):
            assert after[column].to_numpy() == pytest.approx(before[name][column], rel=0.03)
    for name in ("tried", "leaderboard"):
        assert name in folder.read("report.html")
        assert "<svg" in folder.read(f"figures/{name}.svg")


@pytest.mark.parametrize("commit", [FORMAT_3])
def test_a_results_folder_of_format_3_is_run_on_in_place_and_its_archive_is_repeated(
    released, folder
):
    add_survey(folder)
    study = {"data": "table.csv", "outcome": "score", "prediction": "score_f", "n": [30]}
    study |= {"methods": ["mine", "ppi++"], "variants": [{}, {"prediction_noise": 1}]}
    board = {"studies": ["tried"], "methods": ["mine", "ppi++"], "n": [30]}
    plugins = {"mine": "code.py:mine"}
    folder.configure({"tried": study}, plugins=plugins, leaderboard=board, trials=40)
    tables = ["results/summary.csv", "results/leaderboard.csv"]

    current = folder.environment
    folder.environment = current | running(released)
    folder.run("--cores", "2", "--", "leaderboard", "archive")
    before = {name: pd.read_csv(folder.path / name) for name in tables}

    # The archive's config, unpacked over the folder, makes `verify` compare with its numbers.
    folder.environment = current
    shutil.unpack_archive(folder.path / "results/archive.zip", folder.path)
    shutil.move(folder.path / "config.yaml", folder.path / "mine.yaml")
    assert "all 10 rows of numbers are the same" in folder.run("all", "leaderboard", "verify")
    for name in tables:
        cell = [key for key in ("variant", "protocol", "method") if key in before[name]]
        after = before[name][cell].merge(pd.read_csv(folder.path / name))
        assert_keeps(after[pd.read_csv(folder.path / name).columns], before[name])
    assert len(pd.read_parquet(folder.path / "results/trials/tried")) == 8 * 40
    assert folder.read("report.html").count("<figure>") == 2
