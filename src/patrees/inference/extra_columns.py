"""What a result's columns leave out, and figures and tables need to name its values."""

from patrees.estimands.estimand import Estimand
from patrees.inputs.request import Request


def extra_columns(request: Request, estimand: Estimand) -> dict[str, object]:
    """Return the `q` of a single quantile, or a regression's family, as a column to add."""
    if request.question == "quantile" and "q" not in estimand.index_names:
        return {"q": request.options["q"]}
    family = request.options["family"]
    return {} if family == "gaussian" else {"family": family}
