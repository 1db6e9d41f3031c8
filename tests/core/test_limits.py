import gzip

import numpy as np
import pytest

import patrees
from patrees import InputError
from patrees.core import limits
from support.real_data import ROOT
from support.tables import scores


def test_depth_and_degree():
    assert (patrees.PART(depth=20).depth, patrees.PAQ(degree=10).degree) == (20, 10)
    with pytest.raises(InputError, match="from 0 to 20"):
        patrees.PART(depth=21)
    with pytest.raises(InputError, match="from 1 to 10"):
        patrees.PAQ(degree=11)


def test_feature_columns_and_terms():
    table = scores(1001).assign(id=[f"r{row}" for row in range(1001)])
    assert patrees.mean("y", "f", data=table[:1000], features="id").se > 0
    with pytest.raises(InputError, match=r"limit of 1,000 columns.*'id' has 1,001 categories"):
        patrees.mean("y", "f", data=table, features="id")
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        patrees.mean(table.y, table.f, features=np.zeros((1001, 1001)))
    with pytest.raises(InputError, match="limit is 1,000"):
        patrees.regression("y ~ id", "f", data=table)


def test_groups():
    table = scores(10_001)
    with pytest.raises(InputError, match="10,001 groups, and the limit is 10,000"):
        patrees.mean(table.y, table.f, by=np.arange(10_001))


def test_size_after_decompression_and_rows(tmp_path, monkeypatch):
    assert limits.MAX_ROWS >= 50_000_000
    path = tmp_path / "t.csv.gz"
    path.write_bytes(gzip.compress(b"y,f\n" + b"1,2\n" * 100_000))
    monkeypatch.setattr(limits, "MAX_ROWS", 99_999)
    with pytest.raises(InputError, match="limit of 99,999 rows"):
        patrees.mean("y", "f", data=path)
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 100_000)
    with pytest.raises(InputError, match="size limit of 100,000 bytes"):
        patrees.mean("y", "f", data=path)


def test_the_docs_and_the_schema_state_the_same_limits():
    docs = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name in ("FEATURE_COLUMNS", "DEPTH", "DEGREE", "TRIALS", "GROUPS", "ROWS"):
        assert f"| {getattr(limits, f'MAX_{name}'):,} |" in docs
    assert f"in GiB, after decompression too | {limits.MAX_TABLE_BYTES // 2**30} |" in docs
    assert (
        f"maximum: {limits.MAX_TRIALS} "
        in (ROOT / "workflow/schemas/config.schema.yaml").read_text()
    )
