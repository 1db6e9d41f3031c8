"""The work that bench.py times for free text."""

from typing import Any

import numpy as np
from cases import Work

_VOCABULARY, _MEAN_WORDS = 50_000, 14


def _messages(rows: int) -> Any:
    """Short texts whose words follow Zipf's law, and whether each has one of ten telling words."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    rng = np.random.default_rng(0)
    letters = rng.choice(list("abcdefghijklmnopqrstuvwxyz"), (_VOCABULARY, 8))
    words = [
        "".join(row[: 2 + place % 7]) + "," * (place % 9 == 0) for place, row in enumerate(letters)
    ]
    starts = np.append(0, np.cumsum(1 + rng.poisson(_MEAN_WORDS - 1, rows)))
    ranks = (_VOCABULARY ** rng.random(starts[-1], np.float32)).astype(np.int32) - 1
    lists = pa.ListArray.from_arrays(starts, pa.array(words).take(ranks))
    is_telling = np.add.reduceat((ranks >= 20) & (ranks < 30), starts[:-1]) > 0
    return pd.DataFrame({"text": pc.binary_join(lists, " ").to_pandas(), "y": is_telling * 1.0})


def mean(rows: str, labels: str) -> Work:
    import patrees

    table = _messages(int(rows))
    table.loc[int(labels) :, "y"] = np.nan
    return lambda: patrees.mean("y", None, data=table, text="text")


def hashing(rows: str) -> Work:
    from sklearn.feature_extraction.text import HashingVectorizer

    texts = _messages(int(rows))["text"].tolist()
    return lambda: HashingVectorizer().transform(texts)
