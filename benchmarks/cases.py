"""The work that bench.py times for the paper's questions. questions.py has the others."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

Work = Callable[[], object]
_PAPER_METHODS = ["ppi++", "part(depth=1, interval=paper)", "part(depth=2, interval=paper)"]
LABELS = 1_000


def _columns(rows: int, width: int) -> tuple[Any, Any, Any]:
    """Features, predictions, and the first rows' labels. The model misses a step."""
    rng = np.random.default_rng(0)
    x, f = rng.standard_normal((width, rows + LABELS)), rng.standard_normal(rows + LABELS)
    y = f[:LABELS] + rng.standard_normal(LABELS)
    if width:
        f += x[0]
        y += x[0, :LABELS] + 2 * (np.abs(x[1, :LABELS]) > 0.7)
    return x, f, y


def _table(rows: str, width: int) -> Any:
    import pandas as pd

    x, f, labels = _columns(int(rows), width)
    y = np.full(len(f), np.nan)
    y[:LABELS] = labels
    return pd.DataFrame({"y": y, "f": f} | {f"x{j}": x[j] for j in range(width)}, copy=False)


def named(codes: Any, names: str) -> Any:
    """`names` is `integers` or `text`."""
    if names == "integers":
        return codes
    return np.array([f"id{code:06}" for code in range(codes.max() + 1)])[codes]


def mean(rows: str) -> Work:
    import patrees

    table = _table(rows, 0)
    return lambda: patrees.mean("y", "f", data=table, method="ppi++")


def their_mean(rows: str) -> Work:
    import ppi_py

    _, f, y = _columns(int(rows), 0)
    return lambda: ppi_py.ppi_mean_ci(y, f[:LABELS], f[LABELS:], alpha=0.05)


def regression(rows: str) -> Work:
    import patrees

    table = _table(rows, 10)
    formula = f"y ~ {' + '.join(table.columns[2:])} - 1"
    return lambda: patrees.regression(formula, "f", data=table, method="ppi++")


def their_regression(rows: str) -> Work:
    """One call, which tunes one λ for all coefficients. Ours tunes one for each."""
    import ppi_py

    x, f, y = _columns(int(rows), 10)
    x = np.ascontiguousarray(x.T)
    return lambda: ppi_py.ppi_ols_ci(x[:LABELS], y, f[:LABELS], x[LABELS:], f[LABELS:], alpha=0.05)


def auto(rows: str) -> Work:
    import patrees

    table = _table(rows, 10)
    return lambda: patrees.mean("y", "f", data=table, features=list(table.columns[2:]))


def auto_in_clusters(rows: str, clusters: str, names: str) -> Work:
    """The table of `auto`, whose labels then fill whole clusters."""
    import patrees

    table = _table(rows, 10)
    features = list(table.columns[2:])
    table["cluster"] = named(np.arange(len(table)) // (int(rows) // int(clusters)), names)
    return lambda: patrees.mean("y", "f", data=table, features=features, cluster="cluster")


def categories(rows: str, labels: str, method: str) -> Work:
    """A feature with 900 categories, and a numeric one."""
    import pandas as pd

    import patrees

    rng = np.random.default_rng(0)
    code, (x, f, noise) = rng.integers(900, size=int(rows)), rng.standard_normal((3, int(rows)))
    y = f + x + rng.standard_normal(900)[code] + noise
    y[int(labels) :] = np.nan
    shop = pd.Series([f"shop {j}" for j in range(900)]).array.take(code)
    table = pd.DataFrame({"y": y, "f": f, "x": x, "shop": shop}, copy=False)
    return lambda: patrees.mean("y", "f", data=table, features=["shop", "x"], method=method)


def trials(path: str, n: str, count: str) -> Work:
    """A chunk of trials as the pipeline runs it, once its table is loaded."""
    import pandas as pd

    from patrees.study.data.tables import studied
    from patrees.study.simulation.resampling import TableSource
    from patrees.study.stages.trials import trial_table

    table = pd.read_parquet(path)
    spec: dict[str, Any] = {"study": "bench", "seed": 0, "outcome": "Y", "prediction": "Yhat"}
    spec |= {"alpha": 0.05, "population": "infinite", "start": 0, "stop": int(count)}
    spec["grid"] = [{"variant": "", "protocol": "pool", "n": [int(n)], "methods": _PAPER_METHODS}]
    if "sex" in table:
        spec["formula"] = "Y ~ age + sex - 1"
    source = TableSource(*studied(spec, table))
    return lambda: trial_table(spec, source)


def their_trials(path: str, n: str, count: str) -> Work:
    """PPI++ alone, on a draw that is made beforehand."""
    import pandas as pd
    import ppi_py

    table = pd.read_parquet(path).sample(frac=1, random_state=0)
    own, rest = table[: int(n)], table[int(n) :]
    y, f, u = own["Y"].to_numpy(), own["Yhat"].to_numpy(), rest["Yhat"].to_numpy()
    if "sex" not in table:
        return lambda: [ppi_py.ppi_mean_ci(y, f, u, alpha=0.05) for _ in range(int(count))]
    x, z = (np.ascontiguousarray(part[["age", "sex"]], dtype=float) for part in (own, rest))
    return lambda: [
        ppi_py.ppi_ols_ci(x, y, f, z, u, alpha=0.05, coord=1) for _ in range(int(count))
    ]


def command(*arguments: str) -> Work:
    """A new Python process with these arguments."""
    import subprocess

    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
