"""The tree of a statistic's expression, and its value. `inputs/expression.py` parses one."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from patrees.core.arrays import Array


def _absolute(x: Array) -> Array:
    """Unlike `np.abs`, this keeps the imaginary part from which a slope is read."""
    return x * np.sign(np.real(x))


def _indicator(compare: np.ufunc) -> Callable[[Array, Array], Array]:
    """A comparison with something that has no value has none itself."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


FUNCTIONS: dict[str, Callable[..., Array]] = {
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": _absolute,
}
_OPERATIONS: dict[str, Callable[..., Array]] = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": _indicator(np.less),
    "<=": _indicator(np.less_equal),
    ">": _indicator(np.greater),
    ">=": _indicator(np.greater_equal),
    "==": _indicator(np.equal),
    "!=": _indicator(np.not_equal),
}


class Node(NamedTuple):
    """An operation on other nodes, or one of three leaves.

    The leaf `number` is a constant, and `input` is the value at the position `number` among the
    inputs. `centred` is its argument less any constant, which keeps a variance accurate.
    """

    operation: str
    arguments: tuple["Node", ...] = ()
    number: float = 0.0

    def evaluated(self, inputs: Sequence[Any] | Array, labelled: Array | None = None) -> Array:
        """Return its value. `labelled` are the labelled rows' inputs, which `centred` needs."""
        if self.operation == "number":
            return np.array(self.number)
        if self.operation == "input":
            return np.asarray(inputs[int(self.number)])
        arguments = [argument.evaluated(inputs, labelled) for argument in self.arguments]
        if self.operation == "centred":
            assert labelled is not None
            on_labels = self.arguments[0].evaluated(labelled, labelled)
            return np.asarray(arguments[0] - np.median(np.nan_to_num(on_labels)))
        return _OPERATIONS[self.operation](*arguments)

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()

    def must_avoid_zero(self) -> Iterator["Node"]:
        """Yield each part at whose zero the whole has no slope, such as a denominator."""
        for node in self.walk():
            if node.operation == "/":
                yield node.arguments[1]
            elif node.operation in ("log", "sqrt", "abs") or _is_root_or_inverse(node):
                yield node.arguments[0]


def _is_root_or_inverse(node: Node) -> bool:
    if node.operation != "**":
        return False
    power = node.arguments[1]
    return not (power.operation == "number" and power.number % 1 == 0)


class Expression(NamedTuple):
    """A function of means.

    Attributes
    ----------
    text
        The expression as the user wrote it.
    means
        The expressions in the rows' inputs whose means are taken.
    function
        The statistic. Its inputs are the population's size, and then those means.
    inputs
        For each input of a row: its column, and the category that it indicates if it is not the
        column's number.
    limits
        The range in which the statistic must lie.
    """

    text: str
    means: tuple[Node, ...]
    function: Node
    inputs: tuple[tuple[str, str | None], ...]
    limits: tuple[float, float]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for column, _ in self.inputs))
