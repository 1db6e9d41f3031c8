"""The table of advice, where there is none to give."""

from patrees.study.report import advice, sections
from support.runs import measure


def test_an_n_at_which_no_method_kept_its_coverage_has_a_row():
    rows = measure(["ppi"], [20, 40], 8, generator={"name": "step"}).reset_index()
    table = sections.advice_table(advice.best_methods(rows.assign(coverage=[0.25, 1.0])))
    shown = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    assert [row["narrowest that kept its coverage"] for row in shown] == ["none", "ppi"]
    assert [row["coverage"] for row in shown] == ["", "100% (8 of 8)"]
    assert table.flagged == [True, False]
