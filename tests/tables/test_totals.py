"""A summary is told by its numbers, and never by a word alone."""

import numpy as np
import pandas as pd
import pytest

from patrees import InputError
from patrees.tables.reader import read_table


def observations(seed=0, size=60):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "g": np.sort(rng.choice(["east", "north", "west"], size)),
            "y": rng.integers(1, 6, size),
            "f": rng.normal(3, 1, size).round(2),
            "age": rng.integers(18, 80, size),
        }
    )


TABLE = observations()
NUMBERS = TABLE[["y", "f", "age"]]


@pytest.fixture(params=["csv", "excel"])
def read(request, tmp_path):
    def read(*parts, numbers=("y", "f")):
        path = tmp_path / f"t.{request.param.replace('excel', 'xlsx')}"
        getattr(pd.concat(parts), f"to_{request.param}")(path, index=False)
        return read_table(path, numbers=numbers)

    return read


def row(label, numbers):
    return pd.DataFrame([[label, *numbers]], columns=TABLE.columns)


@pytest.mark.parametrize("label", ["Total", "Gesamt", "合计", None])
@pytest.mark.parametrize("numbers", [NUMBERS.sum(), NUMBERS.mean(), [None, None, TABLE.age.sum()]])
def test_sums_and_means_need_no_label(read, label, numbers):
    with pytest.raises(InputError, match=r"ends with a summary in (line|row) 62:"):
        read(TABLE, row(label, numbers))


@pytest.mark.parametrize(
    "footer",
    [
        row("Total", [120, 131.5, 2000]),
        row("Overall mean", NUMBERS.mean().round(1)),
        row("Average", [3, round(TABLE.f.mean(), 2), round(TABLE.age.mean())]),
        row("Median", NUMBERS.median()),
        pd.concat([row("SD", NUMBERS.std().round(2)), row("SE", NUMBERS.sem().round(2))]),
        pd.concat([row("Min", NUMBERS.min()), row("Max", NUMBERS.max())]),
        pd.concat([row("Anzahl", NUMBERS.count()), row("Mittelwert", NUMBERS.mean())]),
        pd.concat([row("Total", NUMBERS.sum()), row("Source: our survey", [None] * 3)]),
        NUMBERS.describe().reset_index(names="g"),
    ],
    ids=lambda footer: footer.g.iloc[0],
)
@pytest.mark.parametrize("used", ["y", "age"])
def test_statistics_below_a_table(read, footer, used):
    with pytest.raises(InputError, match=r"a summary in (line|row) 62:"):
        read(TABLE, footer, numbers=[used])


@pytest.mark.parametrize("label", ["Subtotal", "{} Total", "Zwischensumme", None])
@pytest.mark.parametrize("statistic", ["sum", "mean"])
def test_subtotals(read, label, statistic):
    parts = []
    for name, group in TABLE.groupby("g"):
        parts += [group, row(label and label.format(name), group[NUMBERS.columns].agg(statistic))]
    with pytest.raises(InputError, match=f"has a summary in (line|row) {len(parts[0]) + 2}:"):
        read(*parts)


def test_a_total_in_a_typed_or_a_long_file(tmp_path):
    long = observations(size=200_000)
    table = pd.concat([long, row("Total", long[NUMBERS.columns].sum())])
    table.to_parquet(tmp_path / "typed")
    table.to_csv(tmp_path / "long", index=False)
    for name in ("typed", "long"):
        with pytest.raises(InputError, match="ends with a summary"):
            read_table(tmp_path / name, numbers=["y", "f"])


@pytest.mark.parametrize(
    "labels", [["SD", "SE"], ["Min", "Max"], ["average"], ["Grand Total"], ["Subtotal", "N"]]
)
def test_no_table_is_refused_for_a_word(tmp_path, labels):
    for seed in range(20):
        table = observations(seed)
        table.iloc[-len(labels) :, 0] = labels
        table.to_csv(tmp_path / "t.csv", index=False)
        assert list(read_table(tmp_path / "t.csv", numbers=["f"]).f) == list(table.f)


@pytest.mark.parametrize("size", [3, 4, 6, 40])
def test_a_sequence_is_no_sum(read, size):
    even, doubling = np.arange(1, size + 1) / 7, np.r_[1, 2.0 ** np.arange(size - 1)] / 7
    for y, f in [(even, 0.1 * even), (even - 1 / 7, even), (doubling, np.sqrt(even))]:
        assert len(read(pd.DataFrame({"y": y, "f": f}))) == size


def test_gaps_that_were_filled_with_the_mean_are_observations(read):
    filled = row("east", NUMBERS.mean())
    assert len(read(TABLE[:9], filled, TABLE[9:30], filled, TABLE[30:], filled)) == 63


def test_the_zeros_of_rare_events_are_no_means(read):
    table = TABLE.assign(y=(TABLE.index == 3).astype(int), f=(TABLE.index == 7).astype(int))
    table.loc[[50, 59], "g"] = "do you mean this?"
    assert len(read(table.drop(columns="age"))) == 60
