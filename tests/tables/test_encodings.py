"""Bytes become text: the encodings that are detected, and those that the user names."""

import io

import pandas as pd
import pytest

import patrees
from patrees import InputError
from patrees.cli import main
from patrees.study.stages import prepare

# In GBK, 女 by itself is also valid UTF-8, whereas 男 and 好的 are not.
PEOPLE = pd.DataFrame(
    {
        "y": [1, 3, 5, 9] * 10,
        "f": 0,
        "sex": ["男", "男", "女", "女"] * 10,
        "note": ["", "", "", "好的"] * 10,
    }
)
MEANS = {"男": 2, "女": 7}


def means(path, **options):
    results = patrees.mean("y", "f", by="sex", data=path, method="classical", **options)
    return {group: result.estimate for group, result in results.items()}


@pytest.fixture
def gbk(tmp_path):
    PEOPLE.to_csv(tmp_path / "people.csv", index=False, encoding="gbk")
    return tmp_path / "people.csv"


def test_the_encoding_is_a_keyword(gbk):
    assert means(gbk, encoding="gbk") == pytest.approx(MEANS)


def test_the_encoding_is_a_flag(gbk, capsys):
    flags = "--outcome y --prediction f --by sex --method classical --format csv --encoding GBK"
    assert main(["mean", str(gbk), *flags.split()]) == 0
    shown = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert dict(zip(shown.group, shown.estimate, strict=True)) == pytest.approx(MEANS)


def test_the_encoding_is_a_studys_key(gbk):
    study = {"study": "s", "data": str(gbk), "outcome": "y", "prediction": "f", "by": "sex"}
    outputs = [gbk.with_name("out.parquet"), gbk.with_name("out.json")]
    prepare.run(study | {"needs_truth": True, "encoding": "gbk"}, [], outputs)
    assert list(pd.read_parquet(outputs[0]).sex) == list(PEOPLE.sex)


@pytest.mark.parametrize("name", ["klingon", "base64", "", 8])
def test_an_unknown_encoding_is_refused(gbk, name):
    with pytest.raises(InputError, match="no text encoding"):
        means(gbk, encoding=name)


def test_a_table_in_memory_has_no_encoding():
    with pytest.raises(InputError, match="encoding needs data to be a path"):
        means(PEOPLE, encoding="gbk")
