"""Two predictors that read a table's raw text."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline


def tfidf(column: str) -> Pipeline:
    """A classifier that the study trains on a share of the labels."""
    words = make_column_transformer((TfidfVectorizer(), column))
    return make_pipeline(words, LogisticRegression(C=10))


class Resemblance:
    """A pretrained model that needs no label: how much each text resembles a `description`."""

    def __init__(self, column: str, description: str) -> None:
        self.column, self.description = column, description

    def predict(self, table: pd.DataFrame) -> np.ndarray:
        embed = embedder()
        return embed(list(table[self.column])) @ embed([self.description])[0]


def embedder() -> Callable[[list[str]], np.ndarray]:
    """Return the function that gives each text a vector of 384 numbers, of length 1."""
    from sentence_transformers import SentenceTransformer

    model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2")
    return lambda texts: model.encode(texts, normalize_embeddings=True)
