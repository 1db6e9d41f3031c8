"""The columns that say how the rows were sampled, checked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.design import Sampling
from patrees.core.errors import InputError, joined, listing
from patrees.design.survey_design import SurveyDesign
from patrees.inputs.groups import combined_codes, factorized, factorized_integers, levels_of
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.values import finite_values
from patrees.tables.columns import to_numbers

# A file may hold a size in single precision.
_SAME_SIZE = 1e-6
_ABOUT_WEIGHTS = "A weight says how many units a row stands for, from 0 up."


SamplingColumns = Mapping[str, Sequence[pd.Series]]


def rows_with_weight(column: pd.Series) -> Array | None:
    """Return whether each row has a weight above 0, or None if none lacks one."""
    weights = finite_values(column, _ABOUT_WEIGHTS)
    if weights.min(initial=np.inf) > 0:
        return None
    refuse_rows(weights < 0, column, "negative", _ABOUT_WEIGHTS)
    if not weights.any():
        raise InputError(f"Column {column.name!r} holds only zeros. {_ABOUT_WEIGHTS}")
    return weights > 0


def design_of(
    columns: SamplingColumns, is_labelled: Array, has_weight: Array | None, finite: bool
) -> SurveyDesign:
    """Return the design of the rows that have a weight. The arguments cover every row.

    Only a stratified design remembers the rows of weight 0, because its labels were drawn among
    them too. The others are then a subpopulation of the table, as after `subset` in R's `survey`.
    """
    if has_weight is None:
        return SurveyDesign.of_table(_sampling(columns, is_labelled), is_labelled, finite)
    if np.count_nonzero(is_labelled & has_weight) < 2 <= np.count_nonzero(is_labelled):
        raise InputError("Fewer than 2 labelled rows have a weight above 0. Label more rows.")
    in_frame = has_weight
    if "strata" in columns and not is_labelled[has_weight].all():
        stratum = codes_of(*columns["strata"])
        in_frame = (np.bincount(stratum, has_weight) > 0)[stratum]
    if not in_frame.all():
        has_weight, is_labelled = has_weight[in_frame], is_labelled[in_frame]
        columns = {role: [column[in_frame] for column in columns[role]] for role in columns}
    sampling = _sampling(columns, is_labelled)
    if has_weight.all():
        return SurveyDesign.of_table(sampling, is_labelled, finite)
    if sampling.cluster is not None:
        # Clusters without weight come first, so that counts by cluster are as long without them.
        order = np.argsort(np.bincount(sampling.cluster, has_weight) > 0, kind="stable")
        sampling = sampling._replace(cluster=np.argsort(order)[sampling.cluster])
    frame = SurveyDesign.of_table(sampling, is_labelled, finite)
    return frame.of_rows(np.flatnonzero(has_weight), is_labelled[has_weight])


def _sampling(columns: SamplingColumns, is_labelled: Array) -> Sampling:
    """Return the columns as numbers and codes. `rows_with_weight` has checked the weights."""
    found = {}
    if "strata" in columns:
        found["stratum"] = _strata(columns["strata"], is_labelled)
    if "weights" in columns:
        found["weight"] = to_numbers(columns["weights"][0], "weights")
    if "cluster" in columns:
        found["cluster"] = codes_of(*columns["cluster"])
    if "stratum_size" in columns:
        found["stratum_size"] = _stratum_sizes(columns["stratum_size"][0], found["stratum"])
    if "label_probability" in columns:
        found["probability"] = _probabilities(columns["label_probability"][0])
    return Sampling(**found)


def codes_of(*columns: pd.Series) -> Array:
    """Return each row's cluster or stratum, numbered from 0. Several columns are combined."""
    return combined_codes([_codes_of_column(column) for column in columns])


def _codes_of_column(column: pd.Series) -> Array:
    """Number a column's values from 0, and refuse a missing one.

    The order is arbitrary, since there may be far too many clusters to sort as text.
    """
    if integers := factorized_integers(column):
        return integers[0]
    try:
        codes, distinct = factorized(column)
    except (TypeError, NotImplementedError):
        codes, distinct = levels_of(column)
    if pd.api.types.infer_dtype(distinct) in ("string", "categorical"):
        # Names that differ only in surrounding spaces are one, and a blank name is missing.
        names = pd.Series(distinct).astype("string")
        stripped = names.str.strip().replace("", None)
        if not stripped.equals(names):
            # The extra entry serves the code −1, which pandas gives to a missing value.
            codes = np.append(pd.factorize(stripped)[0], -1)[codes]
    refuse_rows(codes < 0, column, "missing", "Give every row one, or remove such rows.")
    return np.asarray(codes, dtype=np.int64)


def _strata(columns: Sequence[pd.Series], is_labelled: Array) -> Array:
    """Return each row's stratum, numbered from 0. Every stratum must have a label."""
    codes = codes_of(*columns)
    label_counts = np.bincount(codes[is_labelled], minlength=codes.max(initial=-1) + 1)
    if not label_counts.all():
        rows = np.flatnonzero(label_counts[codes] == 0)
        first_rows = rows[~pd.Series(codes[rows]).duplicated()]
        strata = zip(*(column.iloc[first_rows] for column in columns), strict=True)
        noun = "column" if len(columns) == 1 else "columns"
        raise InputError(
            f"In {noun} {listing(column.name for column in columns)}, a stratum has no label: "
            f"{listing(map(joined, strata))}. Label some of its rows, or merge it with another."
        )
    return codes


def _stratum_sizes(column: pd.Series, strata: Array) -> Array:
    """Return the size of each row's stratum, which is above 0 and the same for all its rows."""
    remedy = "Give every row the size of its whole stratum: above 0, and the same for all its rows."
    sizes = finite_values(column, remedy)
    refuse_rows(sizes <= 0, column, "impossible", remedy)
    of_first_row = np.empty(strata.max(initial=-1) + 1)
    of_first_row[strata[::-1]] = sizes[::-1]
    common = of_first_row[strata]
    refuse_rows(np.abs(sizes - common) > _SAME_SIZE * common, column, "differing", remedy)
    return common


def _probabilities(column: pd.Series) -> Array:
    """Return each row's probability of being labelled, which must lie in (0, 1]."""
    remedy = "Every row, labelled or not, needs its chance of a label: above 0, and at most 1."
    probabilities = finite_values(column, remedy)
    refuse_rows((probabilities <= 0) | (probabilities > 1), column, "impossible", remedy)
    return probabilities
