"""Rows of weight 0, which are left out before any of their values is read.

They are no part of the population, so they must not reach a model, a range or a threshold. Only a
stratified design remembers them, because its labels were drawn among them too. The other rows are
then a subpopulation of the table, as after `subset` in R's `survey`.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.design.survey_design import SurveyDesign
from patrees.inputs.roles import SAMPLING
from patrees.inputs.sampling import codes_of, sampling_of


def design_without_weightless(
    columns: Mapping[str, pd.Series],
    combined: Mapping[str, Sequence[pd.Series]],
    has_weight: Array,
    is_labelled: Array,
    finite: bool,
) -> SurveyDesign:
    """Return the design of the rows that have a weight. The other arguments cover every row."""
    if np.count_nonzero(is_labelled & has_weight) < 2 <= np.count_nonzero(is_labelled):
        raise InputError("Fewer than 2 labelled rows have a weight above 0. Label more rows.")
    in_frame = has_weight
    if "strata" in combined and not is_labelled[has_weight].all():
        stratum = codes_of(*combined["strata"])
        in_frame = (np.bincount(stratum, has_weight) > 0)[stratum]
    if not in_frame.all():
        has_weight, is_labelled = has_weight[in_frame], is_labelled[in_frame]
        columns = {role: columns[role][in_frame] for role in SAMPLING if role in columns}
        combined = {
            role: [column[in_frame] for column in combined[role]]
            for role in SAMPLING
            if role in combined
        }
    sampling = sampling_of(columns, combined, is_labelled)
    assert sampling is not None
    if has_weight.all():
        return SurveyDesign.of_table(sampling, is_labelled, finite)
    if sampling.cluster is not None:
        sampling = sampling._replace(cluster=_weightless_first(sampling.cluster, has_weight))
    frame = SurveyDesign.of_table(sampling, is_labelled, finite)
    return frame.of_group(np.flatnonzero(has_weight), is_labelled[has_weight])


def _weightless_first(cluster: Array, has_weight: Array) -> Array:
    """Renumber the clusters, so that counts by cluster are as long with those rows as without."""
    order = np.argsort(np.bincount(cluster, has_weight) > 0, kind="stable")
    return np.argsort(order)[cluster]
