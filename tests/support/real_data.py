"""Real data, which is not part of the project. A test that needs it skips where it is absent."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def real_file(name):
    """A file of the mirror, or of the folder `extra` beside it."""
    mirror = Path(os.environ.get("PATREES_MIRROR") or ROOT.parent / "shared" / "data" / "paper")
    for folder in (mirror, mirror.parent / "extra"):
        if (folder / name).is_file():
            return folder / name
    pytest.skip(f"{name} is not here: set PATREES_MIRROR to a folder that holds it")


def real_table(name):
    path = real_file(name)
    return pd.DataFrame(dict(np.load(path))) if path.suffix == ".npz" else pd.read_csv(path)
