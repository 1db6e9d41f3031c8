"""The figures, drawn from the reference summary and from sweeps made of its rows."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from patrees import InputError
from patrees.results.drawing.names import showing_plugins
from patrees.results.drawing.pens import method_pen
from patrees.study.figures.lines import series
from patrees.study.stages import draw
from support.runs import reference_summary

SUMMARY = reference_summary()
PART = "part(depth=2, interval=paper)"
WINE = SUMMARY[(SUMMARY["study"] == "wine") & SUMMARY["method"].isin(["ppi++", PART])]
SPEC = {"title": "Wine", "unit": "points", "plot": "width_and_coverage", "alpha": 0.05}
SPEC |= {"outcome": "y", "part": "main", "protocol": "pool"}


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Runs the stage, and returns the figure that it saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))

    def run(rows, files=("f.png",), **spec):
        rows.to_csv(tmp_path / "rows.csv", index=False)
        draw.run(SPEC | spec, [tmp_path / "rows.csv"], [tmp_path / name for name in files])
        return figures[-1]

    return run


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_every_format_has_the_asked_width_and_the_same_bytes_each_time(drawn, tmp_path):
    (tmp_path / "crop.mplstyle").write_text("savefig.bbox: tight\n")
    for name in "ab":
        files = [f"{name}.{kind}" for kind in ("pdf", "png", "svg")]
        drawn(WINE, files, figure_width=3.3, show=["ppi++"], style=str(tmp_path / "crop.mplstyle"))
    for kind in ("pdf", "png", "svg"):
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
    assert imread(tmp_path / "a.png").shape[1] == 726
    assert 'width="237.6pt"' in (tmp_path / "a.svg").read_text()
    assert re.search(rb"MediaBox \[ 0 0 237.6 ", (tmp_path / "a.pdf").read_bytes())


@pytest.mark.parametrize(("width", "columns"), [(None, 3), (3.3, 1)])
def test_panels_are_lettered_and_long_text_stays_on_the_page(drawn, width, columns):
    rows = WINE.assign(variant="predictor.train_fraction=0.1, predictor.model=random_forest")
    figure = drawn(rows, title="Quality of red wine, " * 6, figure_width=width)
    assert [axes.get_title("left")[:3] for axes in figure.axes] == ["(a)", "(b)", "(c)"]
    assert len({round(axes.get_position().x0, 3) for axes in figure.axes}) == columns
    parts = [*figure.axes, *figure.legends, *figure.texts]
    boxes = [part.get_tightbbox() for part in parts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_widths_stay_relative_to_a_hidden_ppi_plus_plus(drawn):
    figure = drawn(WINE, show=[PART])
    assert legend(figure) == ["PART, depth 2 (paper)", "Nominal 95%"]
    widths = WINE[WINE["protocol"] == "pool"].pivot(
        index="n", columns="method", values="mean_width"
    )
    assert np.allclose(figure.axes[1].lines[0].get_ydata(), widths[PART] / widths["ppi++"])


def test_a_classical_line_that_is_off_scale_leaves_no_clipped_marker(drawn):
    plain = WINE[WINE["method"] == "ppi++"]
    classical = plain.assign(method="classical", mean_width=1.16 * plain["mean_width"])
    panel = drawn(pd.concat([WINE, classical.assign(width_ratio=1.16)])).axes[1]
    assert [text.get_text() for text in panel.texts] == ["Off scale: Classical, to 1.16"]
    assert max(np.max(line.get_ydata()) for line in panel.lines) < 1.1


def test_show_leaves_the_audit_whole(drawn):
    figure = drawn(WINE, show=[PART], part="audit")
    assert "PPI++" in legend(figure)
    assert figure.axes[3].get_title("left") == "(d) Coverage, i.i.d. samples"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"show": ["auto"]}, "`show` names 'auto'"),
        ({"style": "dark_backgrond"}, "dark_background"),
        ({"style": "typo.mplstyle"}, "Cannot read the style.*font.sise"),
    ],
)
def test_bad_settings_are_named(drawn, tmp_path, monkeypatch, spec, message):
    monkeypatch.chdir(tmp_path)
    Path("typo.mplstyle").write_text("font.sise: 12\n")
    with pytest.raises(InputError, match=message):
        drawn(WINE, **spec)


def test_a_users_style_wins(drawn, tmp_path):
    lines = ["font.size: 12", "font.family: serif", "text.color: yellow"]
    lines += ["figure.facecolor: black", "axes.facecolor: black"]
    (tmp_path / "mine.mplstyle").write_text("\n".join(lines))
    figure = drawn(WINE.replace({PART: "auto"}), style=str(tmp_path / "mine.mplstyle"))
    title = figure.axes[0].yaxis.label
    assert (title.get_fontsize(), title.get_fontfamily()) == (12, ["serif"])
    assert imread(tmp_path / "f.png")[0, 0].tolist() == [0, 0, 0, 1]
    assert figure.axes[0].lines[1].get_color() == "#ffff00"


def test_a_coverage_of_all_or_none_has_an_error_bar(drawn):
    rows = WINE.assign(coverage=(WINE["method"] == "ppi++") * 1.0, coverage_se=0.0, trials=9)
    bars = [bars.get_segments()[0][:, 1] for bars in drawn(rows).axes[2].collections]
    assert np.allclose(bars, [[0.9, 1], [0, 0.1]])


def sweep(methods, variants=("",)):
    cells = [(variant, method, 100) for variant in variants for method in methods]
    return [look for _, look in series(pd.DataFrame(cells, columns=["variant", "method", "n"]))]


@pytest.mark.parametrize(
    ("methods", "variants"),
    [
        ([f"part(depth=2, min_leaf={size})" for size in range(2, 60)], [""]),
        ([f"part(depth={d}, interval={i})" for d in range(21) for i in ("paper", "full")], [""]),
        (["mine", "mine(strength=0.5)", "mine(strength=0.25)", "partition", "paq"], [""]),
        (["partition", "partition(interval=paper)"], [""]),
        (["auto"], [f"predictor.train_fraction=0.{tenths}" for tenths in range(1, 10)]),
        (["ppi++", "auto", "paq(degree=1, interval=full)"], ["a=1", "a=2", "b (c)"]),
    ],
)
def test_no_two_lines_share_a_name_or_a_stroke(methods, variants):
    looks = sweep(methods, variants)
    assert len({look["label"] for look in looks}) == len(methods) * len(variants)
    strokes = {(look["color"], look["markerfacecolor"], look["linestyle"]) for look in looks}
    assert len(strokes) == len(looks)


def test_a_method_keeps_its_colour_and_marker_in_any_company():
    labels = [PART, "part(depth=2, min_leaf=40)", "part(depth=2, min_leaf=80)", "mine(k=0.5)"]
    alone = [(look["color"], look["marker"]) for look in map(method_pen, labels)]
    assert len(set(alone)) == 4
    together = sweep(labels[::-1], ["a=1", "a=2"])[::-1]
    assert [(look["color"], look["marker"]) for look in together] == alone * 2
    assert together[3]["label"] == "mine, k 0.5, a=2"


def test_no_two_plug_ins_share_a_colour_or_take_a_built_in_look():
    names = ["iso", "knn", *(f"m{number}" for number in range(30))]
    with showing_plugins({"plugin_appearances": {name: {} for name in names}}):
        colours = [method_pen(label)["color"] for label in [*names, "ppi++", "auto"]]
    assert len(set(map(str.lower, colours))) == len(colours)
