"""Whether a run has repeated an archived one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.study.config import layout
from patrees.study.runtime.outcomes import log_note
from patrees.study.simulation.columns import CELL
from patrees.study.simulation.summaries import load_table
from patrees.tables.folders import table_digest

DATA_LIST = "data.json"
# Another processor may add numbers in another order.
_TOLERANCE = 1e-6


def require_same_numbers(archived: Path) -> None:
    """Compare each table of numbers in an archive's folder with this run's, but for run times."""
    names = [Path(layout.SUMMARY).name, Path(layout.LEADERBOARD).name, "estimates/*.csv"]
    files = [file for name in names for file in sorted(archived.glob(name))]
    if not files:
        raise InputError(f"`compare_with` names {str(archived)!r}, which holds no results.")
    rows, differing = 0, []
    for file in files:
        name, before = file.relative_to(archived), load_table(file)
        repeated = Path(layout.SUMMARY).parent / name
        rows += len(before)
        if not repeated.exists():
            differing.append(f"{name}, which this run did not make")
        elif columns := _differing_columns(before, load_table(repeated)):
            differing.append(f"{name}, in {listing(columns)}")
    if differing:
        changed = _changed_data(archived)
        cause = f" The data is not the same: {listing(changed)}." if changed else ""
        raise InputError(f"This run differs from the archived one: {'; '.join(differing)}.{cause}")
    log_note(f"Repeated: all {rows:,} rows of numbers are the same as the archive's.")


def _differing_columns(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    if len(before) != len(after):
        return ["the count of rows"]
    before, after = map(_in_order, (before, after.reindex(columns=before.columns)))

    def is_same(old: pd.Series, new: pd.Series) -> bool:
        if old.dtype.kind != "f" or new.dtype.kind not in "fi":
            return bool(old.equals(new))
        # A number that should be 0 is all rounding, so its column's largest gives the scale.
        scale = np.abs(old[np.isfinite(old)].to_numpy()).max(initial=0.0)
        return bool(np.allclose(new, old, _TOLERANCE, _TOLERANCE**2 * scale, equal_nan=True))

    return [name for name in before if not is_same(before[name], after[name])]


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """A variant's label may name a file of code or of data, which an archive's reader moves."""
    if "variant" in table:
        table = table.assign(variant=table["variant"].replace(r"=[^=,]*/", "=", regex=True))
    keys = [key for key in ("study", *CELL) if key in table]
    return table.sort_values(keys, kind="stable", ignore_index=True)


def _changed_data(archived: Path) -> list[str]:
    """Return the local files whose hashes are not the archived ones. A download checks its own."""
    listed = archived / DATA_LIST
    sources = json.loads(listed.read_text(encoding="utf-8")) if listed.exists() else []
    local = [each for each in sources if "path" in each and Path(each["path"]).exists()]
    return [each["path"] for each in local if table_digest(each["path"]) != each["sha256"]]
