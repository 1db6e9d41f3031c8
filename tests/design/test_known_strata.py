"""Totals, and strata of known size, against the textbook's formulas and published results."""

import numpy as np
import pandas as pd
import pytest

import patrees
from benchmarks.targets.groups.statistics import olofsson
from patrees.cli import main
from support.real_data import real_file
from support.runs import make_plan, run_in_process
from support.tables import blanked, numbers

RNG = np.random.default_rng(0)
STRATUM = np.repeat([0, 1, 2], [100, 150, 200])
FULL = pd.DataFrame({"h": STRATUM, "size": np.array([5e4, 1e3, 8e3])[STRATUM]})
FULL["y"] = 5 * STRATUM + RNG.normal(3, 1, 450)
FULL = FULL.assign(f=FULL.y + RNG.normal(size=450), g=RNG.integers(2, size=450))
TABLE = blanked(FULL, "y", FULL.index % 3 == 0)
DESIGN = {"strata": "h", "stratum_size": "size"}


def stratified_total(values, table=FULL):
    """Cochran's estimate, and its standard error."""
    strata, sizes = values.groupby(table.h), table.groupby("h")["size"].first()
    return [sizes @ strata.mean(), np.sqrt(sizes**2 @ (strata.var() / strata.count()))]


def test_a_total_is_the_mean_times_the_rows_or_the_weights():
    for keys, size in (({}, 450), ({"weights": "size"}, FULL["size"].sum())):
        mean, total = (patrees.mean("y", "f", data=TABLE, total=t, **keys) for t in (False, True))
        assert numbers(total) == pytest.approx(size * np.array(numbers(mean)))
    counts = patrees.shares("h", None, data=FULL, by="g", total=True).to_frame().estimate
    assert list(counts) == pytest.approx(list(FULL.groupby(["g", "h"]).size()))


@pytest.mark.parametrize("table", [FULL, TABLE], ids=["all labelled", "a third labelled"])
def test_classical_is_the_textbooks_stratified_estimate(table):
    found = patrees.mean("y", None, data=table, total=True, method="classical", **DESIGN)
    assert numbers(found)[:2] == pytest.approx(stratified_total(table.y))
    assert not found.warnings


def test_a_group_that_cuts_across_the_strata_has_an_uncertain_size():
    keys = {"data": FULL, "by": "g", "method": "classical", **DESIGN}
    total = stratified_total(FULL.y * FULL.g)
    for found in (
        patrees.mean("y", None, total=True, **keys),
        patrees.statistic("total(y)", None, **keys),
    ):
        assert numbers(found[1])[:2] == pytest.approx(total, rel=0.002)
    size, mean = stratified_total(FULL.g)[0], patrees.mean("y", None, **keys)[1]
    assert mean.se == pytest.approx(stratified_total((FULL.y - total[0] / size) * FULL.g)[1] / size)


def test_predictions_leave_no_variance_between_the_strata():
    found = patrees.mean("y", "f", data=TABLE, total=True, method="ppi", **DESIGN)
    one_group = patrees.mean("y", "f", data=TABLE, total=True, method="ppi", by=[0] * 450, **DESIGN)
    assert numbers(one_group[0]) == pytest.approx(numbers(found))
    shifted = TABLE.assign(y=TABLE.y + 100 * TABLE.h, f=TABLE.f + 100 * TABLE.h)
    again = patrees.mean("y", "f", data=shifted, total=True, method="ppi", **DESIGN)
    assert again.se == pytest.approx(found.se)


def test_olofssons_map(tmp_path, capsys):
    keys = {"data": olofsson(), "strata": "map", "stratum_size": "pixels", "method": "classical"}
    share, found = patrees.shares("true", None, **keys)[0], patrees.metrics("true", "map", **keys)
    assert (share.estimate, share.upper - share.estimate) == pytest.approx(
        (0.023509, 0.006842), abs=5e-7
    )
    published = {"precision[0]": (0.88, 0.07), "recall[0]": (0.75, 0.21), "accuracy": (0.95, 0.02)}
    for key, pair in published.items():
        assert (found[key].estimate, 1.96 * found[key].se) == pytest.approx(pair, abs=0.005)
    olofsson().to_csv(tmp_path / "t.csv")
    flags = "--outcome true --strata map --stratum-size pixels --total --method classical"
    assert main(["shares", str(tmp_path / "t.csv"), *flags.split()]) == 0
    assert "235,086" in capsys.readouterr().out


def test_tyukavinas_fires():
    sample, strata = (
        pd.read_csv(real_file(f"fire_{n}.tsv"), sep="\t") for n in ("sample", "strata")
    )
    keys = {"strata": "Stratum", "stratum_size": "Area_km2", "total": True}
    keys["data"] = sample.merge(strata, on="Stratum")
    found = patrees.mean("Reference", None, method="classical", **keys)
    assert numbers(found)[:2] == pytest.approx([1_246_840.4156, 41_425.8708], abs=1e-4)
    # Six strata show no fire, and one of them could hide much.
    assert patrees.mean("Reference", None, **keys).upper > found.upper + 2 * found.se


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"strata": None}, "needs 'strata'"),
        ({"population": "finite"}, "does not go with 'population: finite'"),
        ({"stratum_size": np.arange(1, 451)}, "447 differing values"),
        ({"method": "part"}, "does not support 'strata', 'stratum_size'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(patrees.InputError, match=message):
        patrees.mean("y", "f", data=TABLE, **DESIGN | keys)


@pytest.mark.parametrize("keys", [DESIGN, {"unlabelled_rows": 50}], ids=["strata", "rows"])
def test_a_studys_trials_keep_the_tables_size(keys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FULL.to_csv("t.csv", index=False)
    study = {"data": "t.csv", "outcome": "y", "prediction": "f", "total": True, "n": [90]}
    rows = run_in_process(make_plan({"s": study | keys}, trials=5), "s")
    truth = stratified_total(FULL.y)[0] if keys is DESIGN else FULL.y.sum()
    assert rows.truth.to_numpy() == pytest.approx(truth)
    assert (rows.rmse < 0.1 * truth).all()
