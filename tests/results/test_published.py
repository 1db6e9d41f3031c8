"""Results as Markdown, LaTeX, HTML and a plot."""

from xml.etree import ElementTree

import pytest

import patrees
from patrees.cli import main
from support.tables import scores

NAME = r"<b>$x_1$ & \bye|*"
TABLE = scores(labelled=60).replace("law", NAME)


def means(**keys):
    return patrees.mean("y", "f", data=TABLE, by="topic", **keys)


def test_each_form_has_the_numbers_the_warnings_and_the_users_text_as_text():
    results = means()
    line = next(line for line in repr(results).splitlines() if line.startswith(NAME))
    estimate = line.removeprefix(NAME).split()[0]
    table = ElementTree.fromstring(results._repr_html_())
    assert [cell.text for cell in table.find("tbody/tr")][:2] == [NAME, estimate]
    assert results.warnings[0] in table.find("caption").text
    assert rf"| \<b\>\$x\_1\$ \& \\bye\|\* | {estimate} |" in results.to_markdown()
    escaped = r"\textless{}b\textgreater{}\$x\_1\$ \& \textbackslash{}bye\textbar{}{*}"
    assert f"{escaped} & {estimate} &" in results.to_latex()
    for one in (results[NAME], results.derive(lambda mean: mean["art"] - mean[NAME])):
        for text in (one.to_markdown(), one.to_latex(), one._repr_html_()):
            assert "fewer than 30" in text
            assert "<b>" not in text


def test_a_plot_is_a_figure_that_a_notebook_shows(tmp_path):
    figure = means().plot(tmp_path / "p.svg")
    assert NAME in [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert NAME in "".join(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    assert means()[NAME].plot().axes[0].get_xlabel() == "Mean of y"
    with pytest.raises(patrees.InputError, match="must end in"):
        means().plot("p.doc")


def test_a_p_value_is_shown_only_where_a_test_is_meant(tmp_path, capsys):
    for ask in (patrees.mean, patrees.quantile):
        plain = ask("y", "f", data=TABLE)
        assert "p-value" not in repr(plain)
        assert plain.p_value < 0.01
        assert "against 0" in repr(ask("y", "f", data=TABLE, null=0))
    assert "p-value" not in repr(means()) + repr(patrees.shares("topic", None, data=TABLE))
    assert "p-value" in repr(means(alternative="less"))
    assert "p-value" in repr(patrees.difference("y", "f", "topic", data=TABLE))
    TABLE.to_csv(tmp_path / "t.csv")
    flags = ["mean", str(tmp_path / "t.csv"), "--outcome=y", "--prediction=f", "--by=topic"]
    for more, expected in (
        (["--format=markdown"], means().to_markdown()),
        (["--format=latex", "--null=3"], means(null=3).to_latex()),
    ):
        assert main([*flags, *more]) == 0
        assert capsys.readouterr().out == expected
