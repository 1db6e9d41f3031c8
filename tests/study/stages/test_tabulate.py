"""The LaTeX and Markdown tables, and the text of a coverage."""

import numpy as np
import pandas as pd
import pytest

from patrees.paper.coverage import coverage_text
from patrees.study.stages import tabulate

SPEC = {"title": "Wine", "unit": "points", "plot": "width_and_coverage", "alpha": 0.05}
SPEC |= {"protocol": "pool"}
ROWS = pd.DataFrame(
    {
        "protocol": ["pool", "pool", "fresh", "fresh"],
        "method": ["ppi++", "part(depth=2, interval=paper)"] * 2,
        "mean_width": [0.25, 0.2, 9, 9],
        "sd_width": [0.0123, 0.01, 9, 9],
        "width_ratio": [1, 0.8, 1, 1],
        "width_difference": [0, -0.05, 0, 0],
        "width_difference_se": [0, 0.0012, 0, 0],
        "coverage": [0.5, 0.5, 1, 0.9],
        "coverage_difference": [0, 0, 0, -0.1],
        "coverage_difference_se": [0, 0, 0, 0.015],
    }
).assign(variant="", n=1500, trials=400, alpha=0.05, failures=0)
ROWS = ROWS.assign(against="ppi++", n_counts="labels", coverage_se=0.015, quantity="")


@pytest.fixture
def tables(tmp_path):
    def run(rows, **spec):
        rows.to_csv(tmp_path / "rows.csv", index=False)
        outputs = [tmp_path / "t.tex", tmp_path / "t.md"]
        tabulate.run(SPEC | spec, [tmp_path / "rows.csv"], outputs)
        return [path.read_text(encoding="utf-8") for path in outputs]

    return run


@pytest.mark.parametrize(
    ("coverage", "trials", "text"),
    [
        (0.9, 400, "90.0% ± 1.5"),
        (1.0, 1000, "100% (1,000 of 1,000)"),
        (0.0, 20, "0% (0 of 20)"),
        (0.9999, 10_000, "99.99% ± 0.01"),
    ],
)
def test_a_coverage_never_has_an_error_of_zero(coverage, trials, text):
    assert coverage_text(coverage, trials) == text


def test_each_width_from_pool_has_its_coverage_from_fresh(tables):
    latex, markdown = tables(ROWS)
    assert markdown.splitlines()[2:] == [
        "| Method | n | Width | ÷ PPI++ | Width difference | Coverage | Difference, points |",
        "| :-- | --: | --: | --: | --: | --: | --: |",
        "| PPI++ | 1,500 | 0.250 ± 0.012 | 1.000 | – | 100% (400 of 400) | – |",
        "| PART, depth 2 (paper) | 1,500 | 0.200 ± 0.010 | 0.800 | −0.0500 ± 0.0012 "
        "| †90.0% ± 1.5 | −10.0 ± 1.5 |",
    ]
    assert r"$^\dagger$90.0\% $\pm$ 1.5 & $-$10.0 $\pm$ 1.5 \\" in latex
    assert r"\label{tab:t}" in latex
    assert latex.isascii()


def test_show_limits_the_rows_and_keeps_the_ratio(tables):
    _, markdown = tables(ROWS, show=["part(depth=2, interval=paper)"])
    (row,) = markdown.splitlines()[4:]
    assert "| 0.800 |" in row


def test_trials_without_an_answer_are_counted(tables):
    rows = ROWS.assign(mean_width=np.nan, width_ratio=np.nan, coverage=0, failures=400)
    assert "| PPI++ | 1,500 | – | †0% (0 of 400) | 400 |" in tables(rows)[1]


def test_a_long_table_can_break_across_pages(tables):
    latex, _ = tables(pd.concat(ROWS.assign(n=n) for n in range(10, 40)))
    assert r"\begin{longtable}" in latex


def test_only_a_wide_table_is_shrunk_to_the_line(tables):
    assert "resizebox" not in tables(ROWS, measures=["width", "coverage"])[0]
    latex, _ = tables(ROWS.assign(variant="predictor.train_fraction=0.1"))
    assert "graphicx" in latex.splitlines()[0]
    assert "resizebox" in latex
    assert latex.count("{") == latex.count("}")


def test_a_users_text_stays_text(tables):
    latex, markdown = tables(ROWS.assign(variant="[a_b]|<i>--"), title="5% & \\input{x}\n$y$")
    assert r"\caption{5\% \& \textbackslash{}input\{x\}\textbackslash{}n\$y\$. " in latex
    assert r"{[}a\_b{]}\textbar{}\textless{}i\textgreater{}-{}- & PPI++" in latex
    assert r"| \[a\_b\]\|\<i\>-- | PPI++ |" in markdown


def test_estimates_come_with_their_warnings(tables):
    rows = pd.DataFrame(
        [["auto", -1.5, 0.25, -2, -1, ""], ["paq(degree=1)", *[np.nan] * 4, "Too few labels."]],
        columns=["method", "estimate", "se", "lower", "upper", "warnings"],
    ).assign(alpha=0.05, labels_only_lower=[-3, np.nan], labels_only_upper=[0.5, np.nan])
    caption, *_, answered, unanswered = tables(rows)[1].splitlines()
    assert answered == "| auto | −1.500 | −2.000 to −1.000 | −3.000 to 0.500 |"
    assert unanswered == "| PAQ | – | – | – |"
    assert caption.endswith("PAQ: Too few labels.")
