"""Which of a request's columns hold classes or winners, as people write them."""

from collections.abc import Sequence

import pandas as pd

from patrees.inputs.columns import Columns
from patrees.inputs.questions import QUESTIONS
from patrees.inputs.request import Request
from patrees.tables.classes import spelled_alike, to_indicators, to_votes


def recoded(columns: Columns, request: Request) -> Columns:
    """Return the columns with one spelling for each class, and with 1 for a positive or a win."""
    others, positive = columns.others, request.options["positive"]
    classes = [columns.outcome, *columns.predictions]
    further = (others.get("classified"), columns.predicted.get(str(columns.outcome.name)))
    classes += [column for column in further if column is not None]
    predicted = {name: each for name, each in columns.predicted.items() if each is not None}
    alike = [[columns.variable(name), predicted[name]] for name in predicted]
    if request.question == "ratings":
        alike.append([others["first"], others["second"]])
        columns = _with(columns, classes, [to_votes(column, *alike[0]) for column in classes])
    elif positive is not None:
        columns = _with(columns, classes, to_indicators(classes, positive))
    elif QUESTIONS[request.question].has_categories:
        alike.append(classes)
    for old in alike:
        new, remarks = spelled_alike(old)
        columns = _with(columns, old, new)._replace(remarks=(*columns.remarks, *remarks))
    return columns


def _with(columns: Columns, old: Sequence[pd.Series], new: Sequence[pd.Series]) -> Columns:
    """Return the columns with each `new` one in the place of the `old`."""
    put = dict(zip(map(id, old), new, strict=True))
    return columns._replace(
        outcome=put.get(id(columns.outcome), columns.outcome),
        predictions=[put.get(id(each), each) for each in columns.predictions],
        others={role: put.get(id(each), each) for role, each in columns.others.items()},
        variables={name: put.get(id(each), each) for name, each in columns.variables.items()},
        predicted={name: put.get(id(each), each) for name, each in columns.predicted.items()},
    )
