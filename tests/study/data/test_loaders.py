import hashlib
import json

import numpy as np
import pytest

from patrees.study.config import catalogue
from patrees.study.data import loaders
from patrees.study.runtime.user_code import load
from support.real_data import real_file, real_table


def test_summeval_matches_scores_by_name_and_not_by_order(tmp_path):
    experts = {
        "e0": {"a__M1__coherence": 1, "a__M2__coherence": 5},
        "e1": {"a__M2__coherence": 4, "a__M1__coherence": 2},
    }
    judges = {"judge": {"a__M2__coherence": 3, "a__M1__coherence": 1}}
    for name, scores in {"experts": experts, "judges": judges}.items():
        (tmp_path / name).write_text(json.dumps(scores))
    assert loaders.summeval(tmp_path / "experts", tmp_path / "judges").to_dict("list") == {
        "article": ["a", "a"],
        "system": ["M1", "M2"],
        "coherence": [1.5, 4.5],
        "coherence_e0": [1, 5],
        "coherence_e1": [2, 4],
        "coherence_judge": [1, 3],
    }


def test_summeval():
    table = loaders.summeval(real_file("human_annotations.json"), real_file("llm_annotations.json"))
    assert table.shape == (100 * 16, 2 + 4 * (1 + 3 + 6))
    assert (table.article.nunique(), table.system.nunique()) == (100, 16)
    assert table.notna().all(axis=None)
    assert table.coherence.mean() == pytest.approx(3.4125)
    assert table.consistency.mean() == pytest.approx(4.660417)


def test_tree_cover():
    table = loaders.tree_cover(real_file("TreecoverFormatted.RData"))
    assert (len(table), table.ClusterIDs.nunique()) == (67_968, 3_415)
    assert table.Treecover.mean() == pytest.approx(26.571563)
    for name in ("Treecover", "Population"):
        assert 0.7 < table[name].corr(table[f"{name}_predicted"]) < 0.99


def test_house_prices():
    table = loaders.house_prices(real_file("HousingPriceFormattedWithProxyHP.RData"))
    assert len(table) == 46_418
    assert table.HousingPrice.mean() == pytest.approx(4.715434)
    for name in ("HousingPrice", "Nightlights", "RoadLength"):
        assert 0.5 < table[name].corr(table[f"{name}_predicted"]) < 0.99


def test_disability():
    table = loaders.disability(real_file("CensusStratIncomeFormatted.RData"))
    assert (len(table), table.StrataIDs.nunique()) == (200_227, 4)
    assert table.Disability.mean() == pytest.approx(0.0928, abs=5e-7)
    assert (table.Disability == table.Disability_predicted).mean() == pytest.approx(0.971, abs=5e-4)
    x = np.column_stack([np.ones(len(table)), table.Age, table.Disability])
    assert np.linalg.lstsq(x, table.Income)[0][-1] == pytest.approx(-39324.32, abs=0.005)


def test_galaxy_types():
    table = loaders.galaxy_types(real_file("galaxy_test_prediction.csv"))
    assert (len(table), table.WVT_BIN.nunique()) == (106_551, 102)
    shares = [0.1787, 0.2113, 0.0385, 0.1189, 0.1641, 0.2409, 0.0346, 0.0130]
    assert np.bincount(table.true_label) / len(table) == pytest.approx(shares, abs=5e-5)
    assert table.spiral.mean() == pytest.approx(0.523956)
    assert set(table.pred_label[table.spiral_predicted == 1]) == {3, 4, 5}


@pytest.mark.parametrize(
    "name",
    [
        *("genes", "tree_cover", "house_prices", "disability"),
        *("galaxy_types", "arena", "moral_machine", "summeval"),
        *("politeness", "open_qa", "films", "spam"),
    ],
)
def test_the_catalogue_describes_the_real_files(name):
    defaults = catalogue.defaults()
    assert name not in defaults["run"]
    study = defaults["studies"][name]
    data = study["data"]
    paths = []
    for source in data.get("files", [data]):
        paths.append(real_file(source["file"]))
        assert source["url"].endswith(f"/{source['file']}")
        assert hashlib.sha256(paths[-1].read_bytes()).hexdigest() == source["sha256"]
    table = load(data["loader"])(*paths) if "loader" in data else real_table(data["file"])
    assert table[study["outcome"]].mean() == pytest.approx(study["expected"], rel=1e-7)
    used = [study["outcome"], study.get("prediction") or study["text"], *study.get("features", [])]
    assert table[used].notna().all(axis=None)
