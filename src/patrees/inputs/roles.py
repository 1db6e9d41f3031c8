"""The parts that a column can play. The reader, the checks, the flags and the config follow."""

from typing import Literal, NamedTuple

from patrees.core.design import SAMPLING_KEYS


class Role(NamedTuple):
    """A part that a column can play: a keyword in Python, a flag and a study's key.

    Attributes
    ----------
    name, help
        The keyword, and what `--help` shows for its flag.
    kind
        How a file's column is read: as numbers, as the names of groups, or, for "others", as
        whichever of the two it holds.
    many
        Whether the role takes any number of columns, which stay apart.
    """

    name: str
    kind: Literal["numbers", "groups", "others"]
    help: str
    many: bool = False


ROLES = (
    Role("outcome", "numbers", "the trusted labels"),
    Role("prediction", "numbers", "the model's predictions"),
    Role("predictions", "numbers", "several models' predictions, for auto", many=True),
    Role("predicted", "others", "a variable that only labelled rows have, and its prediction"),
    Role("features", "others", "columns on which the model's error may depend", many=True),
    Role("text", "groups", "free text from which auto learns, with a prediction or without"),
    Role("by", "groups", "answer for each group of this column, or each combination of several"),
    Role("group", "groups", "the groups to compare"),
    Role("classified", "groups", "the class that the classifier gave each row"),
    Role("score", "numbers", "the classifier's score for the class 1, which gives the AUC"),
    Role("first", "groups", "the contestant for which an outcome of 1 is a win"),
    Role("second", "groups", "its opponent"),
    Role("weights", "numbers", "how many units of the population each row stands for"),
    Role("cluster", "groups", "rows that share a value are not independent"),
    Role("strata", "groups", "labels were drawn separately in each of these, at any rates"),
    Role("label_probability", "numbers", "each row's known chance of being picked for a label"),
    Role("stratum_size", "numbers", "with --strata: the known size of each row's stratum"),
)
# These say how the rows were sampled.
SAMPLING = SAMPLING_KEYS
SEVERAL = tuple(role.name for role in ROLES if role.many)
# Each of these takes one column, or a list of columns that stands for their combinations.
COMBINABLE = ("by", "cluster", "strata")
# From these a method may learn predictions of its own.
LEARNT_FROM = ("features", "text")
# A request has at most one of these.
PREDICTIONS = ("prediction", "predictions", "predicted")
