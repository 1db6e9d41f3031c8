"""What a result's columns leave out, and figures and tables need to name its values."""

from patrees.estimands.estimand import Estimand
from patrees.inputs.request import Request


def extra_columns(request: Request, estimand: Estimand, outcome: str) -> dict[str, object]:
    """Return a single quantile's `q`, a regression's family or another quantity's name, to add."""
    if request.options["total"] or request.question in ("statistic", "metrics", "ratings"):
        return {"quantity": estimand.within_group.title(outcome)}
    if request.question == "quantile" and "q" not in estimand.index_names:
        return {"q": request.options["q"]}
    family = request.options["family"]
    return {} if family == "gaussian" else {"family": family}
