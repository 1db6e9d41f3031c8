"""A table that is too large for the machine gets a message, from every public function."""

import numpy as np
import pytest

import patrees

CALLS = {
    "mean": ("y", "f"),
    "odds_ratio": ("y", "f", "g"),
    "regression": ("y ~ g", "f"),
    "difference": ("y", "f", "g"),
    "quantile": ("y", "f"),
    "shares": ("y", "f"),
    "statistic": ("mean(y)", {"y": "f"}),
    "metrics": ("y", "f"),
    "ratings": ("y", None, "f", "g"),
    "plan": ("y", "f"),
    "choose": ("f", 10),
}


class TooLarge:
    """A table whose conversion asks NumPy for more memory than any machine can address."""

    def to_pandas(self):
        return np.empty(2**59)


@pytest.mark.parametrize("name", CALLS)
def test_a_lack_of_memory_names_its_cause_and_a_remedy(name):
    more = {"half_width": 0.1} if name == "plan" else {}
    with pytest.raises(patrees.InputError, match=r"not enough memory\. Use fewer") as caught:
        getattr(patrees, name)(*CALLS[name], data=TooLarge(), **more)
    assert isinstance(caught.value.__cause__, MemoryError)
